"""Uneven levels, for values that crowd into a small part of their range: beside a hot pixel, or over many decades.

A warp is a rising function from 0 to 1. Levels lie evenly on the warped values, and so closely where it is steep. It
is given at each float32 whose lower 16 bits are zero, which is 128 points in every octave, and is linear between them.
"""

from functools import partial

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, Real, at, clamp, inline, on_stack, pass_kernel
from ..._runtime.threads.passes import Pass
from .runs import RUN, View, read_run

_LOW_BITS = 16
_LOW_MASK = (1 << _LOW_BITS) - 1
_INTERVALS = int(np.float32(1).view(np.int32) >> _LOW_BITS) + 1  # the last one starts at white
_NARROWEST = 1e-6  # A span is at least this share of the range, and a spacing this share of the span.
_GRADING = 0.25  # From one level to the next, their spacing grows by about this share at most.

NO_WARP = np.empty(0, np.float32)  # for a kernel, which takes no None


def _points() -> Array:
    return (np.arange(_INTERVALS + 1, dtype=np.int32) << _LOW_BITS).view(np.float32).astype(float)


@inline
def _bits(value: Real, top: Real) -> np.int32:
    return np.float32(abs(clamp(value / top, np.float32(0), np.float32(1)))).view(np.int32)


@inline
def warp_run(values: Array, warp: Array, top: np.float32) -> None:
    """Warp values from 0 to `top` in place, unless the warp is empty."""
    for i in range(len(values) if len(warp) else 0):
        bits = _bits(values[i], top)
        below = warp[at(bits >> _LOW_BITS)]
        above = warp[at((bits >> _LOW_BITS) + 1)]
        fraction = np.float32(bits & _LOW_MASK) * np.float32(1 / (1 << _LOW_BITS))
        values[i] = (below + fraction * (above - below)) * top


@pass_kernel
def _count(portion: Portion, view: View, planes: int, top: np.float32, tables: Array) -> None:
    values = on_stack(np.float32(0))
    for y in range(portion.start, portion.stop):
        for left in range(0, view.width, RUN):
            count = read_run(view, y, left, planes, values)
            for plane in range(planes):
                counts = tables[portion.thread, plane * _INTERVALS :]
                for value in values[plane * RUN :][:count]:
                    counts[at(_bits(value, top) >> _LOW_BITS)] += 1


def _count_frame(planes: int, frame: Frame) -> Array:
    return Pass(frame.shape).add_up(_count, planes * _INTERVALS, np.int64, frame.view, planes, np.float32(frame.top))


def equalizing_warps(source: PixelSource, planes: int) -> Array:
    """For each plane, the share of its pixels below each point."""
    counts = source.gather(partial(_count_frame, planes)).reshape(planes, _INTERVALS)
    below = np.pad(counts.cumsum(axis=1), [(0, 0), (1, 0)])
    return (below / below[:, -1:]).astype(np.float32)


def warped(values: Array, warp: Array) -> Array:
    return np.interp(values, _points(), warp)


def fullest_share(equalizing: Array, low: float, high: float, levels: int) -> float:
    """The greatest share of the pixels that lies between two of some even levels, from a plane's equalizing warp."""
    return float(np.diff(warped(np.linspace(low, high, levels), equalizing)).max())


def _graded(spacings: Array, values: Array) -> Array:
    """The greatest spacings, up to those given, that grow no faster than `_GRADING` with the distance."""
    slope = _GRADING * values
    from_below = np.minimum.accumulate(spacings - slope) + slope
    from_above = np.minimum.accumulate((spacings + slope)[::-1])[::-1] - slope
    return np.minimum(from_below, from_above)


def half_even(equalizing: Array, low: float, high: float, levels: int) -> Array:
    """A warp that gives half of the levels to the pixels' ranks, and spreads the rest evenly from `low` to `high`.

    Beside a crowd the spacing grows gradually, or its last pixels would be shared with a level far away.
    """
    span = max(high - low, _NARROWEST)
    points = _points()
    widths = np.diff(points)
    densities = levels / 2 * (np.diff(equalizing) / widths + 1 / span)
    spacings = _graded(np.maximum(1 / densities, _NARROWEST * span), points[:-1])
    rising = np.append(0, (widths / spacings).cumsum())
    at_low, at_high = np.interp([low, low + span], points, rising)
    return ((rising - at_low) / (at_high - at_low)).astype(np.float32)


def unwarped(warp: Array, levels: int) -> Array:
    """The values at which so many levels lie."""
    return np.interp(np.linspace(0, 1, levels), warp, _points())
