"""From pixels to their intensity."""

from typing import Any

import numpy as np

from ..._runtime.frame import Frame, Scene
from ..._runtime.jit import Array, Real, at, cast, kernel
from ..._runtime.pool import map_bands, map_strips

Weights = tuple[float, float, float]
EQUAL: Weights = (1.0, 1.0, 1.0)  # not thirds, so that integer pixels have an exact sum


@kernel
def _weigh(samples: Array, weights: tuple[Real, Real, Real], scale: Real, half: Real, out: Array) -> None:
    if len(samples) == len(out):
        for i in range(len(out)):
            out[i] = cast(samples[i], scale) * scale + half
    else:
        for i in range(len(out)):
            red = cast(samples[at(3 * i)], scale) * weights[0]
            green = cast(samples[at(3 * i + 1)], scale) * weights[1]
            blue = cast(samples[at(3 * i + 2)], scale) * weights[2]
            out[i] = (red + blue + green) * scale + half  # in this order, BGR gives the same bits


def read_intensity(
    frame: Frame,
    rows: slice,
    white: float = 1.0,
    dtype: Any = np.float32,
    weights: Weights = EQUAL,
    out: Array | None = None,
) -> Array:
    """The intensity of some rows on a scale from 0 to `white`; rounded if its type is an integer."""
    samples, real = frame.pixels[rows], frame.real
    if out is None:
        out = np.empty(samples.shape[:2], dtype)
    scale = white / frame.top / (sum(weights) if frame.channels == 3 else 1)
    half = 0 if out.dtype.kind == "f" else 0.5
    typed = real(weights[0]), real(weights[1]), real(weights[2])
    _weigh(samples.reshape(-1), typed, real(scale), real(half), out.reshape(-1))
    return out


def intensity_plane(
    frame: Frame, white: float = 1.0, dtype: Any = np.float32, weights: Weights = EQUAL, spare: Array | None = None
) -> Array:
    """`read_intensity` of the whole image, in the memory of `spare` if it fits there."""
    plane = np.empty(frame.shape, dtype)
    if (
        spare is not None
        and spare.nbytes >= plane.nbytes
        and (lent := np.ndarray(frame.shape, dtype, spare)).flags.aligned
    ):
        plane = lent
    map_bands(lambda rows: read_intensity(frame, rows, white, dtype, weights, plane[rows]), frame.shape)
    return plane


@kernel
def _count_off_lattice(samples: Array, scale: Real, tolerance: Real) -> int:
    count = 0
    for i in range(len(samples)):
        level = cast(samples[i], scale) * scale
        count += abs(level - np.rint(level)) > tolerance * level
    return count


def _is_off_lattice(frame: Frame) -> bool:
    scale, tolerance = frame.real(255 / frame.top), 4 * np.finfo(frame.real).eps

    def is_off(rows: slice) -> bool:
        return _count_off_lattice(frame.pixels[rows].reshape(-1), scale, tolerance) > 0

    middle = frame.shape[0] // 2
    return is_off(slice(middle, middle + 8)) or any(map_bands(is_off, frame.shape))


def quantization_steps(scene: Scene) -> int | None:
    """How many steps lie between black and white: 255 for 8-bit data in any type, None for continuous floats."""
    if scene.is_integer and scene.top <= 255:
        return int(scene.top)
    if scene.gather(_is_off_lattice, max):
        return int(scene.top) if scene.is_integer else None
    return 255


def valid_mean(plane: Array, valid: Array | None) -> float:
    def total(rows: slice) -> float:
        return (plane[rows] if valid is None else plane[rows][valid[rows]]).sum(dtype=np.float64)

    return float(sum(map_strips(total, plane.shape)) / (plane.size if valid is None else np.count_nonzero(valid)))
