"""Solving a `TVProblem` from a coarse grid up, so that the finest grid needs few iterations."""

import itertools
import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import summing_kernel
from .bregman import Bregman
from .transfers import allocate_coarser, prolong, restrict
from .tv_problem import NewPlane, TVProblem, padded_plane, planes_within

_COARSEST_PIXELS = 4500

# The penalty γ, for values from 0 to 1, grows with each coarser grid, up to a limit.
_PENALTY_GROWTH = 1.6
_MAX_PENALTY = 20.0
# An iteration is one trip of two sweeps. So many are made on the first coarser grid. They double with each further one.
_FIRST_TRIPS = 9
_MAX_TRIPS = 16

# A tolerance below this one raises the penalty and the fewest iterations, by at most the factor that follows.
_ORDINARY_TOL = 0.005
_MAX_STRICTNESS = 6

# Thin features weigh more in a small image, so it gets more iterations: about this many pixel updates in all.
_MIN_PIXEL_UPDATES = 15_000_000
_MIN_ITERATIONS_LARGE = 3
_FEWEST_ITERATIONS = 2
_MIN_ITERATIONS_SMALL = 30
_MOST_DOUBT = 4  # Until it has had them, its estimate of the error counts more, up to so many times.

# The error is estimated on evenly spaced rows that hold about this many pixels, but lie no further apart than this.
_SAMPLE_PIXELS = 20_000
_MAX_SAMPLE_STRIDE = 47
_CHECKPOINT_RATIO = 1.15  # The sample is remembered whenever the count of iterations has grown by this factor.
# The error that is left is taken as this many times the change in the last half of all iterations.
_ERROR_PER_CHANGE = 1.75


def fidelity_weight(fidelity: float, shorter_side: float) -> float:
    """λ for values from 0 to 1. On the lecture's scale of 0 to 255 it is `fidelity` over the shorter side."""
    return 255 * fidelity / shorter_side


def with_coarser(problem: TVProblem) -> list[TVProblem]:
    """The problem, and memory for each coarser one. They serve several solves in turn."""
    # Its own state is not needed until the coarser ones are done. Only the state of the next must outlast that.
    for_terms = planes_within(problem.solution)
    for_state: NewPlane = padded_plane
    for_others = planes_within(problem.carry_across)
    problems = [problem]
    while math.prod(problems[-1].shape) > _COARSEST_PIXELS:
        problems.append(allocate_coarser(problems[-1], for_terms, for_state))
        for_terms = for_state = for_others
    return problems


def minimise(problems: list[TVProblem], fidelity: float, penalty: float, tol: float) -> Iterator[float]:
    """Improve the first problem's solution. Each iteration yields an estimate of the root mean square error left."""
    problem = problems[0]
    penalty *= _strictness(tol)
    _start_from_coarser(problems, fidelity, penalty, _FIRST_TRIPS)
    bregman = Bregman(problem, fidelity, penalty)
    stride = _sample_stride(problem.shape)
    sample = problem.solution[::stride, : problem.width]
    trusted_count = _iterations_to_trust(problem.shape, tol)
    # One iteration's change says little where progress is slow. But the error falls like a power of the count,
    # so it is a fixed multiple of the change over the last half of all iterations.
    checkpoints = deque([(0, sample.copy())])
    for count in itertools.count(1):
        bregman.trip()
        while len(checkpoints) > 1 and checkpoints[1][0] <= count / 2:
            checkpoints.popleft()
        if count > _CHECKPOINT_RATIO * checkpoints[-1][0]:
            checkpoints.append((count, sample.copy()))
        _, halfway = checkpoints[0]
        doubt = min(max(trusted_count / count, 1), _MOST_DOUBT)
        yield doubt * _ERROR_PER_CHANGE * math.sqrt(_squared_distance(problem.solution, stride, halfway) / sample.size)


@summing_kernel
def _squared_distance(plane: Array, stride: int, sample: Array) -> float:
    total = 0.0
    for y in range(len(sample)):
        new, old = plane[y * stride], sample[y]
        row_total = np.float32(0)
        for x in range(len(old)):
            row_total += (new[x] - old[x]) * (new[x] - old[x])
        total += float(row_total)
    return total


def _iterations_to_trust(shape: tuple[int, int], tol: float) -> int:
    count = min(max(_MIN_PIXEL_UPDATES // math.prod(shape), _MIN_ITERATIONS_LARGE), _MIN_ITERATIONS_SMALL)
    return round(count * _strictness(tol))


def fewest_iterations(shape: tuple[int, int], tol: float) -> int:
    """Before this many iterations, the estimate of the error means nothing."""
    return max(round(_FEWEST_ITERATIONS * _strictness(tol) ** 2), _iterations_to_trust(shape, tol) // _MOST_DOUBT)


def _strictness(tol: float) -> float:
    """The factor by which a tight tolerance raises the penalty and the fewest iterations.

    A low penalty gains the most at first. But then w can rest for long while b builds up, which looks converged.
    """
    ratio = _ORDINARY_TOL / max(tol, 1e-9)
    return min(max(ratio, 1), _MAX_STRICTNESS)


def _start_from_coarser(problems: list[TVProblem], fidelity: float, penalty: float, trips: int) -> None:
    """Give the first problem the state that so many trips on the next suggest."""
    problem, *coarser = problems
    if not coarser:
        problem.solution[...] = problem.target[:, : problem.width].mean()
        problem.carry_across[...] = 0
        problem.carry_down[...] = 0
        return
    coarse = coarser[0]
    restrict(problem, coarse)
    # With pixels twice the size, the area of a shape falls by four and its outline by two.
    coarse_fidelity = 2 * fidelity
    coarse_penalty = max(min(_PENALTY_GROWTH * penalty, _MAX_PENALTY), penalty)
    _start_from_coarser(coarser, coarse_fidelity, coarse_penalty, min(2 * trips, _MAX_TRIPS))
    bregman = Bregman(coarse, coarse_fidelity, coarse_penalty)
    for _ in range(trips - 1):
        bregman.trip()
    bregman.last_trip()
    prolong(coarse, coarse_penalty, problem, penalty)


def _sample_stride(shape: tuple[int, int]) -> int:
    """How far apart the rows lie on which the error is estimated."""
    odd_stride = math.prod(shape) // (2 * _SAMPLE_PIXELS) * 2 + 1
    return min(odd_stride, _MAX_SAMPLE_STRIDE)
