"""Runs of a few hundred pixels, read into planes of floats and written back, so that a pass stays in the first cache.

A run has one plane, the intensity, or three, the channels. Plane p of a run's values starts at p × RUN. Short loops
over planes are faster than one long one over interleaved samples, and only the first and last know their type.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.intrinsics import prefetch, to_sample
from ..._runtime.jit import Array, Real, at, cast, clamp, greater, helper, lesser
from ..._runtime.lanes import LANES, load, store
from ..._runtime.packed import is_packed, load_colors, store_colors

RUN = 256
_THIRD = np.float32(1 / 3)


class Finish(NamedTuple):
    """How a run's values become pixels: an `Assignment` on the frame's scale, in the frame's float type."""

    top: Real
    scaling: Real
    shifting: Real
    black: Real
    lift: Real
    least_maximum: Real
    red_weight: Real
    blue_weight: Real


@helper
def fetch_ahead(row: Array, left: int, channels: int) -> None:
    """Send for a later run than the one at pixel `left`: memory would stand idle while a run is worked on."""
    for ahead in range((left + 2 * RUN) * channels, (left + 3 * RUN) * channels, 64 // row.itemsize):
        prefetch(row, ahead)


@helper
def _packed_pixels(samples: Array) -> int:
    """How many of these RGB pixels go through `packed`. A plain loop takes the rest."""
    return len(samples) // (3 * LANES) * LANES if is_packed(samples) else 0


@helper
def _split(samples: Array, planes: Array) -> None:
    packed = _packed_pixels(samples)
    for i in range(0, packed, LANES):
        red, green, blue = load_colors(samples, 3 * i)
        store(planes, i, red)
        store(planes, RUN + i, green)
        store(planes, 2 * RUN + i, blue)
    for i in range(packed, len(samples) // 3):
        for channel in range(3):
            planes[at(channel * RUN + i)] = samples[at(3 * i + channel)]


@helper
def _join(planes: Array, top: Real, samples: Array) -> None:
    packed = _packed_pixels(samples)
    for i in range(0, packed, LANES):
        red, green, blue = load(planes, i), load(planes, RUN + i), load(planes, 2 * RUN + i)
        store_colors(samples, 3 * i, red + 0.5, green + 0.5, blue + 0.5)
    for i in range(packed, len(samples) // 3):
        for channel in range(3):
            samples[at(3 * i + channel)] = to_sample(planes[at(channel * RUN + i)], top, samples)


@helper
def _average(samples: Array, values: Array) -> None:
    """The intensities. They are added in an order that gives BGR the same bits."""
    packed = _packed_pixels(samples)
    for i in range(0, packed, LANES):
        reds, greens, blues = load_colors(samples, 3 * i)
        store(values, i, (reds + blues + greens) * _THIRD)
    for i in range(packed, len(samples) // 3):
        red, green, blue = samples[at(3 * i)], samples[at(3 * i + 1)], samples[at(3 * i + 2)]
        values[at(i)] = (np.float32(red) + np.float32(blue) + np.float32(green)) * _THIRD


@helper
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


@helper
def _assign(intensities: Array, count: int, finish: Finish, colors: Array) -> None:
    """The hue- and range-preserving assignment of Nikolova and Steidl, on three planes in place."""
    top = finish.top
    zero, tiny = cast(0, top), cast(1e-30, top)
    for i in range(count):
        # Measured from green, the chroma of a gray pixel is exactly zero, whatever the weights.
        green = colors[at(RUN + i)]
        red, blue = colors[i] - green, colors[at(2 * RUN + i)] - green
        excess = red * finish.red_weight + blue * finish.blue_weight
        old, new = green + excess, clamp(cast(intensities[i], top), zero, top)
        red, green, blue = red - excess, -excess, blue - excess
        above = greater(greater(greater(red, green), blue), greater(finish.least_maximum - old, tiny))
        below = greater(-lesser(lesser(red, green), blue), tiny)
        # The gamut corrections (17) and (20) are the largest factors that stay in range.
        factor = finish.scaling * (new + finish.lift) / greater(old - finish.black, tiny) + finish.shifting
        factor = lesser(lesser((top - new) / above, new / below), factor)
        colors[i], colors[at(RUN + i)] = factor * red + new, factor * green + new
        colors[at(2 * RUN + i)] = factor * blue + new


@helper
def write_run(
    row: Array, left: int, channels: int, planes: int, values: Array, finish: Finish, colors: Array, target: Array
) -> None:
    """Write the run at pixel `left` with new values, on the frame's scale. `colors` is scratch for three planes."""
    fetch_ahead(target, left, channels)
    samples, out = row[left * channels : (left + RUN) * channels], target[left * channels :]
    top = finish.top
    if channels == 1:
        for i in range(len(samples)):
            out[i] = to_sample(clamp(cast(values[i], top), cast(0, top), top), top, out)
        return
    if planes == 1:
        _split(samples, colors)
        _assign(values, len(samples) // 3, finish, colors)
    else:
        for i in range(3 * RUN):
            colors[i] = clamp(cast(values[i], top), cast(0, top), top)
    _join(colors, top, out[: len(samples)])
