"""Between interleaved pixels and the iteration's u, which holds each row as three planes with values from 0 to 1."""

import numpy as np

from ...._runtime.buffers import Array
from ...._runtime.compiler.jit import Real, at, clamp, inline, kernel
from .model import THIRD


@kernel
def to_planes(samples: Array, channels: int, u: Array) -> None:
    """Copy rows of interleaved samples to u. Gray becomes three equal channels."""
    width = samples.shape[1] // channels
    for y in range(len(u)):
        for c in range(3):
            source = samples[y, c % channels :]
            row = u[y, c]
            if channels == 3:
                for x in range(width):
                    row[x] = source[at(3 * x)]
            else:
                for x in range(width):
                    row[x] = source[x]


@inline
def _in_range(value: Real) -> Real:
    return clamp(value, np.float32(0), np.float32(1))


@kernel
def from_planes(u: Array, top: Real, samples: Array, intensity: Array) -> None:
    """Clip u to the range, and write its intensity and its samples from 0 to `top`. `samples` may have no columns."""
    width = intensity.shape[1]
    for y in range(len(u)):
        red = u[y, 0]
        green = u[y, 1]
        blue = u[y, 2]
        intensity_row = intensity[y]
        row = samples[y]
        for x in range(width):
            intensity_row[x] = (_in_range(red[x]) + _in_range(blue[x]) + _in_range(green[x])) * THIRD
        if len(row) == 3 * width:
            for x in range(width):
                red_sample = _in_range(red[x]) * top
                green_sample = _in_range(green[x]) * top
                blue_sample = _in_range(blue[x]) * top
                row[at(3 * x)] = red_sample
                row[at(3 * x + 1)] = green_sample
                row[at(3 * x + 2)] = blue_sample
        elif len(row) == width:
            for x in range(width):
                row[x] = _in_range(red[x]) * top
