"""A run of pixels on its way through a pass: read as one plane, the intensity, or as a plane for each channel."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ..._image.door.short_cuts import (
    THIRD,
    has_short_cut,
    load_colors_and_intensities,
    load_intensities,
    load_planes,
    store_grays,
    store_rgb,
)
from ..._image.door.strided import fetch_ahead as fetch_ahead
from ..._image.door.view import RUN as RUN
from ..._image.door.view import View as View
from ..._image.door.view import load_pixels, store_pixels
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Real, at, cast, clamp, greater, inline, lesser, stack_like

_Item = TypeVar("_Item")

# Neighbours often share a counter, and each increment would wait for the one before. So a counting loop cuts its row
# into this many chains of pixels, and takes one pixel from each in turn.
CHAINS = 4

_GREEN = RUN  # where the second plane starts
_BLUE = 2 * RUN
_NEARLY_CLIPPED, _CLIPPED = 0.965, 0.99  # of white. Compression leaves a clipped channel a little below it
_TINY = 1e-30  # the least divisor


class ColorParams(NamedTuple):
    """How a run's values become pixels: an `Assignment` on the frame's scale, in the frame's float type."""

    top: Real
    scaling: Real
    shifting: Real
    black: Real
    lift: Real
    least_maximum: Real  # the upper correction takes a pixel's largest channel to be at least this
    red_weight: Real
    blue_weight: Real
    distrust: Real


class Writing(NamedTuple):
    """What a last pass reads and writes. Each run goes through `begin_run`, and then `finish_run`."""

    source: View
    exact: View
    target: View
    params: ColorParams
    is_rounded: bool


