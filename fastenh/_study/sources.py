"""The images of a study: arrays, files, and their counterparts in other folders."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .._batch.jobs import find
from ..io._files import read_file
from ..io._formats import FORMATS


class Case(NamedTuple):
    label: str
    name: Path  # by which it is looked up in a folder
    image: Any  # an array or a path
    reference: Any = None  # likewise; or a folder; or the error that there is none


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def portable(name: Path) -> Path:
    """A relative path that any disk takes, and that stays within its folder."""
    return Path(*(re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", part).strip(". ")[:120] or "_" for part in name.parts or ["_"]))


def counterpart(root: Path, name: Path) -> Path:
    """The file of the same name under `root`, in whatever format; or `root`, if that is a file."""
    if not root.is_dir():
        return root
    for same in root / name, root / portable(name):
        stems = (same.stem, same.name) if same.suffix.lower() in FORMATS else (same.name,)
        others = [
            path for path in sorted(same.parent.glob("*")) if path.stem in stems and path.suffix.lower() in FORMATS
        ]
        if same.is_file() or others:
            return same if same.is_file() else others[0]
    return root / name


def load(image: Any, name: Path, max_pixels: int, value_range: Any = None) -> tuple[Any, dict[str, Any]]:
    """The pixels, with the keywords that a file implies."""
    if isinstance(image, Exception):
        raise image
    if not is_path(image):
        return image, {}
    pixels, layout = read_file(counterpart(Path(image), name), max_pixels)._arguments(value_range)
    if layout.pop("bands"):
        raise ValueError("the measures are for gray and colour images, not bands")
    return pixels, {key: value for key, value in layout.items() if value is not None}


def _as_list(images: Any, has_planes: bool = False) -> list[Any]:
    shape: Any = getattr(images, "shape", ())
    has_channels = len(shape) == 3 and shape[0 if has_planes else 2] <= 4
    is_one = is_path(images) or hasattr(images, "getbands") or len(shape) == 2 or has_channels
    return [images] if is_one else list(images)


def gather_cases(images: Any, references: Any, recursive: bool, has_planes: bool) -> list[Case]:
    cases, entries = list[Case](), [] if isinstance(images, Mapping) else _as_list(images, has_planes)
    for label, image in images.items() if isinstance(images, Mapping) else ():
        cases.append(Case(str(label), Path(str(label)), image))
    for number, entry in enumerate(entries):
        found = find([Path(entry)], recursive, FORMATS) if is_path(entry) else ()
        cases += [Case((name if len(entries) == 1 else path).as_posix(), name, path) for path, name in found]
        cases += [] if is_path(entry) else [Case(str(number), Path(str(number)), entry)]
    if not cases:
        raise ValueError(f"no image in {', '.join(map(str, entries)) or 'the study'}")
    return [
        case._replace(reference=own)
        for case, own in zip(cases, _references(cases, references, has_planes), strict=True)
    ]


def _references(cases: list[Case], references: Any, has_planes: bool) -> list[Any]:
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
