"""From pixels to their intensity."""

from typing import Any

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Real, at, cast, kernel
from ..._runtime.threads.strips import map_bands

Weights = tuple[float, float, float]
EQUAL: Weights = (1.0, 1.0, 1.0)  # not thirds, so that integer pixels have an exact sum

_BYTE_STEPS = 255
_TOLERANCE = 4  # how far a sample may lie from an 8-bit level, in epsilons of its float type
_TRIAL_ROWS = 8  # rows that are looked at before the whole image is


@kernel
def _weigh(samples: Array, weights: tuple[Real, Real, Real], scale: Real, rounding: Real, out: Array) -> None:
    if len(samples) == len(out):
        for i in range(len(out)):
            out[i] = cast(samples[i], scale) * scale + rounding
    else:
        for i in range(len(out)):
            red = cast(samples[at(3 * i)], scale) * weights[0]
            green = cast(samples[at(3 * i + 1)], scale) * weights[1]
            blue = cast(samples[at(3 * i + 2)], scale) * weights[2]
            out[i] = (red + blue + green) * scale + rounding  # in this order, BGR gives the same bits


def read_intensity(
    frame: Frame,
    rows: slice,
    white: float = 1.0,
    dtype: Any = np.float32,
    weights: Weights = EQUAL,
    out: Array | None = None,
) -> Array:
    """The intensity of some rows on a scale from 0 to `white`. It is rounded if its type is an integer."""
    pixels = frame.pixels[rows]
    if out is None:
        out = np.empty(pixels.shape[:2], dtype)
    scale = white / frame.top
    if frame.channels == 3:
        scale /= sum(weights)
    rounding = 0 if out.dtype.kind == "f" else 0.5
    real = frame.real
    real_weights = real(weights[0]), real(weights[1]), real(weights[2])
    _weigh(pixels.reshape(-1), real_weights, real(scale), real(rounding), out.reshape(-1))
    return out


def _empty_plane(shape: tuple[int, int], dtype: Any, spare: Array | None) -> Array:
    size = shape[0] * shape[1] * np.dtype(dtype).itemsize
    if spare is not None and spare.nbytes >= size:
        borrowed: Array = np.ndarray(shape, dtype, spare)
        if borrowed.flags.aligned:
            return borrowed
    return np.empty(shape, dtype)


def intensity_plane(
    frame: Frame, white: float = 1.0, dtype: Any = np.float32, weights: Weights = EQUAL, spare: Array | None = None
) -> Array:
    """`read_intensity` of the whole image, in the memory of `spare` if it fits there."""
    plane = _empty_plane(frame.shape, dtype, spare)
    map_bands(lambda rows: read_intensity(frame, rows, white, dtype, weights, plane[rows]), frame.shape)
    return plane


@kernel
def _count_between_levels(samples: Array, scale: Real, tolerance: Real) -> int:
    count = 0
    for i in range(len(samples)):
        level = cast(samples[i], scale) * scale
        if abs(level - np.rint(level)) > tolerance * level:
            count += 1
    return count


def _is_finer_than_bytes(frame: Frame) -> bool:
    """Whether any sample lies between two 8-bit levels."""
    scale = frame.real(_BYTE_STEPS / frame.top)
    tolerance = _TOLERANCE * np.finfo(frame.real).eps

    def is_finer(rows: slice) -> bool:
        return _count_between_levels(frame.pixels[rows].reshape(-1), scale, tolerance) > 0

    middle = frame.shape[0] // 2
    return is_finer(slice(middle, middle + _TRIAL_ROWS)) or any(map_bands(is_finer, frame.shape))


def quantization_steps(source: PixelSource) -> int | None:
    """How many steps lie between black and white: 255 for 8-bit data in any type, None for continuous floats."""
    if source.is_integer and source.top <= _BYTE_STEPS:
        return int(source.top)
    if source.gather(_is_finer_than_bytes, max):
        return int(source.top) if source.is_integer else None
    return _BYTE_STEPS
