"""Minimising TV(w) + λ/2 ‖w - goal‖² within bounds, from a coarse grid up, so that the finest needs few iterations."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..._runtime.jit import Array, Real, at, greater, kernel, lesser
from ..._runtime.pool import map_strips
from .bregman import Level, iterations, kept

_COARSEST = 1600  # pixels
_PENALTY = 7.0  # γ on the finest grid, for values from 0 to 1. It doubles with each coarser one, up to:
_MOST_PENALTY = 50.0
_FIRST_SWEEPS, _MOST_SWEEPS = 20, 60  # on the first coarser grid, and doubling likewise
# A bound that holds one pixel resists nearly like one that holds its block, so blocks lean toward their tightest.
_LEAN = 0.7


@kernel
def _halve(start: int, stop: int, fine: Array, lean: Real, coarse: Array) -> None:
    """The mean of each 2×2 block, moved by |lean| toward its greatest value, or its least if lean is negative."""
    width = fine.shape[1]
    for y in range(start, stop):
        upper, lower, row = fine[2 * y], fine[2 * y + (2 * y + 1 < len(fine))], coarse[y]
        for x in range(width // 2):
            a, b, c, d = upper[at(2 * x)], upper[at(2 * x + 1)], lower[at(2 * x)], lower[at(2 * x + 1)]
            mean = np.float32(0.25) * ((a + b) + (c + d))
            end = greater(greater(a, b), greater(c, d)) if lean > 0 else lesser(lesser(a, b), lesser(c, d))
            row[x] = mean + abs(lean) * (end - mean)
        if width % 2:
            row[-1] = np.float32(0.5) * (upper[-1] + lower[-1])


def _halved(fine: Array, lean: float) -> Array:
    coarse = np.empty([(side + 1) // 2 for side in fine.shape], np.float32)
    map_strips(lambda rows: _halve(rows.start, rows.stop, fine, np.float32(lean), coarse), coarse.shape)
    return coarse


@kernel
def _double(start: int, stop: int, coarse: Level, threshold: Real, ratio: Real, scratch: Array, fine: Level) -> None:
    """Blocks inherit w and keep d on their far edges. b, times `ratio`, is interpolated so its divergence is kept."""
    (height, width), half = fine.w.shape, np.float32(0.5)
    b_left, b_up, b_down, w, z_across, z_down = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4], scratch[5]
    b_across = b_left[1:]
    for y in range(start - (start > 0), stop):
        values, across, down = coarse.w[y], coarse.z_across[y], coarse.z_down[y]
        for x in range(len(values)):
            share = kept(across[x], down[x], threshold)
            b_across[x], b_up[x], b_down[x] = share * across[x], b_down[x], share * down[x]
        for row in range(2 * y, 2 * y + 1 + (2 * y + 1 < height) if y >= start else 0):
            far = np.float32(row % 2)
            from_above = ratio * half * (np.float32(1) - far)
            for x in range(len(values)):
                z = ratio * b_down[x] + from_above * (b_up[x] - b_down[x]) + far * (down[x] - b_down[x])
                z_down[at(2 * x)] = z_down[at(2 * x + 1)] = z
            for x in range(len(values)):
                w[at(2 * x)] = w[at(2 * x + 1)] = values[x]
            for x in range(len(values)):
                z_across[at(2 * x)] = ratio * half * (b_left[x] + b_across[x])
                z_across[at(2 * x + 1)] = ratio * b_across[x] + (across[x] - b_across[x])
            z_across[width - 1], inside = 0, np.float32(row + 1 < height)
            to_w, to_across, to_down = fine.w[row], fine.z_across[row], fine.z_down[row]
            for x in range(width):
                to_w[x], to_across[x], to_down[x] = w[x], z_across[x], z_down[x] * inside


def _start(goal: Array, low: Array, high: Array, fidelity: float, penalty: float, sweeps: int) -> Level:
    """A problem, with the state that `sweeps` iterations on the next coarser grid suggest."""
    level = Level(goal, low, high, *np.empty((3, *goal.shape), np.float32))
    if goal.size <= _COARSEST:
        level.w[...], level.z_across[...], level.z_down[...] = goal.mean(), 0, 0
        return level
    coarse_high, coarse_penalty = _halved(high, -_LEAN), min(2 * penalty, _MOST_PENALTY)
    coarse_low = np.minimum(_halved(low, _LEAN), coarse_high)
    # With pixels twice the size, the area of a shape falls by four and its outline by two.
    coarse = _start(
        _halved(goal, 0), coarse_low, coarse_high, 2 * fidelity, coarse_penalty, min(2 * sweeps, _MOST_SWEEPS)
    )
    deque(islice(iterations(coarse, 2 * fidelity, coarse_penalty), sweeps), maxlen=0)
    threshold, ratio = np.float32(1 / coarse_penalty), np.float32(coarse_penalty / penalty)

    def double(rows: slice) -> None:
        _double(rows.start, rows.stop, coarse, threshold, ratio, np.zeros((6, goal.shape[1] + 2), np.float32), level)

    map_strips(double, coarse.w.shape)
    return level


def _care(tol: float) -> float:
    """A low penalty gains the most at first, but then w can rest for long while b builds up, which looks converged."""
    return min(max(0.005 / max(tol, 1e-9), 1), 6)


def fewest_iterations(shape: tuple[int, int], tol: float) -> int:
    """Before these, the estimate of the error means little. Thin features weigh more in a small image."""
    return round(min(max(30_000_000 // math.prod(shape), 5), 60) * _care(tol))


def minimise(goal: Array, low: Array, high: Array, fidelity: float, tol: float) -> tuple[Array, Iterator[float]]:
    """w, and the iterations that improve it in place. Each yields an estimate of the root mean square error left."""
    penalty = _PENALTY * _care(tol)
    level = _start(goal, low, high, fidelity, penalty, _FIRST_SWEEPS)
    sample = level.w[:: min(1 + goal.size // 40_000 * 2, 47)]

    def estimates() -> Iterator[float]:
        # One iteration's change says little where progress is slow. But the error falls like a power of the count,
        # so it is a fixed multiple of the change over the last half of all iterations.
        past = deque([(0, sample.copy())])
        for count, _ in enumerate(iterations(level, fidelity, penalty), 1):
            while len(past) > 1 and past[1][0] <= count / 2:
                past.popleft()
            if count > 1.15 * past[-1][0]:
                past.append((count, sample.copy()))
            yield 1.5 * math.sqrt(np.square(sample - past[0][1]).mean())

    return level.w, estimates()
