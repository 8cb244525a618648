"""Celik's edge-based contrast measure."""

import numpy as np

from ..._runtime.jit import Array
from ..._runtime.pool import map_strips, mirrored


def box_sums(values: Array, side: int) -> Array:
    """Over each square that lies wholly inside."""
    columns = np.add.reduce([values[k : len(values) - side + 1 + k] for k in range(side)])
    return np.add.reduce([columns[:, k : columns.shape[1] - side + 1 + k] for k in range(side)])


def edge_contrast(gray: Array, valid: Array | None, window: int, exponent: float) -> float:
    """The mean of (|x - e| / (x + e))^exponent, where e is the window's mean weighted by Sobel magnitude.

    Where all is flat, e is x. A magnitude counts only if all of its nine pixels are valid.
    """
    margin = window // 2 + 1

    def total(rows: slice) -> float:
        block = mirrored(gray.__getitem__, rows, margin, len(gray)).astype(np.float32)
        across, down = block[:, 2:] - block[:, :-2], block[2:] - block[:-2]
        across, down = across[:-2] + 2 * across[1:-1] + across[2:], down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]
        edges = np.sqrt(across * across + down * down)
        if valid is not None:
            edges *= box_sums(mirrored(valid.__getitem__, rows, margin, len(gray)), 3) == 9
        # Both are times the sum of the weights.
        own = block[margin:-margin, margin:-margin] * box_sums(edges, window)
        around = box_sums(edges * block[1:-1, 1:-1], window)
        contrasts = (abs(own - around) / np.maximum(own + around, 1e-9)) ** np.float32(exponent)
        return contrasts.sum(dtype=np.float64, where=True if valid is None else valid[rows])

    return float(sum(map_strips(total, gray.shape)) / (gray.size if valid is None else np.count_nonzero(valid)))
