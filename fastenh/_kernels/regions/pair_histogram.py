"""The histogram of two-dimensional equalization: each level by how much its pixels differ from their neighbours."""

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, kernel
from ..._runtime.pool import add_up, mirrored, strips_of
from ..pixels.intensity import read_intensity


@kernel
def _count_contrasts(block: Array, window: int, codes: Array, valid: Array, sums: Array, counts: Array) -> None:
    for y in range(len(codes)):
        centre = block[y + window // 2, window // 2 :]
        for x in range(len(sums)):
            sums[x] = window * window
        for offset in range(window * window):
            neighbour = block[y + offset // window, offset % window :]
            for x in range(len(sums)):
                sums[x] += abs(neighbour[x] - centre[x])
        for x in range(len(sums)):
            # Whole numbers add up alike in any order. These are fine enough to hold thirds of a level.
            counts[codes[y, x]] += np.int64(sums[x] * np.float32(48) + np.float32(0.5)) * valid[y, x]


def pair_histogram(frame: Frame, levels: int, high: float, window: int) -> Array:
    """For each level up to `high`, in proportion: Σ (|difference in 8-bit levels| + 1) over its pixels' windows."""

    def count(band: slice, counts: Array) -> None:
        for rows in strips_of(band, frame.shape[1]):
            block = mirrored(lambda halo: read_intensity(frame, halo, 255), rows, window // 2, frame.shape[0])
            codes = read_intensity(frame, rows, (levels - 1) / high, np.uint16)
            valid = np.ones(codes.shape, bool) if frame.valid is None else frame.valid[rows]
            _count_contrasts(block, window, codes, valid, np.empty(frame.shape[1], np.float32), counts)

    return add_up(count, frame.shape, (levels,))
