"""The convolution of `blur` for a small grid, with the cosine transforms as matrices.

Even frequencies see only the sums of cells that mirror each other, and odd ones their differences. So a line is first
folded into those, the sums in its first half, and each half then needs a matrix of a quarter of the size.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, inline, pass_kernel
from ..._runtime.compiler.lanes import LANES, load, store
from ..._runtime.threads.passes import Pass
from .matrices import Line, Matrix, matrix_of, multiply

MOST_CELLS = 96  # along a side. Beyond this, an FFT is quicker


class CosineFilter(NamedTuple):
    """Forward and inverse transforms along each axis, and the gains between them as (rows, columns)."""

    across: tuple[Matrix, Matrix]
    down: tuple[Matrix, Matrix]
    gains: Array


def _frequencies(cells: int) -> Array:
    """In the order in which the transform of a folded line gives them."""
    return np.append(np.arange(0, cells, 2), np.arange(1, cells, 2))


def _transforms(cells: int) -> tuple[Matrix, Matrix]:
    """From a folded line to its spectrum, and back to what folds into the line."""
    is_sum = np.arange(cells) < math.ceil(cells / 2)
    rows, columns = np.nonzero(is_sum[:, None] == is_sum)
    frequencies = _frequencies(cells)[rows]
    positions = np.minimum(columns, cells - 1 - columns)
    cosines = np.cos(np.pi * frequencies * (positions + 0.5) / cells)
    scales = np.where(frequencies, 2, 1) / cells
    # Folding adds the middle cell of an odd line to itself.
    forward = np.where(2 * columns + 1 == cells, cosines / 2, cosines)
    return matrix_of(cells, rows, columns, forward), matrix_of(cells, columns, rows, forward * scales)


def cosine_filter(gains: Array) -> CosineFilter:
    """The filter for gains in `to_spectrum`'s layout."""
    columns, rows = gains.shape
    ordered = gains.T[np.ix_(_frequencies(rows), _frequencies(columns))]
    return CosineFilter(_transforms(columns), _transforms(rows), np.ascontiguousarray(ordered, np.float32))


@inline
def _fold(source: Line, target: Line, rows: int, columns: int) -> None:
    """Replace cells that mirror each other by their sum and their difference, along both axes. Lines run in rows."""
    for y in range((rows + 1) // 2):
        for x in range((columns + 1) // 2):
            upper_left = y * columns + x
            upper_right = y * columns + columns - 1 - x
            lower_left = (rows - 1 - y) * columns + x
            lower_right = (rows - y) * columns - 1 - x
            a = load(source.numbers, source.start + upper_left * source.step)
            b = load(source.numbers, source.start + upper_right * source.step)
            c = load(source.numbers, source.start + lower_left * source.step)
            d = load(source.numbers, source.start + lower_right * source.step)
            # In the middle of an odd side two of these are one cell, which must be left with the sum.
            store(target.numbers, target.start + lower_right * target.step, (a - b) - (c - d))
            store(target.numbers, target.start + lower_left * target.step, (a + b) - (c + d))
            store(target.numbers, target.start + upper_right * target.step, (a - b) + (c - d))
            store(target.numbers, target.start + upper_left * target.step, (a + b) + (c + d))


@inline
def _transform(across: Matrix, down: Matrix, cells: Array, transposed: Array) -> None:
    rows, columns = down.size, across.size
    column_step = (rows + 1) * LANES  # a spare cell keeps the columns from lying whole pages apart
    for y in range(rows):
        multiply(across, Line(cells, y * columns * LANES, LANES), Line(transposed, y * LANES, column_step))
    for x in range(columns):
        multiply(down, Line(transposed, x * column_step, LANES), Line(cells, x * LANES, columns * LANES))


@pass_kernel
def _convolve(portion: Portion, planes: Array, cosines: CosineFilter, scratch: Array) -> None:
    """An item is one set of lanes of one plane."""
    rows, columns = cosines.gains.shape
    numbers = planes.shape[1] // (rows * columns)
    cells = scratch[portion.thread]
    transposed = cells[rows * columns * LANES :]
    for item in range(portion.start, portion.stop):
        original = Line(planes[item * LANES // numbers], item * LANES % numbers, numbers)
        _fold(original, Line(cells, 0, LANES), rows, columns)
        for direction in range(2):
            _transform(cosines.across[direction], cosines.down[direction], cells, transposed)
            if direction == 0:
                for y in range(rows):
                    for x in range(columns):
                        index = (y * columns + x) * LANES
                        store(cells, index, cosines.gains[y, x] * load(cells, index))
        _fold(Line(cells, 0, LANES), original, rows, columns)


def convolve_by_cosines(planes: Array, cosines: CosineFilter) -> None:
    """Convolve (planes, rows, columns, numbers) in place."""
    count, rows, columns, numbers = planes.shape
    work = Pass((count * numbers // LANES, rows * columns * LANES))
    scratch = work.scratch((2 * rows + 1) * columns * LANES)
    work.run(_convolve, planes.reshape(count, -1), cosines, scratch)
