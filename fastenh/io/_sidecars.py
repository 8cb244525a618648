"""Files beside an image that belong to it, such as the world file that places it on a map."""

import contextlib
import re
from pathlib import Path
from typing import Any

from . import _xmp
from ._atomic import drafting
from ._items import Item
from ._turns import Turn

# In a pattern, {name} and {stem} are the image's, and {world} is the suffix of its world file.
_PLACING = "{stem}.{world}", "{name}w", "{stem}.wld", "{stem}.tab", "{stem}.rpb", "{stem}_rpc.txt", "{name}.msk"
_DESCRIBING = "{stem}.prj", "{name}.aux.xml", "{stem}.imd", "{stem}.xmp", "{name}.xmp"
_OUTDATED = {"{name}.ovr": "the overviews", "{stem}.rrd": "the overviews", "{stem}.aux": "the statistics"}
# GDAL's word on the old values, in its tag and in its sidecar.
_OF_OLD_VALUES = re.compile(
    rb'\s?<(Item|MDI) [^<>]*?(?:"STATISTICS_\w+"|role="(?:scale|offset|unittype)")[^<>]*>[^<]*</\1>'
    rb"|\s?<(Scale|Offset|UnitType)>[^<]*</\2>|\s?<Histograms>(?:[^<]|<(?!/?Histograms>))*+</Histograms>"
)


def without_statistics(xml: bytes) -> bytes:
    return _OF_OLD_VALUES.sub(b"", xml)


def _beside(image: Path, pattern: str, is_upper: bool) -> Path:
    world = image.suffix[1:2] + image.suffix[-1:] + "w"
    before, after = re.split(r"(?<=stem})|(?<=name})", pattern)
    after = after.format(world=world.lower())
    return image.with_name(before.format(name=image.name, stem=image.stem) + (after.upper() if is_upper else after))


def find(image: Path) -> dict[tuple[str, bool], Path]:
    """For each pattern, and whether it is in capitals, the file that is there."""
    found = {}
    for pattern in (*_PLACING, *_DESCRIBING, *_OUTDATED):
        for is_upper in False, True:
            with contextlib.suppress(OSError):
                if (path := _beside(image, pattern, is_upper)) != image and path.is_file():
                    found[pattern, is_upper] = path
                    break
    return found


def take_stock(image: Path, metadata: dict[str, Any]) -> None:
    for (pattern, is_upper), path in find(image).items():
        if pattern in _OUTDATED:
            metadata["items"] = [
                *metadata.get("items", ()),
                Item(f"{_OUTDATED[pattern]} in {path.name} (now out of date)"),
            ]
            continue
        content = path.read_bytes()
        metadata.setdefault("sidecars", {})[pattern, is_upper] = content
        if pattern in _PLACING:
            metadata["has_overlay"] = True
        if pattern.endswith(".aux.xml") and (stated := re.search(rb"<NoDataValue[^<>]*>([^<]*)", content)):
            metadata["sidecar_nodata"] = stated[1]
        if pattern.endswith(".msk"):
            metadata["sidecar_mask"] = path


def write(image: Path, metadata: dict[str, Any], is_turned: bool) -> list[str]:
    """Write them beside an output, and name those that do not fit it, for it is no longer stored as its input was."""
    lost = []
    for (pattern, is_upper), content in metadata.get("sidecars", {}).items():
        path = _beside(image, pattern, is_upper)
        if is_turned and pattern in _PLACING:
            lost.append(f"the sidecar {path.suffix} (the picture is now upright)")
            continue
        if is_turned and pattern.endswith(".xmp"):
            content = _xmp.turned(content, Turn(metadata["was_stored"], (1, 1)))
        if pattern.endswith(".aux.xml") and metadata.get("is_changed"):
            content = without_statistics(content)
            if metadata.get("nodata") == 0:  # as it is after a change of depth
                content = re.sub(rb"<NoDataValue[^<>]*>[^<]*", b"<NoDataValue>0", content)
        if not (path.is_file() and path.read_bytes() == content):
            with drafting(path) as draft:
                draft.write_bytes(content)
    return lost
