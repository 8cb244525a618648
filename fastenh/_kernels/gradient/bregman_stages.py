"""The stages of a split Bregman iteration, each for one row. `bregman` rolls them down the image.

With the penalty γ, the linear subproblem is (λ/γ - Δ) w = λ/γ × target - div(d - b). Its right side is the forcing.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.intrinsics import prefetch
from ..._runtime.compiler.jit import Real, at, clamp, inline
from ..._runtime.compiler.lanes import LANES, Lanes, every_lane, if_less, interleave_low, left_neighbours, load, store
from .stencils import bregman_share, row_above, row_below
from .tv_problem import OVER_RELAXATION, TVProblem

CELL = 4  # The coarse correction has cells of 4×4 pixels. The loops below are unrolled for this size.
RED = 0  # The pixels where x + y is even.
BLACK = 1
_EIGHTH = np.float32(0.125)


class Coefficients(NamedTuple):
    screening: np.float32  # λ / γ
    threshold: np.float32  # 1 / γ
    inverse_diagonal: np.float32  # 1 / (4 + λ / γ), the step of Gauss-Seidel


class RowBuffers(NamedTuple):
    """What a sweep carries from row to row, and its scratch."""

    forcing: Array  # The last two rows of the forcing. Row y lies at y % 2.
    flux_above: Array  # The vertical part of d - b in the row above.
    moved: Array  # How far each column's black pixels have moved.
    held: Array  # How many of each column's pixels a bound holds.
    cell_correction: Array  # The correction of this row for each cell, with one more cell at either end.
    pixel_correction: Array


@inline
def _row_of_bounds(problem: TVProblem, y: int) -> int:
    return min(y, len(problem.low) - 1)


@inline
def _free_mask(values: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """1 where a value lies strictly between its bounds, and 0 where one of them holds it."""
    return if_less(low, values, if_less(values, high, 1, 0), 0)


@inline
def _interpolate_correction(correction: Array, cells: int, y: int, buffers: RowBuffers) -> None:
    """Interpolate the cells' correction bilinearly to the pixels of row y."""
    position = clamp((y + 0.5) / CELL - 0.5, 0.0, len(correction) - 1.0)
    upper = correction[int(position)]
    lower = correction[int(np.ceil(position))]
    fraction = np.float32(position - int(position))
    left = buffers.cell_correction
    centre = left[1:]
    right = left[2:]
    for j in range(cells):
        centre[j] = upper[j] + fraction * (lower[j] - upper[j])
    left[0] = centre[0]
    centre[cells] = centre[cells - 1]

    # A cell's pixels lie 1/8 and 3/8 of a cell to either side of its centre.
    pixels = buffers.pixel_correction
    for j in range(cells):
        leftward = (left[j] - centre[j]) * _EIGHTH
        rightward = (right[j] - centre[j]) * _EIGHTH
        value = centre[j]
        pixels[at(4 * j)] = value + np.float32(3) * leftward
        pixels[at(4 * j + 1)] = value + leftward
        pixels[at(4 * j + 2)] = value + rightward
        pixels[at(4 * j + 3)] = value + np.float32(3) * rightward


