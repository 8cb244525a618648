"""Black and white for signed and float data, whose type does not say where they are."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._image.values import ValueRange
from .._runtime.buffers import Array
from ._metadata.records import Metadata, Range

# Data that spans less than this share of its type's range has a scale of its own.
_LEAST_FLOAT_SHARE = 1 / 256
_LEAST_INT16_SHARE = 1 / 4  # and so for the uint16 of a scan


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


def _joined(ranges: Iterable[Range | None]) -> Range:
    extremes = [value for pair in ranges if pair is not None for value in pair]
    return min(extremes, default=0), max(extremes, default=0)


def scan_range(images: Sequence[Array], metadata: Metadata) -> Range | None:
    """The range in use, if the images are a scan's scaled integers, or use little of its uint16."""
    is_uint16_scan = metadata.is_scan and images[0].dtype == np.uint16
    if not (is_uint16_scan or metadata.value_step):
        return None
    low, high = _joined(map(used_range, images))
    suits_its_type = is_uint16_scan and high - low >= _LEAST_INT16_SHARE * np.iinfo(np.uint16).max
    return None if low == high or suits_its_type else (low, high)


def data_range(dtype: np.dtype[Any], used: Iterable[Range | None]) -> Range | None:
    """The range that the parts of an image use together, or None if its type's range will do."""
    if has_usual_range(dtype):
        return None
    low, high = _joined(used)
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
