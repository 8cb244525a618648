"""The screened Poisson equation (1 - bΔ) u = r: a transform along rows, then a tridiagonal solve down each column.

A column's matrix factors into two exponential averages, one down and one up. That needs no stored pivots. Where
1/b is tiny they run in float64, and lose nothing.
"""

import math

import numpy as np

from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.intrinsics import prefetch
from ..._runtime.compiler.jit import kernel
from ..._runtime.threads.parallel import parallel_map, split
from ..._runtime.threads.strips import map_strips
from .row_bases import WholeRows, row_basis

_LINE_FLOATS = 16  # A cache line holds this many.
_BLOCK_COLUMNS = 512  # A thread solves about this many columns side by side.
_PREFETCH_ROWS = 4
_MAX_FLOAT32_B = 400  # Up to this b, an average spans so few rows that float32 holds it.
_FORGETTING_LENGTHS = 17  # An average has lost its start after this many decay lengths.
_LEAST_B = 1e-12  # as good as 0, which would be a divisor
_MAX_RATE = 1 - 1e-9  # A rate of 1 would have an infinite decay.


@kernel
def _average(values: Array, left: int, rows: Array, rates: Array, gains: Array, state: Array, store: bool) -> None:
    """Carry the averages in `state` through `rows`, for the columns from `left` on.

    With `store`, each value is replaced by its average times the column's gain.
    """
    for step, y in enumerate(rows):
        row = values[y, left : left + len(state)]
        # The hardware does not foresee the jump to the next row.
        upcoming = values[rows[min(step + _PREFETCH_ROWS, len(rows) - 1)], left:]
        for x in range(0, len(row), _LINE_FLOATS):
            prefetch(upcoming, x)
        if store:
            for x in range(len(row)):
                state[x] += rates[x] * (row[x] - state[x])
                row[x] = state[x] * gains[x]
        else:
            for x in range(len(row)):
                state[x] += rates[x] * (row[x] - state[x])


def _column_blocks(width: int) -> list[slice]:
    """Blocks of whole cache lines: one, or an even number of them."""
    count = 2 * round(width / (2 * _BLOCK_COLUMNS))
    parts = split(math.ceil(width / _LINE_FLOATS), count)
    return [slice(_LINE_FLOATS * lines.start, min(_LINE_FLOATS * lines.stop, width)) for lines in parts]


def solve_columns(values: Array, frequencies: Array, b: float, periodic: bool = False) -> None:
    """The solve between the two transforms, for a caller that can do the first while its rows are in cache."""
    height, width = values.shape
    real = np.float32 if b <= _MAX_FLOAT32_B else np.float64
    # Each column solves b (screening - ∂²) u = r.
    b = max(b, _LEAST_B)
    screening = 1 / b + (2 * np.sin(np.pi * frequencies)) ** 2
    all_rates = 2 / (1 + np.sqrt(1 + 4 / screening))
    all_gains = (b * screening) ** -0.5
    downward = np.arange(height)
    upward = np.arange(height - 1, -1, -1)

    def solve_block(columns: slice) -> None:
        decays = -np.log1p(-all_rates[columns].clip(max=_MAX_RATE))
        rates = all_rates[columns].astype(real)
        gains = all_gains[columns].astype(real)
        remembered_rows = math.ceil(_FORGETTING_LENGTHS / decays.min())

        def steady_state(period: Array) -> Array:
            """The averages after endless repeats of the rows in `period`."""
            state = np.zeros(len(rates), real)
            _average(values, columns.start, period[-remembered_rows:], rates, gains, state, False)
            return (state / -np.expm1(-len(period) * decays)).astype(real)

        # A mirrored column repeats after running down and up again.
        state = steady_state(downward if periodic else np.append(downward, upward))
        _average(values, columns.start, downward, rates, gains, state, True)
        state = steady_state(upward) if periodic else state * gains
        _average(values, columns.start, upward, rates, gains, state, True)

    parallel_map(solve_block, _column_blocks(width))


def solve_screened(values: Array, b: float) -> None:
    """Replace the float32 plane r by u, with mirrored borders."""
    basis = row_basis(values.shape[1], b, in_place=True)
    frequencies = basis.frequencies
    spectrum = values if isinstance(basis, WholeRows) else aligned((len(values), len(frequencies)))
    map_strips(lambda rows: basis.forward(values[rows], spectrum[rows]), values.shape)
    solve_columns(spectrum, frequencies, b)
    map_strips(lambda rows: basis.inverse(spectrum[rows], values[rows]), values.shape)
