"""Fitting a resolution to the whole numbers, or the ratios of them, in which a format states it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._metadata import exif
from .._metadata.records import Metadata

_TOLERANCE = 0.01  # a smaller change by rounding is not worth a warning


class _Fields(NamedTuple):
    greatest: int
    units: tuple[float, ...]  # the dots per inch that a stored 1 can stand for


_PER_METER = _Fields(2**31 - 1, (0.0254,))
_FIELDS = {
    "JPEG": _Fields(2**16 - 1, (1.0, 2.54)),
    "PNG": _PER_METER,
    "BMP": _PER_METER,
    "TIFF": _Fields(2**32 - 1, (1.0, 1e-3, 1e-6, 1e-9)),  # it has a denominator too
}


def _pair(name: str, stated: Any) -> tuple[float, float]:
    try:
        across, down = np.broadcast_to(np.asarray(stated, float), 2).tolist()
    except (TypeError, ValueError):
        raise ValueError(f"the metadata's {name} must be two numbers, across and down, not {stated!r}") from None
    return across, down


def _error(stored: Sequence[float], wanted: Sequence[float]) -> float:
    return max(abs(have / want - 1) for have, want in zip(stored, wanted, strict=True))


def densities(dpi: Sequence[float], format_name: str) -> tuple[float, list[int]] | None:
    """The unit and the whole numbers that state a resolution best. None if it is beyond the format."""
    greatest, units = _FIELDS[format_name]
    errors = {}
    for unit in units:
        if all(0.5 < value / unit <= greatest for value in dpi):
            error = _error([round(value / unit) * unit for value in dpi], dpi)
            errors[unit] = max(error, _TOLERANCE / 10)  # the first unit is the usual one, and wins a near tie
    if not errors:
        return None
    best = min(errors, key=errors.__getitem__)
    return best, [round(value / best) for value in dpi]


def _is_stated_as_read(metadata: Metadata, format_name: str) -> bool:
    return (
        format_name == "TIFF" and metadata.tiff.resolution is not None and metadata.tiff.resolution[0] == metadata.dpi
    )


def with_storable_dpi(metadata: Metadata, format_name: str) -> tuple[Metadata, list[str]]:
    """The metadata without a resolution that is beyond the format, and the name of what is lost."""
    if metadata.dpi is None:
        return metadata, []
    dpi = _pair("dpi", metadata.dpi)
    metadata = replace(metadata, dpi=dpi)
    if _is_stated_as_read(metadata, format_name):
        return metadata, []
    name = f"resolution of {dpi[0]:g}×{dpi[1]:g} dpi"
    stated = densities(dpi, format_name)
    if stated is not None and _error([number * stated[0] for number in stated[1]], dpi) <= _TOLERANCE:
        return metadata, []
    if format_name == "JPEG" and exif.resolution(metadata.exif) == dpi:  # EXIF alone states it, and exactly
        return replace(metadata, dpi=None), []
    if stated is None:
        return replace(metadata, dpi=None), [f"the {name}"]
    return metadata, [f"the exact {name}"]


def with_storable_aspect(metadata: Metadata, format_name: str) -> tuple[Metadata, list[str]]:
    """The same for the pixels' aspect ratio, which may be written in smaller numbers."""
    if metadata.aspect is None:
        return metadata, []
    greatest = _FIELDS[format_name].greatest
    across, down = _pair("aspect", metadata.aspect)
    if all(value.is_integer() and 1 <= value <= greatest for value in (across, down)):
        return replace(metadata, aspect=(int(across), int(down))), []
    if not (0 < across < down * greatest and down < across * greatest):
        return replace(metadata, aspect=None), ["the pixels' aspect ratio"]
    from fractions import Fraction  # slow to import, and seldom needed

    ratio = Fraction(min(across, down) / max(across, down)).limit_denominator(greatest)
    smaller, larger = ratio.as_integer_ratio()
    return replace(metadata, aspect=(smaller, larger) if across < down else (larger, smaller)), []
