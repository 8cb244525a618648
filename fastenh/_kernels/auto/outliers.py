"""The pixels that may be clipped: the tails of a histogram, and the bad pixels of a sensor."""

from functools import partial

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import brief_kernel, greater, inline, lesser
from ..._runtime.threads.strips import map_strips
from .spikes import total_of

FEWEST_STEPS = 16  # a narrower range of levels is mostly noise

# The shares of the pixels whose extreme channel may reach black, and white.
_CLIPPED_DARK = 0.0005
_CLIPPED_BRIGHT = 0.001
_MOST_FILLING = 8  # A lamp that fills a tail so many times over counts in full.

# So many pixels of each image, in which they recur, and such a share of all, may be bad. More of them are stars.
_FEW_BAD = 16
_BAD_SHARE = 2e-5
_PIXELS_PER_BAD = 100  # a histogram with no more pixels than this for each bad one is not searched for them

_NEIGHBOURS = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]


@inline
def _count_at(counts: Array, from_white: bool, depth: int) -> int:
    """The count of the level that lies `depth` steps in from black, or from white."""
    return counts[len(counts) - 1 - depth if from_white else depth]


@inline
def _depth_past(counts: Array, from_white: bool, pixels: float) -> int:
    """The greatest depth that has at most so many pixels before it."""
    passed = 0
    for depth in range(len(counts)):
        passed += _count_at(counts, from_white, depth)
        if passed > pixels:
            return depth
    return len(counts)


@inline
def _depth_past_bad(counts: Array, from_white: bool, tail: int, most_bad: int) -> int:
    """Deepen a tail past up to `most_bad` pixels, if the gap behind them is wider than the span of all the others."""
    deepest = _depth_past(counts, from_white, most_bad)
    span = len(counts) - 1 - _depth_past(counts, not from_white, most_bad) - deepest
    previous = tail
    for depth in range(tail, deepest + 1):
        if _count_at(counts, from_white, depth):
            gap = depth - previous
            if gap > span and gap > FEWEST_STEPS:
                tail = depth
            previous = depth
    return tail


@brief_kernel
def _tail(counts: Array, from_white: bool, share: float, most_bad: int) -> int:
    """The depth that has at most `share` of the pixels before it, or only bad ones that lie far from all others."""
    total = total_of(counts, 1)
    tail = _depth_past(counts, from_white, share * total)
    if share * total < most_bad < total / _PIXELS_PER_BAD:
        return _depth_past_bad(counts, from_white, tail, most_bad)
    return tail


def tails(source: PixelSource, darkest: Array, brightest: Array) -> tuple[int, int]:
    """How many steps may be clipped at the dark end of one histogram, and at the bright end of another."""
    most_bad = _FEW_BAD * source.image_count
    return _tail(darkest, False, _CLIPPED_DARK, most_bad), _tail(brightest, True, _CLIPPED_BRIGHT, most_bad)


@brief_kernel
def _gradual_tail(counts: Array, from_white: bool, share: float, tail: int, other_tail: int) -> float:
    """Deepen a tail, so that a lamp which fills it n times over widens the range by at most a factor of n²."""
    total = total_of(counts, 1)
    other_end = len(counts) - 1 - other_tail
    span = np.float64(other_end - tail)
    passed = 0
    for depth in range(other_end):
        filling = passed / (share * total)
        if filling > _MOST_FILLING:
            break
        if depth > tail:
            span = lesser(span, (other_end - depth) * greater(filling * filling, 1.0))
        passed += _count_at(counts, from_white, depth)
    return other_end - span


def gradual_tails(source: PixelSource, darkest: Array, brightest: Array) -> tuple[float, float]:
    """Like `tails`, but they do not jump when one pixel more makes a lamp fill a tail."""
    dark, bright = tails(source, darkest, brightest)
    return (
        _gradual_tail(darkest, False, _CLIPPED_DARK, dark, bright),
        _gradual_tail(brightest, True, _CLIPPED_BRIGHT, bright, dark),
    )


def _as_sample(frame: Frame, value: float) -> Array:
    """A share of the range, in the frame's own type and on its scale."""
    rounding = 0.5 if frame.is_integer else 0
    return np.array(value * frame.top + rounding).astype(frame.dtype)


def _places_outside(frame: Frame, low: Array, high: Array) -> tuple[Array, ...]:
    """The rows, columns and channels of the samples beyond two values."""
    _, width = frame.shape

    def find(rows: slice) -> Array:
        strip = frame.packed(rows)
        return np.flatnonzero((strip < low) | (strip > high)) + rows.start * width * frame.channels

    return np.unravel_index(np.concatenate(map_strips(find, frame.shape)), (*frame.shape, frame.channels))


def _samples_at(frame: Frame, y: Array, x: Array, channel: Array) -> Array:
    return frame.take(y, x)[np.arange(len(y)), channel]


def _neighbours(frame: Frame, y: Array, x: Array, channel: Array) -> Array:
    """The eight samples around each of those given, as (8, samples)."""
    height, width = frame.shape

    def inside(places: Array, side: int) -> Array:
        if min(height, width) == 1:  # a single line has no mirror image
            return places % side
        return side - 1 - abs(side - 1 - abs(places))

    return np.array(
        [
            _samples_at(frame, inside(y + down, height), inside(x + across, width), channel)
            for down, across in _NEIGHBOURS
        ]
    )


def _samples_outside(black: float, white: float, frame: Frame) -> list[Array]:
    """For each valid sample beyond black or white: its value, and the second least and greatest of its neighbours."""
    y, x, channel = _places_outside(frame, _as_sample(frame, black), _as_sample(frame, white))
    if frame.valid is not None:
        is_valid = frame.valid[y, x]
        y, x = y[is_valid], x[is_valid]
        channel = channel[is_valid]
    neighbours = _neighbours(frame, y, x, channel)
    neighbours.sort(axis=0)
    return [np.array([_samples_at(frame, y, x, channel), neighbours[1], neighbours[-2]], float) / frame.top]


def good_extremes(source: PixelSource, black: float, white: float) -> tuple[float, float]:
    """Move black and white out to the least and the greatest sample that is no bad pixel.

    Bad pixels are few, stand alone or in pairs, and lie far from all samples that do not.
    """
    values, second_least, second_greatest = np.hstack(source.gather(partial(_samples_outside, black, white), halo=1))
    supported = values.clip(second_least, second_greatest)  # as far out as two neighbours go too
    low, high = supported.min(initial=black), supported.max(initial=white)
    # Each end is judged by its own reach: bright beads on a flat ground do not make a dead pixel a subject.
    least_reach = FEWEST_STEPS / source.levels
    most_bad = (_FEW_BAD * source.image_count + _BAD_SHARE * source.valid_count) * source.channels
    is_good = np.ones(len(values), bool)
    for is_far in values < low - max(white - low, least_reach), values > high + max(high - black, least_reach):
        if is_far.sum() <= most_bad:
            is_good &= ~is_far
    return float(values[is_good].min(initial=black)), float(values[is_good].max(initial=white))
