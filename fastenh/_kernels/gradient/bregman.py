"""Split Bregman iterations for a `TVProblem`, two in each trip through memory.

The linear subproblem gets one red-black Gauss-Seidel sweep, with the bounds projected inside it. Each trip starts with
a correction from a grid of cells: sweeps alone move a wide plateau by a hair's breadth at a time.

Threads take swaths of rows, and sweep each twice while it is in the cache. A swath leaves out the rows that depend on
its neighbours, two more in each sweep. Those form the seams, which are swept afterwards.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array, aligned, scratch_rows
from ..._runtime.compiler.jit import Portion, clear, inline, pass_kernel
from ..._runtime.compiler.lanes import LANES, load, store
from ..._runtime.threads.passes import Pass
from .bregman_stages import (
    BLACK,
    CELL,
    RED,
    Coefficients,
    RowBuffers,
    add_correction,
    flush_to_cells,
    relax,
    shrink,
)
from .multigrid import Multigrid
from .tv_problem import OVER_RELAXATION, TVProblem

# What a black pixel moved is what its four red neighbours now lack. The cells make up only a quarter of that: with
# half, the over-relaxed iteration starts to swing after some hundred trips.
_RESIDUAL_PER_MOVE = 4 / 4
_MASS_PER_HELD_PIXEL = 2.0  # A cell resists its correction by this much more for each pixel that a bound holds.

_SWEEPS = 2  # So a seam is one row of cells to each side.
_SWATH_ROWS = 48  # at least
_LEAST_SWATH_PIXELS = 1 << 16
_PIXELS_IN_A_TRIP = 3  # A pixel's trip takes as long as an ordinary pass takes for so many.
_BUFFER_ROWS = 7

# What the swaths hand to their seam in each sweep, since a carry does not tell it: the last forcing above it and
# the flux down from there, and the first two forcings below it.
_LAST_FORCING, _LAST_FLUX, _FIRST_FORCING, _SECOND_FORCING = range(4)


class _CoarseSystem(NamedTuple):
    """(mass - Δ) correction = residual, on the grid of cells. A sweep applies one correction and poses the next."""

    correction: Array
    residual: Array
    mass: Array


@inline
def _copy(source: Array, target: Array) -> None:
    for x in range(0, min(len(source), len(target)), LANES):
        store(target, x, load(source, x))


@inline
def _hand_over(y: int, start: int, stop: int, buffers: RowBuffers, above: Array, below: Array) -> None:
    """After shrinking row y of a swath, which does that from `start` to `stop`."""
    if y < start + 2:
        _copy(buffers.forcing[y % 2], above[_FIRST_FORCING + y - start])
    if y == stop - 1:
        _copy(buffers.forcing[y % 2], below[_LAST_FORCING])
        _copy(buffers.flux_above, below[_LAST_FLUX])


@inline
def _take_over(y: int, start: int, stop: int, handed: Array, buffers: RowBuffers) -> None:
    """Get the forcing of row y, which lies beside the rows that a seam shrinks, from `start` to `stop`."""
    forcing = buffers.forcing[y % 2]
    if y == start - 1:
        _copy(handed[_LAST_FORCING], forcing)
        _copy(handed[_LAST_FLUX], buffers.flux_above)
    elif y == stop:
        for x in range(0, len(handed[0]), LANES):
            store(forcing, x, load(handed[_FIRST_FORCING], x) + load(buffers.flux_above, x))
    elif y == stop + 1:
        _copy(handed[_SECOND_FORCING], forcing)


class _Trip(NamedTuple):
    problem: TVProblem
    coefficients: Coefficients
    coarse: _CoarseSystem
    cuts: Array  # the first row of each swath, and then the height
    relaxations: Array  # for which each sweep stores the carry
    handed: Array  # (cuts, sweeps, 4, width)


@pass_kernel
def _sweep(portion: Portion, trip: _Trip, are_seams: bool, scratch: Array) -> None:
    """Roll the stages down the rows of each swath or seam, one behind the other."""
    problem, coefficients, coarse, cuts, relaxations, handed = trip
    rows = scratch[portion.thread]
    buffers = RowBuffers(rows[:2], rows[2], rows[3], rows[4], rows[5], rows[6])
    cell_mass = coefficients.screening * np.float32(CELL**2)
    for index in range(portion.start, portion.stop):
        top, bottom = cuts[index + are_seams], cuts[index + 1]
        # By so many rows each stage starts later, and stops earlier, than the one before.
        top_step = -1 if are_seams else 1 if top > 0 else 0
        bottom_step = -1 if are_seams else 1 if bottom < len(problem.solution) else 0
        for sweep in range(_SWEEPS):
            red_start, red_stop = top + (2 * sweep + 1) * top_step, bottom - (2 * sweep + 1) * bottom_step
            black_start, black_stop = red_start + top_step, red_stop - bottom_step
            start = red_start if are_seams else red_start - top_step
            stop = red_stop - are_seams
            clear(buffers.flux_above)
            for y in range(start - 1, max(stop, black_stop) + 1):
                if sweep == 0 and not are_seams and y + 1 < bottom:
                    add_correction(problem, y + 1, coarse.correction, buffers)
                if start <= y < stop:
                    shrink(problem, y, coefficients, relaxations[sweep], buffers)
                    if not are_seams:
                        _hand_over(y, start, stop, buffers, handed[index, sweep], handed[index + 1, sweep])
                elif are_seams:
                    _take_over(y, start, stop, handed[index + 1, sweep], buffers)
                if red_start <= y < red_stop:
                    relax(problem, y, RED, coefficients, buffers, False)
                if black_start < y <= black_stop and sweep < _SWEEPS - 1:
                    relax(problem, y - 1, BLACK, coefficients, buffers, False)
                elif black_start < y <= black_stop:
                    relax(problem, y - 1, BLACK, coefficients, buffers, True)
                    if y % CELL == 0 or y == black_stop:
                        cells = (y - 1) // CELL
                        flush_to_cells(buffers.moved, problem.width, _RESIDUAL_PER_MOVE, 0, coarse.residual[cells])
                        flush_to_cells(buffers.held, problem.width, _MASS_PER_HELD_PIXEL, cell_mass, coarse.mass[cells])


def _cuts(height: int, width: int) -> Array:
    swath_rows = max(_LEAST_SWATH_PIXELS // width // CELL * CELL, _SWATH_ROWS)
    return np.array([0, *range(swath_rows, height - swath_rows // 2, swath_rows), height], np.int64)


class Bregman:
    """The iteration with the weight λ = `fidelity` and the penalty γ = `penalty`."""

    def __init__(self, problem: TVProblem, fidelity: float, penalty: float) -> None:
        height, width = problem.shape
        screening = fidelity / penalty
        self._multigrid = Multigrid((math.ceil(height / CELL), math.ceil(width / CELL)))
        self._has_residual = False
        cuts = _cuts(height, width)
        self._trip = _Trip(
            problem=problem,
            coefficients=Coefficients(*map(np.float32, (screening, 1 / penalty, 1 / (4 + screening)))),
            coarse=_CoarseSystem(self._multigrid.u, self._multigrid.rhs, self._multigrid.mass),
            cuts=cuts,
            relaxations=np.full(_SWEEPS, OVER_RELAXATION, np.float32),
            handed=aligned((len(cuts), _SWEEPS, 4, math.ceil(width / LANES) * LANES)),
        )
        self._over_swaths = Pass((len(cuts) - 1, _PIXELS_IN_A_TRIP * width * int(cuts[1])))
        self._over_seams = Pass((len(cuts) - 2, _PIXELS_IN_A_TRIP * width * 2 * CELL))
        threads = max(self._over_swaths.threads, self._over_seams.threads)
        self._scratch = scratch_rows(threads * _BUFFER_ROWS, width + 2 * LANES).reshape(threads, _BUFFER_ROWS, -1)

    def trip(self) -> None:
        if self._has_residual:
            self._multigrid.cycle()
        self._over_swaths.run(_sweep, self._trip, False, self._scratch)
        self._over_seams.run(_sweep, self._trip, True, self._scratch)
        self._has_residual = True

    def last_trip(self) -> None:
        """One that leaves z itself in place of the carry."""
        self._trip.relaxations[-1] = 0
        self.trip()
