"""Black and white for signed and float data, whose type does not say where they are."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._runtime.jit import Array
from .._runtime.values import ValueRange

Range = tuple[float, float]

_LITTLE = {"f": 1 / 256, "i": 1 / 4}  # data within this share of the type's range has a scale of its own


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


def own_range(dtype: np.dtype[Any], used: Iterable[Range | None]) -> Range | None:
    """The range in use, if the type has no usual one, or the data leaves it or uses little of it."""
    if has_usual_range(dtype):
        return None
    ends = [end for pair in used if pair is not None for end in pair]
    low, high = min(ends, default=0), max(ends, default=0)
    if dtype.kind == "f" or dtype.itemsize == 2:
        black, white = (0, 1) if dtype.kind == "f" else (-32768, 32767)
        if black <= low and high <= white and (low == high or high - low >= _LITTLE[dtype.kind] * (white - black)):
            return None
    return (low, high) if low < high else (min(low, 0), max(high, 0) or 1)


def spread_over(pixels: Array, value_range: Range | None, depth: np.dtype[Any]) -> Array:
    """The pixels with their range over the whole of an unsigned type."""
    span = ValueRange.of(pixels.dtype, value_range)
    shares = (np.nan_to_num(pixels.astype(np.float64), nan=span.low) - span.low) / (span.high - span.low)
    return np.rint(shares.clip(0, 1) * np.iinfo(depth.name).max).astype(depth)


def inverted(samples: Array) -> Array:
    return 1 - samples if samples.dtype.kind == "f" else ~samples
