"""Carrying a `TVProblem` to a grid of half the size, and the state of its solution back."""

import numpy as np

from ..._runtime.buffers import Array, scratch_rows
from ..._runtime.compiler.jit import Real, at, greater, inline, kernel, lesser
from ..._runtime.compiler.lanes import (
    LANES,
    Lanes,
    every_lane,
    interleave_high,
    interleave_low,
    left_neighbours,
    load,
    store,
)
from ..._runtime.threads.strips import map_swaths
from .stencils import bregman_share, row_above, row_below
from .tv_problem import TVProblem, bounded_problem, unbounded_problem

# A bound that holds one pixel resists nearly like one that holds its whole block. So a block's bound lies this share
# of the way from the mean of its pixels' bounds to the tightest of them.
_TIGHTENING = 0.7


@inline
def _halve(fine: Array, y: int, width: int, bias: Real, offset: Real, out: Array) -> None:
    """Write the means of the 2×2 blocks of coarse row y, plus `offset`.

    A positive `bias` moves each by that share toward the block's maximum, and a negative one toward its minimum.
    """
    upper = fine[2 * y]
    lower = fine[row_below(2 * y, len(fine))]
    for x in range(width // 2):
        a = upper[at(2 * x)]
        b = upper[at(2 * x + 1)]
        c = lower[at(2 * x)]
        d = lower[at(2 * x + 1)]
        mean = np.float32(0.25) * ((a + b) + (c + d))
        extreme = greater(greater(a, b), greater(c, d)) if bias > 0 else lesser(lesser(a, b), lesser(c, d))
        out[x] = mean + abs(bias) * (extreme - mean) + offset
    if width % 2:
        out[width // 2] = np.float32(0.5) * (upper[width - 1] + lower[width - 1]) + offset


@kernel
def _restrict_rows(start: int, stop: int, fine: TVProblem, coarse: TVProblem) -> None:
    zero = np.float32(0)
    tightening = np.float32(_TIGHTENING)
    for y in range(start, stop):
        _halve(fine.target, y, fine.width, zero, zero, coarse.target[y])
        if fine.is_bounded:
            low, high = coarse.low[y], coarse.high[y]
            _halve(fine.low, y, fine.width, tightening, zero, low)
            _halve(fine.high, y, fine.width, -tightening, fine.high_offset, high)
            for x in range(coarse.width):
                low[x] = lesser(low[x], high[x])


def allocate_coarser(fine: TVProblem) -> TVProblem:
    """A problem with one pixel for each 2×2 block."""
    height, width = fine.shape
    shape = ((height + 1) // 2, (width + 1) // 2)
    return bounded_problem(shape) if fine.is_bounded else unbounded_problem(shape)


def restrict(fine: TVProblem, coarse: TVProblem) -> None:
    """Pose the coarse problem. Its solution is not yet set."""
    map_swaths(lambda rows: _restrict_rows(rows.start, rows.stop, fine, coarse), coarse.shape)


@inline
def _store_pairs(row: Array, x: int, even: Lanes, odd: Lanes) -> None:
    """Write the two fine pixels of each coarse pixel from x on."""
    store(row, 2 * x, interleave_low(even, odd))
    if 2 * x + LANES < len(row):
        store(row, 2 * x + LANES, interleave_high(even, odd))


@kernel
def _prolong_rows(
    start: int, stop: int, coarse: TVProblem, threshold: Real, b_scale: Real, b_row_above: Array, fine: TVProblem
) -> None:
    height = len(fine.solution)
    width = fine.width
    for y in range(row_above(start), stop):
        # The row above the swath writes no fine rows. It only leaves its b in `b_row_above`.
        fine_stop = min(2 * y + 2, height) if y >= start else 2 * y
        b_across = every_lane(0)
        for x in range(0, coarse.width, LANES):
            solution = load(coarse.solution[y], x)
            across = load(coarse.z_across[y], x)
            down = load(coarse.z_down[y], x)
            share = bregman_share(across, down, threshold)
            b_previous = b_across
            b_above = load(b_row_above, x)
            b_across = share * across
            b_down = share * down
            store(b_row_above, x, b_down)
            # An edge inside a block has d = 0 and the mean of the two b beside it. An outer one keeps its d = z - b.
            inner_across = 0.5 * b_scale * (left_neighbours(b_previous, b_across) + b_across)
            outer_across = across + (b_scale - 1) * b_across
            for row in range(2 * y, fine_stop):
                is_outer = row % 2 == 1
                z_down = down + (b_scale - 1) * b_down if is_outer else 0.5 * b_scale * (b_above + b_down)
                z_down *= np.float32(1 if row + 1 < height else 0)  # No edge leaves the last row.
                _store_pairs(fine.solution[row], x, solution, solution)
                _store_pairs(fine.z_across[row], x, inner_across, outer_across)
                _store_pairs(fine.z_down[row], x, z_down, z_down)
        for row in range(2 * y, fine_stop):
            fine.z_across[row, width - 1] = 0
            fine.solution[row, width] = fine.solution[row, width - 1]


def prolong(coarse: TVProblem, coarse_penalty: float, fine: TVProblem, fine_penalty: float) -> None:
    """Give the fine problem the state of the coarse one.

    Blocks inherit w, and keep d on their right and lower edges. b is rescaled for the new penalty, and interpolated so
    that its divergence is kept.
    """
    threshold = np.float32(1 / coarse_penalty)
    b_scale = np.float32(coarse_penalty / fine_penalty)

    def prolong_swath(rows: slice) -> None:
        b_row_above = scratch_rows(1, fine.width)[0]
        _prolong_rows(rows.start, rows.stop, coarse, threshold, b_scale, b_row_above, fine)

    map_swaths(prolong_swath, coarse.shape)
