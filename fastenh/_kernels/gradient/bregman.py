"""Split Bregman iterations for min TV(w) + λ/2 ‖w - goal‖² with low ≤ w ≤ high, each in one pass over memory.

The split variable d and the Bregman variable b are the two parts into which shrinkage cuts z = ∇w + b, so only z is
stored. The linear subproblem gets one red-black Gauss-Seidel sweep, with the bounds projected inside it, and one
correction from a grid of cells: sweeps alone move a wide plateau by a hair's breadth at a time.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._runtime.intrinsics import prefetch
from ..._runtime.jit import Array, Real, at, clamp, greater, helper, kernel, lesser, scratch_rows
from ..._runtime.lanes import LANES, Lanes, every_lane, if_less, interleave_low, left_neighbours, load, root, store
from ..._runtime.pool import STRIP_PIXELS, parallel_map, split, thread_count
from .multigrid import v_cycle

_CELL = 4
_RELAXATION = 1.5


class Level(NamedTuple):
    """A problem on one grid, and the state of its solution, in `padded_planes`. Bounds of one row hold for all."""

    goal: Array
    low: Array
    high: Array  # less `room`, so that the two bounds can be one array
    room: np.float32
    w: Array
    z_across: Array
    z_down: Array
    width: int


class _Terms(NamedTuple):
    pull: np.float32  # λ / γ
    threshold: np.float32  # 1 / γ
    step: np.float32  # of Gauss-Seidel


class _Span(NamedTuple):
    """The first and the end row of each stage, in one band or seam."""

    correct: tuple[int, int]
    update: tuple[int, int]
    red: tuple[int, int]
    black: tuple[int, int]


class _Rows(NamedTuple):
    """What a sweep carries from row to row."""

    forcing: Array  # -div(d - b) + pull × goal of the last two rows, each at the parity of its number
    up: Array  # the vertical part of d - b in the row above
    moved: Array  # how far each column's black pixels have moved
    held: Array  # how many of each column's pixels a bound holds
    blend: Array
    line: Array


@helper
def _bounded(level: Level, y: int, x: int, values: Lanes) -> tuple[Lanes, Lanes]:
    """The values within the bounds at (y, x), and 1 where they are at neither."""
    low, high = load(level.low[y if len(level.low) > 1 else 0], x), load(level.high[y if len(level.high) > 1 else 0], x)
    high += level.room
    return lesser(greater(values, low), high), if_less(low, values, if_less(values, high, 1, 0), 0)


@helper
def _correct(level: Level, y: int, correction: Array, rows: _Rows) -> None:
    """Add the correction, interpolated from the cells, to the pixels of row y that no bound holds."""
    place = clamp((y + 0.5) / _CELL - 0.5, 0.0, len(correction) - 1.0)
    upper, lower, fraction = correction[int(place)], correction[int(np.ceil(place))], np.float32(place - int(place))
    blend, line, cells, w = rows.blend, rows.line, len(upper), level.w[y]
    here, right = blend[1:], blend[2:]
    for j in range(cells):
        here[j] = upper[j] + fraction * (lower[j] - upper[j])
    blend[0], here[cells] = here[0], here[cells - 1]
    for j in range(cells):
        before, after = (blend[j] - here[j]) * np.float32(0.125), (right[j] - here[j]) * np.float32(0.125)
        line[at(4 * j)], line[at(4 * j + 1)] = here[j] + np.float32(3) * before, here[j] + before
        line[at(4 * j + 2)], line[at(4 * j + 3)] = here[j] + after, here[j] + np.float32(3) * after
    for x in range(0, level.width, LANES):
        old = load(w, x)
        store(w, x, _bounded(level, y, x, old + load(line, x) * _bounded(level, y, x, old)[1])[0])
    w[level.width] = w[level.width - 1]


@helper
def kept(across: Lanes, down: Lanes, threshold: Real) -> Lanes:
    """The share of z that shrinkage leaves to b. The rest is d."""
    # The tiny term keeps the squares of flat areas from being denormal, which is slow.
    return threshold / greater(root(across * across + (down * down + 1e-30)), threshold)


@helper
def _update(level: Level, y: int, is_due: bool, terms: _Terms, rows: _Rows) -> None:
    """The forcing of row y, after the Bregman update if that `is_due`: z + relaxation × (∇w - d) for z = b + ∇w."""
    w, below, z_across, z_down = level.w[y], level.w[y + (y + 1 < len(level.w))], level.z_across[y], level.z_down[y]
    for x in range(0, level.width if is_due else 0, LANES):
        prefetch(z_across, x + len(w))
        prefetch(z_down, x + len(w))
        here, across, down = load(w, x), load(z_across, x), load(z_down, x)
        shrunk = 1 - kept(across, down, terms.threshold)
        store(z_across, x, across + _RELAXATION * ((load(w, x + 1) - here) - shrunk * across))
        store(z_down, x, down + _RELAXATION * ((load(below, x) - here) - shrunk * down))
    # A loop of its own: in one, each root and division would wait for the one before.
    forcing, right = rows.forcing[y % 2], every_lane(0)
    for x in range(0, level.width, LANES):
        prefetch(level.goal[y], x + len(w))
        across, down, before = load(z_across, x), load(z_down, x), right
        share = 1 - 2 * kept(across, down, terms.threshold)
        right, down = share * across, share * down
        divergence = (load(rows.up, x) - down) + (left_neighbours(before, right) - right)
        store(forcing, x, divergence + terms.pull * load(level.goal[y], x))
        store(rows.up, x, down)


@helper
def _relax(level: Level, y: int, is_black: bool, terms: _Terms, rows: _Rows) -> None:
    """Gauss-Seidel on the pixels of one colour in row y."""
    w, above, below = level.w[y], level.w[y - (y > 0)], level.w[y + (y + 1 < len(level.w))]
    even_step = np.float32(0) if (y + is_black) % 2 else terms.step
    steps, here = interleave_low(every_lane(even_step), every_lane(terms.step - even_step)), every_lane(w[0])
    # Only the first stage reads rows from memory, so each of the others sends for some that will be needed.
    ahead = level.w if is_black else level.low
    coming = ahead[min(y + 2 + is_black, len(ahead) - 1)]
    for x in range(0, level.width, LANES):
        prefetch(coming, x)
        before, here = here, load(w, x)
        # As differences, so that a tiny λ is not lost beside the neighbours.
        across = (left_neighbours(before, here) - here) + (load(w, x + 1) - here)
        down = (load(above, x) - here) + (load(below, x) - here)
        residual = (across + down) + (load(rows.forcing[y % 2], x) - terms.pull * here)
        new, free = _bounded(level, y, x, here + steps * residual)
        store(w, x, new)
        if is_black:
            store(rows.moved, x, load(rows.moved, x) + (new - here))
            store(rows.held, x, load(rows.held, x) + (1 - free))
    w[level.width] = w[level.width - 1]


@helper
def _collect(columns: Array, width: int, factor: float, start: Real, is_first: bool, cells: Array) -> None:
    """Add the columns of each cell, times `factor`, to it; or on the first visit, to `start`."""
    for x in range(width, _CELL * len(cells)):
        columns[x] = 0
    for j in range(len(cells)):
        total = (columns[at(4 * j)] + columns[at(4 * j + 1)]) + (columns[at(4 * j + 2)] + columns[at(4 * j + 3)])
        cells[j] = (start if is_first else cells[j]) + np.float32(factor) * total
    for x in range(len(columns)):
        columns[x] = 0


@kernel
def _sweep(
    level: Level, terms: _Terms, spans: Array, correction: Array, moved: Array, held: Array, rows: _Rows
) -> None:
    """The stages roll down the rows of each span, one behind the other."""
    for span in spans:
        (correct_from, correct_to), (update_from, update_to) = span[0], span[1]
        (red_from, red_to), (black_from, black_to) = span[2], span[3]
        for x in range(len(rows.up)):
            rows.up[x] = 0
        first = update_from if update_from < black_from else black_from - (black_from > 0)
        for y in range(first - 1, black_to + 2):
            if correct_from <= y + 1 < correct_to:
                _correct(level, y + 1, correction, rows)
            if first <= y and (y < red_to or y < black_to):
                _update(level, y, update_from <= y < update_to, terms, rows)
            if red_from <= y < red_to:
                _relax(level, y, False, terms, rows)
            if black_from < y <= black_to:
                _relax(level, y - 1, True, terms, rows)
                if y % _CELL == 0 or y == black_to:
                    # What the black pixels moved is what their four red neighbours now lack. The cells make up half
                    # of that: a correction that overshoots sets the over-relaxed iteration oscillating.
                    cell, is_band = (y - 1) // _CELL, correct_from < correct_to
                    _collect(rows.moved, level.width, 4 / 2, np.float32(0), is_band, moved[cell])
                    _collect(rows.held, level.width, 4.0, terms.pull * np.float32(_CELL**2), is_band, held[cell])


def _spans(height: int, width: int) -> tuple[Array, Array]:
    """Bands, which leave out what depends on their neighbours, and the seams between them, which follow."""
    step = max(STRIP_PIXELS // width // _CELL * _CELL, 64)
    cuts, bands = range(step, height - 8, step), []
    for start, stop in itertools.pairwise([0, *cuts, height]):
        top, bottom = int(start > 0), int(stop < height)
        red, black = (start + top, stop - bottom), (start + 2 * top, stop - 2 * bottom)
        bands.append(_Span((start, stop), (start, stop - bottom), red, black))
    seams = [_Span((0, 0), (cut - 1, cut), (cut - 1, cut + 1), (cut - 2, cut + 2)) for cut in cuts]
    return np.array(bands), np.array(seams, int).reshape(-1, 4, 2)


def iterations(level: Level, fidelity: float, penalty: float) -> Iterator[None]:
    """Run one iteration for each item taken, with the weight λ = `fidelity` and the penalty γ = `penalty`."""
    height, width, pull = len(level.w), level.width, fidelity / penalty
    terms = _Terms(*map(np.float32, (pull, 1 / penalty, 1 / (4 + pull))))
    correction, moved, held = np.zeros((3, -(-height // _CELL), -(-width // _CELL)), np.float32)

    def sweep(spans: Array) -> None:
        scratch = scratch_rows(7, width + 2 * LANES)
        _sweep(level, terms, spans, correction, moved, held, _Rows(scratch[:2], *scratch[2:]))

    shares = [
        [spans[part] for part in split(len(spans), min(parts * (thread_count() - 1) + 1, len(spans) // fewest))]
        for spans, parts, fewest in zip(_spans(height, width), (3, 1), (1, 8), strict=True)
    ]
    while True:
        for share in shares:
            parallel_map(sweep, share)
        yield
        v_cycle(held, moved, correction)
