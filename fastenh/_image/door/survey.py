"""What values a caller's array holds: their bounds, and which pixels lie within some."""

import math

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, at, cast, greater, inline, lesser, on_stack, pass_kernel, stack_like
from ..._runtime.threads.passes import Pass
from .holes import NO_HOLES
from .scaling import as_stored, reading_values
from .strided import Strided, fetch_ahead, strided
from .view import PLANES, RUN, View, load_pixels, load_run, real_for

Bounds = tuple[float, float]

_UNBOUNDED = -math.inf, math.inf
_INFINITE_HALF = 0x7C00  # The bits of a float16 below this are finite, not negative, and sort as their values do.
_LONE_REACH = 0.5  # A lone value still counts if it lies within this share of the others' span from them.


@inline
def _widen(value: np.float32, is_counted: bool, i: int, lows: Array, highs: Array) -> None:
    low, high = lows[i], highs[i]
    lows[i] = value if is_counted & (value < low) else low
    highs[i] = value if is_counted & (value > high) else high


@pass_kernel
def _find_bounds(portion: Portion, view: View, all_valid: Array, within: Array, ends: Array) -> None:
    values = stack_like(ends)
    least, most = within[0], within[1]
    infinity = cast(np.inf, least)
    lows = on_stack(infinity)
    highs = on_stack(-infinity)
    for y in range(portion.start, portion.stop):
        for left in range(0, view.width, RUN):
            length = load_run(view, y, left, values)
            valid = all_valid[min(y, len(all_valid) - 1), left:]
            for plane in range(0, view.channels * RUN, RUN):
                for i in range(length if len(valid) else 0):
                    value = lesser(values[at(plane + i)], infinity)
                    _widen(value, valid[i] & (least <= value) & (value <= most), i, lows, highs)
                for i in range(0 if len(valid) else length):
                    value = lesser(values[at(plane + i)], infinity)
                    _widen(value, (least <= value) & (value <= most), i, lows, highs)
    own = ends[portion.thread]
    for i in range(RUN):
        own[0] = lesser(own[0], lows[i])
        own[1] = greater(own[1], highs[i])


def _no_ends(work: Pass, pixels: Array) -> Array:
    """A least and a greatest value for each thread."""
    return np.array([[math.inf, -math.inf]] * work.threads, real_for(pixels.dtype))


def _joined(ends: Array) -> Bounds:
    lows, highs = ends.T.tolist()
    return min(lows), max(highs)


@inline
def _widen_all(samples: Array, lows: Array, highs: Array) -> None:
    """A NaN becomes the greatest for good."""
    for i in range(len(samples)):
        value, low, high = samples[i], lows[i], highs[i]
        lows[i] = value if value < low else low
        highs[i] = value if (value > high) | (value != value) else high


@pass_kernel
def _find_channel_bounds(portion: Portion, memory: Strided, row_length: int, ends: Array) -> None:
    # In the samples' own type and order, this is as fast as memory.
    samples, first, row_step, _, _, channels = memory
    own_lows, own_highs = ends[portion.thread, 0], ends[portion.thread, 1]
    lows = stack_like(samples)
    highs = stack_like(samples)
    length = RUN * channels
    for start in range(0, length, channels):
        for channel in range(channels):
            lows[start + channel], highs[start + channel] = own_lows[channel], own_highs[channel]
    for y in range(portion.start, portion.stop):
        row = samples[first + y * row_step :][:row_length]
        for start in range(0, row_length, length):
            fetch_ahead(row, start, channels, RUN)
            _widen_all(row[start : start + length], lows, highs)
    while length > channels:
        length //= 2
        _widen_all(lows[length : 2 * length], lows, highs)
        _widen_all(highs[length : 2 * length], lows, highs)
    for channel in range(channels):
        own_lows[channel], own_highs[channel] = lows[channel], highs[channel]


def channel_bounds(pixels: Array) -> list[Bounds] | None:
    """The least and the greatest sample of each channel, where a NaN gives +inf. None if there is no quick way."""
    _, width, channels = pixels.shape
    steps = pixels.strides[1:]
    if channels > 1 and steps[0] == pixels.itemsize:
        planes = [channel_bounds(pixels[..., channel, None]) for channel in range(channels)]
        return [ends for plane in planes if plane for ends in plane] or None
    is_dense = steps[0] == channels * pixels.itemsize and (channels == 1 or steps[1] == pixels.itemsize)
    if not is_dense or channels > PLANES or as_stored(pixels).dtype != pixels.dtype:
        return None
    work = Pass(pixels.shape)
    ends = np.empty((work.threads, 2, channels), pixels.dtype)
    ends[...] = pixels[0, 0]
    work.run(_find_channel_bounds, strided(pixels), width * channels, ends)
    lows, highs = ends.transpose(1, 2, 0).tolist()
    greatest = [math.inf if any(map(math.isnan, of_threads)) else max(of_threads) for of_threads in highs]
    return list(zip(map(min, lows), greatest, strict=True))


