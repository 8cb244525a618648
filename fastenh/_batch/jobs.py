"""From paths on the command line to pairs of input and output."""

import contextlib
import os
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..io._codecs import FORMATS, HEAD_SIZE, suffix_of
from ..io._codecs.errors import camera_raw
from ..io._codecs.signatures import refuse_by_name
from ..io._files import unknown_suffix
from ..io._huge.names import SUFFIXES, is_zarr
from ..io._metadata import sidecars
from ..io._video.containers import CONTAINERS

WHOLE = (*FORMATS, *CONTAINERS)  # the suffixes of files that are taken whole
HUGE = SUFFIXES  # the suffixes of files that --tiled takes
# Camera raw files whose first bytes are those of a TIFF.
_RAW_SUFFIXES = ".dng", ".nef", ".nrw", ".arw", ".sr2", ".pef", ".srw", ".3fr", ".iiq", ".erf", ".dcr"


def _is_video(path: Path) -> bool:
    return path.suffix.lower() in CONTAINERS


class Job(NamedTuple):
    source: Path
    target: Path

    @property
    def is_video(self) -> bool:
        return _is_video(self.source) or _is_video(self.target)


def _is_folder(path: Path) -> bool:
    """A Zarr array is a folder on disk, but one image to us."""
    return path.is_dir() and not is_zarr(path)


def _refuse_folder(error: OSError) -> None:
    raise OSError(f"cannot read the folder {error.filename}: {error.strerror}")


def _visible(names: list[str]) -> list[str]:
    return sorted(name for name in names if not name.startswith("."))


def _files_in(root: Path, recursive: bool, excluded: Path | None) -> Iterator[Path]:
    for folder, subfolders, files in os.walk(root, onerror=_refuse_folder):
        arrays = [name for name in subfolders if is_zarr(Path(folder, name))]
        entered = _visible([name for name in subfolders if name not in arrays]) if recursive else []
        subfolders[:] = [name for name in entered if Path(folder, name).resolve() != excluded]  # os.walk reads this
        for name in _visible(files + arrays):
            yield Path(folder, name)


def find(
    inputs: Sequence[Path],
    recursive: bool,
    suffixes: Collection[str],
    output: Path | None = None,
    others: list[Path] | None = None,
) -> Iterator[tuple[Path, Path]]:
    """Each file that is named or lies, not hidden, in a named folder, with its name relative to that.

    The folder `output` is not entered. Files with other suffixes are added to `others`.
    """
    excluded = None if output is None else output.resolve()
    for path in inputs:
        if not _is_folder(path):
            yield path, Path(path.name)
            continue
        for file in _files_in(path, recursive, excluded):
            if suffix_of(file) in suffixes:
                yield file, file.relative_to(path)
            elif others is not None:
                others.append(file)


def identity(path: Path) -> object:
    """What is equal for two names of one file, also through links and on a disk that ignores case."""
    with contextlib.suppress(OSError):
        status = path.stat()
        if status.st_ino:  # some network drives on Windows number no file
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def _refuse_unsupported_format(path: Path) -> None:
    """Raise if the input has a format that we know and do not read."""
    try:
        with contextlib.suppress(OSError), path.open("rb") as file:
            refuse_by_name(file.read(HEAD_SIZE))
            if path.suffix.lower() in _RAW_SUFFIXES:
                raise camera_raw()
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from None


def _suffix_summary(others: list[Path], jobs: list[Job]) -> str:
    """How many of the other files have each suffix. Those that go with an image do not count."""
    if not others:
        return ""
    taken_along = {path for job in jobs for path in sidecars.find(job.source).values()}
    counts = Counter(path.suffix.lower() or "without a suffix" for path in others if path not in taken_along)
    return ", ".join(f"{count} {suffix}" for suffix, count in counts.most_common())


def _names_a_folder(output: str) -> bool:
    path = Path(output)
    return _is_folder(path) or (output.endswith(("/", os.sep)) and path.suffix != ".zarr")


