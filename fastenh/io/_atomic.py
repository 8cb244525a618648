"""Files that appear whole or not at all."""

import contextlib
import os
import shutil
import uuid
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

_DRAFT_SUFFIX = ".fastenh-part"


def _draft_prefix(path: Path) -> str:
    return f".{zlib.crc32(os.fsencode(path.name)):08x}"


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    with contextlib.suppress(OSError):
        path.unlink()


@contextlib.contextmanager
def _draft_of(path: str | os.PathLike[str]) -> Iterator[tuple[Path, Path]]:
    final = Path(os.path.realpath(path))
    draft = final.with_name(f"{_draft_prefix(final)}.{uuid.uuid4().hex}{_DRAFT_SUFFIX}")
    try:
        yield draft, final
    except OSError as error:
        reason = error.strerror or f"{error}; is the disk full?"
        kind = type(error) if type(error).__module__ == "builtins" else OSError
        raise kind(f"cannot write {os.fspath(path)}: {reason}") from error
    finally:
        _remove(draft)


@contextlib.contextmanager
def drafting(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A hidden file to write, which takes the place of `path` if the block ends well."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise OSError(f"cannot write {os.fspath(path)}: it exists, and is not a regular file")
    with _draft_of(path) as (draft, final):
        draft.touch()
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())  # a full disk may only show here
        if final.exists():
            shutil.copymode(final, draft)
        draft.replace(final)


@contextlib.contextmanager
def drafting_folder(path: Path) -> Iterator[Path]:
    """`drafting` for a folder. One that is there is moved aside only once the new one is complete."""
    with _draft_of(path) as (draft, final), _draft_of(path) as (old, _):
        draft.mkdir()
        yield draft
        try:
            if final.exists():
                final.rename(old)
            draft.rename(final)
        finally:
            if old.exists() and not final.exists():
                old.rename(final)


def remove_stale_drafts(paths: Iterable[Path]) -> None:
    """Remove what a killed process left of these outputs."""
    prefixes = {(path.parent, _draft_prefix(path)) for path in paths}
    for folder in {folder for folder, _ in prefixes}:
        with contextlib.suppress(OSError):
            for draft in folder.glob(f".*{_DRAFT_SUFFIX}"):
                if (folder, draft.name[:9]) in prefixes:
                    _remove(draft)
