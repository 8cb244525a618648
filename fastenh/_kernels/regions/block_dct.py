"""Enhancement in the DCT of 8×8 blocks. Blocks lie side by side in the scratch, so every loop runs across them."""

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, Real, at, helper, kernel, scratch_rows
from ..._runtime.pool import map_strips
from ..pixels.assign import Assignment, write_intensity
from ..pixels.elementary import power
from ..pixels.intensity import read_intensity

_LANES = 48  # blocks at a time
_PLANE = 64 * _LANES
_TINY = np.float32(1e-12)
_BASIS = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / 2
_BASIS[0] /= 2**0.5
_MATRICES = np.array([_BASIS, _BASIS.T], np.float32)


@helper
def _multiply(matrix: Array, source: Array, target: Array) -> None:
    """Transform the first index of each block and swap the two, so that twice is the 2-D transform."""
    for k in range(8):
        m = matrix[k]
        m0, m1, m2, m3, m4, m5, m6, m7 = m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7]
        for j in range(8):
            a, out = source[j * _LANES :], target[(8 * j + k) * _LANES :]
            for b in range(_LANES):
                out[b] = (m0 * a[b] + m1 * a[b + 8 * _LANES] + m2 * a[b + 16 * _LANES] + m3 * a[b + 24 * _LANES]) + (
                    m4 * a[b + 32 * _LANES]
                    + m5 * a[b + 40 * _LANES]
                    + m6 * a[b + 48 * _LANES]
                    + m7 * a[b + 56 * _LANES]
                )


@helper
def _root(alpha: Real, blocks: Array) -> None:
    for index in range(1, 64):
        row = blocks[index * _LANES :]
        for b in range(_LANES):
            row[b] *= power((abs(blocks[b]) + _TINY) / (abs(row[b]) + _TINY), np.float32(1) - alpha)


@helper
def _scale_bands(gain: Real, blocks: Array, spare: Array) -> None:
    before, after, factors = spare, spare[_LANES:], spare[2 * _LANES :]
    for b in range(_LANES):
        before[b] = after[b] = abs(blocks[b]) + _TINY
    for band in range(1, 15):
        first, last = (0, band) if band < 8 else (band - 7, 7)
        share = np.float32(1 / (last - first + 1))
        for b in range(_LANES):
            factors[b] = gain * after[b] / before[b]
        for k in range(first, last + 1):
            row = blocks[(8 * k + band - k) * _LANES :]
            for b in range(_LANES):
                before[b] += share * abs(row[b])
                row[b] *= factors[b]
                after[b] += share * abs(row[b])


@kernel
def _enhance(values: Array, matrices: Array, is_rooting: bool, amount: Real, scratch: Array) -> None:
    blocks, spare = scratch[:_PLANE], scratch[_PLANE:]
    for top in range(0, len(values), 8):
        for left in range(0, values.shape[1], 8 * _LANES):
            count = len(values[top, left : left + 8 * _LANES]) // 8
            for index in range(64):
                row, lanes = values[top + index // 8, left + index % 8 :], blocks[index * _LANES :]
                for b in range(_LANES):
                    lanes[b] = row[at(8 * b)] if b < count else np.float32(0)
            for inverse in range(2):
                _multiply(matrices[inverse], blocks, spare)
                _multiply(matrices[inverse], spare, blocks)
                if not inverse and is_rooting:
                    _root(amount, blocks)
                elif not inverse:
                    _scale_bands(amount, blocks, spare)
            for index in range(64):
                row, lanes = values[top + index // 8, left + index % 8 :], blocks[index * _LANES :]
                for b in range(count):
                    row[at(8 * b)] = lanes[b]


def enhance_blocks(frame: Frame, is_rooting: bool, amount: float, model: Assignment, out: Array) -> None:
    """Write the frame after alpha rooting with α = `amount`, or else multi-contrast enhancement with λ = `amount`."""
    height, width = frame.shape

    def enhance(blocks: slice) -> None:
        rows = slice(8 * blocks.start, min(8 * blocks.stop, height))
        values = read_intensity(frame, rows)
        if rows.stop % 8 or width % 8:
            values = np.pad(values, [(0, -rows.stop % 8), (0, -width % 8)], "symmetric")
        _enhance(values, _MATRICES, is_rooting, np.float32(amount), scratch_rows(1, 2 * _PLANE)[0])
        write_intensity(frame, rows, np.ascontiguousarray(values[: rows.stop - rows.start, :width]), model, out)

    map_strips(enhance, (-(-height // 8), 8 * width))
