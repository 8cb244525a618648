"""Celik's edge-based contrast measure."""

import numpy as np

from ..._runtime.jit import Array
from ..._runtime.pool import map_strips, mirrored


def _box(values: Array) -> Array:
    columns = values[:-2] + values[1:-1] + values[2:]
    return columns[:, :-2] + columns[:, 1:-1] + columns[:, 2:]


def edge_contrast(gray: Array, valid: Array | None) -> float:
    """The mean of |x - e| / (x + e), where e is the 3×3 mean weighted by Sobel magnitude, or x where all is flat."""

    def total(rows: slice) -> float:
        block = mirrored(gray.__getitem__, rows, 2, len(gray)).astype(np.float32)
        across, down = block[:, 2:] - block[:, :-2], block[2:] - block[:-2]
        across, down = across[:-2] + 2 * across[1:-1] + across[2:], down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]
        edges = np.sqrt(across * across + down * down)
        own, around = block[2:-2, 2:-2] * _box(edges), _box(edges * block[1:-1, 1:-1])  # both times the weights' sum
        contrasts = abs(own - around) / np.maximum(own + around, 1e-9)
        return contrasts.sum(dtype=np.float64, where=True if valid is None else valid[rows])

    return float(sum(map_strips(total, gray.shape)) / (gray.size if valid is None else np.count_nonzero(valid)))
