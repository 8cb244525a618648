"""The primal and the dual step, row by row. The steps' numbers are those of Algorithm 2.

The dual step needs the extrapolation 2 u - old u. That is kept for only a few rows at a time.
"""

from typing import NamedTuple

import numpy as np

from ...._runtime.buffers import Array
from ...._runtime.compiler.intrinsics import prefetch
from ...._runtime.compiler.jit import Portion, Real, at, clamp, inline, pass_kernel
from ...._runtime.compiler.lanes import (
    LANES,
    Lanes,
    every_lane,
    if_less,
    left_neighbours,
    load,
    load_coarse,
    load_whole,
    store,
    store_coarse,
    store_whole,
    total,
)
from ...pixels.runs import RUN, View, fetch_ahead, read_run
from ..stencils import TINY_SQUARE, projection_factor
from .model import DUAL_RADIUS, Coefficients, Colors, Target, chromaticity, elimination, residual_weight, solve_pixels

# The range's dual variable steps this much further than the gradient's, whose operator has a larger norm.
RANGE_STEP = 4

# The planes of a run's scratch. The first three hold the original's channels.
RUN_PLANES = 13
_TARGET_DOMAIN = 3
_ITERATE = 4  # From here on, three planes hold the channels of u on their way through the primal step.
_WEIGHTS = 7  # Likewise, their weights; and then the sums of `elimination`.
_SUMS = 10

# A swath keeps three rows of the extrapolation: two that take turns, and its first row.
EXTRAPOLATED_ROWS = 3
FIRST_ROW_SLOT = 2

_LANE_NUMBERS = np.arange(LANES, dtype=np.float32)


class Variables(NamedTuple):
    """The unknowns of the iteration. Each is (rows, channels, padded width)."""

    u: Array
    # The dual variables have 16 bits, which saves a third of the memory and of its traffic.
    range_dual: Array  # as for `load_coarse`
    dual_across: Array  # The gradient's dual variable, as for `load_whole`.
    dual_down: Array  # This has a row of zeros before the first, so row y of the image lies at y + 1.


@inline
def _descend(variables: Variables, y: int, left: int, count: int, coefficients: Coefficients, run: Array) -> None:
    """Write v = u + τ (div(the gradient's dual) - the range's dual) to the run."""
    tau, unit = coefficients.tau, coefficients.dual_unit
    for c in range(3):
        u = variables.u[y, c]
        range_dual = variables.range_dual[y, c]
        across = variables.dual_across[y, c]
        up = variables.dual_down[y, c]
        down = variables.dual_down[y + 1, c]
        right = every_lane(np.float32(across[left - 1]) if left > 0 else np.float32(0))
        for i in range(0, count, LANES):
            x = left + i
            previous = right
            right = load_whole(across, x)
            divergence = (right - left_neighbours(previous, right)) + (load_whole(down, x) - load_whole(up, x))
            store(run[_ITERATE + c], i, load(u, x) + tau * (unit * divergence - load_coarse(range_dual, x)))


@inline
def _load_three(run: Array, first: int, i: int) -> Colors:
    return load(run[first], i), load(run[first + 1], i), load(run[first + 2], i)


@inline
def _store_three(run: Array, first: int, i: int, values: Colors) -> None:
    store(run[first], i, values[0])
    store(run[first + 1], i, values[1])
    store(run[first + 2], i, values[2])


@inline
def _solve_run(variables: Variables, y: int, left: int, count: int, coefficients: Coefficients, run: Array) -> None:
    """Replace v in the run by the new u. These loops are all arithmetic, so memory has time to bring the next row."""
    next_row = variables.u[y].size + left
    scale = coefficients.scale
    for i in range(0, count, LANES):
        red, green, blue = _load_three(run, 0, i)
        _store_three(run, 0, i, chromaticity((red * scale, green * scale, blue * scale)))
    for c in range(3):
        u, range_dual = variables.u[y, c], variables.range_dual[y, c]
        for i in range(0, count, LANES):
            prefetch(u, next_row + i)
            prefetch(range_dual, next_row + i)
            store(run[_WEIGHTS + c], i, residual_weight(load(run[c], i), coefficients))
    for i in range(0, count, LANES):
        _store_three(run, _SUMS, i, elimination(_load_three(run, 0, i), _load_three(run, _WEIGHTS, i)))
    for i in range(0, count, LANES):
        for c in range(3):
            prefetch(variables.dual_across[y, c], next_row + i)
            prefetch(variables.dual_down[y + 1, c], next_row + i)
        a, w, sums = _load_three(run, 0, i), _load_three(run, _WEIGHTS, i), _load_three(run, _SUMS, i)
        solved = solve_pixels(a, w, sums, load(run[_TARGET_DOMAIN], i), coefficients, _load_three(run, _ITERATE, i))
        _store_three(run, _ITERATE, i, solved)


