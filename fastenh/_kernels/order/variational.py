"""The ordering of Chan, Nikolova and Wen: by the minimiser u of their functional (2).

The functional sums √(t² + α) over the offsets t = u - f from the levels f, and β times that over the differences t
between neighbours. Each term pulls on a pixel with its weight, 1 / √(t² + α), times t. The paper's explicit iteration
is no contraction at its parameters, so we divide each pixel's step by the sum of its weights.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, clear, inline, summing_kernel
from ..._runtime.threads.passes import Pass

_TOLERANCE = 1e-8  # the paper stops when a step is this small, relative to u
_PIXELS_IN_A_STEP = 2  # of other passes take as long as one here
_MAX_PULL = 0.99  # keeps the bound on the offsets finite for a large β


class _Functional(NamedTuple):
    scale: float  # makes a quantization step 1
    smoothing: float  # α₁
    edge_smoothing: float  # α₂
    edge_weight: float  # 2β: the functional meets each edge from both its ends


@inline
def _weigh_edges(
    levels: Array,
    offsets: Array,
    next_levels: Array,
    next_offsets: Array,
    functional: _Functional,
    pulls: Array,
    weights: Array,
) -> None:
    """Write the pulls and weights of the edges from a row's pixels to their next neighbours in one direction."""
    for x in range(len(next_levels)):
        level_difference = (np.float64(next_levels[x]) - np.float64(levels[x])) * functional.scale
        difference = level_difference + (next_offsets[x] - offsets[x])
        weight = functional.edge_weight / np.sqrt(difference * difference + functional.edge_smoothing)
        pulls[x] = weight * difference
        weights[x] = weight


@summing_kernel
def _descend(
    portion: Portion, levels: Array, functional: _Functional, offsets: Array, scratch: Array, out: Array, norms: Array
) -> None:
    """Take one step on the offsets. `norms` gets each row's squared norms of the step and of u."""
    start, stop, thread = portion
    # Rows 0 and 1 of these take turns to hold the edges above and below. Row 2 holds those along the row.
    pulls = scratch[thread, 0]
    weights = scratch[thread, 1]
    clear(pulls[1])  # no edge lies above the first row
    clear(weights[1])
    left, left_weight = pulls[2], weights[2]
    right, right_weight = left[1:], left_weight[1:]
    for y in range(max(start - 1, 0), stop):  # the row above the first gives only its downward edges
        down, down_weight = pulls[y % 2], weights[y % 2]
        up, up_weight = pulls[1 - y % 2], weights[1 - y % 2]
        below = min(y + 1, len(levels) - 1)  # at the last row, an edge that pulls with no force
        level = levels[y]
        offset = offsets[y]
        target = out[y]
        _weigh_edges(level, offset, levels[below], offsets[below], functional, down, down_weight)
        if y < start:
            continue
        _weigh_edges(level, offset, level[1:], offset[1:], functional, right, right_weight)
        step_norm = 0.0
        image_norm = 0.0
        for x in range(len(level)):
            fidelity_weight = 1 / np.sqrt(offset[x] * offset[x] + functional.smoothing)
            pull = (right[x] - left[x]) + (down[x] - up[x]) - fidelity_weight * offset[x]
            weight = fidelity_weight + (left_weight[x] + right_weight[x]) + (up_weight[x] + down_weight[x])
            step = pull / weight
            target[x] = offset[x] + step
            step_norm += step * step
            image_norm += (level[x] * functional.scale + target[x]) ** 2
        norms[y, 0] = step_norm
        norms[y, 1] = image_norm


def _offset_bound(alpha: float, beta: float) -> float:
    """The offset at which the fidelity term's slope meets the pull of four edges."""
    pull = min(8 * beta, _MAX_PULL)
    return pull * (alpha / (1 - pull**2)) ** 0.5


def restoring_offsets(
    levels: Array, scale: float, alphas: tuple[float, float], beta: float, iterations: int
) -> tuple[Array, bool]:
    """The minimiser's offsets from the levels, and whether the iteration converged."""
    functional = _Functional(float(scale), float(alphas[0]), float(alphas[1]), 2.0 * beta)
    offsets, new_offsets = np.zeros((2, *levels.shape))
    height, width = levels.shape
    work = Pass((height, _PIXELS_IN_A_STEP * width))
    scratch = np.zeros((work.threads, 2, 3, width + 1))
    norms = np.empty((height, 2))
    for _ in range(iterations):
        work.run(_descend, levels, functional, offsets, scratch, new_offsets, norms)
        step_norm, image_norm = norms.sum(axis=0)
        offsets, new_offsets = new_offsets, offsets
        if step_norm <= _TOLERANCE**2 * image_norm:
            return offsets, True
    return offsets, False


def variational_keys(
    levels: Array, scale: float, alpha: float = 0.01, beta: float = 0.1, iterations: int = 500
) -> tuple[Array, float]:
    """The offsets as an ordering's only key, and their bound. The default α and β are the paper's."""
    offsets, _ = restoring_offsets(levels, scale, (alpha, alpha), beta, iterations)
    return offsets[None], _offset_bound(alpha, beta)
