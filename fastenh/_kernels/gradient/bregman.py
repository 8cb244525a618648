"""Split Bregman iterations for a `TVProblem`, each in one pass over memory.

The linear subproblem gets one red-black Gauss-Seidel sweep, with the bounds projected inside it, and one correction
from a grid of cells: sweeps alone move a wide plateau by a hair's breadth at a time.

Threads sweep swaths of rows. A swath leaves out the rows that depend on its neighbours. Those form the seams, which are
swept afterwards.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array, scratch_rows
from ..._runtime.compiler.jit import Portion, pass_kernel
from ..._runtime.compiler.lanes import LANES
from ..._runtime.threads.passes import Pass
from .bregman_stages import (
    BLACK,
    CELL,
    RED,
    Coefficients,
    RowBuffers,
    add_correction,
    compute_forcing,
    flush_to_cells,
    relax,
    update_z,
)
from .multigrid import Multigrid
from .stencils import row_above
from .tv_problem import TVProblem

# What a black pixel moved is what its four red neighbours now lack. The cells make up only half of that, because a
# correction that overshoots sets the over-relaxed iteration oscillating.
_RESIDUAL_PER_MOVE = 4 / 2
_MASS_PER_HELD_PIXEL = 4.0  # A cell resists its correction by this much more for each pixel that a bound holds.

_MIN_SWATH_ROWS = 64
_MIN_LAST_SWATH_ROWS = 8  # A shorter rest joins the swath above it.
_LEAST_SWATH_PIXELS = 1 << 15
_SEAM_ROWS = 4
_PIXELS_IN_AN_UPDATE = 2  # A pixel's update takes as long as an ordinary pass takes for so many.
_BUFFER_ROWS = 7


class _CoarseSystem(NamedTuple):
    """(mass - Δ) correction = residual, on the grid of cells. A sweep applies one correction and poses the next."""

    correction: Array
    residual: Array
    mass: Array


class _Span(NamedTuple):
    """The start and stop rows of each stage, in one swath or seam."""

    correct: tuple[int, int]
    update: tuple[int, int]
    red: tuple[int, int]
    black: tuple[int, int]


@pass_kernel
def _sweep(
    portion: Portion,
    problem: TVProblem,
    coefficients: Coefficients,
    spans: Array,
    coarse: _CoarseSystem,
    scratch: Array,
) -> None:
    """Roll the stages down the rows of each `_Span`, one behind the other."""
    rows = scratch[portion.thread]
    buffers = RowBuffers(rows[:2], rows[2], rows[3], rows[4], rows[5], rows[6])
    cell_mass = coefficients.screening * np.float32(CELL**2)
    for span in spans[portion.start : portion.stop]:
        correct_start, correct_stop = span[0]
        update_start, update_stop = span[1]
        red_start, red_stop = span[2]
        black_start, black_stop = span[3]
        is_swath = correct_start < correct_stop
        # The forcing of a row needs the flux from the row above it.
        forcing_start = update_start if update_start < black_start else row_above(black_start)
        forcing_stop = max(red_stop, black_stop)
        for x in range(len(buffers.flux_above)):
            buffers.flux_above[x] = 0

        for y in range(forcing_start - 1, black_stop + 2):
            if correct_start <= y + 1 < correct_stop:
                add_correction(problem, y + 1, coarse.correction, buffers)
            if update_start <= y < update_stop:
                update_z(problem, y, coefficients.threshold)
            if forcing_start <= y < forcing_stop:
                compute_forcing(problem, y, coefficients, buffers)
            if red_start <= y < red_stop:
                relax(problem, y, RED, coefficients, buffers)
            if black_start <= y - 1 < black_stop:
                relax(problem, y - 1, BLACK, coefficients, buffers)
                if y % CELL == 0 or y == black_stop:
                    residual = coarse.residual[(y - 1) // CELL]
                    mass = coarse.mass[(y - 1) // CELL]
                    flush_to_cells(buffers.moved, problem.width, _RESIDUAL_PER_MOVE, np.float32(0), is_swath, residual)
                    flush_to_cells(buffers.held, problem.width, _MASS_PER_HELD_PIXEL, cell_mass, is_swath, mass)


def _swath(start: int, stop: int, height: int) -> _Span:
    """Each stage stays further from a neighbouring swath than the stage that it depends on."""
    top_margin = 1 if start > 0 else 0
    bottom_margin = 1 if stop < height else 0
    return _Span(
        correct=(start, stop),
        update=(start, stop - bottom_margin),
        red=(start + top_margin, stop - bottom_margin),
        black=(start + 2 * top_margin, stop - 2 * bottom_margin),
    )


def _seam(cut: int) -> _Span:
    """What the two swaths that meet at row `cut` leave out."""
    return _Span(correct=(0, 0), update=(cut - 1, cut), red=(cut - 1, cut + 1), black=(cut - 2, cut + 2))


@functools.lru_cache(maxsize=16)
def _swaths_and_seams(height: int, width: int) -> tuple[Array, Array]:
    swath_rows = max(_LEAST_SWATH_PIXELS // width // CELL * CELL, _MIN_SWATH_ROWS)
    cuts = range(swath_rows, height - _MIN_LAST_SWATH_ROWS, swath_rows)
    swaths = [_swath(start, stop, height) for start, stop in itertools.pairwise([0, *cuts, height])]
    seams = [_seam(cut) for cut in cuts]
    return np.array(swaths, int), np.array(seams, int).reshape(-1, len(_Span._fields), 2)


def iterations(problem: TVProblem, fidelity: float, penalty: float) -> Iterator[None]:
    """Run one iteration for each item taken, with the weight λ = `fidelity` and the penalty γ = `penalty`."""
    height, width = problem.shape
    screening = fidelity / penalty
    coefficients = Coefficients(
        screening=np.float32(screening),
        threshold=np.float32(1 / penalty),
        inverse_diagonal=np.float32(1 / (4 + screening)),
    )
    multigrid = Multigrid((math.ceil(height / CELL), math.ceil(width / CELL)))
    coarse = _CoarseSystem(multigrid.u, multigrid.rhs, multigrid.mass)
    swaths, seams = _swaths_and_seams(height, width)
    over_swaths = Pass((len(swaths), _PIXELS_IN_AN_UPDATE * width * (height // len(swaths))))
    over_seams = Pass((len(seams), _PIXELS_IN_AN_UPDATE * width * _SEAM_ROWS))
    threads = max(over_swaths.threads, over_seams.threads)
    scratch = scratch_rows(threads * _BUFFER_ROWS, width + 2 * LANES).reshape(threads, _BUFFER_ROWS, -1)
    while True:
        over_swaths.run(_sweep, problem, coefficients, swaths, coarse, scratch)
        over_seams.run(_sweep, problem, coefficients, seams, coarse, scratch)
        yield
        multigrid.cycle()
