"""Runs of a few hundred pixels, read into planes of floats and written back, so that a pass stays in the first cache.

A run has one plane, the intensity, or three, the channels. Plane p of a run's values starts at p × RUN. Short loops
over planes are faster than one long one over interleaved samples, and only the first and last know the samples' type.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.intrinsics import prefetch, to_sample
from ..._runtime.compiler.jit import (
    Real,
    Share,
    at,
    cast,
    clamp,
    greater,
    inline,
    lesser,
)
from ..._runtime.compiler.lanes import LANES, load, store
from ..._runtime.compiler.packed import is_packed, load_colors, store_colors
from ..._runtime.threads.passes import Pass

_Item = TypeVar("_Item")

RUN = 256

# Neighbours often share a counter, and each increment would wait for the one before. So a counting loop cuts its row
# into this many chains of pixels, and takes one pixel from each in turn.
CHAINS = 4

_GREEN = RUN  # where the second plane starts
_BLUE = 2 * RUN
_THIRD = np.float32(1 / 3)
_TINY = 1e-30  # the least divisor
_RUNS_AHEAD = 2
_CACHE_LINE = 64  # bytes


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


def for_three_planes(items: Sequence[_Item]) -> tuple[_Item, ...]:
    """An item for each of three planes, repeated if there is one. A kernel is then compiled once for both cases."""
    return tuple(items) * (3 // len(items))


def pass_over_runs(pixels: int) -> Pass:
    """A pass whose items are the runs of a flat array of pixels."""
    return Pass((math.ceil(pixels / RUN), RUN))


@inline
def runs_of(share: Share) -> range:
    """The first pixel of each run in a share of `pass_over_runs`."""
    return range(share.start * RUN, share.stop * RUN, RUN)


@inline
def fetch_ahead(row: Array, left: int, channels: int) -> None:
    """Prefetch a later run than the one at pixel `left`: memory would stand idle while a run is worked on."""
    start = (left + _RUNS_AHEAD * RUN) * channels
    for index in range(start, start + RUN * channels, _CACHE_LINE // row.itemsize):
        prefetch(row, index)


@inline
def _packed_pixels(samples: Array) -> int:
    """How many of these RGB pixels `load_colors` and `store_colors` can take. A plain loop takes the rest."""
    return len(samples) // (3 * LANES) * LANES if is_packed(samples) else 0


@inline
def _split(samples: Array, planes: Array) -> None:
    """From interleaved RGB to three planes."""
    packed = _packed_pixels(samples)
    for i in range(0, packed, LANES):
        red, green, blue = load_colors(samples, 3 * i)
        store(planes, i, red)
        store(planes, _GREEN + i, green)
        store(planes, _BLUE + i, blue)
    for i in range(packed, len(samples) // 3):
        for channel in range(3):
            planes[at(channel * RUN + i)] = samples[at(3 * i + channel)]


@inline
def _join(planes: Array, top: Real, samples: Array) -> None:
    """From three planes to interleaved RGB, rounded if its type is an integer."""
    packed = _packed_pixels(samples)
    for i in range(0, packed, LANES):
        red = load(planes, i)
        green = load(planes, _GREEN + i)
        blue = load(planes, _BLUE + i)
        store_colors(samples, 3 * i, red + 0.5, green + 0.5, blue + 0.5)
    for i in range(packed, len(samples) // 3):
        for channel in range(3):
            samples[at(3 * i + channel)] = to_sample(planes[at(channel * RUN + i)], top, samples)


@inline
def _average(samples: Array, values: Array) -> None:
    """From interleaved RGB to intensities. The channels are added in an order that gives BGR the same bits."""
    packed = _packed_pixels(samples)
    for i in range(0, packed, LANES):
        reds, greens, blues = load_colors(samples, 3 * i)
        store(values, i, (reds + blues + greens) * _THIRD)
    for i in range(packed, len(samples) // 3):
        red = np.float32(samples[at(3 * i)])
        green = np.float32(samples[at(3 * i + 1)])
        blue = np.float32(samples[at(3 * i + 2)])
        values[at(i)] = (red + blue + green) * _THIRD


@inline
def read_run(row: Array, left: int, channels: int, planes: int, values: Array) -> int:
    """Write the float32 planes of the run at pixel `left`, on the frame's scale, and return its length."""
    fetch_ahead(row, left, channels)
    samples = row[left * channels : (left + RUN) * channels]
    if channels == 1:
        for i in range(len(samples)):
            values[i] = samples[i]
        return len(samples)
    if planes == 1:
        _average(samples, values)
    else:
        _split(samples, values)
    return len(samples) // 3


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
    for i in range(count):
        # Measured from green, the chroma of a gray pixel is exactly zero, whatever the weights.
        green = colors[at(_GREEN + i)]
        red_over_green = colors[i] - green
        blue_over_green = colors[at(_BLUE + i)] - green
        intensity_over_green = red_over_green * params.red_weight + blue_over_green * params.blue_weight
        old = green + intensity_over_green
        new = clamp(cast(intensities[i], top), zero, top)

        # A channel's chroma is how far it lies above the intensity.
        red_chroma = red_over_green - intensity_over_green
        green_chroma = -intensity_over_green
        blue_chroma = blue_over_green - intensity_over_green
        highest = greater(greater(red_chroma, green_chroma), blue_chroma)
        lowest = lesser(lesser(red_chroma, green_chroma), blue_chroma)
        above = greater(highest, greater(params.least_maximum - old, tiny))
        below = greater(-lowest, tiny)

        wanted = params.scaling * (new + params.lift) / greater(old - params.black, tiny) + params.shifting
        # The gamut corrections (17) and (20) are the largest factors that stay in range.
        allowed = lesser((top - new) / above, new / below)
        factor = lesser(allowed, wanted)
        colors[i] = factor * red_chroma + new
        colors[at(_GREEN + i)] = factor * green_chroma + new
        colors[at(_BLUE + i)] = factor * blue_chroma + new


@inline
def write_run(
    row: Array,
    left: int,
    channels: int,
    planes: int,
    values: Array,
    color_params: ColorParams,
    colors: Array,
    target: Array,
) -> None:
    """Write the run at pixel `left` with new values, on the frame's scale. `colors` is scratch for three planes."""
    fetch_ahead(target, left, channels)
    samples = row[left * channels : (left + RUN) * channels]
    out = target[left * channels :]
    top = color_params.top
    zero = cast(0, top)
    if channels == 1:
        for i in range(len(samples)):
            out[i] = to_sample(clamp(cast(values[i], top), zero, top), top, out)
        return
    if planes == 1:
        _split(samples, colors)
        _assign(values, len(samples) // 3, color_params, colors)
    else:
        for i in range(3 * RUN):
            colors[i] = clamp(cast(values[i], top), zero, top)
    _join(colors, top, out[: len(samples)])


@inline
def count_codes(codes: Array, counts: Array) -> None:
    """Add one to the count of each code."""
    chain_length = len(codes) // CHAINS
    for i in range(chain_length):
        for chain in range(CHAINS):
            counts[codes[at(i + chain * chain_length)]] += 1
    for i in range(CHAINS * chain_length, len(codes)):
        counts[codes[at(i)]] += 1
