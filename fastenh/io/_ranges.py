"""Black and white for signed and float data, whose type does not say where they are."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._image.contract import InputImage
from .._image.values import ValueRange
from .._runtime.buffers import Array
from ._metadata.records import Metadata, Page, Range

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


def range_in_use(images: Sequence[Array], has_bands: bool) -> Range:
    """What `value_range="image"` finds, for all the images and their bands together."""
    inputs = [InputImage(image, value_range="image", bands=has_bands) for image in images]
    span = ValueRange.around(images[0].dtype, (each.bounds_in_use(group) for each in inputs for group in each.groups))
    return span.low, span.high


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
    return ValueRange.of(pixels.dtype, value_range).spread_over(ValueRange.of(depth, None), pixels)


def at_depth(page: Page, depth: np.dtype[Any], may_have_nan: bool = False) -> Page:
    """The page with its range over the whole of an unsigned type. Nodata and NaN become 0, which no data is then.

    `may_have_nan` is for a block of a huge image, whose other blocks may have some.
    """
    pixels = spread_over(page.pixels, page.metadata.value_range, depth)
    metadata = replace(page.metadata, value_range=None, bits=None, stored_nodata=None, is_scan=False, value_step=None)
    has_nodata = metadata.nodata is not None
    missing = np.isnan(page.pixels)
    if has_nodata:
        missing |= page.pixels == metadata.nodata
    if has_nodata or (page.pixels.dtype.kind == "f" and (may_have_nan or missing.any())):
        pixels = np.where(missing, 0, pixels.clip(min=1)).astype(depth)
        metadata = replace(metadata, nodata=0, is_nodata_given=metadata.is_nodata_given or not has_nodata)
    return Page(pixels, metadata)