def bounds(pixels: Array, valid: Array | None = None, within: Bounds = _UNBOUNDED) -> Bounds:
    """The least and the greatest sample of the valid pixels, among those `within` two values. NaN counts as +inf."""
    if valid is None and within is _UNBOUNDED:
        if pixels.dtype == np.float16 and (bits := bounds(as_stored(pixels)))[1] < _INFINITE_HALF:
            least, greatest = np.array(bits, np.uint16).view(np.float16).tolist()
            return least, greatest
        if of_channels := channel_bounds(pixels):
            lows, highs = zip(*of_channels, strict=True)
            return min(lows), max(highs)
    work = Pass(pixels.shape)
    ends = _no_ends(work, pixels)
    with np.errstate(over="ignore"):
        limits = np.array(within, ends.dtype)
    work.run(_find_bounds, reading_values(pixels), NO_HOLES if valid is None else valid, limits, ends)
    return _joined(ends)


@pass_kernel
def _mark(portion: Portion, view: View, limits: Array, all_valid: Array) -> None:
    values = stack_like(limits)
    low, high = limits[0], limits[1]
    for y in range(portion.start, portion.stop):
        for left in range(0, view.width, RUN):
            length = load_run(view, y, left, values)
            valid = all_valid[y, left:]
            for plane in range(0, view.channels * RUN, RUN):
                for i in range(length):
                    valid[i] &= (low < values[at(plane + i)]) & (values[at(plane + i)] < high)


def finite_above(pixels: Array, low: float, valid: Array | None) -> Array:
    """Which of the valid pixels have only finite samples above `low`."""
    marks = np.ones(pixels.shape[:2], bool) if valid is None else valid.copy()
    Pass(pixels.shape).run(_mark, reading_values(pixels), np.array([low, math.inf], real_for(pixels.dtype)), marks)
    return marks


@inline
def _take_supported(view: View, valid: Array, y: int, x: int, plane: int, value: np.float32, ends: Array) -> None:
    """Widen the ends toward a sample, but only as far as two of its neighbours go too; or one, if it has few."""
    window = stack_like(ends)
    least = second_least = cast(np.inf, value)
    greatest = second_greatest = -least
    neighbours = 0
    left = max(x - 1, 0)
    right = min(x + 2, view.width)
    for row in range(max(y - 1, 0), min(y + 2, view.height)):
        load_pixels(view, row, left, right - left, window)
        for column in range(left, right):
            if (row != y or column != x) and (not valid.size or valid[row, column]):
                other = window[plane + column - left]
                second_least = lesser(second_least, greater(least, other))
                least = lesser(least, other)
                second_greatest = greater(second_greatest, lesser(greatest, other))
                greatest = greater(greatest, other)
                neighbours += 1
    if neighbours < 3:
        second_least = least if neighbours else value
        second_greatest = greatest if neighbours else value
    ends[0] = lesser(ends[0], greater(value, second_least))
    ends[1] = greater(ends[1], lesser(value, second_greatest))


@pass_kernel
def _find_supported(portion: Portion, view: View, valid: Array, ends: Array) -> None:
    values = stack_like(ends)
    own = ends[portion.thread]
    for y in range(portion.start, portion.stop):
        for left in range(0, view.width, RUN):
            length = load_run(view, y, left, values)
            for plane in range(0, view.channels * RUN, RUN):
                low, high = own[0], own[1]
                beyond = np.int32(0)
                for i in range(length):
                    beyond = np.int32(beyond + ((values[at(plane + i)] < low) | (values[at(plane + i)] > high)))
                for i in range(length if beyond else 0):
                    value = values[at(plane + i)]
                    if not own[0] <= value <= own[1] and (not valid.size or valid[y, left + i]):
                        _take_supported(view, valid, y, left + i, plane, value, own)


def bounds_in_use(pixels: Array, valid: Array | None) -> Bounds:
    """The `bounds` of finite pixels, without hot and dead ones: those stand alone or in pairs, far from all others."""
    work = Pass(pixels.shape)
    ends = _no_ends(work, pixels)
    work.run(_find_supported, reading_values(pixels), NO_HOLES if valid is None else valid, ends)
    low, high = _joined(ends)
    if low >= high:  # lone pixels are all that there is to see
        return bounds(pixels, valid)
    reach = _LONE_REACH * (high - low)
    return bounds(pixels, valid, (low - reach, high + reach))
