"""Black and white for signed and float data, whose type does not say where they are."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._image.values import ValueRange
from .._runtime.buffers import Array
from ._metadata.records import Range

# Data that spans less than this share of its type's range has a scale of its own.
_LEAST_FLOAT_SHARE = 1 / 256
_LEAST_INT16_SHARE = 1 / 4


def has_usual_range(dtype: np.dtype[Any]) -> bool:
    return dtype.kind == "u" and dtype.itemsize <= 2


def used_range(image: Array) -> Range | None:
    """The least and the greatest value that is finite and not masked."""
    values = np.asarray(image)
    used = ~np.ma.getmaskarray(image) & np.isfinite(values)
    if not used.any():
        return None
    first = values.flat[used.argmax()]
    return values.min(where=used, initial=first).item(), values.max(where=used, initial=first).item()


def _suits_its_type(dtype: np.dtype[Any], low: float, high: float) -> bool:
    """Whether data from `low` to `high` lies within the type's range, and is either flat or uses enough of it."""
    if dtype.kind == "f":
        black, white = 0, 1
        least_share = _LEAST_FLOAT_SHARE
    elif dtype.itemsize == 2:
        black, white = -32768, 32767
        least_share = _LEAST_INT16_SHARE
    else:
        return False
    return black <= low and high <= white and (low == high or high - low >= least_share * (white - black))


def data_range(dtype: np.dtype[Any], used: Iterable[Range | None]) -> Range | None:
    """The range that the parts of an image use together, or None if its type's range will do."""
    if has_usual_range(dtype):
        return None
    extremes = [value for pair in used if pair is not None for value in pair]
    low = min(extremes, default=0)
    high = max(extremes, default=0)
    if _suits_its_type(dtype, low, high):
        return None
    if low < high:
        return low, high
    # A flat image still needs a range that is not empty.
    return min(low, 0), max(high, 0) or 1


def spread_over(pixels: Array, value_range: Range | None, depth: np.dtype[Any]) -> Array:
    """The pixels with their range over the whole of an unsigned type."""
    span = ValueRange.of(pixels.dtype, value_range)
    shares = (np.nan_to_num(pixels.astype(np.float64), nan=span.low) - span.low) / (span.high - span.low)
    return np.rint(shares.clip(0, 1) * np.iinfo(depth.name).max).astype(depth)
