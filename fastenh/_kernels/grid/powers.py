"""Bernstein's expansion on pixels: the means of their powers over cells, and a polynomial read back at each pixel.

The variable of both is t = (value - centre) × scale.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array, scratch_rows
from ..._runtime.compiler.jit import Real, at, clear, inline, kernel
from ..._runtime.threads.strips import map_strips
from .cells import Axis, Grid, Places, interpolate_row
from .means import overlap

Reader = Callable[[slice], Array]  # from rows to their float32 values

_GROUP = 5  # One loop keeps this many powers in registers.
# This many columns are summed at a time. Their sums stay in the first cache, at offsets that the compiler knows.
_CHUNK = 320

# The scratch for the means is chunks: t of an upper and a lower row, the weighted power that each has reached, and
# then the total of each power.
_LOWER = _CHUNK
_UPPER_POWER = 2 * _CHUNK
_LOWER_POWER = 3 * _CHUNK
_TOTALS = 4 * _CHUNK


@inline
def _add_powers(count: int, width: int, scratch: Array) -> None:
    """Add the next `count` powers of the two rows in `scratch` to their totals."""
    for first in range(0, count, _GROUP):
        totals = scratch[_TOTALS + first * _CHUNK :]
        for x in range(width):
            upper = scratch[x]
            lower = scratch[at(x + _LOWER)]
            upper_power = scratch[at(x + _UPPER_POWER)]
            lower_power = scratch[at(x + _LOWER_POWER)]
            for k in range(_GROUP):
                upper_power *= upper
                lower_power *= lower
                totals[at(x + k * _CHUNK)] += upper_power + lower_power
            scratch[at(x + _UPPER_POWER)] = upper_power
            scratch[at(x + _LOWER_POWER)] = lower_power


@inline
def _average_down(
    values: Array, top: float, bottom: float, centre: Real, scale: Real, scratch: Array, columns: Array
) -> None:
    """Write each column's means of t, t², ... from `top` to `bottom`, two rows at a time."""
    totals = scratch[_TOTALS:]
    for left in range(0, values.shape[1], _CHUNK):
        width = len(values[0, left : left + _CHUNK])
        for i in range(len(columns) * _CHUNK):
            totals[i] = 0
        for y in range(int(top), math.ceil(bottom), 2):
            next_y = y + 1 if y + 1 < len(values) else y  # beyond the last row, the weight is zero
            upper_row = values[y, left:]
            lower_row = values[next_y, left:]
            upper_weight = np.float32(overlap(y, top, bottom) / (bottom - top))
            lower_weight = np.float32(overlap(y + 1, top, bottom) / (bottom - top))
            for x in range(width):
                upper = (upper_row[x] - centre) * scale
                lower = (lower_row[x] - centre) * scale
                scratch[x] = upper
                scratch[at(x + _LOWER)] = lower
                scratch[at(x + _UPPER_POWER)] = upper_weight
                scratch[at(x + _LOWER_POWER)] = lower_weight
            _add_powers(len(columns), width, scratch)
        for k in range(len(columns)):
            source = totals[k * _CHUNK :]
            target = columns[k, left:]
            for x in range(width):
                target[x] = source[x]


class _Cover(NamedTuple):
    """The n-th pixel of each cell along an axis, and its share of that cell. Both are (n, cells)."""

    pixels: Array
    shares: Array


@functools.lru_cache(maxsize=16)
def _cover(axis: Axis) -> _Cover:
    edges = np.arange(axis.cells + 1) * axis.pixels / axis.cells
    firsts = np.floor(edges[:-1])
    pixels = firsts + np.arange((np.ceil(edges[1:]) - firsts).max())[:, None]
    overlaps = (edges[1:] - pixels).clip(0, 1) - (edges[:-1] - pixels).clip(0, 1)
    return _Cover(pixels.clip(max=axis.pixels - 1).astype(np.uint32), (overlaps / axis.size).astype(np.float32))


@inline
def _average_across(column_means: Array, cover: _Cover, means: Array) -> None:
    clear(means)
    for n in range(len(cover.pixels)):
        pixels, shares = cover.pixels[n], cover.shares[n]
        for cell in range(len(means)):
            means[cell] += shares[cell] * column_means[pixels[cell]]


@kernel
def _average_cells(
    values: Array,
    edges: Array,
    first_row: int,
    cover: _Cover,
    centre: Real,
    scale: Real,
    scratch: Array,
    columns: Array,
    means: Array,
) -> None:
    for row in range(len(edges) - 1):
        _average_down(values, edges[row], edges[row + 1], centre, scale, scratch, columns)
        for k in range(len(means)):
            _average_across(columns[k], cover, means[k, first_row + row])


