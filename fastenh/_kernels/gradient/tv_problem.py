"""Total variation denoising on one grid: minimise TV(w) + λ/2 ‖w - target‖², with w between two bounds.

Split Bregman iterations solve it. Their split variable d and their Bregman variable b are the two parts into which
shrinkage cuts z = ∇w + b, so only z is stored.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.lanes import LANES
from ..._runtime.threads.strips import map_swaths


class TVProblem(NamedTuple):
    """The problem and the state of its solution, in planes whose rows are padded beyond `width`."""

    target: Array
    low: Array
    high: Array
    high_offset: np.float32  # This is added to `high`, so that the two bounds can share one plane.
    solution: Array  # w
    z_across: Array
    z_down: Array
    width: int
    is_bounded: bool

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.solution), self.width


def unbounded_problem(shape: tuple[int, int]) -> TVProblem:
    """Allocate a problem without bounds. The caller fills `target`."""
    unused = np.empty((0, 0), np.float32)
    return _allocate(shape, unused, unused, high_offset=0)


def bounded_problem(shape: tuple[int, int]) -> TVProblem:
    """Allocate a problem with two bounds for each pixel. The caller fills `target`, `low` and `high`."""
    return _allocate(shape, _padded_plane(shape), _padded_plane(shape), high_offset=0)


def unit_range_problem(shape: tuple[int, int]) -> TVProblem:
    """Allocate a problem whose upper bound lies 1 above its lower one. The caller fills `target` and `low`."""
    low = _padded_plane(shape)
    return _allocate(shape, low, low, high_offset=1)


def _allocate(shape: tuple[int, int], low: Array, high: Array, high_offset: float) -> TVProblem:
    return TVProblem(
        target=_padded_plane(shape),
        low=low,
        high=high,
        high_offset=np.float32(high_offset),
        solution=_padded_plane(shape),
        z_across=_padded_plane(shape),
        z_down=_padded_plane(shape),
        width=shape[1],
        is_bounded=low.size > 0,
    )


def _padded_width(width: int) -> int:
    return (math.ceil(width / LANES) + 1) * LANES


def _padded_plane(shape: tuple[int, int]) -> Array:
    """An uncleared float32 plane whose rows start on cache lines, and end in a whole set of lanes of zeros."""
    height, width = shape
    plane = aligned((height, _padded_width(width)))
    map_swaths(lambda rows: plane[rows, width:].fill(0), shape)
    return plane
