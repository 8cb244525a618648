"""The middle step of `spread`: from the counts of each level's shades to their new intensities."""

from dataclasses import dataclass

import numpy as np

from ..._runtime.frame import Scene
from ..._runtime.jit import Array, brief_kernel, helper, kernel
from .tone import Terms, Tone, bend

_SPIKE = 4  # a level this many times as full as any beside it is a flat area, not part of a gradient
_LEAST_CALM = 1 / 200  # of all pixels, for a spike among those that equal their neighbours


@dataclass(frozen=True)
class Shades:
    """A pixel's code is its level, of which white is number `white`, times `shades`, plus its shade."""

    white: int
    levels: int  # those that occur
    shades: int

    @property
    def code_type(self) -> type:
        return np.uint16 if self.levels * self.shades <= 1 << 16 else np.uint32


@helper
def _sum(counts: Array, step: int) -> int:
    total = 0
    for level in range(0, len(counts), step):
        total += counts[level]
    return total


@helper
def _is_spike(counts: Array, level: int, reach: int, least: float) -> bool:
    """Whether a level stands far above all others within `reach`, and above `least`."""
    is_spike = counts[level] > least
    for other in range(max(level - reach, 0), min(level + reach + 1, len(counts)) if is_spike else 0):
        is_spike &= other == level or counts[level] > _SPIKE * counts[other]
    return bool(is_spike)


@brief_kernel
def drop_spikes(counts: Array, reach: int, share: float, rest: Array) -> int:
    """Write the counts without spikes of more than a share of all pixels, and return how many pixels are left."""
    least = share * _sum(counts, 1)
    for level in range(len(counts)):
        rest[level] = 0 if _is_spike(counts, level, reach, least) else counts[level]
    return _sum(rest, 1)


@helper
def _place_shades(counts: Array, total: int, low: np.float32, high: np.float32, row: Array) -> None:
    """Give each shade of a level its place, by rank, between the curve's values at the level's two edges."""
    below, step = 0, (high - low) / np.float32(2 * total)
    for shade in range(len(row)):
        row[shade] = low + np.float32(2 * below + counts[shade]) * step
        below += counts[shade]


@kernel
def _solve(counts: Array, channels: int, white: int, terms: Terms, sums: Array, ends: Array, table: Array) -> None:
    totals, calm = sums[0], sums[1]
    for level in range(len(counts)):
        totals[level], calm[level] = _sum(counts[level], 1), counts[level, counts.shape[1] // 2]
    total = _sum(totals, 1)
    is_gray = channels == 3 and _sum(totals, 3) == total  # in three equal channels
    for level in range(len(counts)):
        half = 1.5 if is_gray else 0.5
        ends[3 * level], ends[3 * level + 1], ends[3 * level + 2] = level - half, level, level + half
    bend(ends, terms)
    for level in range(len(counts)):
        is_pure = level == 0 or level >= white
        is_flat = _is_spike(totals, level, channels, 0.0) or _is_spike(calm, level, channels, total * _LEAST_CALM)
        if is_pure or is_flat or totals[level] == 0:
            for shade in range(table.shape[1]):
                table[level, shade] = ends[3 * level + 1]
        else:
            _place_shades(counts[level], totals[level], ends[3 * level], ends[3 * level + 2], table[level])


def solve_shades(scene: Scene, tone: Tone, shades: Shades, counts: Array) -> Array:
    """The new intensity of each code, on the scene's scale."""
    counts, terms = counts.reshape(shades.levels, -1), tone.terms(shades.white, scene.top)
    scratch = np.empty((2, shades.levels), np.int64), np.empty(3 * shades.levels, np.float32)
    table = np.empty(counts.shape, np.float32)
    _solve(counts, scene.channels, shades.white, terms, *scratch, table)
    return table.reshape(-1)
