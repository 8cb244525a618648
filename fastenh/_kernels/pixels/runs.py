"""Runs of a few hundred pixels, read into planes of floats and written back, so that a pass stays in the first cache.

A run has one plane, the intensity, or three, the channels. Plane p of a run's values starts at p × RUN. Short loops
over planes are faster than one long one over interleaved samples, and only the first and last know their type.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.intrinsics import prefetch, to_sample
from ..._runtime.jit import Array, Real, at, cast, clamp, greater, helper, lesser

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
def read_run(row: Array, left: int, channels: int, planes: int, values: Array) -> int:
    """Write the planes of the run at pixel `left`, on the frame's scale, and return its length."""
    fetch_ahead(row, left, channels)
    samples = row[left * channels : (left + RUN) * channels]
    count = len(samples) // channels
    if channels == 1:
        for i in range(count):
            values[i] = samples[i]
    elif planes == 1:
        for i in range(count):
            red, green, blue = samples[at(3 * i)], samples[at(3 * i + 1)], samples[at(3 * i + 2)]
            values[i] = (np.float32(red) + np.float32(blue) + np.float32(green)) * _THIRD  # BGR gives the same bits
    else:
        for i in range(count):
            for channel in range(3):
                values[at(channel * RUN + i)] = samples[at(3 * i + channel)]
    return count


@helper
def _assign(samples: Array, intensities: Array, finish: Finish, colors: Array) -> None:
    """The hue- and range-preserving assignment of Nikolova and Steidl."""
    top = finish.top
    zero, tiny = cast(0, top), cast(1e-30, top)
    for i in range(len(samples) // 3):
        # Measured from green, the chroma of a gray pixel is exactly zero, whatever the weights.
        green = cast(samples[at(3 * i + 1)], top)
        red, blue = cast(samples[at(3 * i)], top) - green, cast(samples[at(3 * i + 2)], top) - green
        excess = red * finish.red_weight + blue * finish.blue_weight
        colors[i], colors[at(RUN + i)], colors[at(2 * RUN + i)] = red - excess, -excess, blue - excess
        colors[at(3 * RUN + i)] = green + excess
    for i in range(len(samples) // 3):
        red, green, blue = colors[i], colors[at(RUN + i)], colors[at(2 * RUN + i)]
        old, new = colors[at(3 * RUN + i)], clamp(cast(intensities[i], top), zero, top)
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
    """Write the run at pixel `left` with new values, on the frame's scale. `colors` is scratch for four planes."""
    fetch_ahead(target, left, channels)
    samples, out = row[left * channels : (left + RUN) * channels], target[left * channels :]
    top, count = finish.top, len(samples) // channels
    if channels == 1:
        for i in range(count):
            out[i] = to_sample(clamp(cast(values[i], top), cast(0, top), top), top, out)
        return
    if planes == 1:
        _assign(samples, values, finish, colors)
    else:
        for i in range(3 * RUN):
            colors[i] = clamp(cast(values[i], top), cast(0, top), top)
    for i in range(count):
        for channel in range(3):
            out[at(3 * i + channel)] = to_sample(colors[at(channel * RUN + i)], top, out)
