"""Solving a `TVProblem` from a coarse grid up, so that the finest grid needs few iterations."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..._runtime.buffers import Array
from .bregman import iterations
from .transfers import allocate_coarser, prolong, restrict
from .tv_problem import TVProblem

_COARSEST_PIXELS = 1600

# The penalty γ on the finest grid, for values from 0 to 1. It doubles with each coarser grid, up to the maximum.
_PENALTY = 7.0
_MAX_PENALTY = 50.0
# The iterations on the first coarser grid. They double likewise.
_FIRST_SWEEPS = 20
_MAX_SWEEPS = 60

# A tolerance below this one raises the penalty and the fewest iterations, by at most the factor that follows.
_ORDINARY_TOL = 0.005
_MAX_STRICTNESS = 6

# Thin features weigh more in a small image, so it gets more iterations: about this many pixel updates in all.
_MIN_PIXEL_UPDATES = 30_000_000
_MIN_ITERATIONS_LARGE = 5
_MIN_ITERATIONS_SMALL = 60

# The error is estimated on evenly spaced rows that hold about this many pixels, but lie no further apart than this.
_SAMPLE_PIXELS = 20_000
_MAX_SAMPLE_STRIDE = 47
_CHECKPOINT_RATIO = 1.15  # The sample is remembered whenever the count of iterations has grown by this factor.
# The error that is left is taken as this many times the change in the last half of all iterations.
_ERROR_PER_CHANGE = 1.5


def with_coarser(problem: TVProblem) -> list[TVProblem]:
    """The problem, and memory for each coarser one. They serve several solves in turn."""
    problems = [problem]
    while math.prod(problems[-1].shape) > _COARSEST_PIXELS:
        problems.append(allocate_coarser(problems[-1]))
    return problems


def minimise(problems: list[TVProblem], fidelity: float, tol: float) -> Iterator[float]:
    """Improve the first problem's solution. Each iteration yields an estimate of the root mean square error left."""
    problem = problems[0]
    penalty = _PENALTY * _strictness(tol)
    _start_from_coarser(problems, fidelity, penalty, _FIRST_SWEEPS)
    sample = _sample_rows(problem)
    # One iteration's change says little where progress is slow. But the error falls like a power of the count,
    # so it is a fixed multiple of the change over the last half of all iterations.
    checkpoints = deque([(0, sample.copy())])
    for count, _ in enumerate(iterations(problem, fidelity, penalty), 1):
        while len(checkpoints) > 1 and checkpoints[1][0] <= count / 2:
            checkpoints.popleft()
        if count > _CHECKPOINT_RATIO * checkpoints[-1][0]:
            checkpoints.append((count, sample.copy()))
        _, halfway = checkpoints[0]
        yield _ERROR_PER_CHANGE * math.sqrt(np.square(sample - halfway).mean())


def fewest_iterations(shape: tuple[int, int], tol: float) -> int:
    """Before this many iterations, the estimate of the error means little."""
    count = _MIN_PIXEL_UPDATES // math.prod(shape)
    count = min(max(count, _MIN_ITERATIONS_LARGE), _MIN_ITERATIONS_SMALL)
    return round(count * _strictness(tol))


def _strictness(tol: float) -> float:
    """The factor by which a tight tolerance raises the penalty and the fewest iterations.

    A low penalty gains the most at first. But then w can rest for long while b builds up, which looks converged.
    """
    ratio = _ORDINARY_TOL / max(tol, 1e-9)
    return min(max(ratio, 1), _MAX_STRICTNESS)


def _start_from_coarser(problems: list[TVProblem], fidelity: float, penalty: float, sweeps: int) -> None:
    """Give the first problem the state that `sweeps` iterations on the next suggest."""
    problem, *coarser = problems
    if not coarser:
        problem.solution[...] = problem.target[:, : problem.width].mean()
        problem.z_across[...] = 0
        problem.z_down[...] = 0
        return
    coarse = coarser[0]
    restrict(problem, coarse)
    # With pixels twice the size, the area of a shape falls by four and its outline by two.
    coarse_fidelity = 2 * fidelity
    coarse_penalty = min(2 * penalty, _MAX_PENALTY)
    _start_from_coarser(coarser, coarse_fidelity, coarse_penalty, min(2 * sweeps, _MAX_SWEEPS))
    for _ in islice(iterations(coarse, coarse_fidelity, coarse_penalty), sweeps):
        pass
    prolong(coarse, coarse_penalty, problem, penalty)


def _sample_rows(problem: TVProblem) -> Array:
    """A view of the rows of the solution on which the error is estimated."""
    odd_stride = math.prod(problem.shape) // (2 * _SAMPLE_PIXELS) * 2 + 1
    return problem.solution[:: min(odd_stride, _MAX_SAMPLE_STRIDE), : problem.width]
