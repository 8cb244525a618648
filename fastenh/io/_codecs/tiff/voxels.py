"""What a stack's description says of it as a volume: the size of a voxel, and the time to which each slice belongs."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._metadata import tags

_METRES = {"m": 1, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "um": 1e-6, "micron": 1e-6, "nm": 1e-9, "Å": 1e-10, "pm": 1e-12}
_OME_UNIT = "µm"  # where none is stated


def _ome_spacing(description: str) -> list[float]:
    spacing = []
    for axis in "ZYX":
        size = re.search(rf'PhysicalSize{axis}="([^"]+)"', description)
        unit = re.search(rf'PhysicalSize{axis}Unit="([^"]+)"', description)
        spacing.append(float(size[1]) * _METRES.get(unit[1] if unit else _OME_UNIT, 1) if size else math.nan)
    return spacing


def _imagej_spacing(stated: dict[str, Any], tiff_page: Any) -> list[float]:
    """The resolution counts pixels to the unit, and the slices may have a unit of their own."""
    resolutions = (tiff_page.tags.valueof(tag, default=(1, 1)) for tag in (tags.Y_RESOLUTION, tags.X_RESOLUTION))
    through = float(stated.get("spacing", 1))
    if stated.get("zunit") in _METRES and stated.get("unit") in _METRES:
        through *= _METRES[stated["zunit"]] / _METRES[stated["unit"]]
    return [abs(through), *(units / pixels for pixels, units in resolutions)]


def voxel_spacing(tiff: Any) -> tuple[float, float, float] | None:
    """In any one unit, or None if the file does not give all three."""
    first = tiff.pages.first
    stated = tiff.imagej_metadata or (tiff.shaped_metadata or [{}])[0]
    try:
        if tiff.is_ome:
            through, down, across = _ome_spacing(first.description)
        elif tiff.is_imagej or "spacing" in stated:
            through, down, across = _imagej_spacing(stated, first)
        else:
            return None
    except (ValueError, TypeError, ZeroDivisionError):
        return None
    return (through, down, across) if all(0 < step < math.inf for step in (through, down, across)) else None


def volume_indices(axes: str, shape: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """For each slice of a series, its index on the axes that are neither its channel nor its depth."""
    others = [axis for axis, letter in enumerate(axes) if letter != "C"]
    if others:
        others.remove(axes.index("Z") if "Z" in axes else others[-1])
    for index in np.ndindex(shape):
        yield tuple(index[axis] for axis in others)
