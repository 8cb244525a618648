"""The screened Poisson equation (1 - bΔ) u = r: a transform along rows, then a tridiagonal solve down each column.

A column's matrix factors into two exponential averages, one down and one up. That needs no stored pivots. Where
1/b is tiny they run in float64, and lose nothing.
"""

import math

import numpy as np

from ..._runtime.jit import Array, kernel
from ..._runtime.pool import parallel_map, split
from .transforms import transform_rows

_COLUMNS = 512
_SHORT_MEMORY = 400  # up to this b, an average spans so few rows that float32 holds it
_FORGOTTEN = 17  # an average has lost its start after this many decay lengths


@kernel
def _average(values: Array, left: int, rows: Array, rates: Array, gains: Array, state: Array, store: bool) -> None:
    for y in rows:
        row = values[y, left : left + len(state)]
        if store:
            for x in range(len(row)):
                state[x] += rates[x] * (row[x] - state[x])
                row[x] = state[x] * gains[x]
        else:
            for x in range(len(row)):
                state[x] += rates[x] * (row[x] - state[x])


def solve_columns(values: Array, b: float, periodic: bool = False) -> None:
    """The solve between the two transforms, for a caller that can do the first while its rows are in cache."""
    height, width = values.shape
    screening = 1 / b + (2 * np.sin(np.pi * np.arange(width) / (width if periodic else 2 * width))) ** 2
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

    parallel_map(solve, split(width, 2 * round(width / (2 * _COLUMNS))))


def solve_screened(values: Array, b: float) -> None:
    """Replace the float32 plane r by u, with mirrored borders."""
    transform_rows(values)
    solve_columns(values, b)
    transform_rows(values, inverse=True)
