"""The histogram of two-dimensional equalization: a level counts by how much its pixels differ from their neighbours."""

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import kernel
from ..._runtime.threads.strips import add_up, mirrored, strips_of
from ..pixels.intensity import read_intensity

_WHITE = 255  # differences are measured in 8-bit levels

# Counts are whole numbers, which add up alike in any order. This unit is fine enough to hold thirds of a level.
_COUNTS_PER_LEVEL = np.float32(48)


@kernel
def _count_contrasts(padded: Array, window: int, bins: Array, valid: Array, sums: Array, counts: Array) -> None:
    """Add each valid pixel's sum over its window to the count of its bin. `sums` is scratch for a row."""
    radius = window // 2
    for y in range(len(bins)):
        centres = padded[y + radius, radius:]
        for x in range(len(sums)):
            sums[x] = window * window  # the 1 of each pair
        for offset in range(window * window):
            neighbours = padded[y + offset // window, offset % window :]
            for x in range(len(sums)):
                sums[x] += abs(neighbours[x] - centres[x])
        for x in range(len(sums)):
            if valid[y, x]:
                counts[bins[y, x]] += np.int64(sums[x] * _COUNTS_PER_LEVEL + np.float32(0.5))


def pair_histogram(frame: Frame, levels: int, high: float, window: int) -> Array:
    """For each of `levels` bins from black to `high`, a count in proportion to Σ (|difference| + 1).

    The sum runs over the pairs of a pixel in that bin and a pixel in its window.
    """
    height, width = frame.shape

    def count_swath(swath: slice, counts: Array) -> None:
        for rows in strips_of(swath, width):
            padded = mirrored(lambda block: read_intensity(frame, block, _WHITE), rows, window // 2, height)
            bins = read_intensity(frame, rows, (levels - 1) / high, np.uint16)
            valid = np.ones(bins.shape, bool) if frame.valid is None else frame.valid[rows]
            _count_contrasts(padded, window, bins, valid, np.empty(width, np.float32), counts)

    return add_up(count_swath, frame.shape, (levels,))
