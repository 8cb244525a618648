"""Minimising TV(w) + λ/2 ‖w - goal‖² within bounds, from a coarse grid up, so that the finest needs few iterations."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..._runtime.jit import Array, Real, at, greater, helper, kernel, lesser, scratch_rows
from ..._runtime.lanes import (
    LANES,
    Lanes,
    every_lane,
    interleave_high,
    interleave_low,
    left_neighbours,
    load,
    padded_planes,
    store,
)
from ..._runtime.pool import map_bands
from .bregman import Level, iterations, kept

_COARSEST = 1600  # pixels
_PENALTY = 7.0  # γ on the finest grid, for values from 0 to 1. It doubles with each coarser one, up to:
_MOST_PENALTY = 50.0
_FIRST_SWEEPS, _MOST_SWEEPS = 20, 60  # on the first coarser grid, and doubling likewise
# A bound that holds one pixel resists nearly like one that holds its block, so blocks lean toward their tightest.
_LEAN = 0.7
_UNBOUNDED = 1e6
_WATCHED_PIXELS, _FEWEST_WATCHED = 20_000, 47  # the error is estimated on about as many, but on one row in as many
_CHECKPOINT_RATIO = 1.15  # between the iteration counts at which those rows are remembered


def new_level(shape: tuple[int, int], bounds: int) -> Level:
    """Room for a problem with that many planes of bounds. With one, the upper bound lies 1 above it."""
    goal, w, z_across, z_down, *given = padded_planes(4 + bounds, shape)
    low, high = (given * 2)[:2] or (np.full((1, goal.shape[1]), end, np.float32) for end in (-_UNBOUNDED, _UNBOUNDED))
    return Level(goal, low, high, np.float32(bounds == 1), w, z_across, z_down, shape[1])


@helper
def _halve(fine: Array, y: int, width: int, lean: Real, offset: Real, row: Array) -> None:
    """The mean of each 2×2 block, moved by |lean| toward its greatest value, or its least if lean is negative."""
    upper, lower = fine[2 * y], fine[2 * y + (2 * y + 1 < len(fine))]
    for x in range(width // 2):
        a, b, c, d = upper[at(2 * x)], upper[at(2 * x + 1)], lower[at(2 * x)], lower[at(2 * x + 1)]
        mean = np.float32(0.25) * ((a + b) + (c + d))
        end = greater(greater(a, b), greater(c, d)) if lean > 0 else lesser(lesser(a, b), lesser(c, d))
        row[x] = mean + abs(lean) * (end - mean) + offset
    if width % 2:
        row[width // 2] = np.float32(0.5) * (upper[width - 1] + lower[width - 1]) + offset


@kernel
def _restrict(start: int, stop: int, fine: Level, is_bounded: bool, coarse: Level) -> None:
    zero, lean = np.float32(0), np.float32(_LEAN)
    for y in range(start, stop):
        _halve(fine.goal, y, fine.width, zero, zero, coarse.goal[y])
        if is_bounded:
            low, high = coarse.low[y], coarse.high[y]
            _halve(fine.low, y, fine.width, lean, zero, low)
            _halve(fine.high, y, fine.width, -lean, fine.room, high)
            for x in range(coarse.width):
                low[x] = lesser(low[x], high[x])


@helper
def _store_pairs(row: Array, x: int, even: Lanes, odd: Lanes) -> None:
    store(row, 2 * x, interleave_low(even, odd))
    if 2 * x + LANES < len(row):
        store(row, 2 * x + LANES, interleave_high(even, odd))


@kernel
def _prolong(start: int, stop: int, coarse: Level, threshold: Real, ratio: Real, b_above: Array, fine: Level) -> None:
    """Blocks inherit w and keep d on their far edges. b, times `ratio`, is interpolated so its divergence is kept."""
    height, width = len(fine.w), fine.width
    for y in range(start - (start > 0), stop):
        rows, b_across = range(2 * y, min(2 * y + 2, height) if y >= start else 0), every_lane(0)
        for x in range(0, coarse.width, LANES):
            w, across, down = load(coarse.w[y], x), load(coarse.z_across[y], x), load(coarse.z_down[y], x)
            share, before, b_up = kept(across, down, threshold), b_across, load(b_above, x)
            b_across, b_down = share * across, share * down
            store(b_above, x, b_down)
            near, far = 0.5 * ratio * (left_neighbours(before, b_across) + b_across), across + (ratio - 1) * b_across
            for row in rows:
                z_down = down + (ratio - 1) * b_down if row % 2 else 0.5 * ratio * (b_up + b_down)
                z_down *= np.float32(row + 1 < height)
                _store_pairs(fine.w[row], x, w, w)
                _store_pairs(fine.z_across[row], x, near, far)
                _store_pairs(fine.z_down[row], x, z_down, z_down)
        for row in rows:
            fine.z_across[row, width - 1], fine.w[row, width] = 0, fine.w[row, width - 1]


def _start(level: Level, fidelity: float, penalty: float, sweeps: int) -> None:
    """Give a problem the state that `sweeps` iterations on the next coarser grid suggest."""
    height, width = len(level.w), level.width
    if height * width <= _COARSEST:
        level.w[...], level.z_across[...], level.z_down[...] = level.goal[:, :width].mean(), 0, 0
        return
    is_bounded, shape = level.low[0, 0] > -_UNBOUNDED, ((height + 1) // 2, (width + 1) // 2)
    coarse, coarse_penalty = new_level(shape, 2 * int(is_bounded)), min(2 * penalty, _MOST_PENALTY)
    map_bands(lambda rows: _restrict(rows.start, rows.stop, level, bool(is_bounded), coarse), shape)
    # With pixels twice the size, the area of a shape falls by four and its outline by two.
    _start(coarse, 2 * fidelity, coarse_penalty, min(2 * sweeps, _MOST_SWEEPS))
    deque(islice(iterations(coarse, 2 * fidelity, coarse_penalty), sweeps), maxlen=0)
    terms = np.float32(1 / coarse_penalty), np.float32(coarse_penalty / penalty)
    map_bands(lambda rows: _prolong(rows.start, rows.stop, coarse, *terms, scratch_rows(1, width)[0], level), shape)


def _care(tol: float) -> float:
    """A low penalty gains the most at first, but then w can rest for long while b builds up, which looks converged."""
    return min(max(0.005 / max(tol, 1e-9), 1), 6)


def fewest_iterations(shape: tuple[int, int], tol: float) -> int:
    """Before these, the estimate of the error means little. Thin features weigh more in a small image."""
    return round(min(max(30_000_000 // math.prod(shape), 5), 60) * _care(tol))


def minimise(level: Level, fidelity: float, tol: float) -> Iterator[float]:
    """The iterations that improve `level.w`. Each yields an estimate of the root mean square error left."""
    penalty = _PENALTY * _care(tol)
    _start(level, fidelity, penalty, _FIRST_SWEEPS)
    odd_stride = 1 + len(level.w) * level.width // (2 * _WATCHED_PIXELS) * 2
    watched = level.w[:: min(odd_stride, _FEWEST_WATCHED), : level.width]
    # One iteration's change says little where progress is slow. But the error falls like a power of the count,
    # so it is a fixed multiple of the change over the last half of all iterations.
    past = deque([(0, watched.copy())])
    for count, _ in enumerate(iterations(level, fidelity, penalty), 1):
        while len(past) > 1 and past[1][0] <= count / 2:
            past.popleft()
        if count > _CHECKPOINT_RATIO * past[-1][0]:
            past.append((count, watched.copy()))
        yield 1.5 * math.sqrt(np.square(watched - past[0][1]).mean())
