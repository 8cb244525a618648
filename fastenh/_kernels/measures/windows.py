"""Sums over square windows, for the measures that look at a pixel's neighbourhood."""

import numpy as np

from ..._runtime.buffers import Array


def box_sums(values: Array, side: int) -> Array:
    """The sum over each square of `side` × `side` values that lies wholly inside the plane."""
    height = values.shape[0] - side + 1
    width = values.shape[1] - side + 1
    columns = np.add.reduce([values[k : k + height] for k in range(side)])
    return np.add.reduce([columns[:, k : k + width] for k in range(side)])


def valid_windows(valid: Array, side: int) -> Array:
    """Whether each of those squares holds only valid pixels."""
    return box_sums(valid, side) == side**2
