"""The primal and the dual step, row by row. The steps' numbers are those of Algorithm 2.

The dual step needs the extrapolation 2 u - old u. That is kept for only a few rows at a time.
"""

from typing import NamedTuple

import numpy as np

from ...._runtime.buffers import Array
from ...._runtime.compiler.intrinsics import prefetch
from ...._runtime.compiler.jit import Real, at, clamp, inline, kernel
from ...._runtime.compiler.lanes import LANES, Lanes, every_lane, if_less, left_neighbours, load, store, total
from ...pixels.runs import RUN, View, fetch_ahead, read_run
from ..stencils import TINY_SQUARE, projection_factor
from .model import Coefficients, Target, solve_pixels

# The range's dual variable steps this much further than the gradient's, whose operator has a larger norm.
RANGE_STEP = 4

# The planes of a run's scratch. The first three hold the original's channels.
RUN_PLANES = 7
_TARGET_DOMAIN = 3
_ITERATE = 4  # From here on, three planes hold the channels of u on their way through the primal step.

# A swath keeps three rows of the extrapolation: two that take turns, and its first row.
EXTRAPOLATED_ROWS = 3
FIRST_ROW_SLOT = 2

_LANE_NUMBERS = np.arange(LANES, dtype=np.float32)


class Variables(NamedTuple):
    """The unknowns of the iteration. Each is (rows, channels, padded width)."""

    u: Array
    range_dual: Array
    dual_across: Array  # The gradient's dual variable.
    dual_down: Array  # This has a row of zeros before the first, so row y of the image lies at y + 1.


@inline
def _descend(variables: Variables, y: int, left: int, count: int, tau: Real, run: Array) -> None:
    """Write v = u + τ (div(the gradient's dual) - the range's dual) to the run."""
    for c in range(3):
        u = variables.u[y, c]
        across = variables.dual_across[y, c]
        up = variables.dual_down[y, c]
        down = variables.dual_down[y + 1, c]
        right = every_lane(across[left - 1] if left > 0 else np.float32(0))
        for i in range(0, count, LANES):
            x = left + i
            previous = right
            right = load(across, x)
            divergence = (right - left_neighbours(previous, right)) + (load(down, x) - load(up, x))
            store(run[_ITERATE + c], i, load(u, x) + tau * (divergence - load(variables.range_dual[y, c], x)))


@inline
def _solve_run(variables: Variables, y: int, left: int, count: int, coefficients: Coefficients, run: Array) -> None:
    """Replace v in the run by the new u."""
    next_row = variables.u[y].size + left
    scale = coefficients.scale
    for i in range(0, count, LANES):
        # This loop is all arithmetic, so memory has time to bring the next row.
        for c in range(3):
            prefetch(variables.u[y, c], next_row + i)
            prefetch(variables.range_dual[y, c], next_row + i)
            prefetch(variables.dual_across[y, c], next_row + i)
            prefetch(variables.dual_down[y + 1, c], next_row + i)
        original = (load(run[0], i) * scale, load(run[1], i) * scale, load(run[2], i) * scale)
        v = (load(run[_ITERATE], i), load(run[_ITERATE + 1], i), load(run[_ITERATE + 2], i))
        solved = solve_pixels(original, load(run[_TARGET_DOMAIN], i), coefficients, v)
        for c in range(3):
            store(run[_ITERATE + c], i, solved[c])


@inline
def _store_run(
    variables: Variables, y: int, left: int, count: int, sigma: Real, run: Array, extrapolated: Array
) -> Lanes:
    """Store the new u and its extrapolation, and take the range's steps 12 and 13. Returns the squared changes."""
    range_sigma = np.float32(RANGE_STEP) * sigma
    squares = every_lane(0)
    for c in range(3):
        u = variables.u[y, c]
        range_dual = variables.range_dual[y, c]
        for i in range(0, count, LANES):
            x = left + i
            new = if_less(load(_LANE_NUMBERS, 0), count - i, load(run[_ITERATE + c], i), 0)  # The padding stays zero.
            change = new - load(u, x)
            unclipped = load(range_dual, x) * (np.float32(1) / range_sigma) + (new + change)
            squares += change * change
            store(u, x, new)
            store(extrapolated[c], x, new + change)
            store(range_dual, x, range_sigma * (unclipped - clamp(unclipped, 0, 1)))
    return squares


@inline
def _ascend(across: Array, down: Array, row: Array, below: Array, x: int, sigma: Real) -> tuple[Lanes, Lanes]:
    """One channel's dual variable plus σ times the gradient of the extrapolation."""
    here = load(row, x)
    new_across = load(across, x) + sigma * (load(row, x + 1) - here)
    new_down = load(down, x) + sigma * (load(below, x) - here)
    return new_across, new_down


@kernel
def dual_step(variables: Variables, y: int, width: int, coefficients: Coefficients, row: Array, below: Array) -> None:
    """Step 11 for row y, from the extrapolation of that row and of the one below."""
    across = variables.dual_across[y]
    down = variables.dual_down[y + 1]
    for c in range(3):
        row[c, width] = row[c, width - 1]  # Then no flux crosses the border.
    for x in range(0, width, LANES):
        squares = every_lane(TINY_SQUARE)
        for c in range(3):
            new_across, new_down = _ascend(across[c], down[c], row[c], below[c], x, coefficients.sigma)
            squares += new_across * new_across + new_down * new_down
        factor = projection_factor(squares, coefficients.radius)
        for c in range(3):
            new_across, new_down = _ascend(across[c], down[c], row[c], below[c], x, coefficients.sigma)
            store(across[c], x, factor * new_across)
            store(down[c], x, factor * new_down)


@inline
def _read_target(target: Target, y: int, left: int, count: int, out: Array) -> None:
    fetch_ahead(target.anchor[y], left, 1, RUN)
    fetch_ahead(target.gradient[y], left, 1, RUN)
    anchor = target.anchor[y, left:]
    gradient = target.gradient[y, left:]
    for i in range(count):
        out[i] = anchor[i] + target.force * gradient[i]


@kernel
def step_swath(
    start: int,
    stop: int,
    view: View,
    target: Target,
    coefficients: Coefficients,
    variables: Variables,
    run: Array,
    flat_run: Array,
    extrapolated: Array,
    squared_changes: Array,
) -> int:
    """Take both steps on some rows, except for the dual step of the last, which needs the swath below.

    `flat_run` is a flat view of the scratch `run`. Returns the slot of `extrapolated` that holds the last row.
    """
    width = target.anchor.shape[1]
    previous_slot = FIRST_ROW_SLOT
    for y in range(start, stop):
        slot = FIRST_ROW_SLOT if y == start else y % 2
        squares = every_lane(0)
        for left in range(0, width, RUN):
            count = read_run(view, y, left, view.channels, flat_run)
            _read_target(target, y, left, count, run[_TARGET_DOMAIN])
            if view.channels == 1:  # Gray becomes three equal channels.
                for i in range(2 * RUN):
                    flat_run[at(RUN + i)] = flat_run[at(i % RUN)]
            # The primal step: steps 7 to 10.
            _descend(variables, y, left, count, coefficients.tau, run)
            _solve_run(variables, y, left, count, coefficients, run)
            squares += _store_run(variables, y, left, count, coefficients.sigma, run, extrapolated[slot])
        squared_changes[y] = total(squares)
        if y > start:
            dual_step(variables, y - 1, width, coefficients, extrapolated[previous_slot], extrapolated[slot])
        previous_slot = slot
    return previous_slot
