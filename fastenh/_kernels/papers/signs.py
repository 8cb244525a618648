"""V of Pierre et al.'s Theorem 1: 2 Σ w(x, y) sign(u(x) - u(y)), with no polynomial.

The pixels are sorted and cut into groups. One blur gives the weight of all lower groups, and only within a group are
pairs summed. So the cost grows as n√n, even if all values differ.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, at, inline, pass_kernel
from ..._runtime.threads.passes import Pass
from .gaussian import Gaussian

_PAIRS_IN_A_BLURRED_PIXEL = 2  # take as long


class _Group(NamedTuple):
    """Pixels by rising value. Each has the span of those that equal it."""

    rows: Array
    columns: Array
    tie_starts: Array
    tie_stops: Array


@inline
def _mirrored_weight(weights: Array, first: int, second: int) -> float:
    return weights[at(abs(first - second))] + weights[at(first + second + 1)]


@inline
def _weight_of(group: _Group, pixel: int, start: int, stop: int, down: Array, across: Array) -> float:
    row, column = group.rows[pixel], group.columns[pixel]
    total = 0.0
    for other in range(start, stop):
        weight_down = _mirrored_weight(down, row, group.rows[at(other)])
        total += weight_down * _mirrored_weight(across, column, group.columns[at(other)])
    return total


@pass_kernel
def _sum_within(portion: Portion, group: _Group, down: Array, across: Array, sums: Array) -> None:
    for pixel in range(portion.start, portion.stop):
        below = _weight_of(group, pixel, 0, group.tie_starts[pixel], down, across)
        sums[pixel] = below - _weight_of(group, pixel, group.tie_stops[pixel], len(sums), down, across)


def sign_sums(u: Array, gaussian: Gaussian) -> Array:
    order = np.argsort(u, axis=None, kind="stable")
    _, starts, counts = np.unique(u.ravel()[order], return_index=True, return_counts=True)
    tie_starts, tie_stops = starts.repeat(counts), (starts + counts).repeat(counts)
    group_size = math.isqrt(_PAIRS_IN_A_BLURRED_PIXEL * u.size)
    cuts = starts[np.unique(starts // group_size, return_index=True)[1]]

    result = np.empty(u.shape)
    is_passed = np.zeros(u.shape, bool)
    passed_weights = np.zeros(u.shape, np.float32)
    for start, stop in itertools.pairwise([*cuts, u.size]):
        pixels = np.divmod(order[start:stop], u.shape[1])
        group = _Group(*pixels, tie_starts[start:stop] - start, tie_stops[start:stop] - start)
        sums = np.empty(stop - start)
        Pass((len(sums), group_size)).run(_sum_within, group, gaussian.down, gaussian.across, sums)
        sums += passed_weights[pixels]
        is_passed[pixels] = True
        passed_weights = gaussian.blur(is_passed)
        result[pixels] = 2 * (sums - (1 - passed_weights[pixels]))
    return result
