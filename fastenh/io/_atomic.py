"""Files that appear whole or not at all."""

import contextlib
import os
import shutil
import stat
import sys
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

_DRAFT_SUFFIX = ".fastenh-part"
_PREFIX_LENGTH = 9  # a dot, and a checksum of eight digits
_PAUSES = 0.02, 0.1, 0.5  # seconds between the tries to move a file


def _draft_prefix(path: Path) -> str:
    """How the names of an output's drafts start. The dot hides them."""
    return f".{zlib.crc32(os.fsencode(path.name)):08x}"


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    with contextlib.suppress(OSError):
        if sys.platform == "win32":  # it removes no read-only file
            path.chmod(stat.S_IWRITE)
        path.unlink()


def _move(source: Path, target: Path) -> None:
    """Windows moves or replaces no file that is open, and a virus scanner opens each new one for a moment."""
    for pause in _PAUSES if sys.platform == "win32" else ():
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    try:
        source.replace(target)
    except PermissionError as error:
        if sys.platform == "win32":
            raise PermissionError(error.errno, "it is read-only, or open in a program") from error
        raise


@contextlib.contextmanager
def _draft_of(path: str | os.PathLike[str]) -> Iterator[tuple[Path, Path]]:
    """A new name beside the output, and the output's real path. What has the new name in the end is removed."""
    final = Path(os.path.realpath(path))
    draft = final.with_name(f"{_draft_prefix(final)}.{os.urandom(16).hex()}{_DRAFT_SUFFIX}")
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
        _move(draft, final)


@contextlib.contextmanager
def drafting_folder(path: Path) -> Iterator[Path]:
    """`drafting` for a folder. One that is there is moved aside only once the new one is complete."""
    with _draft_of(path) as (draft, final), _draft_of(path) as (old, _):
        draft.mkdir()
        yield draft
        try:
            if final.exists():
                _move(final, old)
            _move(draft, final)
        finally:
            if old.exists() and not final.exists():
                _move(old, final)


def remove_stale_drafts(paths: Iterable[Path]) -> None:
    """Remove what a killed process left of these outputs."""
    prefixes: dict[Path, set[str]] = {}
    for path in paths:
        prefixes.setdefault(path.parent, set()).add(_draft_prefix(path))
    for folder in prefixes:
        with contextlib.suppress(OSError):
            for draft in folder.glob(f".*{_DRAFT_SUFFIX}"):
                if draft.name[:_PREFIX_LENGTH] in prefixes[folder]:
                    _remove(draft)
