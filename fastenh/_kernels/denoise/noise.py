"""How much of a picture's noise a table would show, and so is to be taken out first."""

import math
from typing import NamedTuple

import numpy as np

from ..._image.frame import PixelSource
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import brief_kernel, clamp, greater, on_stack
from ..auto.ramp import Ramp
from ..mappings.table import Table
from .blocks import Blocks, measure_blocks
from .noise_floor import FINE_SCALES, NoiseFloor, noise_floor

# Noise shows where the table raises it by more than this gain, and to more than this deviation.
_LEAST_GAIN = 1.2
_VISIBLE = 1 / 255
# Over the whole picture, the noise that shows has this deviation, in those units. Less is lost in rounding.
_WORTH_REMOVING = Ramp(off=0.5, on=1)

# What the flattest blocks hold may be texture, such as leaves. It is noise as far as either of two signs says so.
_WHITENESS = Ramp(off=0.45, on=0.65)  # The finest scale of luma has this share of the next one's variance.
_EVERYWHERE = Ramp(off=0.12, on=0.3)  # This share of the blocks that would show it lie near the floor,
_NEAR_THE_FLOOR = 1.5
_HAS_CHROMA = Ramp(off=0.02, on=0.08)  # and it has this share in chroma, as a sensor's noise does.
_FLAT_VARIANCE = 1e-12

# As shares of the picture's range.
_HOT_RISE = 0.05
_HOT_GROUND = 0.5

# From a variance in Haar's scales to the energy that is taken out of the pyramid's.
_SCALE_FACTORS = [1, 0.3 / 4, 0.3 / 16]  # The finest scale comes first.
_LUMA_AND_CHROMA_FACTORS = [1.5, 1.3]
_ENERGY_FACTORS = np.outer(_SCALE_FACTORS, _LUMA_AND_CHROMA_FACTORS)


class Noise(NamedTuple):
    """The energy that is to be taken out of the pyramid: a table of place and level, times a factor for each scale."""

    variances: Table
    factors: Array  # (scales, luma or chroma)
    hot_rise: float  # A hot pixel stands this far above its neighbours,
    hot_ground: float  # and those lie below this.


@brief_kernel
def _find_gains(nodes: Array, spacing: np.float32, is_color: bool, gains: Array) -> bool:
    """Write how much each node raises noise, and tell whether any does enough.

    Luma follows the table's slope, and chroma its rise from black.
    """
    is_raised = False
    last = nodes.shape[1] - 1
    for cell in range(len(nodes)):
        row, out = nodes[cell], gains[cell]
        inner, above = out[1:], row[2:]
        for k in range(last - 1):
            inner[k] = (above[k] - row[k]) / (spacing + spacing)
        out[0] = (row[1] - row[0]) / spacing
        out[last] = (row[last] - row[last - 1]) / spacing
        black = row[0]
        rising = row[1:]
        for k in range(last if is_color else 0):
            inner[k] = greater(inner[k], (rising[k] - black) / (np.float32(np.int32(k + 1)) * spacing))
        for k in range(last + 1):
            is_raised |= out[k] > np.float32(_LEAST_GAIN)
    return is_raised


@brief_kernel
def _find_shown(gains: Array, floors: Array, summed_variances: int, means: Array) -> None:
    """Replace the gains by the part of their level's floor that would show.

    For each level, `means` gets that share, and its variance in the result, in units of what is just visible.
    """
    zero, one = np.float32(0), np.float32(1)
    deviations = on_stack(zero)
    for k in range(len(floors)):
        deviations[k] = np.sqrt(floors[k] / summed_variances) / _VISIBLE
    shares, variances = means[0], means[1]
    per_cell = np.float32(1 / len(gains))
    for row in gains:
        for k in range(len(floors)):
            raised = row[k] * deviations[k]
            share = clamp(row[k] - np.float32(_LEAST_GAIN), zero, one) * clamp(raised - one, zero, one)
            shares[k] += per_cell * share
            variances[k] += per_cell * share * raised * raised
            row[k] = share * floors[k]


def _evidence(blocks: Blocks, floor: NoiseFloor, shown: Array, is_color: bool, presumed: float) -> float:
    """From 0 to 1: how surely the floor is noise. `shown` is each block's share that would show."""
    (fine_luma, _), (next_luma, _), _ = floor.scale_shares.tolist()
    is_near = floor.block_variances <= _NEAR_THE_FLOOR * np.interp(blocks.levels, floor.levels, floor.variances)
    everywhere = _EVERYWHERE(float(shown[is_near].sum() / shown.sum()))
    has_chroma = _HAS_CHROMA(float(floor.scale_shares[:, 1].sum())) if is_color else 1.0
    return max(_WHITENESS(fine_luma / max(next_luma, _FLAT_VARIANCE)), everywhere * has_chroma, presumed * has_chroma)


def shown_noise(source: PixelSource, table: Table, amount: float, presumed: float | None) -> Noise | None:
    """`amount` times the noise that the table would show in the source, or None if there is none to take out.

    The share `presumed` of what the flattest blocks hold counts as noise without any sign of it. With None, all does.
    """
    if not amount:
        return None
    is_color = source.channels == 3
    count = table.nodes.shape[2]
    span = table.high - table.low
    nodes = np.empty_like(table.nodes)
    if not _find_gains(
        table.nodes.reshape(-1, count), np.float32(span / (count - 1)), is_color, nodes.reshape(-1, count)
    ):
        return None

    blocks = measure_blocks(source)
    floor = noise_floor(blocks, white=table.high)
    if floor is None:
        return None

    levels = table.low + np.arange(count) * (span / (count - 1))
    floors = np.interp(levels, floor.levels, floor.variances).astype(np.float32)
    means = np.zeros((2, count), np.float32)
    # A floor sums so many variances. Gray has no chroma.
    _find_shown(nodes.reshape(-1, count), floors, 2 * FINE_SCALES if is_color else FINE_SCALES, means)
    shown, variances_shown = (np.interp(blocks.levels, levels, mean) for mean in means)
    deviation = math.sqrt(variances_shown.sum() / len(variances_shown))
    if not _WORTH_REMOVING(deviation):
        return None
    if presumed is not None:
        evidence = _evidence(blocks, floor, shown, is_color, presumed)
        amount *= evidence * _WORTH_REMOVING(deviation * math.sqrt(evidence))
    if not amount:
        return None
    variances = Table(nodes, table.down, table.across, table.low, table.high)
    factors = amount * floor.scale_shares * _ENERGY_FACTORS
    return Noise(variances, factors, _HOT_RISE * span, table.low + _HOT_GROUND * span)
