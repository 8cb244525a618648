"""Counting levels."""

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, kernel
from ..._runtime.pool import add_up, strips_of
from .intensity import EQUAL, Weights, read_intensity


@kernel
def count(codes: Array, counts: Array) -> None:
    for i in range(len(codes)):
        counts[codes[i]] += 1


def intensity_histogram(frame: Frame, levels: int, weights: Weights = EQUAL) -> Array:
    """The counts of the valid pixels' intensity, rounded to `levels` levels from black to white."""

    def count_band(band: slice, counts: Array) -> None:
        for rows in strips_of(band, frame.shape[1]):
            codes = read_intensity(frame, rows, levels - 1, np.uint16, weights)
            count(codes.reshape(-1) if frame.valid is None else codes[frame.valid[rows]], counts)

    return add_up(count_band, frame.shape, (levels,))
