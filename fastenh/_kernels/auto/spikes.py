"""Spikes in a histogram: the levels of flat areas, such as a plain background."""

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import brief_kernel, clamp, clear, inline

_SPIKE = 4  # a level this many times as full as any beside it is a flat area, not part of a gradient
_PEAK, _SHARP = 0.55, 0.8  # With this share of what is near it, a peak starts to be a spike, and is one.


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
def stretched_shares(counts: Array, black: float, white: float, shares: Array) -> None:
    """Share the pixels out among even nodes from black to white, so that it does not matter where their levels lie."""
    step = 1 / (len(counts) - 1)
    gain = (len(shares) - 1) / (white - black)
    per_pixel = 1 / total_of(counts, 1)
    clear(shares)
    for level in range(len(counts)):
        if counts[level]:
            position = clamp((level * step - black) * gain, 0.0, len(shares) - 1.0001)
            below = int(position)
            shares[below] += counts[level] * per_pixel * (below + 1 - position)
            shares[below + 1] += counts[level] * per_pixel * (position - below)


@brief_kernel
def mean_without_spikes(shares: Array, reach: float, least: float) -> tuple[float, float]:
    """The mean of `stretched_shares` from 0 to 1, and the share of the pixels that it stands for.

    A spike fades out of it as it grows to about the share `least`, and as it comes to hold all within `reach` nodes.
    """
    weighted = kept = 0.0
    for node in range(len(shares)):
        weight = shares[node]
        own = weight + (shares[node - 1] if node else 0) + (shares[node + 1] if node + 1 < len(shares) else 0)
        if own > least / 2:
            around = 0.0
            for other in range(max(node - int(reach) - 1, 0), min(node + int(reach) + 2, len(shares))):
                around += shares[other] * clamp(1 - (abs(other - node) - 1) / reach, 0.0, 1.0)
            weight *= 1 - clamp(own / least - 0.5, 0.0, 1.0) * clamp(
                (own / around - _PEAK) / (_SHARP - _PEAK), 0.0, 1.0
            )
        weighted += weight * node / (len(shares) - 1)
        kept += weight
    return weighted / kept if kept else 0.0, kept
