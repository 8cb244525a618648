"""The images of a study: arrays, files, and their counterparts in other folders."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .._batch.jobs import find
from ..io._codecs import FORMATS
from ..io._enhancing import solver_arguments
from ..io._files import read_file
from ..io._metadata.records import MOST_CHANNELS

_UNPORTABLE = re.compile(r'[\x00-\x1f<>:"/\\|?*]')
_LONGEST_PART = 120  # characters in the name of a file or a folder


class Case(NamedTuple):
    label: str
    name: Path  # by which it is looked up in a folder
    image: Any  # an array or a path
    reference: Any = None  # likewise; or a folder; or the error that there is none


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def portable(name: Path) -> Path:
    """A relative path that any disk takes, and that stays within its folder."""
    parts = [_UNPORTABLE.sub("_", part).strip(". ")[:_LONGEST_PART] or "_" for part in name.parts]
    return Path(*parts) if parts else Path("_")


def _is_image(path: Path) -> bool:
    return path.suffix.lower() in FORMATS


def counterpart(root: Path, name: Path) -> Path:
    """The file of the same name under `root`, in whatever format; or `root`, if that is a file."""
    if not root.is_dir():
        return root
    for same in root / name, root / portable(name):
        if same.is_file():
            return same
        stems = (same.stem, same.name) if _is_image(same) else (same.name,)
        for path in sorted(same.parent.glob("*")):
            if path.stem in stems and _is_image(path):
                return path
    return root / name


def load(image: Any, name: Path, max_pixels: int, value_range: Any = None) -> tuple[Any, dict[str, Any]]:
    """The pixels, with the keywords that a file implies."""
    if isinstance(image, Exception):
        raise image
    if not is_path(image):
        return image, {}
    first_page = read_file(counterpart(Path(image), name), max_pixels)[0]
    images, layout = solver_arguments([first_page], value_range)
    if layout.pop("bands"):
        raise ValueError("the measures are for gray and colour images, not bands")
    return images[0], {key: value for key, value in layout.items() if value is not None}


def _as_list(images: Any, has_planes: bool) -> list[Any]:
    """One image, or any number of them, as a list. With `has_planes`, an image has its channels first."""
    shape: Any = getattr(images, "shape", ())
    has_channels = len(shape) == 3 and shape[0 if has_planes else 2] <= MOST_CHANNELS
    is_pillows = hasattr(images, "getbands")
    is_one = is_path(images) or is_pillows or len(shape) == 2 or has_channels
    return [images] if is_one else list(images)


def _cases_of(entries: list[Any], recursive: bool) -> Iterator[Case]:
    """An array is labelled by its number. A file is by its path, which is relative if there is only one entry."""
    for number, entry in enumerate(entries):
        if not is_path(entry):
            yield Case(str(number), Path(str(number)), entry)
            continue
        for path, name in find([Path(entry)], recursive, FORMATS):
            label = name if len(entries) == 1 else path
            yield Case(label.as_posix(), name, path)


def _references(cases: list[Case], references: Any, has_planes: bool) -> list[Any]:
    """The reference of each case."""
    if is_path(references) and not Path(references).exists():
        raise ValueError(f"the reference {references} does not exist")
    if references is None or is_path(references):
        return [references] * len(cases)
    if isinstance(references, Mapping):
        named = {str(label): image for label, image in references.items()}
        return [named.get(case.label, ValueError("there is none of that name")) for case in cases]
    listed = _as_list(references, has_planes)
    if len(listed) != len(cases):
        raise ValueError(f"references must be one for each of the {len(cases)} images, not {len(listed)}")
    return listed


def gather_cases(images: Any, references: Any, recursive: bool, has_planes: bool) -> list[Case]:
    if isinstance(images, Mapping):
        entries = []
        cases = [Case(str(label), Path(str(label)), image) for label, image in images.items()]
    else:
        entries = _as_list(images, has_planes)
        cases = list(_cases_of(entries, recursive))
    if not cases:
        raise ValueError(f"no image in {', '.join(map(str, entries)) or 'the study'}")
    pairs = zip(cases, _references(cases, references, has_planes), strict=True)
    return [case._replace(reference=reference) for case, reference in pairs]
