"""How much noise a picture has, from its flattest blocks.

Its variance is taken as a function of the level, times a share for each scale: JPEG and demosaicing move noise to
coarser ones. Texture only ever adds to a block, so the noise is the floor that no block at that level falls below.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import brief_kernel, clear, greater, inline, lesser
from .blocks import Blocks
from .pyramid import SCALES

FINE_SCALES = 2  # A floor is the variance of luma and chroma, summed over this many of the finest scales.

# Which blocks count. One that is black, nearly white or constant may have had its noise clipped.
_BYTE_STEP = 1 / 255  # A block counts as black up to one step above 0. A step is at most that of 8 bits.
_FEWEST_STEPS = 64  # In a dark picture the step is finer, so that this many lie between black and its white.
_NEARLY_WHITE = 0.9
_LEAST_VARIANCE = 1e-16

# The floor is found in classes of blocks by their level.
_ABOVE_WHITE = 1.01  # A class excludes its upper edge, so the last edge lies just above white.
_CLASS_EDGES = np.array([0, 0.02, 0.04, 0.08, 0.16, 0.32, 0.6, _ABOVE_WHITE])  # as shares of the picture's white
_FEWEST_BLOCKS = 8  # A class with fewer blocks is left out.
_FLOOR_QUANTILE = 0.03
_ON_THE_FLOOR = 1.6  # a block of pure noise may have this many times the quantile's variance

# How the variance of noise may grow. More is texture.
_MOST_TOWARD_WHITE = 1.3  # At a brighter level, the variance may be this factor times the ratio of the levels as large.
_MOST_TOWARD_BLACK = 2.0  # At a darker level, it may be this many times as large.
# From one scale to the next coarser, it may grow by these factors. Each row is (luma, chroma).
_MOST_SCALE_GROWTH = np.array([[2.5, math.inf], [1, 3]])

# When the scales' shares are averaged, a class's weight is inverse to its level plus this many steps.
_WEIGHT_STEPS = 12


class NoiseFloor(NamedTuple):
    levels: Array  # a few, in rising order
    variances: Array  # the floor at each
    scale_shares: Array  # (scales, luma or chroma): the variance in each, as a share of the floor
    block_variances: Array  # of each block, summed as a floor is


@inline
def _list_class(blocks: Blocks, totals: Array, order: Array, low: float, high: float, members: Array) -> int:
    """List the blocks between two levels that lie on their floor, the flattest first. Return their number, or 0."""
    count = 0
    for block in order:
        if low <= blocks.levels[block] < high and totals[block] > _LEAST_VARIANCE:
            members[count] = block
            count += 1
    if count < _FEWEST_BLOCKS:
        return 0
    highest = _ON_THE_FLOOR * totals[members[int(_FLOOR_QUANTILE * (count - 1))]]
    while totals[members[count - 1]] > highest:
        count -= 1
    return count


@brief_kernel
def _describe_classes(
    blocks: Blocks, totals: Array, order: Array, white: float, step: float, members: Array, out: Array
) -> int:
    """For each class that has enough blocks, write its floor's mean level, median variance and summed shares."""
    classes = 0
    for edge in range(len(_CLASS_EDGES) - 1):
        low = greater(_CLASS_EDGES[edge] * white, step * (1 + 1e-6))
        count = _list_class(blocks, totals, order, low, lesser(_CLASS_EDGES[edge + 1] * white, _NEARLY_WHITE), members)
        if count:
            row = out[classes]
            clear(row)
            row[1] = (totals[members[(count - 1) // 2]] + totals[members[count // 2]]) / 2
            for block in members[:count]:
                row[0] += blocks.levels[block] / count
                for part in range(len(row) - 2):
                    row[2 + part] += blocks.variances[block, part // 2, part % 2] / totals[block]
            classes += 1
    return classes


def _bound_by_other_levels(levels: Array, floors: Array, step: float) -> Array:
    """At some levels all is texture, such as leaves. The floors at the others bound what the noise can be there."""
    ratios = np.divide.outer(levels + step, levels + step)
    most_growth = np.where(ratios > 1, _MOST_TOWARD_WHITE * ratios, _MOST_TOWARD_BLACK)
    return np.minimum((most_growth * floors).min(axis=1), floors)


def _scale_shares(class_shares: Array, weights: Array) -> Array:
    """The classes' weighted mean, in which no scale has grown beyond what noise can."""
    shares = (class_shares * weights[:, None, None]).sum(axis=0)
    shares /= shares[:FINE_SCALES].sum()
    for scale, most_growth in enumerate(_MOST_SCALE_GROWTH, start=1):
        finer = shares[scale - 1] + 1e-9  # never zero, as a growth may be infinite
        shares[scale] = np.minimum(shares[scale], finer * most_growth)
    return shares


def noise_floor(blocks: Blocks, white: float) -> NoiseFloor | None:
    """The noise of a picture with this white, or None if too few of its blocks can tell."""
    step = min(_BYTE_STEP, white / _FEWEST_STEPS)
    totals = blocks.variances[:, :FINE_SCALES].sum(axis=(1, 2))
    rows = np.empty((len(_CLASS_EDGES), 2 + 2 * SCALES))
    count = _describe_classes(
        blocks, totals, totals.argsort(kind="stable"), white, step, np.empty(len(totals), int), rows
    )
    if not count:
        return None
    levels, floors = rows[:count, 0], rows[:count, 1]
    class_shares = rows[:count, 2:].reshape(count, SCALES, 2)

    bounded = _bound_by_other_levels(levels, floors, step)
    # A class counts for less the more of its floor was texture, and the brighter it is.
    weights = (bounded / floors) ** 2 / (levels + _WEIGHT_STEPS * step)
    return NoiseFloor(levels, bounded, _scale_shares(class_shares, weights), totals)
