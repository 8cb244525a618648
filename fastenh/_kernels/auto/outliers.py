"""The bad pixels of a sensor, as against the few good ones that are the subject of a blank field."""

from functools import partial

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from ..._runtime.threads.strips import map_strips

FEWEST_STEPS = 16  # a narrower range of levels is mostly noise

# So many pixels of each image, in which they recur, and such a share of all, may be bad. More of them are stars.
FEW_BAD = 16
_BAD_SHARE = 2e-5

_NEIGHBOURS = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]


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
    most_bad = (FEW_BAD * source.image_count + _BAD_SHARE * source.valid_count) * source.channels
    is_good = np.ones(len(values), bool)
    for is_far in values < low - max(white - low, least_reach), values > high + max(high - black, least_reach):
        if is_far.sum() <= most_bad:
            is_good &= ~is_far
    return float(values[is_good].min(initial=black)), float(values[is_good].max(initial=white))