def power_means(grid: Grid, read: Reader, count: int, centre: float = 0.0, scale: float = 1.0) -> Array:
    """The means over each cell of the powers 1 to `count` of t, as (powers, rows, columns)."""
    means = np.empty((count, *grid.shape), np.float32)
    padded_count = math.ceil(count / _GROUP) * _GROUP
    width = grid.across.pixels

    def average(cell_rows: slice) -> None:
        scratch = scratch_rows(1, _TOTALS + padded_count * _CHUNK)[0]
        columns = scratch_rows(padded_count, width)
        edges = np.arange(cell_rows.start, cell_rows.stop + 1) * grid.down.pixels / grid.down.cells
        top = int(edges[0])
        values = read(slice(top, math.ceil(edges[-1])))
        edges -= top
        variable = np.float32(centre), np.float32(scale)
        _average_cells(values, edges, cell_rows.start, _cover(grid.across), *variable, scratch, columns, means)

    # A row of cells counts as half its pixels, so the strips are twice as tall as usual.
    map_strips(average, (grid.down.cells, math.ceil(width * grid.down.size / 2)))
    return means


@inline
def _enter_cell_row(
    coefficients: Array, row: int, is_next: bool, cells: Array, fractions: Array, scratch: Array
) -> None:
    """Interpolate the coefficients across a chunk, for the pixels between this row of cells and the next.

    The scratch has two chunks for each coefficient: its base in the upper row, and its rise to the lower one. Then it
    has one for each in the lower row. If `row` is next after the last one, those are its bases.
    """
    count, rows, _ = coefficients.shape
    lower_row = row + 1 if row + 1 < rows else row
    for k in range(count):
        base = scratch[2 * k * _CHUNK :]
        rise = scratch[(2 * k + 1) * _CHUNK :]
        lower = scratch[(2 * count + k) * _CHUNK :]
        if not is_next:
            interpolate_row(coefficients[k, row], cells, fractions, lower)
        for x in range(len(cells)):
            base[x] = lower[x]
        interpolate_row(coefficients[k, lower_row], cells, fractions, lower)
        for x in range(len(cells)):
            rise[x] = lower[x] - base[x]


@inline
def _horner(
    values: Array, width: int, centre: Real, scale: Real, count: int, fraction: Real, scratch: Array, out: Array
) -> None:
    """Horner's rule for a chunk of one row, whose `count` coefficients are each base + fraction × rise."""
    for x in range(width):
        out[x] = 0
    for first in range(0, count - _GROUP + 1, _GROUP):
        group = scratch[2 * first * _CHUNK :]
        for x in range(width):
            t = (values[x] - centre) * scale
            total = out[x]
            for k in range(_GROUP):
                coefficient = group[at(x + 2 * k * _CHUNK)] + fraction * group[at(x + (2 * k + 1) * _CHUNK)]
                total = total * t + coefficient
            out[x] = total
    for k in range(count - count % _GROUP, count):
        base = scratch[2 * k * _CHUNK :]
        rise = scratch[(2 * k + 1) * _CHUNK :]
        for x in range(width):
            out[x] = out[x] * ((values[x] - centre) * scale) + (base[x] + fraction * rise[x])


@kernel
def _evaluate(
    coefficients: Array,
    down: Places,
    across: Places,
    values: Array,
    centre: Real,
    scale: Real,
    scratch: Array,
    out: Array,
) -> None:
    height, width = out.shape
    count = len(coefficients)
    for left in range(0, width, _CHUNK):
        cells = across.cells[:width][left : left + _CHUNK]
        fractions = across.fractions[left:]
        row = -1
        for y in range(height):
            if down.cells[y] != row:
                is_next = y > 0 and down.cells[y] == row + 1
                row = int(down.cells[y])
                _enter_cell_row(coefficients, row, is_next, cells, fractions, scratch)
            _horner(values[y, left:], len(cells), centre, scale, count, down.fractions[y], scratch, out[y, left:])


def evaluate_polynomial(
    places: tuple[Places, Places],
    coefficients: Array,
    rows: slice,
    values: Array,
    out: Array,
    centre: float = 0.0,
    scale: float = 1.0,
) -> Array:
    """Write, for `rows` and their `values`, a polynomial in t whose coefficients, highest first, vary over the grid."""
    down, across = places
    scratch = scratch_rows(1, 3 * len(coefficients) * _CHUNK)[0]
    _evaluate(coefficients, down.part(rows), across, values, np.float32(centre), np.float32(scale), scratch, out)
    return out
