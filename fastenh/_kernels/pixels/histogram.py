"""Counting levels, and looking them up."""

from collections.abc import Callable

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, kernel
from ..._runtime.pool import parallel_map, split, strips, thread_count
from .intensity import EQUAL, Weights, read_intensity


@kernel
def count(codes: Array, counts: Array) -> None:
    for i in range(len(codes)):
        counts[codes[i]] += 1


@kernel
def _look_up(codes: Array, table: Array, out: Array) -> None:
    for i in range(len(codes)):
        out[i] = table[codes[i]]


def look_up(codes: Array, table: Array) -> Array:
    out = np.empty(codes.shape, table.dtype)
    _look_up(codes.reshape(-1), table, out.reshape(-1))
    return out


def histogram(read: Callable[[slice], Array], frame: Frame, bins: int) -> Array:
    """The counts of the unsigned codes that `read` gives for the valid pixels of each strip."""
    parts = strips(frame.shape)

    def count_band(band: slice) -> Array:
        counts = np.zeros(bins, np.int64)
        for rows in parts[band]:
            count(read(rows).reshape(-1) if frame.valid is None else read(rows)[frame.valid[rows]], counts)
        return counts

    return np.add.reduce(parallel_map(count_band, split(len(parts), 2 * thread_count())))


def intensity_histogram(frame: Frame, levels: int, weights: Weights = EQUAL) -> Array:
    """The counts of the intensity, rounded to `levels` levels from black to white."""
    return histogram(lambda rows: read_intensity(frame, rows, levels - 1, np.uint16, weights), frame, levels)