@inline
def add_correction(problem: TVProblem, y: int, correction: Array, buffers: RowBuffers) -> None:
    """Add the coarse correction to the pixels of row y that no bound holds."""
    _interpolate_correction(correction, (problem.width + CELL - 1) // CELL, y, buffers)
    row, pixels = problem.solution[y], buffers.pixel_correction
    lows, highs = problem.low[_row_of_bounds(problem, y)], problem.high[_row_of_bounds(problem, y)]
    high_offset, stride = problem.high_offset, len(row)
    for x in range(0, problem.width, LANES):
        prefetch(row, x + stride)
        prefetch(lows, x + stride)
        old, low, high = load(row, x), load(lows, x), load(highs, x) + high_offset
        store(row, x, clamp(old + load(pixels, x) * _free_mask(old, low, high), low, high))
    row[problem.width] = row[problem.width - 1]


@inline
def _updated_z(
    row: Array, below: Array, carry_across: Array, carry_down: Array, x: int, threshold: Real
) -> tuple[Lanes, Lanes, Lanes]:
    """Its two parts, and the share of it that goes to b."""
    here = load(row, x)
    across = load(carry_across, x) + OVER_RELAXATION * (load(row, x + 1) - here)
    down = load(carry_down, x) + OVER_RELAXATION * (load(below, x) - here)
    return across, down, bregman_share(across, down, threshold)


@inline
def shrink(problem: TVProblem, y: int, coefficients: Coefficients, relaxation: Real, buffers: RowBuffers) -> None:
    """Update and shrink z in row y, and write the row's forcing. The carry is stored for this `relaxation`."""
    row = problem.solution[y]
    below = problem.solution[row_below(y, len(problem.solution))]
    target, forcing, flux_above = problem.target[y], buffers.forcing[y % 2], buffers.flux_above
    carry_across, carry_down = problem.carry_across[y], problem.carry_down[y]
    screening, threshold, stride = coefficients.screening, coefficients.threshold, len(row)
    flux_right = every_lane(0)
    ahead = _updated_z(row, below, carry_across, carry_down, 0, threshold)
    for x in range(0, problem.width, LANES):
        prefetch(carry_across, x + stride)
        prefetch(carry_down, x + stride)
        prefetch(target, x + stride)
        # One step ahead, the root and the division have time to finish.
        across, down, share = ahead
        ahead = _updated_z(row, below, carry_across, carry_down, min(x + LANES, stride - 2 * LANES), threshold)
        carried_share = (1 - relaxation) + relaxation * share
        store(carry_across, x, carried_share * across)
        store(carry_down, x, carried_share * down)
        flux_share = 1 - 2 * share  # The flux is d - b = z - 2b.
        previous = flux_right
        flux_right = flux_share * across
        flux_down = flux_share * down
        inflow = (load(flux_above, x) - flux_down) + (left_neighbours(previous, flux_right) - flux_right)
        store(forcing, x, inflow + screening * load(target, x))
        store(flux_above, x, flux_down)


@inline
def relax(
    problem: TVProblem, y: int, color: int, coefficients: Coefficients, buffers: RowBuffers, is_tallied: bool
) -> None:
    """Gauss-Seidel on the RED or the BLACK pixels of row y, projected onto their bounds."""
    row = problem.solution[y]
    above = problem.solution[row_above(y)]
    below = problem.solution[row_below(y, len(problem.solution))]
    lows, highs = problem.low[_row_of_bounds(problem, y)], problem.high[_row_of_bounds(problem, y)]
    forcing, held, moved = buffers.forcing[y % 2], buffers.held, buffers.moved
    screening, high_offset = coefficients.screening, problem.high_offset
    # The pixels of the other colour take a step of zero.
    even_step = np.float32(0) if (y + color) % 2 else coefficients.inverse_diagonal
    odd_step = coefficients.inverse_diagonal - even_step
    steps = interleave_low(every_lane(even_step), every_lane(odd_step))

    left = left_neighbours(every_lane(row[0]), load(row, 0))
    for x in range(0, problem.width, LANES):
        here = load(row, x)
        # The Laplacian comes first, so that a tiny λ is not lost beside the neighbours.
        laplacian = ((left + load(row, x + 1)) + (load(above, x) + load(below, x))) - 4 * here
        left = load(row, x + LANES - 1)  # after the store below, this would have to wait for it
        wanted = here + steps * (laplacian + (load(forcing, x) - screening * here))
        low, high = load(lows, x), load(highs, x) + high_offset
        new = clamp(wanted, low, high)
        store(row, x, new)
        if is_tallied:
            store(held, x, load(held, x) + (1 - _free_mask(wanted, low, high)))
            store(moved, x, load(moved, x) + (new - here))
    row[problem.width] = row[problem.width - 1]


@inline
def flush_to_cells(columns: Array, width: int, factor: float, initial: Real, cells: Array) -> None:
    """Set each cell to `initial` plus `factor` times its columns, and clear them."""
    count = (width + CELL - 1) // CELL
    for x in range(width, CELL * count):
        columns[x] = 0
    for j in range(count):
        total = (columns[at(4 * j)] + columns[at(4 * j + 1)]) + (columns[at(4 * j + 2)] + columns[at(4 * j + 3)])
        cells[j] = initial + np.float32(factor) * total
    for x in range(len(columns)):
        columns[x] = 0
