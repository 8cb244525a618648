"""The ordering of Chan, Nikolova and Wen: the minimiser of their functional (2), by diagonally scaled descent."""

from typing import NamedTuple

import numpy as np

from ..._runtime.jit import Array, helper, readonly, summing_kernel
from ..._runtime.pool import map_strips

_TOLERANCE = 1e-8


class _Terms(NamedTuple):
    scale: float  # makes a quantization step 1
    smoothing: float  # α₁ and α₂
    edge_weight: float  # 2β: the functional meets each edge from both its ends


@helper
def _edges(f: Array, d: Array, f_next: Array, d_next: Array, terms: _Terms, pulls: Array, weights: Array) -> None:
    for x in range(len(f_next)):
        step = (np.float64(f_next[x]) - np.float64(f[x])) * terms.scale + (d_next[x] - d[x])
        weight = terms.edge_weight / np.sqrt(step * step + terms.smoothing)
        pulls[x], weights[x] = weight * step, weight


@summing_kernel
def _descend(
    start: int, stop: int, f: Array, terms: _Terms, d: Array, scratch: Array, out: Array
) -> tuple[float, float]:
    """One step on the offsets d = u - f. Returns the squared norms of the step and of u."""
    change = size = 0.0
    left, left_weight = scratch[4], scratch[5]
    right, right_weight = left[1:], left_weight[1:]
    for y in range(start - (start > 0), stop):
        down, down_weight, up, up_weight = scratch[y % 2], scratch[2 + y % 2], scratch[1 - y % 2], scratch[3 - y % 2]
        below = y + (y + 1 < len(f))  # at the last row, an edge that pulls with no force
        level, offset, target = f[y], d[y], out[y]
        _edges(level, offset, f[below], d[below], terms, down, down_weight)
        if y >= start:
            _edges(level, offset, level[1:], offset[1:], terms, right, right_weight)
            for x in range(len(level)):
                own = 1 / np.sqrt(offset[x] * offset[x] + terms.smoothing)
                pull = (right[x] - left[x]) + (down[x] - up[x]) - own * offset[x]
                step = pull / (own + (left_weight[x] + right_weight[x]) + (up_weight[x] + down_weight[x]))
                target[x] = offset[x] + step
                change, size = change + step * step, size + (level[x] * terms.scale + target[x]) ** 2
    return change, size


def variational_keys(
    levels: Array, scale: float, alpha: float = 0.01, beta: float = 0.1, iterations: int = 500
) -> tuple[Array, float]:
    terms, pull = _Terms(float(scale), float(alpha), 2.0 * beta), min(8 * beta, 0.99)
    levels, (offsets, spare) = readonly(levels), np.zeros((2, *levels.shape))

    def descend(rows: slice) -> tuple[float, float]:
        return _descend(rows.start, rows.stop, levels, terms, offsets, np.zeros((6, levels.shape[1] + 1)), spare)

    for _ in range(iterations):
        change, size = np.sum(map_strips(descend, levels.shape), axis=0)
        offsets, spare = spare, offsets
        if change <= _TOLERANCE**2 * size:
            break
    # The bound is where the fidelity term's slope meets the pull of four edges.
    return offsets[None], pull * (alpha / (1 - pull**2)) ** 0.5
