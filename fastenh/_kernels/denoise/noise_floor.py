"""How much noise a picture has, from its flattest blocks.

Its variance is taken as a function of the level, times a share for each scale: JPEG and demosaicing move noise to
coarser ones. Texture only ever adds to a block, so the noise is the floor that no block at that level falls below.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import brief_kernel, clamp, greater, inline, lesser
from ..auto.ramp import Ramp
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
_SOFT_EDGE = 0.05  # A block passes from one class to the next over this share of its level, to each side.
_ENOUGH_BLOCKS = Ramp(off=4, on=12)
_FLATTEST = 0.05  # of a class's blocks
_ON_THE_FLOOR = 1.6  # a block of pure noise may have about this many times their variance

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
def _above(value: float, edge: float, softness: float) -> float:
    """A step that rises gradually, so that no block changes the floor by a jump."""
    return clamp((value - edge) / (2 * softness * edge) + 0.5, 0.0, 1.0)


@inline
def _flattest_variance(totals: Array, order: Array, weights: Array, count: float) -> float:
    wanted = greater(_FLATTEST * count, lesser(count, 1.0))
    taken = variance = 0.0
    for block in order:
        weight = lesser(weights[block], wanted - taken)
        taken += weight
        variance += weight * totals[block]
    return variance / wanted


@brief_kernel
def _describe_classes(
    blocks: Blocks, totals: Array, order: Array, white: float, step: float, weights: Array, out: Array
) -> None:
    """Add for each class how many blocks it has, and its floor's mean level, mean variance and summed shares."""
    for edge in range(len(out)):
        low = greater(_CLASS_EDGES[edge] * white, step * (1 + _SOFT_EDGE))
        high = lesser(_CLASS_EDGES[edge + 1] * white, _NEARLY_WHITE)
        row = out[edge]
        for block in range(len(totals)):
            level = blocks.levels[block]
            weights[block] = _above(level, low, _SOFT_EDGE) * (1 - _above(level, high, _SOFT_EDGE))
            weights[block] *= low < high and totals[block] > _LEAST_VARIANCE
            row[0] += weights[block]
        if not row[0]:
            continue
        highest = _ON_THE_FLOOR * _flattest_variance(totals, order, weights, row[0])
        on_the_floor = 0.0
        for block in range(len(totals)):
            weight = weights[block] * (1 - _above(totals[block], highest, 4 * _SOFT_EDGE)) if weights[block] else 0.0
            if weight:
                on_the_floor += weight
                row[1] += weight * blocks.levels[block]
                row[2] += weight * totals[block]
                for part in range(len(row) - 3):
                    row[3 + part] += weight * blocks.variances[block, part // 2, part % 2] / totals[block]
        row[1] /= on_the_floor
        row[2] /= on_the_floor


def _bound_by_other_levels(levels: Array, floors: Array, trust: Array, step: float) -> Array:
    """At some levels all is texture, such as leaves. The floors at the others bound what the noise can be there."""
    ratios = np.divide.outer(levels + step, levels + step)
    most_growth = np.where(ratios > 1, _MOST_TOWARD_WHITE * ratios, _MOST_TOWARD_BLACK)
    return np.minimum((most_growth * floors / trust).min(axis=1), floors)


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
    rows = np.zeros((len(_CLASS_EDGES) - 1, 3 + 2 * SCALES))
    _describe_classes(blocks, totals, totals.argsort(kind="stable"), white, step, np.empty(len(totals)), rows)
    rows = rows[rows[:, 0] > _ENOUGH_BLOCKS.off]
    if not len(rows):
        return None
    trust, levels, floors = _ENOUGH_BLOCKS.of_array(rows[:, 0]), rows[:, 1], rows[:, 2]
    bounded = _bound_by_other_levels(levels, floors, trust, step)
    # A class counts for less the more of its floor was texture, and the brighter it is.
    weights = trust * (bounded / floors) ** 2 / (levels + _WEIGHT_STEPS * step)
    shares = _scale_shares(rows[:, 3:].reshape(-1, SCALES, 2), weights)
    # One with few blocks yields to the full ones.
    is_full = trust == 1
    others = np.interp(levels, levels[is_full], bounded[is_full]) if is_full.any() else 0
    return NoiseFloor(levels, others + trust * (bounded - others), shares, totals)