def for_three_planes(items: Sequence[_Item]) -> tuple[_Item, ...]:
    """An item for each of three planes, repeated if there is one. A kernel is then compiled once for both cases."""
    return tuple(items) * (3 // len(items))


@inline
def _intensity(colors: Array, i: int) -> np.float32:
    """The channels are added in an order that gives BGR the same bits."""
    return (np.float32(colors[i]) + np.float32(colors[at(_BLUE + i)]) + np.float32(colors[at(_GREEN + i)])) * THIRD


@inline
def read_pixels(view: View, y: int, left: int, count: int, planes: int, values: Array) -> None:
    """Write the float32 planes of at most a run of pixels, on the frame's scale."""
    if planes == 1 and has_short_cut(view, count):
        load_intensities(view, y, left, count, values)
        return
    load_planes(view, y, left, count, values)
    for i in range(count if planes < view.channels else 0):
        values[i] = _intensity(values, i)


@inline
def read_run(view: View, y: int, left: int, planes: int, values: Array) -> int:
    """`read_pixels` for the run at (y, left). Returns its length."""
    count = min(view.width - left, RUN)
    read_pixels(view, y, left, count, planes, values)
    return count


@inline
def begin_run(writing: Writing, y: int, left: int, planes: int, values: Array, colors: Array) -> int:
    """Like `read_run`. `colors` is scratch in the frame's float type, which must stay until `finish_run`."""
    if planes == writing.source.channels:
        return read_run(writing.source, y, left, planes, values)
    count = min(writing.source.width - left, RUN)
    if has_short_cut(writing.exact, count):
        load_colors_and_intensities(writing.exact, y, left, count, colors, values)
        return count
    load_pixels(writing.exact, y, left, count, colors)
    for i in range(count):
        values[i] = _intensity(colors, i)
    return count


@inline
def read_colors(writing: Writing, y: int, left: int, colors: Array) -> int:
    """In place of `begin_run`, where the new intensities are known."""
    count = min(writing.source.width - left, RUN)
    if writing.source.channels > 1:
        load_planes(writing.exact, y, left, count, colors)
    return count


@inline
def round_to_levels(values: Array, count: int, scale: Real, last: int, codes: Array) -> None:
    """Write the number of the level nearest to each of `count` values times `scale`, or `last` if that is less."""
    for i in range(count):
        codes[i] = np.int32(lesser(values[i] * scale + np.float32(0.5), last))


@inline
def _assign(intensities: Array, count: int, params: ColorParams, colors: Array) -> None:
    """The hue- and range-preserving assignment of Nikolova and Steidl, on three planes in place."""
    top = params.top
    zero = cast(0, top)
    tiny = cast(_TINY, top)
    factors = stack_like(colors)
    news = stack_like(colors)
    doubts = stack_like(colors)
    olds = stack_like(colors)
    for i in range(count if params.distrust else 0):
        brightest = greater(greater(colors[i], colors[at(_GREEN + i)]), colors[at(_BLUE + i)])
        nearness = (brightest - cast(_NEARLY_CLIPPED, top) * top) / (cast(_CLIPPED - _NEARLY_CLIPPED, top) * top)
        doubts[i] = params.distrust * clamp(nearness, zero, cast(1, top))
        olds[i] = greater(cast(_intensity(colors, i), top), tiny)
    for i in range(count):
        # Measured from green, the chroma of a gray pixel is exactly zero, whatever the weights.
        green = colors[at(_GREEN + i)]
        red_over_green = colors[i] - green
        blue_over_green = colors[at(_BLUE + i)] - green
        intensity_over_green = red_over_green * params.red_weight + blue_over_green * params.blue_weight
        old = green + intensity_over_green
        new = clamp(cast(intensities[i], top), zero, top)

        # A channel's chroma is how far it lies above the intensity.
        highest = greater(greater(red_over_green, blue_over_green), zero) - intensity_over_green
        lowest = lesser(lesser(red_over_green, blue_over_green), zero) - intensity_over_green
        above = greater(highest, greater(params.least_maximum - old, tiny))
        below = greater(-lowest, tiny)
        colors[i] = red_over_green - intensity_over_green
        colors[at(_GREEN + i)] = -intensity_over_green
        colors[at(_BLUE + i)] = blue_over_green - intensity_over_green

        wanted = params.scaling * (new + params.lift) / greater(old - params.black, tiny) + params.shifting
        # The gamut corrections (17) and (20) are the largest factors that stay in range.
        factors[i] = lesser(lesser((top - new) / above, new / below), wanted)
        news[i] = new
    for i in range(count if params.distrust else 0):
        factors[i] -= doubts[i] * greater(factors[i] - news[i] / olds[i], zero)
    for i in range(count):
        factor, new = factors[i], news[i]
        colors[i] = factor * colors[i] + new
        colors[at(_GREEN + i)] = factor * colors[at(_GREEN + i)] + new
        colors[at(_BLUE + i)] = factor * colors[at(_BLUE + i)] + new


@inline
def finish_run(writing: Writing, y: int, left: int, planes: int, values: Array, colors: Array, thread: int) -> None:
    """Write the run at (y, left) with new values, on the frame's scale."""
    count = min(writing.source.width - left, RUN)
    top = writing.params.top
    if writing.source.channels == 1 and writing.target.pixel_step:
        store_grays(writing.target, y, left, count, values, top)
        return
    if planes < writing.source.channels:
        _assign(values, count, writing.params, colors)
        for i in range(0 if writing.is_rounded else 3 * RUN):  # a channel may overshoot by a last bit
            colors[i] = clamp(colors[i], cast(0, top), top)
    else:
        for first in range(0, planes * RUN, RUN):
            for i in range(count):
                colors[at(first + i)] = clamp(cast(values[at(first + i)], top), cast(0, top), top)
    if has_short_cut(writing.target, count):
        store_rgb(writing.target, y, left, count, colors)
    else:
        store_pixels(writing.target, y, left, count, colors, thread)


@inline
def count_codes(codes: Array, counts: Array) -> None:
    """Add one to the count of each code."""
    chain_length = len(codes) // CHAINS
    for i in range(chain_length):
        for chain in range(CHAINS):
            counts[codes[at(i + chain * chain_length)]] += 1
    for i in range(CHAINS * chain_length, len(codes)):
        counts[codes[at(i)]] += 1
