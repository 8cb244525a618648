"""The screened Poisson equation (1 - bΔ) u = r: a transform along rows, then a tridiagonal solve down each column.

A column's matrix factors into two exponential averages, one down and one up. That needs no stored pivots. Where
1/b is tiny they run in float64, and lose nothing.
"""

import math

import numpy as np

from ..._runtime.intrinsics import prefetch
from ..._runtime.jit import Array, aligned, kernel
from ..._runtime.pool import map_strips, parallel_map, split
from .row_bases import WholeRows, row_basis

_COLUMNS = 512
_AHEAD = 4  # rows
_SHORT_MEMORY = 400  # up to this b, an average spans so few rows that float32 holds it
_FORGOTTEN = 17  # an average has lost its start after this many decay lengths


@kernel
def _average(values: Array, left: int, rows: Array, rates: Array, gains: Array, state: Array, store: bool) -> None:
    for step, y in enumerate(rows):
        row, coming = values[y, left : left + len(state)], values[rows[min(step + _AHEAD, len(rows) - 1)], left:]
        for x in range(0, len(row), 16):  # the hardware does not foresee the jump to the next row
            prefetch(coming, x)
        if store:
            for x in range(len(row)):
                state[x] += rates[x] * (row[x] - state[x])
                row[x] = state[x] * gains[x]
        else:
            for x in range(len(row)):
                state[x] += rates[x] * (row[x] - state[x])


def solve_columns(values: Array, frequencies: Array, b: float, periodic: bool = False) -> None:
    """The solve between the two transforms, for a caller that can do the first while its rows are in cache."""
    height, width = values.shape
    screening = 1 / b + (2 * np.sin(np.pi * frequencies)) ** 2
    rates, gains = 2 / (1 + np.sqrt(1 + 4 / screening)), (b * screening) ** -0.5
    down, up = np.arange(height), np.arange(height - 1, -1, -1)

    def solve(columns: slice) -> None:
        decay = -np.log1p(-rates[columns].clip(max=1 - 1e-9))
        real = np.float32 if b <= _SHORT_MEMORY else np.float64
        rate, gain = rates[columns].astype(real), gains[columns].astype(real)

        def arrive(period: Array) -> Array:
            """The state after endless repeats of `period`."""
            state, recent = np.zeros(len(rate), real), period[-math.ceil(_FORGOTTEN / decay.min()) :]
            _average(values, columns.start, recent, rate, gain, state, False)
            return (state / -np.expm1(-len(period) * decay)).astype(real)

        state = arrive(down if periodic else np.append(down, up))
        _average(values, columns.start, down, rate, gain, state, True)
        _average(values, columns.start, up, rate, gain, arrive(up) if periodic else state * gain, True)

    lines = split(-(-width // 16), 2 * round(width / (2 * _COLUMNS)))
    parallel_map(lambda part: solve(slice(16 * part.start, min(16 * part.stop, width))), lines)


def solve_screened(values: Array, b: float) -> None:
    """Replace the float32 plane r by u, with mirrored borders."""
    basis = row_basis(values.shape[1], b, in_place=True)
    frequencies = basis.frequencies
    spectrum = values if isinstance(basis, WholeRows) else aligned((len(values), len(frequencies)))
    map_strips(lambda rows: basis.forward(values[rows], spectrum[rows]), values.shape)
    solve_columns(spectrum, frequencies, b)
    map_strips(lambda rows: basis.inverse(spectrum[rows], values[rows]), values.shape)
