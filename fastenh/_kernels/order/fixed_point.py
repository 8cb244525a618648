"""The strict ordering of Nikolova and Steidl (Algorithm II), all iterations in one sweep down the rows."""

from typing import NamedTuple

import numpy as np

from ..._runtime.jit import Array, Real, helper, kernel, readonly, scratch_rows
from ..._runtime.lanes import LANES, Lanes, every_lane, left_neighbours, load, store

ALPHA, BETA, ITERATIONS = 0.05, 0.1, 6


def offset_bound(alpha: float = ALPHA, beta: float = BETA) -> float:
    """η⁻¹(4β), which no offset exceeds."""
    return alpha * 4 * beta / (1 - 4 * beta)


class Sweep(NamedTuple):
    """The rows in flight, each at its number modulo theirs: one for each iteration, and the one below."""

    levels: Array  # f
    offsets: Array  # u - f
    fluxes: Array  # for each iteration, the vertical term that a row passes on to the next
    alpha: np.float32
    beta: np.float32

    @classmethod
    def of(cls, width: int, iterations: int, alpha: float = ALPHA, beta: float = BETA) -> "Sweep":
        rows, ring = scratch_rows(3 * iterations + 2, width + 2 * LANES), iterations + 1
        return cls(rows[:ring], rows[ring : 2 * ring], rows[2 * ring :], np.float32(alpha), np.float32(beta))


@helper
def _eta(difference: Lanes, alpha: Real) -> Lanes:
    return difference / (alpha + abs(difference))


@helper
def _fluxes(f: Array, d: Array, f_below: Array, d_below: Array, x: int, alpha: Real) -> tuple[Lanes, Lanes]:
    """Those to the right and down."""
    level, offset = load(f, x), load(d, x)
    right = _eta((load(f, x + 1) - level) + (load(d, x + 1) - offset), alpha)
    return right, _eta((load(f_below, x) - level) + (load(d_below, x) - offset), alpha)


@helper
def _relax_row(
    f: Array, d: Array, f_below: Array, d_below: Array, up: Array, width: int, alpha: Real, beta: Real
) -> None:
    f[width], d[width] = f[width - 1], d[width - 1]  # so that no flux crosses the border
    before, (right, down) = every_lane(0), _fluxes(f, d, f_below, d_below, 0, alpha)
    for x in range(0, width, LANES):
        pull = beta * ((right - left_neighbours(before, right)) + (down - load(up, x)))
        store(up, x, down)
        # One step ahead, so that the divider need not wait for its own results.
        before, (right, down) = right, _fluxes(f, d, f_below, d_below, x + LANES, alpha)
        store(d, x, alpha * pull / (1 - abs(pull)))


@helper
def advance(sweep: Sweep, entered: int, height: int, width: int) -> None:
    """Iterate, now that row `entered` is in. That finishes the row as many above as there are iterations."""
    f, d, ring = sweep.levels, sweep.offsets, len(sweep.levels)
    for x in range(0, width if entered < height else 0, LANES):
        store(d[entered % ring], x, every_lane(0))
    # Iteration k runs k rows behind the first, where the row below has just had iteration k - 1.
    for k in range(ring - 1):
        y = entered - 1 - k
        if 0 <= y < height:
            row, below = y % ring, (y + 1 if y + 1 < height else y) % ring
            _relax_row(f[row], d[row], f[below], d[below], sweep.fluxes[k], width, sweep.alpha, sweep.beta)


@kernel
def _write_offsets(levels: Array, scale: Real, first: int, sweep: Sweep, out: Array) -> None:
    (height, width), ring = levels.shape, len(sweep.levels)
    for entered in range(first + len(out) + ring - 1):
        if entered < height:
            source, f = levels[entered], sweep.levels[entered % ring]
            for x in range(width):
                f[x] = np.float32(source[x]) * scale
        advance(sweep, entered, height, width)
        done = entered - ring + 1
        if done >= first:
            d, target = sweep.offsets[done % ring], out[done - first]
            for x in range(width):
                target[x] = d[x]


def write_offsets(levels: Array, rows: slice, out: Array, scale: float, sweep: Sweep) -> None:
    """Write u - f for `rows` of f = scale × levels. They need a row above and below for each iteration."""
    _write_offsets(readonly(levels), np.float32(scale), rows.start, sweep, out)
