"""What a stack's description says of it as a volume: the size of a voxel, and the time to which each slice belongs."""

import html
import itertools
import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...._image.volume import Spacing
from ..._metadata import tags

_METRES = {"m": 1, "inch": 0.0254, "cm": 1e-2, "mm": 1e-3, "nm": 1e-9, "Å": 1e-10, "pm": 1e-12}
_METRES |= dict.fromkeys(["\N{MICRO SIGN}m", "\N{GREEK SMALL LETTER MU}m", "um", "micron", "microns"], 1e-6)
_OME_UNIT = "µm"  # where none is stated


def _metres(unit: object) -> float | None:
    """ImageJ escapes what is not ASCII as Java does, and OME may do it as XML does."""
    text = re.sub(r"\\u([0-9A-Fa-f]{4})", r"&#x\1;", str(unit))
    return _METRES.get(html.unescape(text))


def _ome_spacing(pixels: str) -> list[float]:
    """From the tag `Pixels` of one series."""
    spacing = []
    for axis in "ZYX":
        size = re.search(rf'PhysicalSize{axis}="([^"]+)"', pixels)
        unit = re.search(rf'PhysicalSize{axis}Unit="([^"]+)"', pixels)
        metres = _metres(unit[1] if unit else _OME_UNIT) or 1
        spacing.append(float(size[1]) * metres if size else math.nan)
    return spacing


def _imagej_spacing(stated: dict[str, Any], tiff_page: Any) -> list[float]:
    """The resolution counts pixels to the unit, and the slices and the rows may have units of their own."""

    def in_columns_unit(step: float, key: str) -> float:
        own, common = _metres(stated.get(key)), _metres(stated.get("unit"))
        return step * (own / common) if own and common else step

    resolutions = (tiff_page.tags.valueof(tag, default=(1, 1)) for tag in (tags.Y_RESOLUTION, tags.X_RESOLUTION))
    down, across = (units / pixels for pixels, units in resolutions)
    through = abs(float(stated.get("spacing", 1)))
    return [in_columns_unit(through, "zunit"), in_columns_unit(down, "yunit"), across]


def _if_complete(read: Callable[..., list[float]], *arguments: Any) -> Spacing | None:
    try:
        through, down, across = read(*arguments)
    except (ValueError, TypeError, ZeroDivisionError):
        return None
    return (through, down, across) if all(0 < step < math.inf for step in (through, down, across)) else None


def voxel_spacings(tiff: Any) -> Iterator[Spacing | None]:
    """For each series in turn, without end: in any one unit, or None if the file does not give all three."""
    first = tiff.pages.first
    if tiff.is_ome:
        for pixels in re.findall(r"<(?:\w+:)?Pixels\s[^<>]*>", first.description):
            yield _if_complete(_ome_spacing, pixels)
    stated = tiff.imagej_metadata or (tiff.shaped_metadata or [{}])[0]
    is_imagej_like = not tiff.is_ome and (tiff.is_imagej or "spacing" in stated)
    yield from itertools.repeat(_if_complete(_imagej_spacing, stated, first) if is_imagej_like else None)


def volume_indices(axes: str, shape: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """For each slice of a series, its index on the axes that are neither its channel nor its depth."""
    others = [axis for axis, letter in enumerate(axes) if letter != "C"]
    if others:
        others.remove(axes.index("Z") if "Z" in axes else others[-1])
    for index in np.ndindex(shape):
        yield tuple(index[axis] for axis in others)