@inline
def _store_run(
    variables: Variables, y: int, left: int, count: int, coefficients: Coefficients, run: Array, extrapolated: Array
) -> Lanes:
    """Store the new u and its extrapolation, and take the range's steps 12 and 13. Returns the squared changes."""
    range_sigma, relaxation = coefficients.range_sigma, coefficients.relaxation
    squares = every_lane(0)
    for c in range(3):
        u = variables.u[y, c]
        range_dual = variables.range_dual[y, c]
        for i in range(0, count, LANES):
            x = left + i
            new = if_less(load(_LANE_NUMBERS, 0), count - i, load(run[_ITERATE + c], i), 0)  # The padding stays zero.
            old, old_dual = load(u, x), load_coarse(range_dual, x)
            change = new - old
            unclipped = old_dual * (np.float32(1) / range_sigma) + (new + change)
            new_dual = range_sigma * (unclipped - clamp(unclipped, 0, 1))
            squares += change * change
            store(u, x, old + relaxation * change)
            store(extrapolated[c], x, new + change)
            # One that falls to zero stays there: relaxed, it would take for ever, through denormals.
            store_coarse(range_dual, x, if_less(0, abs(new_dual), old_dual + relaxation * (new_dual - old_dual), 0))
    return squares


@inline
def _ascend(across: Array, down: Array, row: Array, below: Array, x: int, sigma: Real) -> tuple[Lanes, Lanes]:
    """One channel's dual variable plus σ times the gradient of the extrapolation."""
    here = load(row, x)
    new_across = load_whole(across, x) + sigma * (load(row, x + 1) - here)
    new_down = load_whole(down, x) + sigma * (load(below, x) - here)
    return new_across, new_down


@inline
def _dual_step(
    variables: Variables, y: int, width: int, coefficients: Coefficients, row: Array, below: Array, factors: Array
) -> None:
    """Step 11 for row y, from the extrapolation of that row and of the one below. `factors` is scratch for a run."""
    across = variables.dual_across[y]
    down = variables.dual_down[y + 1]
    sigma, relaxation = coefficients.sigma, coefficients.relaxation
    for c in range(3):
        row[c, width] = row[c, width - 1]  # Then no flux crosses the border.
    for left in range(0, width, RUN):
        count = min(width - left, RUN)
        for i in range(0, count, LANES):
            squares = every_lane(TINY_SQUARE)
            for c in range(3):
                new_across, new_down = _ascend(across[c], down[c], row[c], below[c], left + i, sigma)
                squares += new_across * new_across + new_down * new_down
            store(factors, i, relaxation * projection_factor(squares, np.float32(DUAL_RADIUS)))
        for c in range(3):
            for i in range(0, count, LANES):
                x = left + i
                new_across, new_down = _ascend(across[c], down[c], row[c], below[c], x, sigma)
                store_whole(across[c], x, (1 - relaxation) * load_whole(across[c], x) + load(factors, i) * new_across)
                store_whole(down[c], x, (1 - relaxation) * load_whole(down[c], x) + load(factors, i) * new_down)


@inline
def _read_target(target: Target, y: int, left: int, count: int, out: Array) -> None:
    fetch_ahead(target.anchor[y], left, 1, RUN)
    fetch_ahead(target.gradient[y], left, 1, RUN)
    anchor = target.anchor[y, left:]
    gradient = target.gradient[y, left:]
    for i in range(count):
        out[i] = anchor[i] + target.force * gradient[i]


@inline
def _primal_step(
    view: View,
    target: Target,
    coefficients: Coefficients,
    variables: Variables,
    y: int,
    run: Array,
    flat_run: Array,
    extrapolated: Array,
) -> Real:
    """Steps 7 to 10 for row y. Returns its squared changes."""
    squares = every_lane(0)
    for left in range(0, view.width, RUN):
        count = read_run(view, y, left, view.channels, flat_run)
        _read_target(target, y, left, count, run[_TARGET_DOMAIN])
        if view.channels == 1:  # Gray becomes three equal channels.
            for i in range(2 * RUN):
                flat_run[at(RUN + i)] = flat_run[at(i % RUN)]
        _descend(variables, y, left, count, coefficients, run)
        _solve_run(variables, y, left, count, coefficients, run)
        squares += _store_run(variables, y, left, count, coefficients, run, extrapolated)
    return total(squares)


class Step(NamedTuple):
    source: View
    target: Target
    coefficients: Coefficients
    variables: Variables
    cuts: Array  # the first row of each swath, and then the height
    extrapolated: Array  # (swaths, `EXTRAPOLATED_ROWS`, channels, padded width)
    squared_changes: Array  # of each row


@inline
def _slot(y: int, start: int) -> int:
    return FIRST_ROW_SLOT if y == start else y % 2


@pass_kernel
def step_swaths(portion: Portion, step: Step, are_seams: bool, runs: Array, flat_runs: Array) -> None:
    """Take both steps on some swaths, except for the dual step of each one's last row. That is its seam.

    `flat_runs` is a flat view of each thread's scratch `runs`.
    """
    view, target, coefficients, variables, cuts, all_extrapolated, squared_changes = step
    run, flat_run = runs[portion.thread], flat_runs[portion.thread]
    for swath in range(portion.start, portion.stop):
        start, stop = cuts[swath], cuts[swath + 1]
        extrapolated = all_extrapolated[swath]
        for y in range(stop if are_seams else start, stop + are_seams):
            if not are_seams:
                below = extrapolated[_slot(y, start)]
                squared_changes[y] = _primal_step(view, target, coefficients, variables, y, run, flat_run, below)
            elif y < view.height:
                below = all_extrapolated[swath + 1, FIRST_ROW_SLOT]
            else:  # The last row of the image is its own neighbour.
                below = extrapolated[_slot(y - 1, start)]
            if y > start:
                _dual_step(
                    variables, y - 1, view.width, coefficients, extrapolated[_slot(y - 1, start)], below, flat_run
                )
