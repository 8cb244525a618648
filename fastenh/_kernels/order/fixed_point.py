"""The strict ordering of Nikolova and Steidl (Algorithm II), with all iterations in one sweep down the rows.

The paper smooths the levels f a little, by u ← f - η⁻¹(β Gᵀ η(G u)), where G takes the differences between neighbours.
We keep only the offsets u - f, which rank the pixels of one level. The flux of an edge is η of the difference along it.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array, scratch_rows
from ..._runtime.compiler.jit import (
    Portion,
    Real,
    clear,
    inline,
    pass_kernel,
)
from ..._runtime.compiler.lanes import LANES, Lanes, every_lane, left_neighbours, load, store
from ..._runtime.threads.passes import Pass

# The paper's standard choice.
ALPHA = 0.05
BETA = 0.1
ITERATIONS = 6

_MIN_SWATH_ROWS = 32  # each swath also works through a halo of its neighbours' rows


def offset_bound(alpha: float = ALPHA, beta: float = BETA) -> float:
    """η⁻¹(4β), which no offset exceeds."""
    return alpha * 4 * beta / (1 - 4 * beta)


class Sweep(NamedTuple):
    """The rows in work: one for each iteration, and the one below them. They form a ring, with row y at y % length."""

    levels: Array  # f
    offsets: Array  # u - f
    fluxes: Array  # for each iteration, the downward fluxes that a row passes on to the next
    alpha: np.float32
    beta: np.float32


class Sweeps(NamedTuple):
    """A `Sweep` for each thread."""

    rows: Array
    alpha: np.float32
    beta: np.float32

    @classmethod
    def allocate(cls, threads: int, width: int, iterations: int, alpha: float = ALPHA, beta: float = BETA) -> "Sweeps":
        count = 3 * iterations + 2
        rows = scratch_rows(threads * count, width + 2 * LANES)  # vectors are read beyond the end of a row
        return cls(rows.reshape(threads, count, -1), np.float32(alpha), np.float32(beta))


@inline
def start_sweep(sweeps: Sweeps, thread: int) -> Sweep:
    rows = sweeps.rows[thread]
    ring = (len(rows) + 1) // 3
    for fluxes in rows[2 * ring :]:
        clear(fluxes)
    return Sweep(rows[:ring], rows[ring : 2 * ring], rows[2 * ring :], sweeps.alpha, sweeps.beta)


@inline
def _eta(difference: Lanes, alpha: Real) -> Lanes:
    return difference / (alpha + abs(difference))


@inline
def _eta_inverse(flux: Lanes, alpha: Real) -> Lanes:
    return alpha * flux / (1 - abs(flux))


@inline
def _fluxes(
    levels: Array, offsets: Array, levels_below: Array, offsets_below: Array, x: int, alpha: Real
) -> tuple[Lanes, Lanes]:
    """The fluxes to the right and downwards, for a vector of pixels from `x` on."""
    level = load(levels, x)
    offset = load(offsets, x)
    right = _eta((load(levels, x + 1) - level) + (load(offsets, x + 1) - offset), alpha)
    down = _eta((load(levels_below, x) - level) + (load(offsets_below, x) - offset), alpha)
    return right, down


@inline
def _iterate_row(sweep: Sweep, iteration: int, row: int, below: int, width: int) -> None:
    """Update the offsets of one row. `row` and `below` are places in the ring."""
    levels = sweep.levels[row]
    offsets = sweep.offsets[row]
    levels_below = sweep.levels[below]
    offsets_below = sweep.offsets[below]
    from_above = sweep.fluxes[iteration]

    # Repeat the last pixel, so that no flux crosses the border.
    levels[width] = levels[width - 1]
    offsets[width] = offsets[width - 1]

    previous_right = every_lane(0)
    right, down = _fluxes(levels, offsets, levels_below, offsets_below, 0, sweep.alpha)
    for x in range(0, width, LANES):
        pull = sweep.beta * ((right - left_neighbours(previous_right, right)) + (down - load(from_above, x)))
        store(from_above, x, down)
        # The fluxes are worked out one vector ahead, so that the divider need not wait for its own results.
        previous_right = right
        right, down = _fluxes(levels, offsets, levels_below, offsets_below, x + LANES, sweep.alpha)
        store(offsets, x, _eta_inverse(pull, sweep.alpha))


@inline
def advance(sweep: Sweep, entered: int, height: int, width: int) -> None:
    """Go on, now that the levels of row `entered` are in the ring. That finishes row `entered` - iterations."""
    ring = len(sweep.levels)
    if entered < height:
        for x in range(0, width, LANES):
            store(sweep.offsets[entered % ring], x, every_lane(0))
    # Each iteration runs one row behind the one before, which has just been done on the row below.
    for iteration in range(ring - 1):
        y = entered - 1 - iteration
        if 0 <= y < height:
            below = y + 1 if y + 1 < height else y
            _iterate_row(sweep, iteration, y % ring, below % ring, width)


@pass_kernel
def _write_offsets(portion: Portion, all_levels: Array, scale: Real, sweeps: Sweeps, out: Array) -> None:
    """Write u - f for some rows of f = scale × levels. They need a row above and below for each iteration."""
    sweep = start_sweep(sweeps, portion.thread)
    ring = len(sweep.levels)
    iterations = ring - 1
    top = max(portion.start - iterations, 0)
    levels = all_levels[top : portion.stop + iterations]
    height, width = levels.shape
    for entered in range(portion.stop - top + iterations):
        if entered < height:
            source = levels[entered]
            scaled = sweep.levels[entered % ring]
            for x in range(width):
                scaled[x] = np.float32(source[x]) * scale
        advance(sweep, entered, height, width)
        finished = entered - iterations
        if top + finished >= portion.start:
            offsets = sweep.offsets[finished % ring]
            target = out[top + finished]
            for x in range(width):
                target[x] = offsets[x]


def fixed_point_keys(
    levels: Array, scale: float, alpha: float = ALPHA, beta: float = BETA, iterations: int = ITERATIONS
) -> tuple[Array, float]:
    """The offsets as an ordering's only key, and their bound."""
    height, width = levels.shape
    keys = np.empty((1, height, width), np.float32)
    work = Pass(levels.shape, grain=_MIN_SWATH_ROWS)
    sweeps = Sweeps.allocate(work.threads, width, iterations, alpha, beta)
    work.run(_write_offsets, levels, np.float32(scale), sweeps, keys[0])
    return keys, offset_bound(alpha, beta)
