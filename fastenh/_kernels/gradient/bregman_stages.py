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
from .tv_problem import TVProblem

CELL = 4  # The coarse correction has cells of 4×4 pixels. The loops below are unrolled for this size.
RED = 0  # The pixels where x + y is even.
BLACK = 1
_OVER_RELAXATION = 1.5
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
def _load_bounds(problem: TVProblem, y: int, x: int) -> tuple[Lanes, Lanes]:
    return load(problem.low[y], x), load(problem.high[y], x) + problem.high_offset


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
    row = problem.solution[y]
    for x in range(0, problem.width, LANES):
        old = load(row, x)
        if problem.is_bounded:
            low, high = _load_bounds(problem, y, x)
            corrected = old + load(buffers.pixel_correction, x) * _free_mask(old, low, high)
            store(row, x, clamp(corrected, low, high))
        else:
            store(row, x, old + load(buffers.pixel_correction, x))
    row[problem.width] = row[problem.width - 1]


@inline
def update_z(problem: TVProblem, y: int, threshold: Real) -> None:
    """The over-relaxed Bregman update of row y: z grows by a multiple of ∇w - d."""
    row = problem.solution[y]
    below = problem.solution[row_below(y, len(problem.solution))]
    z_across = problem.z_across[y]
    z_down = problem.z_down[y]
    stride = len(row)
    for x in range(0, problem.width, LANES):
        prefetch(z_across, x + stride)
        prefetch(z_down, x + stride)
        here = load(row, x)
        across = load(z_across, x)
        down = load(z_down, x)
        d_share = 1 - bregman_share(across, down, threshold)
        store(z_across, x, across + _OVER_RELAXATION * ((load(row, x + 1) - here) - d_share * across))
        store(z_down, x, down + _OVER_RELAXATION * ((load(below, x) - here) - d_share * down))


@inline
def compute_forcing(problem: TVProblem, y: int, coefficients: Coefficients, buffers: RowBuffers) -> None:
    """The forcing of row y. In one loop with `update_z`, each root and division would wait for the one before."""
    target = problem.target[y]
    z_across = problem.z_across[y]
    z_down = problem.z_down[y]
    forcing = buffers.forcing[y % 2]
    stride = len(target)
    flux_right = every_lane(0)
    for x in range(0, problem.width, LANES):
        prefetch(target, x + stride)
        across = load(z_across, x)
        down = load(z_down, x)
        flux_share = 1 - 2 * bregman_share(across, down, coefficients.threshold)  # The flux is d - b = z - 2b.
        previous = flux_right
        flux_right = flux_share * across
        flux_down = flux_share * down
        inflow = (load(buffers.flux_above, x) - flux_down) + (left_neighbours(previous, flux_right) - flux_right)
        store(forcing, x, inflow + coefficients.screening * load(target, x))
        store(buffers.flux_above, x, flux_down)


@inline
def relax(problem: TVProblem, y: int, color: int, coefficients: Coefficients, buffers: RowBuffers) -> None:
    """Gauss-Seidel on the RED or the BLACK pixels of row y, projected onto their bounds."""
    row = problem.solution[y]
    above = problem.solution[row_above(y)]
    below = problem.solution[row_below(y, len(problem.solution))]
    # The pixels of the other colour take a step of zero.
    even_step = np.float32(0) if (y + color) % 2 else coefficients.inverse_diagonal
    odd_step = coefficients.inverse_diagonal - even_step
    steps = interleave_low(every_lane(even_step), every_lane(odd_step))
    # Only the first stage reads rows from memory, so each of the others sends for some that will be needed.
    if color == BLACK or not problem.is_bounded:
        upcoming = problem.solution[min(y + 3, len(problem.solution) - 1)]
    else:
        upcoming = problem.low[min(y + 2, len(problem.low) - 1)]

    here = every_lane(row[0])
    for x in range(0, problem.width, LANES):
        prefetch(upcoming, x)
        previous = here
        here = load(row, x)
        # The Laplacian is summed from differences, so that a tiny λ is not lost beside the neighbours.
        across = (left_neighbours(previous, here) - here) + (load(row, x + 1) - here)
        down = (load(above, x) - here) + (load(below, x) - here)
        residual = (across + down) + (load(buffers.forcing[y % 2], x) - coefficients.screening * here)
        new = here + steps * residual
        if problem.is_bounded:
            low, high = _load_bounds(problem, y, x)
            if color == BLACK:
                store(buffers.held, x, load(buffers.held, x) + (1 - _free_mask(new, low, high)))
            new = clamp(new, low, high)
        store(row, x, new)
        if color == BLACK:
            store(buffers.moved, x, load(buffers.moved, x) + (new - here))
    row[problem.width] = row[problem.width - 1]


@inline
def flush_to_cells(columns: Array, width: int, factor: float, initial: Real, is_first: bool, cells: Array) -> None:
    """Add `factor` times its columns to each cell, and clear them. On the first visit a cell starts at `initial`."""
    count = (width + CELL - 1) // CELL
    for x in range(width, CELL * count):
        columns[x] = 0
    for j in range(count):
        total = (columns[at(4 * j)] + columns[at(4 * j + 1)]) + (columns[at(4 * j + 2)] + columns[at(4 * j + 3)])
        before = initial if is_first else cells[j]
        cells[j] = before + np.float32(factor) * total
    for x in range(len(columns)):
        columns[x] = 0
