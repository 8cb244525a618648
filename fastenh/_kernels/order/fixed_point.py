"""The strict ordering of Nikolova and Steidl (Algorithm II), all iterations in one sweep down the rows."""

import numpy as np

from ..._runtime.jit import Array, Real, helper, kernel, readonly, scratch_rows

ALPHA, BETA = np.float32(0.05), np.float32(0.1)
ITERATIONS = 6
OFFSET_BOUND = 1 / 30  # η⁻¹(4β)
_RING = 8  # rows in flight: one for each iteration, and the one below


@helper
def _eta(difference: Real) -> Real:
    return difference / (ALPHA + abs(difference))


@helper
def _relax_row(f: Array, d: Array, f_below: Array, d_below: Array, up: Array, across: Array) -> None:
    """One iteration on one row of offsets d = u - f, in place. `up` passes the vertical term on to the next row."""
    f_right, d_right, right = f[1:], d[1:], across[1:]
    for x in range(len(f_right)):
        right[x] = _eta((f_right[x] - f[x]) + (d_right[x] - d[x]))
    for x in range(len(f)):
        down = _eta((f_below[x] - f[x]) + (d_below[x] - d[x]))
        pull = BETA * ((right[x] - across[x]) + (down - up[x]))
        up[x] = down
        d[x] = ALPHA * pull / (np.float32(1) - abs(pull))


@kernel
def _sweep(levels: Array, scale: Real, iterations: int, first: int, scratch: Array, out: Array) -> None:
    height, width = levels.shape
    across = scratch[-1, 15:]  # so that across[1:], which is written, is aligned
    for step in range(-1, first + len(out) + iterations - 1):
        if step + 1 < height:
            source, f, d = levels[step + 1], scratch[(step + 1) % _RING], scratch[_RING + (step + 1) % _RING]
            for x in range(width):
                f[x] = np.float32(source[x]) * scale
                d[x] = 0
        # Iteration k runs k rows behind the first, where the row below has just had iteration k - 1.
        for k in range(iterations):
            y = step - k
            if 0 <= y < height:
                row, below = y % _RING, (y + 1 if y + 1 < height else y) % _RING
                f, d = scratch[row, :width], scratch[_RING + row]
                _relax_row(f, d[:width], scratch[below], scratch[_RING + below], scratch[2 * _RING + k], across)
        done = step - iterations + 1
        if done >= first:
            d, target = scratch[_RING + done % _RING], out[done - first]
            for x in range(width):
                target[x] = d[x]


def write_offsets(levels: Array, rows: slice, out: Array, scale: float = 1.0, iterations: int = ITERATIONS) -> None:
    """Write u - f for `rows` of f = scale × levels. Only `iterations` rows above and below them matter."""
    scratch = scratch_rows(2 * _RING + iterations + 1, levels.shape[1] + 16)
    _sweep(readonly(levels), np.float32(scale), iterations, rows.start, scratch, out)
