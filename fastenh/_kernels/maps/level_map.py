"""Methods that are one lookup table on the intensity."""

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, kernel
from ..._runtime.pool import map_strips, mirrored, parallel_map, split, strips, thread_count
from ..._runtime.values import extremes
from ..pixels.assign import Assignment, write_intensity
from ..pixels.channels import apply_tables, channel_histograms
from ..pixels.histogram import histogram, look_up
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


class Levels:
    """The intensity as whole levels: exactly where at most 65536 are needed, else that many up to the brightest."""

    def __init__(self, frame: Frame) -> None:
        self._frame, self._is_direct = frame, frame.channels == 1 and frame.is_integer
        exact = frame.top * frame.channels
        self.count = int(exact) + 1 if frame.is_integer and exact < 1 << 16 else 1 << 16
        self._white = (
            self.count - 1 if self.count - 1 == exact else 65535 * frame.top / max(extremes(frame.pixels)[1], 1e-30)
        )

    def _read(self, rows: slice) -> Array:
        return read_intensity(self._frame, rows, self._white, np.uint16)

    def histogram(self) -> Array:
        return channel_histograms(self._frame)[0] if self._is_direct else histogram(self._read, self._frame, self.count)

    def contrast_histogram(self, window: int) -> Array:
        """For each level, in proportion: Σ (|difference in 8-bit levels| + 1) over the windows around its pixels."""
        frame, parts = self._frame, strips(self._frame.shape)

        def count(band: slice) -> Array:
            counts, sums = np.zeros(self.count, np.int64), np.empty(frame.shape[1], np.float32)
            for rows in parts[band]:
                block = mirrored(lambda halo: read_intensity(frame, halo, 255), rows, window // 2, frame.shape[0])
                codes = self._read(rows)
                valid = np.ones(codes.shape, bool) if frame.valid is None else frame.valid[rows]
                _count_contrasts(block, window, codes, valid, sums, counts)
            return counts

        return np.add.reduce(parallel_map(count, split(len(parts), 2 * thread_count())))

    def write(self, table: Array, model: Assignment, out: Array) -> None:
        """Write the frame with each level replaced by its entry, from 0 to 1."""
        frame = self._frame
        if self._is_direct:
            apply_tables(frame, table[None] * frame.top, out)
        else:
            table = table.astype(frame.real)
            map_strips(
                lambda rows: write_intensity(frame, rows, look_up(self._read(rows), table), model, out), frame.shape
            )
