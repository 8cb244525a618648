"""From paths on the command line to pairs of input and output."""

import contextlib
import os
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..io import _sidecars
from ..io._files import output_format
from ..io._formats import FORMATS, HEAD, camera_raw, refuse_by_name
from ..io._huge import SUFFIXES, is_zarr
from ..io._video import CONTAINERS

WHOLE, HUGE = (*FORMATS, *CONTAINERS), SUFFIXES  # the suffixes of files that are taken whole, and in tiles
_RAW_SUFFIXES = (
    ".dng",
    ".nef",
    ".nrw",
    ".arw",
    ".sr2",
    ".pef",
    ".srw",
    ".3fr",
    ".iiq",
    ".erf",
    ".dcr",
)  # they look like TIFF


class Job(NamedTuple):
    source: Path
    target: Path

    @property
    def is_video(self) -> bool:
        return self.source.suffix.lower() in CONTAINERS or self.target.suffix.lower() in CONTAINERS


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_zarr(path)


def _refuse(error: OSError) -> None:
    raise OSError(f"cannot read the folder {error.filename}: {error.strerror}")


def find(
    inputs: Sequence[Path],
    recursive: bool,
    suffixes: Collection[str],
    output: Path | None = None,
    others: list[Path] | None = None,
) -> Iterator[tuple[Path, Path]]:
    """Each file that is named or lies, not hidden, in a named folder, with its name relative to that.

    Those with other suffixes are added to `others`.
    """
    excluded = None if output is None else output.resolve()
    for path in inputs:
        if not _is_folder(path):
            yield path, Path(path.name)
            continue
        for folder, inner, names in os.walk(path, onerror=_refuse):
            names += [name for name in inner if is_zarr(Path(folder, name))]
            inner[:] = [name for name in inner if name not in names]
            inner[:] = sorted(n for n in inner if recursive and n[0] != "." and Path(folder, n).resolve() != excluded)
            for file in (Path(folder, name) for name in sorted(names) if name[0] != "."):
                if file.suffix.lower() in suffixes:
                    yield file, file.relative_to(path)
                elif others is not None:
                    others.append(file)


def identity(path: Path) -> object:
    """What is equal for two names of one file, also through links and on a disk that ignores case."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _refuse_known(path: Path) -> None:
    """Say what the input is, before its suffix is refused as an output's."""
    try:
        with contextlib.suppress(OSError), path.open("rb") as file:
            refuse_by_name(file.read(HEAD))
            if path.suffix.lower() in _RAW_SUFFIXES:
                raise camera_raw()
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from None


def _counted(others: list[Path], jobs: list[Job]) -> str:
    """The files of other kinds by their suffix, but for those that go with an image."""
    sidecars = {path for job in jobs for path in _sidecars.find(job.source).values()} if others else set()
    counts = Counter(path.suffix.lower() or "without a suffix" for path in others if path not in sidecars)
    return ", ".join(f"{count} {suffix}" for suffix, count in counts.most_common())


def _check(jobs: list[Job], in_place: bool) -> None:
    sources, taken = {identity(job.source) for job in jobs}, dict[str, Path]()
    for source, target in jobs:
        # Names that differ only in case are one name on many disks.
        if (first := taken.setdefault(os.path.realpath(target).casefold(), source)) != source:
            raise ValueError(f"{first} and {source} would both be written to {target}; rename one, or run them apart")
        if identity(target) in sources:
            if identity(target) != identity(source):
                raise ValueError(f"the output for {source} would replace another input, {target}")
            if not in_place and source.exists():
                raise ValueError(f"{target} is the input; pass --in-place to replace it")


def protect(jobs: list[Job], path: Path | None, flag: str) -> None:
    """A flag's file is an input too."""
    own = None if path is None or not path.exists() else identity(path)
    for source, target in jobs if own else ():
        if identity(target) == own != identity(source):
            raise ValueError(f"the output for {source} would replace {path}, the file given to {flag}")


def plan(
    inputs: Sequence[Path],
    output: str | None,
    recursive: bool,
    suffix: str | None,
    in_place: bool,
    kinds: Sequence[str],
) -> tuple[list[Job], str]:
    """All the work, checked before any is done, and a count of the files that it passes over."""
    others: list[Path] = []
    if output is None and not in_place:
        raise ValueError("name the output with -o, or pass --in-place")
    root = None if output is None else Path(output)
    is_file = root is not None and not (
        _is_folder(root) or (str(output).endswith(("/", os.sep)) and root.suffix != ".zarr")
    )
    if root is not None and is_file and len(inputs) == 1 and not _is_folder(inputs[0]):
        jobs = [Job(inputs[0], root)]
        if kinds is WHOLE and not jobs[0].is_video and root.suffix.lower() != ".zarr":
            if root.suffix.lower() not in FORMATS:
                _refuse_known(inputs[0])
            output_format(root)
        elif jobs[0].is_video and root.suffix.lower() not in CONTAINERS:
            raise ValueError(f"cannot write {root}: a video's name must end in one of {' '.join(CONTAINERS)}")
    elif root is not None and is_file and (root.exists() or root.suffix.lower() in kinds):
        raise ValueError(f"several inputs need a folder as the output, not the file {root}")
    else:
        jobs = []
        for source, name in find(inputs, recursive, kinds, root, others):
            target = source if root is None else root / name
            jobs.append(
                Job(source, target if suffix is None or Job(source, target).is_video else target.with_suffix(suffix))
            )
        if not jobs:
            hint = "" if recursive else "; pass --recursive to look in its folders"
            hint += f" (passed over: {_counted(others, [])})" if others else ""
            raise ValueError(f"no image or video in {', '.join(map(str, inputs))}{hint}")
    for source, target in jobs:
        if kinds is HUGE and target.suffix.lower() not in HUGE:
            raise ValueError(f"cannot write {target}: with --tiled, the name must end in one of {' '.join(HUGE)}")
        if kinds is WHOLE and (is_zarr(source) or target.suffix.lower() == ".zarr"):
            raise ValueError(f"{source} to {target}: Zarr arrays are read and written with --tiled")
    jobs = list(dict.fromkeys(jobs))
    _check(jobs, in_place)
    return jobs, _counted(others, jobs)
