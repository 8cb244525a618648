"""Hot pixels: single samples that stand far above all their neighbours, in a dark and even place.

A star or a glint has been through the lens, and so raises its neighbours too.
"""

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.intrinsics import STACK_ARRAY
from ..._runtime.compiler.jit import Real, inline, kernel, on_stack

_SPREADS = np.float32(2)  # A hot sample stands above its neighbours by this many times their spread, and more.


@inline
def _larger(first: Real, second: Real) -> Real:
    return first if first > second else second


@inline
def _smaller(first: Real, second: Real) -> Real:
    return first if first < second else second


@inline
def _find_neighbours(above: Array, row: Array, below: Array, step: int, lows: Array, highs: Array) -> None:
    """The extremes of the eight neighbours of samples that start `step` into the rows."""
    over, under = above[step:], below[step:]
    over_right, right, under_right = above[2 * step :], row[2 * step :], below[2 * step :]
    for i in range(len(highs)):
        high = _larger(_larger(above[i], row[i]), _larger(below[i], over[i]))
        low = _smaller(_smaller(above[i], row[i]), _smaller(below[i], over[i]))
        high = _larger(high, _larger(_larger(under[i], over_right[i]), _larger(right[i], under_right[i])))
        low = _smaller(low, _smaller(_smaller(under[i], over_right[i]), _smaller(right[i], under_right[i])))
        highs[i] = high
        lows[i] = low


@inline
def _is_hot(value: Real, low: Real, high: Real, least_rise: np.float32, brightest_ground: np.float32) -> np.bool_:
    ground = np.float32(high)
    spread = ground - np.float32(low)
    return (ground < brightest_ground) & (np.float32(value) - ground > least_rise + _SPREADS * spread)


@kernel
def _repair(samples: Array, step: int, least_rise: np.float32, brightest_ground: np.float32, out: Array) -> None:
    lows = on_stack(samples[0, 0])
    highs = on_stack(samples[0, 0])
    for y in range(1, len(samples) - 1):
        for start in range(0, samples.shape[1] - 2 * step, STACK_ARRAY):
            count = min(STACK_ARRAY, samples.shape[1] - 2 * step - start)
            _find_neighbours(
                samples[y - 1, start:], samples[y, start:], samples[y + 1, start:], step, lows, highs[:count]
            )
            values = samples[y, start + step :]
            hot_count = np.int32(0)  # Counting is vectorised, and most runs need no more.
            for i in range(count):
                hot_count = np.int32(hot_count + _is_hot(values[i], lows[i], highs[i], least_rise, brightest_ground))
            for i in range(count if hot_count else 0):
                if _is_hot(values[i], lows[i], highs[i], least_rise, brightest_ground):
                    out[y, start + step + i] = (np.float32(lows[i]) + np.float32(highs[i])) / 2


def without_hot_pixels(samples: Array, channels: int, least_rise: float, brightest_ground: float) -> Array:
    """A copy of (rows, columns × channels), in which hot samples lie midway among their neighbours."""
    out = samples.copy()
    _repair(samples, channels, np.float32(least_rise), np.float32(brightest_ground), out)
    return out
