"""Total variation denoising on one grid: minimise TV(w) + λ/2 ‖w - target‖², with w between two bounds.

Split Bregman iterations solve it. Their split variable d and their Bregman variable b are the two parts into which
shrinkage cuts z = ∇w + b. With the over-relaxation ρ, the next z is ρ ∇w plus a carry z - ρ d.
Only that carry is stored.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.lanes import LANES

OVER_RELAXATION = 1.75

_NO_BOUND = 1e30

Shape = tuple[int, int]
NewPlane = Callable[[Shape], Array]


class TVProblem(NamedTuple):
    """The problem and the state of its solution, in planes whose rows are padded beyond `width`.

    Whoever fills a plane gives its padding finite values too.
    """

    target: Array
    low: Array  # Each bound has one row, if there are none.
    high: Array
    high_offset: np.float32  # This is added to `high`, so that the two bounds can share one plane.
    solution: Array  # w
    carry_across: Array
    carry_down: Array
    width: int

    @property
    def shape(self) -> Shape:
        return len(self.solution), self.width

    @property
    def is_bounded(self) -> bool:
        return bool(self.high_offset < _NO_BOUND)


def _padded(shape: Shape) -> Shape:
    height, width = shape
    return height, (math.ceil(width / LANES) + 1) * LANES


def padded_plane(shape: Shape) -> Array:
    """An uncleared float32 plane whose rows start on cache lines, and end in a whole set of spare lanes."""
    return aligned(_padded(shape))


def planes_within(memory: Array) -> NewPlane:
    """Like `padded_plane`, but as far as they fit, the planes lie one after the other in this memory."""
    rest = memory.reshape(-1)

    def new_plane(shape: Shape) -> Array:
        nonlocal rest
        size = math.prod(_padded(shape))
        if size > len(rest):
            return padded_plane(shape)
        plane, rest = rest[:size], rest[size:]
        return plane.reshape(_padded(shape))

    return new_plane


def _with_state(shape: Shape, target: Array, low: Array, high: Array, offset: float, new_plane: NewPlane) -> TVProblem:
    return TVProblem(
        target, low, high, np.float32(offset), new_plane(shape), new_plane(shape), new_plane(shape), shape[1]
    )


def unbounded_problem(
    shape: Shape, for_terms: NewPlane = padded_plane, for_state: NewPlane = padded_plane
) -> TVProblem:
    """The caller fills `target`."""
    low = np.full(_padded((1, shape[1])), -_NO_BOUND, np.float32)
    return _with_state(shape, for_terms(shape), low, low, 2 * _NO_BOUND, for_state)


def bounded_problem(shape: Shape, for_terms: NewPlane, for_state: NewPlane) -> TVProblem:
    """One with two bounds for each pixel. The caller fills `target`, `low` and `high`."""
    return _with_state(shape, for_terms(shape), for_terms(shape), for_terms(shape), 0, for_state)


def unit_range_problem(shape: Shape) -> TVProblem:
    """One whose upper bound lies 1 above its lower one. The caller fills `target` and `low`."""
    low = padded_plane(shape)
    return _with_state(shape, padded_plane(shape), low, low, 1, padded_plane)
