"""Celik's edge-based contrast measure."""

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.threads.strips import map_strips, mirrored
from .windows import box_sums, valid_windows

_SOBEL_SIDE = 3
_TINY = 1e-9  # keeps a divisor above 0


def _sobel_magnitudes(block: Array) -> Array:
    """The strength of the edge at each pixel but the outermost."""
    across = block[:, 2:] - block[:, :-2]
    across = across[:-2] + 2 * across[1:-1] + across[2:]
    down = block[2:] - block[:-2]
    down = down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]
    return np.sqrt(across * across + down * down)


def edge_contrast(gray: Array, valid: Array | None, window: int, exponent: float) -> float:
    """The mean of (|x - e| / (x + e))^exponent, where e is the window's mean weighted by Sobel magnitude.

    Where all is flat, e is x. A magnitude counts only if all of its nine pixels are valid.
    """
    margin = window // 2 + _SOBEL_SIDE // 2

    def strip_sum(rows: slice) -> float:
        block = mirrored(gray.__getitem__, rows, margin, len(gray)).astype(np.float32)
        edges = _sobel_magnitudes(block)
        if valid is not None:
            edges *= valid_windows(mirrored(valid.__getitem__, rows, margin, len(gray)), _SOBEL_SIDE)
        # Both x and e are multiplied by the sum of the weights, which may be 0.
        x = block[margin:-margin, margin:-margin] * box_sums(edges, window)
        e = box_sums(edges * block[1:-1, 1:-1], window)
        contrasts = (abs(x - e) / np.maximum(x + e, _TINY)) ** np.float32(exponent)
        return contrasts.sum(dtype=np.float64, where=True if valid is None else valid[rows])

    count = gray.size if valid is None else np.count_nonzero(valid)
    return float(sum(map_strips(strip_sum, gray.shape)) / count)
