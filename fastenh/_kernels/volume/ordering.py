"""The strict ordering of `order.fixed_point`, with the six neighbours of a voxel."""

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, Real, inline, on_stack, pass_kernel
from ..._runtime.threads.passes import Pass
from ..order.fixed_point import ALPHA, BETA, ITERATIONS
from ..pixels.runs import RUN

NEIGHBOURS = 6


@inline
def _add_fluxes(
    levels: Array, offsets: Array, other_levels: Array, other_offsets: Array, scale: Real, alpha: Real, sums: Array
) -> None:
    """Add η of the difference from each voxel to one of its neighbours."""
    for i in range(len(other_levels)):
        difference = (np.float32(other_levels[i]) - np.float32(levels[i])) * scale + (other_offsets[i] - offsets[i])
        sums[i] += difference / (alpha + abs(difference))


@pass_kernel
def _iterate(
    portion: Portion, levels: Array, height: int, scale: Real, alpha: Real, beta: Real, old: Array, new: Array
) -> None:
    """The arrays hold the rows of all slices, of which each has `height`."""
    rows, width = levels.shape
    sums = on_stack(np.float32(0))
    for row in range(portion.start, portion.stop):
        y = row % height
        # At a border a voxel is its own neighbour, so that no flux crosses it.
        others = (
            row - (y > 0),
            row + (y < height - 1),
            row - height if row >= height else row,
            row + height if row + height < rows else row,
        )
        for left in range(0, width, RUN):
            stop = min(left + RUN, width)
            own_levels, own_offsets = levels[row, left:], old[row, left:]
            for i in range(stop - left):
                sums[i] = 0
            _add_fluxes(
                own_levels, own_offsets, levels[row, left + 1 : stop + 1], old[row, left + 1 :], scale, alpha, sums
            )
            first = 1 if left == 0 else 0
            before = left + first - 1
            before_levels, before_offsets = levels[row, before : stop - 1], old[row, before:]
            _add_fluxes(
                own_levels[first:], own_offsets[first:], before_levels, before_offsets, scale, alpha, sums[first:]
            )
            for other in others:
                _add_fluxes(own_levels, own_offsets, levels[other, left:stop], old[other, left:], scale, alpha, sums)
            target = new[row, left:stop]
            for i in range(len(target)):
                pull = beta * sums[i]
                target[i] = alpha * pull / (np.float32(1) - abs(pull))


def voxel_keys(
    height: int, levels: Array, scale: float, alpha: float = ALPHA, beta: float = BETA, iterations: int = ITERATIONS
) -> tuple[Array, float]:
    """Like `fixed_point_keys`, for slices of this height that lie under each other."""
    if beta * NEIGHBOURS >= 1:
        raise ValueError(f"in a volume, beta must be below 1/{NEIGHBOURS}, not {beta:g}")
    old, new = np.zeros(levels.shape, np.float32), np.empty(levels.shape, np.float32)
    work = Pass(levels.shape)
    for _ in range(iterations):
        work.run(_iterate, levels, height, np.float32(scale), np.float32(alpha), np.float32(beta), old, new)
        old, new = new, old
    return old[None], alpha * NEIGHBOURS * beta / (1 - NEIGHBOURS * beta)
