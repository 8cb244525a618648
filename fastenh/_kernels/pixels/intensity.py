"""From pixels to their intensity."""

from typing import Any, NamedTuple

import numpy as np

from ..._image.door.short_cuts import load_planes
from ..._image.door.view import RUN, View, load_run
from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, Real, at, inline, on_stack, pass_kernel
from ..._runtime.threads.passes import Pass

Weights = tuple[float, float, float]
EQUAL: Weights = (1.0, 1.0, 1.0)  # not thirds, so that integer pixels have an exact sum

_BYTE_STEPS = 255
_TOLERANCE = 4  # how far a sample may lie from an 8-bit level, in epsilons of its float type


class Weighing(NamedTuple):
    """How a frame's channels become an intensity, in its float type."""

    weights: tuple[Real, Real, Real]
    scale: Real
    rounding: Real

    @classmethod
    def of(cls, frame: Frame, white: float, weights: Weights, dtype: Any) -> "Weighing":
        scale = white / frame.top
        if frame.channels == 3:
            scale /= sum(weights)
        rounding = 0 if np.dtype(dtype).kind == "f" else 0.5
        real = frame.real
        return cls((real(weights[0]), real(weights[1]), real(weights[2])), real(scale), real(rounding))


@inline
def weigh_run(view: View, y: int, left: int, weighing: Weighing, values: Array, out: Array) -> int:
    """Write the intensities of the run at (y, left), and return its length. `values` is scratch."""
    weights, scale, rounding = weighing
    count = min(view.width - left, RUN)
    load_planes(view, y, left, count, values)
    for i in range(count if view.channels == 1 else 0):
        out[i] = values[i] * scale + rounding
    for i in range(0 if view.channels == 1 else count):
        red = values[i] * weights[0]
        green = values[at(RUN + i)] * weights[1]
        blue = values[at(2 * RUN + i)] * weights[2]
        out[i] = (red + blue + green) * scale + rounding  # in this order, BGR gives the same bits
    return count


@pass_kernel
def _weigh(portion: Portion, view: View, weighing: Weighing, plane: Array) -> None:
    values = on_stack(weighing.scale)
    for y in range(portion.start, portion.stop):
        for left in range(0, view.width, RUN):
            weigh_run(view, y, left, weighing, values, plane[y, left:])


def read_intensity(
    frame: Frame,
    rows: slice,
    white: float = 1.0,
    dtype: Any = np.float32,
    weights: Weights = EQUAL,
    out: Array | None = None,
) -> Array:
    """The intensity of some rows on a scale from 0 to `white`. It is rounded if its type is an integer."""
    view = frame.memory.exact.window(rows)
    if out is None:
        out = np.empty((view.height, view.width), dtype)
    _weigh(Portion(0, view.height, 0), view, Weighing.of(frame, white, weights, out.dtype), out)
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
    Pass(frame.shape).run(_weigh, frame.memory.exact, Weighing.of(frame, white, weights, dtype), plane)
    return plane


@pass_kernel
def _count_between_levels(portion: Portion, view: View, scale: Real, tolerance: Real, counts: Array) -> None:
    """Count rows with such a sample, and stop at the first."""
    values = on_stack(scale)
    for y in range(portion.start, portion.stop):
        if counts[portion.thread, 0]:
            return
        has_any = False
        for left in range(0, view.width, RUN):
            length = load_run(view, y, left, values)
            for first in range(0, view.channels * RUN, RUN):
                for i in range(length):
                    level = values[at(first + i)] * scale
                    has_any |= abs(level - np.rint(level)) > tolerance * level
        counts[portion.thread, 0] += has_any


def _is_finer_than_bytes(frame: Frame) -> bool:
    """Whether any sample lies between two 8-bit levels."""
    scale = frame.real(_BYTE_STEPS / frame.top)
    tolerance = frame.real(_TOLERANCE * np.finfo(frame.real).eps)
    return bool(Pass(frame.shape).add_up(_count_between_levels, 1, np.int64, frame.samples(), scale, tolerance)[0])


def quantization_steps(source: PixelSource) -> int | None:
    """How many steps lie between black and white: 255 for 8-bit data in any type, None for continuous floats."""
    if source.is_integer and source.top <= _BYTE_STEPS:
        return int(source.top)
    if source.gather(_is_finer_than_bytes, max):
        return int(source.top) if source.is_integer else None
    return _BYTE_STEPS