def _single_job(source: Path, target: Path, is_tiled: bool) -> Job:
    job = Job(source, target)
    suffix = suffix_of(target)
    if job.is_video:
        if suffix not in CONTAINERS:
            raise ValueError(f"cannot write {target}: a video's name must end in one of {' '.join(CONTAINERS)}")
    elif not is_tiled and suffix != ".zarr" and suffix not in FORMATS:
        # No format has this suffix. If the input cannot be read either, that is the more helpful error.
        _refuse_unsupported_format(source)
        raise unknown_suffix(target)
    return job


def _jobs_into_folder(
    inputs: Sequence[Path], folder: Path | None, recursive: bool, suffix: str | None, kinds: Sequence[str]
) -> tuple[list[Job], list[Path]]:
    """A job for each file, and the files of other kinds. Without a folder, each output lies where its input does."""
    jobs = []
    others: list[Path] = []
    for source, name in find(inputs, recursive, kinds, folder, others):
        target = source if folder is None else folder / name
        if suffix is not None and not _is_video(source):
            target = target.with_name(target.name[: len(target.name) - len(suffix_of(target))] + suffix)
        jobs.append(Job(source, target))
    if not jobs:
        hint = "" if recursive else "; pass --recursive to look in its folders"
        if others:
            hint += f" (passed over: {_suffix_summary(others, [])})"
        raise ValueError(f"no image or video in {', '.join(map(str, inputs))}{hint}")
    return jobs, others


def _check_formats(jobs: list[Job], is_tiled: bool) -> None:
    for source, target in jobs:
        suffix = target.suffix.lower()
        if is_tiled and suffix not in HUGE:
            raise ValueError(f"cannot write {target}: with --tiled, the name must end in one of {' '.join(HUGE)}")
        if not is_tiled and (is_zarr(source) or suffix == ".zarr"):
            raise ValueError(f"{source} to {target}: Zarr arrays are read and written with --tiled")


def _check_clashes(jobs: list[Job], in_place: bool) -> None:
    inputs = {identity(job.source) for job in jobs}
    source_of: dict[str, Path] = {}
    for source, target in jobs:
        # Names that differ only in case are one name on many disks.
        first = source_of.setdefault(os.path.realpath(target).casefold(), source)
        if first != source:
            raise ValueError(f"{first} and {source} would both be written to {target}; rename one, or run them apart")
        if identity(target) not in inputs:
            continue
        if identity(target) != identity(source):
            raise ValueError(f"the output for {source} would replace another input, {target}")
        if not in_place and source.exists():
            raise ValueError(f"{target} is the input; pass --in-place to replace it")


def protect(jobs: list[Job], path: Path | None, flag: str, may_resume: bool = False) -> None:
    """Raise if an output would replace the file given to a flag, for that is an input too."""
    if path is None or not path.exists():
        return
    protected = identity(path)
    for source, target in jobs:
        if identity(target) != protected:
            continue
        if identity(source) != protected:
            raise ValueError(f"the output for {source} would replace {path}, the file given to {flag}")
        if may_resume:
            raise ValueError(f"{path} is replaced, so a run that is resumed could not read it: give {flag} a copy")


def plan(
    inputs: Sequence[Path],
    output: str | None,
    recursive: bool,
    suffix: str | None,
    in_place: bool,
    kinds: Sequence[str],
) -> tuple[list[Job], str]:
    """All the work, checked before any is done, and a count of the files that it passes over.

    `kinds` is WHOLE or HUGE.
    """
    if output is None and not in_place:
        raise ValueError("name the output with -o, or pass --in-place")
    is_tiled = kinds is HUGE
    output_path = None if output is None else Path(output)
    output_file = None if output is None or _names_a_folder(output) else output_path
    others: list[Path] = []
    if output_file is not None and len(inputs) == 1 and not _is_folder(inputs[0]):
        jobs = [_single_job(inputs[0], output_file, is_tiled)]
    elif output_file is not None and (output_file.exists() or suffix_of(output_file) in kinds):
        raise ValueError(f"several inputs need a folder as the output, not the file {output_file}")
    else:
        jobs, others = _jobs_into_folder(inputs, output_path, recursive, suffix, kinds)
    jobs = list(dict.fromkeys(jobs))
    _check_formats(jobs, is_tiled)
    _check_clashes(jobs, in_place)
    return jobs, _suffix_summary(others, jobs)
