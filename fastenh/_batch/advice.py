"""Warnings about a result that is probably not what the user wanted, with the flags that would mend it."""

import math

import numpy as np

from .._runtime.buffers import Array
from ..io._codecs.codec import Codec, Holds
from ..io._enhancing import solver_image
from ..io._metadata.records import MOST_CHANNELS, Page
from ..io._ranges import used_range

_DIM = 1 << 14  # 16-bit values that all lie below it come from a sensor of fewer bits
_BRIGHT = 3 * _DIM  # a result that reaches it does not look dark
_SENSOR_BITS = 8, 10, 12, 14, 16
_FLAT = 1 << 12  # values that span less show nearly as one gray
_LEAST_USE = 0.4  # of a sensor's range. Data that uses less, as a thermal frame does, is advised its own
_SAMPLE_SIZE = 1 << 18
_BAD_SHARE = 2e-4  # of the pixels, at each end
_LEAST_PADDING = 0.02  # of the pixels
_FEWEST_PADDED = 16  # pixels
_PADDING_GAP = 0.2  # of the other values' span


def volume_advice(page: Page) -> str:
    """A warning if an array was taken as bands, though it has as many of them as it has rows or columns."""
    shape = page.pixels.shape
    if not page.metadata.stack.may_be_volume or shape[2] < min(shape[:2]):
        return ""
    advice = "pass --stack; if channels, --tiled" if shape[0] <= MOST_CHANNELS else "pass --stack or --volume"
    return f"the array {shape} was taken as {shape[2]} bands; if it is {shape[0]} slices, {advice}"


def _extremes(pages: list[Page]) -> tuple[int, int]:
    ranges = [used for page in pages if (used := used_range(solver_image(page))) is not None]
    return int(min((low for low, _ in ranges), default=0)), int(max((high for _, high in ranges), default=0))


def _sorted_sample(pages: list[Page]) -> Array:
    samples = []
    for page in pages:
        image = solver_image(page)
        step = math.isqrt(image.size * len(pages) // _SAMPLE_SIZE) + 1
        samples.append(np.ma.compressed(image[::step, ::step]))
    values = np.concatenate(samples)
    return np.sort(values[np.isfinite(values)])


def padding_advice(pages: list[Page]) -> str:
    """A warning if many pixels hold one negative value far below all others, as around a CT's circle."""
    values = _sorted_sample(pages) if pages[0].pixels.dtype.kind in "if" else np.empty(0)
    if not len(values) or values[0] >= 0:
        return ""
    count = np.searchsorted(values, values[0], side="right")
    if not max(_LEAST_PADDING * len(values), _FEWEST_PADDED) <= count < len(values):
        return ""
    padding, least, greatest = map(float, (values[0], values[count], values[-1]))
    if least == greatest or least - padding < _PADDING_GAP * (greatest - least):
        return ""
    return f"many pixels hold {padding:g}, far below all others; if that is padding, pass --nodata {padding:g}"


def _bulk(pages: list[Page]) -> tuple[int, int]:
    """The range of all values but a few bad pixels, from a sample."""
    values = _sorted_sample(pages)
    bad = int(len(values) * _BAD_SHARE)
    return (int(values[bad]), int(values[-1 - bad])) if len(values) else (0, 0)


def _range_flags(pages: list[Page], low: int, high: int) -> str:
    """The flags for data whose bulk lies from `low` to `high`."""
    least, greatest = _extremes(pages)
    span = high - low
    black = least if least >= low - span else low
    white = greatest if greatest <= high + span else high
    sensor_white = next(2**bits - 1 for bits in _SENSOR_BITS if white < 2**bits)
    if white - black >= _LEAST_USE * sensor_white:
        black, white = 0, sensor_white
    clip = "" if black <= least and greatest <= white else " --outside clip"
    return f"--value-range {black},{white}{clip} --depth 8"


def darkness_advice(pages: list[Page], results: list[Page], codec: Codec) -> str:
    """A warning if the data uses a small part of 16 bits, and the result is as dark or as flat as it is."""
    if pages[0].pixels.dtype != np.uint16:
        return ""
    if results[0].metadata.value_range is not None:
        is_for_viewing = Holds.SIXTEEN_BITS in codec.holds
        if is_for_viewing and _extremes(results)[1] < _DIM:
            return "its --value-range is a small part of 16 bits; --depth 8 or 16 spreads it"
        return ""
    low, high = _bulk(pages)
    if not 0 < high - low < _DIM:
        return ""
    new_low, new_high = _bulk(results)
    if high < _DIM and new_high < _BRIGHT:
        look = "dark"
    elif high - low < _FLAT and new_high - new_low < _DIM:
        look = "flat"
    else:
        return ""
    finding = f"most of the input's values run from {low} to {high} of 65535, so it looks {look}"
    return f"{finding}; try {_range_flags(pages, low, high)}"
