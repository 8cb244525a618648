"""Split Bregman iterations for min TV(w) + λ/2 ‖w - goal‖² with low ≤ w ≤ high, each in one pass over memory.

The split variable d and the Bregman variable b are the two parts into which shrinkage cuts z = ∇w + b, so only z is
stored. The linear subproblem gets one red-black Gauss-Seidel sweep, with the bounds projected inside it, and one
correction from a grid of cells: sweeps alone move a wide plateau by a hair's breadth at a time.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import Array, Real, at, clamp, greater, helper, kernel, scratch_rows
from ..._runtime.pool import STRIP_PIXELS, parallel_map, split, thread_count
from .multigrid import v_cycle

_CELL = 4
_RELAXATION = 1.5
_ONE = np.float32(1)


class Level(NamedTuple):
    """A problem on one grid, and the state of its solution. Bounds of one row hold for all rows."""

    goal: Array
    low: Array
    high: Array
    w: Array
    z_across: Array
    z_down: Array


@helper
def _correct(level: Level, y: int, correction: Array, blend: Array, line: Array) -> None:
    """Add the correction, interpolated from the cells, to the pixels of row y that no bound holds."""
    place = clamp((y + 0.5) / _CELL - 0.5, 0.0, len(correction) - 1.0)
    upper, lower, fraction = correction[int(place)], correction[int(np.ceil(place))], np.float32(place - int(place))
    here, right, cells = blend[1:], blend[2:], len(upper)
    for j in range(cells):
        here[j] = upper[j] + fraction * (lower[j] - upper[j])
    blend[0], here[cells] = here[0], here[cells - 1]
    for j in range(cells):
        before, after = (blend[j] - here[j]) * np.float32(0.125), (right[j] - here[j]) * np.float32(0.125)
        line[at(4 * j)], line[at(4 * j + 1)] = here[j] + np.float32(3) * before, here[j] + before
        line[at(4 * j + 2)], line[at(4 * j + 3)] = here[j] + after, here[j] + np.float32(3) * after
    w, low, high = level.w[y], level.low[y % len(level.low)], level.high[y % len(level.high)]
    for x in range(len(w)):
        w[x] = clamp(w[x] + line[x] * np.float32((low[x] < w[x]) & (w[x] < high[x])), low[x], high[x])


@helper
def kept(across: Real, down: Real, threshold: Real) -> Real:
    """The share of z that shrinkage leaves to b. The rest is d."""
    return threshold / greater(np.sqrt(across * across + down * down), threshold)


@helper
def _update(level: Level, y: int, threshold: Real, relaxation: Real) -> None:
    """The Bregman update z = b + ∇w, over-relaxed: z + relaxation × (∇w - d)."""
    w, right, below = level.w[y], level.w[y, 1:], level.w[y + (y + 1 < len(level.w))]
    across, down = level.z_across[y], level.z_down[y]
    for x in range(len(right)):
        shrunk = _ONE - kept(across[x], down[x], threshold)
        across[x] += relaxation * ((right[x] - w[x]) - shrunk * across[x])
        down[x] += relaxation * ((below[x] - w[x]) - shrunk * down[x])
    down[-1] += relaxation * ((below[-1] - w[-1]) - (_ONE - kept(across[-1], down[-1], threshold)) * down[-1])


@helper
def _force(level: Level, y: int, threshold: Real, left: Array, up: Array, forcing: Array) -> None:
    """-div(d - b) in row y. `up` passes the vertical part on to the next row."""
    z_across, z_down, across = level.z_across[y], level.z_down[y], left[1:]
    for x in range(len(z_across)):
        share = _ONE - np.float32(2) * kept(z_across[x], z_down[x], threshold)
        across[x], forcing[x], up[x] = share * z_across[x], up[x] - share * z_down[x], share * z_down[x]
    for x in range(len(z_across)):
        forcing[x] += left[x] - across[x]


@helper
def _relax(level: Level, y: int, pull: Real, forcing: Array, steps: Array, line: Array) -> None:
    """Gauss-Seidel on the pixels of row y whose entry in `steps` is not zero. The old row is left in line[1:]."""
    height, width = level.w.shape
    w, above, below = level.w[y], level.w[y - (y > 0)], level.w[y + (y + 1 < height)]
    low, high, goal = level.low[y % len(level.low)], level.high[y % len(level.high)], level.goal[y]
    here, right = line[1:], line[2:]
    for x in range(width):
        here[x] = w[x]
    line[0], here[width] = w[0], w[width - 1]
    for x in range(width):
        # As differences, so that a tiny λ is not lost beside the neighbours.
        spread = ((line[x] - here[x]) + (right[x] - here[x])) + ((above[x] - here[x]) + (below[x] - here[x]))
        w[x] = clamp(here[x] + steps[x] * (spread + forcing[x] + pull * (goal[x] - here[x])), low[x], high[x])


@helper
def _tally(level: Level, y: int, old: Array, moved: Array, held: Array) -> None:
    """Add to each column how far its pixel of row y moved, and whether a bound holds it."""
    w, low, high = level.w[y], level.low[y % len(level.low)], level.high[y % len(level.high)]
    for x in range(len(w)):
        moved[x] += w[x] - old[x]
        held[x] += np.float32(0) if (low[x] < w[x]) & (w[x] < high[x]) else _ONE


@helper
def _collect(columns: Array, cells: Array) -> None:
    for j in range(len(cells)):
        cells[j] += (columns[at(4 * j)] + columns[at(4 * j + 1)]) + (columns[at(4 * j + 2)] + columns[at(4 * j + 3)])
    for x in range(len(columns)):
        columns[x] = 0


@kernel
def _sweep(
    level: Level, terms: tuple[Real, ...], spans: Array, steps: Array, correction: Array, cells: Array, scratch: Array
) -> None:
    """Four stages roll down the rows, one behind the other. A span holds the first and the end row of each."""
    pull, threshold, relaxation = terms
    left, line, blend, up, moved, held = (
        scratch[2, 15:],
        scratch[3, 15:],
        scratch[4],
        scratch[5],
        scratch[6],
        scratch[7],
    )
    for span in spans:
        for x in range(len(up)):
            up[x] = 0
        first = span[2] if span[2] < span[6] else span[6] - (span[6] > 0)
        for y in range(first - 1, span[7] + 2):
            if span[0] <= y + 1 < span[1]:
                _correct(level, y + 1, correction, blend, line[1:])
            if span[2] <= y < span[3]:
                _update(level, y, threshold, relaxation)
            if first <= y and (y < span[5] or y < span[7]):
                _force(level, y, threshold, left, up, scratch[y % 2])
            for lag in range(2):
                row = y - lag
                if span[4 + 2 * lag] <= row < span[5 + 2 * lag]:
                    _relax(level, row, pull, scratch[row % 2], steps[(row + lag) % 2], line)
                    if lag:
                        _tally(level, row, line[1:], moved, held)
                    if lag and (row % _CELL == _CELL - 1 or row == span[7] - 1):
                        _collect(moved, cells[0, row // _CELL])
                        _collect(held, cells[1, row // _CELL])


def _spans(height: int, width: int) -> tuple[Array, Array]:
    """Bands, which leave out what depends on their neighbours, and the seams between them, which follow."""
    step = max(STRIP_PIXELS // width // _CELL * _CELL, 64)
    cuts = range(step, height - 8, step)
    bands = []
    for start, stop in itertools.pairwise([0, *cuts, height]):
        top, bottom = int(start > 0), int(stop < height)
        bands.append(
            [start, stop, start, stop - bottom, start + top, stop - bottom, start + 2 * top, stop - 2 * bottom]
        )
    seams = [[0, 0, cut - 1, cut, cut - 1, cut + 1, cut - 2, cut + 2] for cut in cuts]
    return np.array(bands), np.array(seams, int).reshape(-1, 8)


def iterations(level: Level, fidelity: float, penalty: float) -> Iterator[None]:
    """Run one iteration for each item taken, with the weight λ = `fidelity` and the penalty γ = `penalty`."""
    (height, width), pull = level.w.shape, fidelity / penalty
    terms = np.float32(pull), np.float32(1 / penalty), np.float32(_RELAXATION)
    steps = np.zeros((2, width), np.float32)
    steps[0, ::2] = steps[1, 1::2] = 1 / (4 + pull)
    bands, seams = _spans(height, width)
    cells = np.zeros((2, -(-height // _CELL), -(-width // _CELL)), np.float32)
    correction, (moved, held) = np.zeros_like(cells[0]), cells

    def sweep(spans: Array) -> None:
        _sweep(level, terms, spans, steps, correction, cells, scratch_rows(8, width + 24))

    while True:
        parallel_map(lambda part: sweep(bands[part]), split(len(bands), 4 * thread_count()))
        sweep(seams)
        yield
        # What the black pixels moved is what their four red neighbours now lack. The cells make up half of that,
        # because a correction that overshoots sets the over-relaxed iteration oscillating.
        moved *= 4 / 2
        held *= 4
        held += pull * _CELL**2
        correction = v_cycle(held, moved)
        cells[:] = 0
