"""The lightness order error of Wang et al. (2013), without a loop over pairs of pixels."""

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array

GRID_SIDE = 50  # samples along the image's shorter side
_LEVELS = 256


def _sample_positions(side: int, shorter_side: int) -> Array:
    """The pixels nearest to an even grid along one side. A small image gives all of its own."""
    count = round(side * min(GRID_SIDE / shorter_side, 1))
    return ((np.arange(count) + 0.5) * side / count).astype(int)


def sampled_lightness(frame: Frame) -> Array:
    """The brightest channel of each valid pixel on the grid, rounded to 8 bits."""
    height, width = frame.shape
    rows = _sample_positions(height, min(height, width))
    columns = _sample_positions(width, min(height, width))
    grid = np.ix_(rows, columns)
    lightness = frame.take(*grid).max(axis=2)
    if frame.valid is not None:
        lightness = lightness[frame.valid[grid]]
    return np.rint(lightness.ravel().astype(float) * ((_LEVELS - 1) / frame.top)).astype(int)


def order_error(old: Array, new: Array) -> float:
    """With how many others the mean pixel has changed its order, between two `sampled_lightness`."""
    joint_histogram = np.bincount(_LEVELS * old + new, minlength=_LEVELS**2).reshape(_LEVELS, _LEVELS)
    cumulative = joint_histogram.cumsum(axis=0).cumsum(axis=1)
    # For each pixel, count those that are no brighter: before, after, and both times.
    before = cumulative[old, -1]
    after = cumulative[-1, new]
    both = cumulative[old, new]
    return float((before + after - 2 * both).mean())
