"""A grid of cells × levels: counting pixels into it, and reading a table on it back at each pixel."""

import numpy as np

from ..._runtime.jit import Array, Real, clamp, kernel, readonly

Places = tuple[Array, Array]  # for each row or column: a cell, and the fraction of the way to the next


@kernel
def _count_cells(values: Array, low: Real, scale: Real, bins: int, offsets: Array, codes: Array, counts: Array) -> None:
    last = np.float32(bins - 1)
    for y in range(len(values)):
        row = values[y]
        for x in range(len(row)):
            codes[x] = offsets[x] + np.int32(
                clamp((np.float32(row[x]) - low) * scale + np.float32(0.5), np.float32(0), last)
            )
        for x in range(len(row)):
            counts[codes[x]] += 1


@kernel
def _read_back(
    table: Array,
    levels: int,
    down: tuple[Array, Array],
    across: tuple[Array, Array],
    low: Real,
    scale: Real,
    scratch: tuple[Array, Array],
    values: Array,
    out: Array,
) -> None:
    """Write the (rows, cells × levels) table at the values' place and level. Each axis has a spare entry."""
    (blend, codes), (cells, fractions) = scratch, across
    stride, last = np.int32(levels), np.float32(levels - 2)
    for y in range(len(values)):
        upper, lower = table[down[0][y]], table[down[0][y] + 1]
        source, row, fraction = values[y], out[y], down[1][y]
        for i in range(len(upper)):
            blend[i] = upper[i] + fraction * (lower[i] - upper[i])
        for x in range(len(row)):
            level = clamp((np.float32(source[x]) - low) * scale, np.float32(0), last)
            codes[x], row[x] = np.int32(cells[x]) * stride + np.int32(level), level - np.floor(level)
        above, right, right_above = blend[1:], blend[levels:], blend[levels + 1 :]
        for x in range(len(row)):
            code, rise = codes[x], row[x]
            here = blend[code] + rise * (above[code] - blend[code])
            there = right[code] + rise * (right_above[code] - right[code])
            row[x] = here + fractions[x] * (there - here)


def count_cells(values: Array, low: float, scale: float, cells: Array, counts: Array) -> None:
    """Add each value to `counts`, at its column's cell and the bin nearest to (value - low) × scale."""
    bins, codes = counts.shape[1], np.empty(len(cells), np.uint32)
    _count_cells(
        readonly(values),
        np.float32(low),
        np.float32(scale),
        bins,
        (cells * bins).astype(np.int32),
        codes,
        counts.reshape(-1),
    )


class LevelTable:
    """A function of place and level, given as (rows, cells, levels) with level k at the value low + k / scale."""

    def __init__(self, table: Array, down: Places, across: Places, low: float, scale: float) -> None:
        self._table = np.zeros([side + 1 for side in table.shape], np.float32)
        self._table[:-1, :-1, :-1] = table
        self._down, self._across, self._levels = down, across, (np.float32(low), np.float32(scale))

    def apply(self, rows: slice, values: Array, out: Array) -> Array:
        """Write the function of some rows' values."""
        table, down = self._table.reshape(len(self._table), -1), (self._down[0][rows], self._down[1][rows])
        scratch = np.empty(table.shape[1], np.float32), np.empty(values.shape[1], np.uint32)
        _read_back(table, self._table.shape[2], down, self._across, *self._levels, scratch, readonly(values), out)
        return out
