"""Carrying a `TVProblem` to a grid of half the size, and the state of its solution back."""

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, Real, clear, greater, inline, lesser, pass_kernel
from ..._runtime.compiler.lanes import (
    LANES,
    Lanes,
    even_lanes,
    every_lane,
    interleave_high,
    interleave_low,
    left_neighbours,
    load,
    odd_lanes,
    store,
)
from ..._runtime.threads.passes import Pass
from .stencils import bregman_share, row_above, row_below
from .tv_problem import OVER_RELAXATION, NewPlane, TVProblem, bounded_problem, unbounded_problem

# A bound that holds one pixel resists nearly like one that holds its whole block. So a block's bound lies this share
# of the way from the mean of its pixels' bounds to the tightest of them.
_TIGHTENING = 0.8


@inline
def _halve(fine: Array, y: int, width: int, bias: Real, offset: Real, out: Array) -> None:
    """Write the means of the 2×2 blocks of coarse row y, plus `offset`.

    A positive `bias` moves each by that share toward the block's maximum, and a negative one toward its minimum.
    """
    upper = fine[2 * y]
    lower = fine[row_below(2 * y, len(fine))]
    for x in range(0, width, 2 * LANES):
        upper_left, upper_right = load(upper, x), load(upper, x + LANES)
        lower_left, lower_right = load(lower, x), load(lower, x + LANES)
        a, b = even_lanes(upper_left, upper_right), odd_lanes(upper_left, upper_right)
        c, d = even_lanes(lower_left, lower_right), odd_lanes(lower_left, lower_right)
        mean = 0.25 * ((a + b) + (c + d))
        extreme = greater(greater(a, b), greater(c, d)) if bias > 0 else lesser(lesser(a, b), lesser(c, d))
        store(out, x // 2, mean + abs(bias) * (extreme - mean) + offset)
    if width % 2:
        out[width // 2] = np.float32(0.5) * (upper[width - 1] + lower[width - 1]) + offset
    clear(out[(width + 1) // 2 :])


@pass_kernel
def _restrict(portion: Portion, fine: TVProblem, is_bounded: bool, coarse: TVProblem) -> None:
    zero = np.float32(0)
    tightening = np.float32(_TIGHTENING)
    for y in range(portion.start, portion.stop):
        _halve(fine.target, y, fine.width, zero, zero, coarse.target[y])
        if is_bounded:
            low, high = coarse.low[y], coarse.high[y]
            _halve(fine.low, y, fine.width, tightening, zero, low)
            _halve(fine.high, y, fine.width, -tightening, fine.high_offset, high)
            for x in range(0, coarse.width, LANES):
                store(low, x, lesser(load(low, x), load(high, x)))


def allocate_coarser(fine: TVProblem, for_terms: NewPlane, for_state: NewPlane) -> TVProblem:
    """A problem with one pixel for each 2×2 block."""
    height, width = fine.shape
    shape = ((height + 1) // 2, (width + 1) // 2)
    return (bounded_problem if fine.is_bounded else unbounded_problem)(shape, for_terms, for_state)


def restrict(fine: TVProblem, coarse: TVProblem) -> None:
    """Pose the coarse problem. Its solution is not yet set."""
    Pass((len(coarse.target), fine.width)).run(_restrict, fine, fine.is_bounded, coarse)


@inline
def _store_pairs(row: Array, x: int, even: Lanes, odd: Lanes) -> None:
    """Write the two fine pixels of each coarse pixel from x on."""
    store(row, 2 * x, interleave_low(even, odd))
    if 2 * x + LANES < len(row):
        store(row, 2 * x + LANES, interleave_high(even, odd))


@pass_kernel
def _prolong(
    portion: Portion, coarse: TVProblem, threshold: Real, b_scale: Real, scratch: Array, fine: TVProblem
) -> None:
    start, stop, thread = portion
    b_row_above = scratch[thread]
    clear(b_row_above)
    height = len(fine.solution)
    width = fine.width
    for y in range(row_above(start), stop):
        # The row above the portion writes no fine rows. It only leaves its b in `b_row_above`.
        fine_stop = min(2 * y + 2, height) if y >= start else 2 * y
        b_across = every_lane(0)
        for x in range(0, coarse.width, LANES):
            solution = load(coarse.solution[y], x)
            across = load(coarse.carry_across[y], x)
            down = load(coarse.carry_down[y], x)
            share = bregman_share(across, down, threshold)
            b_previous = b_across
            b_above = load(b_row_above, x)
            b_across = share * across
            b_down = share * down
            store(b_row_above, x, b_down)
            # An edge inside a block has d = 0 and the mean of the two b beside it. An outer one keeps its d = z - b.
            inner_across = 0.5 * b_scale * (left_neighbours(b_previous, b_across) + b_across)
            outer_across = b_scale * b_across + (1 - OVER_RELAXATION) * (across - b_across)
            inner_down = 0.5 * b_scale * (b_above + b_down)
            outer_down = b_scale * b_down + (1 - OVER_RELAXATION) * (down - b_down)
            for row in range(2 * y, fine_stop):
                is_outer = row % 2 == 1
                carry_down = outer_down if is_outer else inner_down
                carry_down *= np.float32(1 if row + 1 < height else 0)  # No edge leaves the last row.
                _store_pairs(fine.solution[row], x, solution, solution)
                _store_pairs(fine.carry_across[row], x, inner_across, outer_across)
                _store_pairs(fine.carry_down[row], x, carry_down, carry_down)
        for row in range(2 * y, fine_stop):
            clear(fine.carry_across[row, width - 1 :])
            clear(fine.carry_down[row, width:])
            clear(fine.solution[row, width:])
            fine.solution[row, width] = fine.solution[row, width - 1]


def prolong(coarse: TVProblem, coarse_penalty: float, fine: TVProblem, fine_penalty: float) -> None:
    """Give the fine problem the state of the coarse one, after its `last_trip`.

    Blocks inherit w, and keep d on their right and lower edges. b is rescaled for the new penalty, and interpolated so
    that its divergence is kept.
    """
    threshold = np.float32(1 / coarse_penalty)
    b_scale = np.float32(coarse_penalty / fine_penalty)
    work = Pass((len(coarse.solution), 2 * fine.width))
    work.run(_prolong, coarse, threshold, b_scale, work.scratch(coarse.solution.shape[1]), fine)
