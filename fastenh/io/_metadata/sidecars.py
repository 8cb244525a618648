"""Files beside an image that belong to it, such as the world file that places it on a map."""

import contextlib
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._atomic import drafting
from . import xmp
from .items import Item
from .records import Metadata, SidecarKey
from .samples import nodata_in
from .turns import Turn

# In a pattern, {name} and {stem} are the image's, and {world} is the suffix of its world file.
_MASK = "{name}.msk"
_GDAL = "{name}.aux.xml"
_XMP = "{stem}.xmp", "{name}.xmp"
# These hold only for the pixels as they are stored.
_PLACING = "{stem}.{world}", "{name}w", "{stem}.wld", "{stem}.tab", "{stem}.rpb", "{stem}_rpc.txt", _MASK
_DESCRIBING = "{stem}.prj", _GDAL, "{stem}.imd", *_XMP
_OUTDATED = {"{name}.ovr": "the overviews", "{stem}.rrd": "the overviews", "{stem}.aux": "the statistics"}

_NODATA = rb"<NoDataValue[^<>]*>([^<]*)"
# What GDAL says of the old values, in its tag and in its sidecar.
_STATISTICS = re.compile(
    rb'\s?<(Item|MDI) [^<>]*?(?:"STATISTICS_\w+"|role="(?:scale|offset|unittype)")[^<>]*>[^<]*</\1>'
    rb"|\s?<(Scale|Offset|UnitType)>[^<]*</\2>|\s?<Histograms>(?:[^<]|<(?!/?Histograms>))*+</Histograms>"
)


def without_statistics(xml: bytes) -> bytes:
    return _STATISTICS.sub(b"", xml)


def _beside(image: Path, pattern: str, is_upper: bool) -> Path:
    """The path of a sidecar."""
    world = image.suffix[1:2] + image.suffix[-1:] + "w"  # .tif has .tfw
    start, ending = re.split(r"(?<=stem})|(?<=name})", pattern)
    start = start.format(name=image.name, stem=image.stem)
    ending = ending.format(world=world.lower())
    return image.with_name(start + (ending.upper() if is_upper else ending))


def find(image: Path) -> dict[SidecarKey, Path]:
    """The sidecars that an image has."""
    paths = {}
    for pattern in (*_PLACING, *_DESCRIBING, *_OUTDATED):
        for is_upper in False, True:
            path = _beside(image, pattern, is_upper)
            with contextlib.suppress(OSError):
                if path != image and path.is_file():
                    paths[pattern, is_upper] = path
                    break
    return paths


def _with_gdals_nodata(metadata: Metadata, xml: bytes, dtype: np.dtype[Any]) -> Metadata:
    """The image's own value comes first."""
    stated = re.search(_NODATA, xml)
    nodata = nodata_in(stated[1], dtype) if stated else None
    if nodata is None or metadata.nodata is not None:
        return metadata
    return replace(metadata, nodata=nodata, is_nodata_given=True)


def read(image: Path, metadata: Metadata, dtype: np.dtype[Any]) -> tuple[Metadata, Path | None]:
    """The metadata with what lies beside the image, and the path of its mask, which the caller must decode."""
    mask = None
    for (pattern, is_upper), path in find(image).items():
        if pattern in _OUTDATED:
            metadata = metadata.with_items([Item(f"{_OUTDATED[pattern]} in {path.name} (now out of date)")])
            continue
        content = path.read_bytes()
        metadata = replace(metadata, sidecars={**metadata.sidecars, (pattern, is_upper): content})
        if pattern in _PLACING:
            metadata = replace(metadata, keeps_stored_orientation=True)
        if pattern == _GDAL:
            metadata = _with_gdals_nodata(metadata, content, dtype)
        if pattern == _MASK:
            mask = path
    return metadata, mask


def write(image: Path, metadata: Metadata, turned_by: int | None = None) -> list[str]:
    """Write the sidecars beside an output, and name those that no longer fit it.

    `turned_by` is the input's orientation, if the output is stored upright and the input was not.
    """
    lost = []
    for (pattern, is_upper), content in metadata.sidecars.items():
        path = _beside(image, pattern, is_upper)
        if turned_by is not None and pattern in _PLACING:
            lost.append(f"the sidecar {path.suffix} (the picture is now upright)")
            continue
        if turned_by is not None and pattern in _XMP:
            content = xmp.turned(content, Turn(turned_by))
        if pattern == _GDAL and metadata.is_changed:
            content = without_statistics(content)
            if metadata.nodata == 0:  # as it is after a change of depth
                content = re.sub(_NODATA, b"<NoDataValue>0", content)
        if not (path.is_file() and path.read_bytes() == content):
            with drafting(path) as draft:
                draft.write_bytes(content)
    return lost
