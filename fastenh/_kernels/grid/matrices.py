"""Filters along one axis of a grid, as matrices. On a small grid these are quicker than an FFT, and need no Python.

A cell's numbers lie side by side in the lanes of a vector, and `BLOCK` cells of the result are summed at once.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import at, inline
from ..._runtime.compiler.lanes import every_lane, load, store
from .cells import Axis

BLOCK = 4

_GAUSSIAN_REACH = 4  # in σ
_FLAT_SIGMA = 2  # in lengths of the axis; a mirrored Gaussian this wide is flat
_LEAST_SIGMA = 0.15  # cells
_BOX_VARIANCE = 1 / 12  # of a cell. Averaging over it adds this once, and linear interpolation twice


class Matrix(NamedTuple):
    """A square matrix in blocks of rows. A block holds the columns from its first to its last that is not zero."""

    weights: Array  # (blocks, columns × BLOCK)
    firsts: Array  # for each block, its first column
    counts: Array  # and its number of columns
    size: int


class Line(NamedTuple):
    """A row or a column of cells in a flat array."""

    numbers: Array
    start: int
    step: int


def matrix_of(size: int, rows: Array, columns: Array, entries: Array) -> Matrix:
    """The matrix with these entries. Those for the same place add up."""
    rows, columns, entries = (part.ravel() for part in np.broadcast_arrays(rows, columns, entries))
    blocks = rows // BLOCK
    firsts = np.full(math.ceil(size / BLOCK), size)
    np.minimum.at(firsts, blocks, columns)
    offsets = columns - firsts[blocks]
    counts = np.zeros_like(firsts)
    np.maximum.at(counts, blocks, offsets + 1)
    width = counts.max() * BLOCK
    weights = np.bincount(blocks * width + offsets * BLOCK + rows % BLOCK, entries, len(firsts) * width)
    return Matrix(weights.astype(np.float32).reshape(-1, width), firsts, counts, size)


def repeated(matrix: Matrix, times: int) -> Matrix:
    """The matrix so many times along the diagonal, for as many lines end to end."""
    weights = matrix.weights.reshape(len(matrix.firsts), -1, BLOCK)
    blocks, offsets, rows_in_block = np.nonzero(weights)
    starts = np.arange(times)[:, None] * matrix.size
    rows = starts + blocks * BLOCK + rows_in_block
    columns = starts + matrix.firsts[blocks] + offsets
    return matrix_of(times * matrix.size, rows, columns, weights[blocks, offsets, rows_in_block])


def mirrored_gaussian(cells: int, sigma: float) -> Matrix:
    """A blur by `sigma` cells."""
    rows = np.arange(cells)[:, None]
    if sigma > _FLAT_SIGMA * cells:
        return matrix_of(cells, rows, np.arange(cells), np.array(1 / cells))
    sigma = max(sigma, _LEAST_SIGMA)
    reach = math.ceil(_GAUSSIAN_REACH * sigma)
    offsets = np.arange(-reach, reach + 1)
    weights = np.exp(-0.5 * (offsets / sigma) ** 2)
    in_period = (rows + offsets) % (2 * cells)
    columns = np.minimum(in_period, 2 * cells - 1 - in_period)
    return matrix_of(cells, rows, columns, weights / weights.sum())


def gaussian_on(axis: Axis, sigma: float) -> Matrix:
    """A blur by `sigma` pixels, less what averaging over the cells and interpolating between them add."""
    added = 3 * _BOX_VARIANCE if axis.size > 1 else 0
    return mirrored_gaussian(axis.cells, math.sqrt(max((sigma / axis.size) ** 2 - added, 0)))


@inline
def multiply_block(matrix: Matrix, block: int, source: Line, target: Line) -> None:
    """Write one block of the product. The target starts at the block's first cell."""
    weights = matrix.weights[block]
    index = source.start + matrix.firsts[block] * source.step
    first = second = third = fourth = every_lane(0)
    for column in range(matrix.counts[block]):
        value = load(source.numbers, index + column * source.step)
        first += weights[at(BLOCK * column)] * value
        second += weights[at(BLOCK * column + 1)] * value
        third += weights[at(BLOCK * column + 2)] * value
        fourth += weights[at(BLOCK * column + 3)] * value
    rows = matrix.size - block * BLOCK
    store(target.numbers, target.start, first)
    if rows > 1:
        store(target.numbers, target.start + target.step, second)
    if rows > 2:
        store(target.numbers, target.start + 2 * target.step, third)
    if rows > 3:
        store(target.numbers, target.start + 3 * target.step, fourth)


@inline
def multiply(matrix: Matrix, source: Line, target: Line) -> None:
    for block in range(len(matrix.firsts)):
        block_start = target.start + block * BLOCK * target.step
        multiply_block(matrix, block, source, Line(target.numbers, block_start, target.step))
