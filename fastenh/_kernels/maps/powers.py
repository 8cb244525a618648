"""Bernstein's expansion on pixels: the means of their powers over cells, and a polynomial read back at each."""

import math
from collections.abc import Callable

import numpy as np

from ..._runtime.jit import Array, Real, at, greater, helper, kernel, lesser, scratch_rows
from ..._runtime.pool import map_strips
from .grid import Grid, Places

Reader = Callable[[slice], Array]  # from rows to their float32 values

GROUP = 5  # powers that one loop keeps in registers
_CHUNK = 320  # columns at a time: their sums stay in the first cache, at offsets that the compiler knows


@helper
def _share(pixel: int, start: float, stop: float) -> float:
    """A pixel's weight in the mean from `start` to `stop`."""
    return greater(lesser(stop, pixel + 1.0) - greater(start, pixel + 0.0), 0.0) / (stop - start)


@helper
def _average_down(
    values: Array, top: float, bottom: float, centre: Real, scale: Real, scratch: Array, sums: Array
) -> None:
    """The means from `top` to `bottom` of the powers 1, 2, ... of (values - centre) × scale, two rows at a time."""
    totals = scratch[4 * _CHUNK :]
    for left in range(0, values.shape[1], _CHUNK):
        width = len(values[0, left : left + _CHUNK])
        for i in range(len(sums) * _CHUNK):
            totals[i] = 0
        for y in range(int(top), math.ceil(bottom), 2):
            upper, lower = values[y, left:], values[y + (y + 1 < len(values)), left:]
            upper_weight, lower_weight = np.float32(_share(y, top, bottom)), np.float32(_share(y + 1, top, bottom))
            for x in range(width):
                scratch[x], scratch[at(x + _CHUNK)] = (upper[x] - centre) * scale, (lower[x] - centre) * scale
                scratch[at(x + 2 * _CHUNK)], scratch[at(x + 3 * _CHUNK)] = upper_weight, lower_weight
            for first in range(0, len(sums), GROUP):
                group = totals[first * _CHUNK :]
                for x in range(width):
                    a, b = scratch[x], scratch[at(x + _CHUNK)]
                    power_a, power_b = scratch[at(x + 2 * _CHUNK)], scratch[at(x + 3 * _CHUNK)]
                    for k in range(GROUP):
                        power_a, power_b = power_a * a, power_b * b
                        group[at(x + k * _CHUNK)] += power_a + power_b
                    scratch[at(x + 2 * _CHUNK)], scratch[at(x + 3 * _CHUNK)] = power_a, power_b
        for k in range(len(sums)):
            source, target = totals[k * _CHUNK :], sums[k, left:]
            for x in range(width):
                target[x] = source[x]


@helper
def _average_across(sums: Array, width: int, row: int, means: Array) -> None:
    cells = means.shape[2]
    for cell in range(cells):
        start, stop = cell * width // cells, ((cell + 1) * width + cells - 1) // cells
        before, after = cell * width / cells - start, stop - (cell + 1) * width / cells
        for k in range(len(means)):
            run, total = sums[k, start:stop], np.float32(0)
            for x in range(len(run)):
                total += run[x]
            means[k, row, cell] = (total - before * run[0] - after * run[-1]) * (cells / width)


@kernel
def _average_cells(
    values: Array, edges: Array, first: int, centre: Real, scale: Real, scratch: Array, sums: Array, means: Array
) -> None:
    for row in range(len(edges) - 1):
        _average_down(values, edges[row], edges[row + 1], centre, scale, scratch, sums)
        _average_across(sums, values.shape[1], first + row, means)


@helper
def _interpolate(line: Array, cells: Array, fractions: Array, out: Array) -> None:
    following = line[int(len(line) > 1) :]
    for x in range(len(cells)):
        out[x] = line[cells[x]] + fractions[x] * (following[cells[x]] - line[cells[x]])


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
    """Horner's rule in (values - centre) × scale, with coefficients interpolated from the grid, the highest first."""
    count, last_row = len(coefficients), coefficients.shape[1] - 1
    for left in range(0, out.shape[1], _CHUNK):
        cells, fractions, row = across.cells[: out.shape[1]][left : left + _CHUNK], across.fractions[left:], -1
        for y in range(len(out)):
            if down.cells[y] != row:
                follows, row = y > 0 and down.cells[y] == row + 1, int(down.cells[y])
                for k in range(count):
                    base, rise = scratch[2 * k * _CHUNK :], scratch[(2 * k + 1) * _CHUNK :]
                    lower = scratch[(2 * count + k) * _CHUNK :]
                    if not follows:
                        _interpolate(coefficients[k, row], cells, fractions, lower)
                    for x in range(len(cells)):
                        base[x] = lower[x]
                    _interpolate(coefficients[k, row + (row < last_row)], cells, fractions, lower)
                    for x in range(len(cells)):
                        rise[x] = lower[x] - base[x]
            source, target, fraction = values[y, left:], out[y, left:], down.fractions[y]
            for x in range(len(cells)):
                target[x] = 0
            for first in range(0, count - GROUP + 1, GROUP):
                group = scratch[2 * first * _CHUNK :]
                for x in range(len(cells)):
                    value, total = (source[x] - centre) * scale, target[x]
                    for k in range(GROUP):
                        term = group[at(x + 2 * k * _CHUNK)] + fraction * group[at(x + (2 * k + 1) * _CHUNK)]
                        total = total * value + term
                    target[x] = total
            for k in range(count - count % GROUP, count):
                base, rise = scratch[2 * k * _CHUNK :], scratch[(2 * k + 1) * _CHUNK :]
                for x in range(len(cells)):
                    target[x] = target[x] * ((source[x] - centre) * scale) + (base[x] + fraction * rise[x])


def power_means(grid: Grid, read: Reader, count: int, centre: float = 0.0, scale: float = 1.0) -> Array:
    """The means over each cell of the powers 1 to `count` of (values - centre) × scale."""
    means = np.empty((count, grid.down.cells, grid.across.cells), np.float32)
    padded, size, width = -(-count // GROUP) * GROUP, grid.down.size, grid.across.pixels

    def average(cells: slice) -> None:
        scratch, sums = scratch_rows(1, (4 + padded) * _CHUNK)[0], scratch_rows(padded, width)
        edges = np.arange(cells.start, cells.stop + 1) * grid.down.pixels / grid.down.cells
        first = int(edges[0])
        block = read(slice(first, math.ceil(edges[-1])))
        _average_cells(block, edges - first, cells.start, np.float32(centre), np.float32(scale), scratch, sums, means)

    map_strips(average, (grid.down.cells, math.ceil(width * size / 2)))
    return means


def evaluate(
    places: tuple[Places, Places],
    coefficients: Array,
    rows: slice,
    values: Array,
    out: Array,
    centre: float = 0.0,
    scale: float = 1.0,
) -> Array:
    """Write, for `rows`, the polynomial in their `values` whose coefficients, highest first, vary over the grid."""
    down, across = places[0].part(rows), places[1]
    scratch = scratch_rows(1, 3 * len(coefficients) * _CHUNK)[0]
    _evaluate(coefficients, down, across, values, np.float32(centre), np.float32(scale), scratch, out)
    return out
