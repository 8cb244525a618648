"""The exact local contrast C of Pierre et al., equation (7): the weighted mean of |u(x) - u(y)| over valid pairs.

|a - b| is the total length of the thresholds that lie between a and b. So C is a sum over thresholds, of the weight
of the pairs that each one separates.
"""

from itertools import pairwise

import numpy as np

from ..._runtime.buffers import Array
from ..contrast.measure import ContrastWeights

_MOST_LEVELS = 1024  # each threshold costs a pass over the image


def _levels(values: Array) -> list[float]:
    """The values that occur, in order, or an even sample of them if they are too many."""
    levels = np.unique(values)
    if len(levels) > _MOST_LEVELS:
        sample = np.linspace(0, len(levels) - 1, _MOST_LEVELS).astype(int)
        levels = np.unique(levels[sample])
    return levels.tolist()


def exact_contrast(contrast_weights: ContrastWeights, u: Array, valid: Array | None) -> float:
    """The mean of C."""
    if valid is None:
        valid = np.ones(u.shape, bool)
    levels = _levels(u[valid])
    all_pixels = contrast_weights.mask_spectrum(valid)
    total = 0.0
    for below, above in pairwise(levels):
        brighter = contrast_weights.mask_spectrum((u > (below + above) / 2) & valid)
        separated = contrast_weights.pair_means(brighter, all_pixels - brighter).item()
        total += 2 * (above - below) * separated
    return max(total / contrast_weights.pair_means(all_pixels, all_pixels).item(), 0.0)
