"""Spikes in a histogram: the levels of flat areas, such as a plain background."""

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import brief_kernel, inline

_SPIKE = 4  # a level this many times as full as any beside it is a flat area, not part of a gradient


@inline
def total_of(counts: Array, step: int) -> int:
    """The sum of every `step`-th count."""
    total = 0
    for level in range(0, len(counts), step):
        total += counts[level]
    return total


@inline
def is_spike(counts: Array, level: int, reach: int, least: float) -> bool:
    """Whether a level stands far above all others within `reach`, and above `least`."""
    if counts[level] <= least:
        return False
    for other in range(max(level - reach, 0), min(level + reach + 1, len(counts))):
        if other != level and counts[level] <= _SPIKE * counts[other]:
            return False
    return True


@brief_kernel
def drop_spikes(counts: Array, reach: int, share: float, out: Array) -> int:
    """Write the counts without spikes of more than a share of all pixels, and return how many pixels are left."""
    least = share * total_of(counts, 1)
    for level in range(len(counts)):
        out[level] = 0 if is_spike(counts, level, reach, least) else counts[level]
    return total_of(out, 1)
