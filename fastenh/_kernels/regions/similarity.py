"""The structural similarity of Wang et al. (2004), with their Gaussian window."""

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, Real, aligned, at, helper, readonly, summing_kernel
from ..._runtime.pool import map_strips
from .edge_contrast import box_sums

SIDE = 11
_BELL = np.exp(-0.5 * (np.arange(SIDE) - SIDE // 2) ** 2 / 1.5**2)
_WEIGHTS = tuple((_BELL / _BELL.sum()).astype(np.float32))
_C1, _C2 = np.float32(0.01**2), np.float32(0.03**2)
_CHUNK = 128  # samples of a row at a time: their eleven rows stay in the first cache
_LINE = _CHUNK + 3 * (SIDE - 1) + 2


@helper
def _blur_across(line: Array, channels: int, count: int, out: Array) -> None:
    for x in range(count):
        total = np.float32(0)
        for k in range(SIDE):
            total += _WEIGHTS[k] * line[at(x + k * channels)]
        out[x] = total


@helper
def _blurred_down(rows: Array, start: int, x: int) -> Real:
    total = np.float32(0)
    for k in range(SIDE):
        total += _WEIGHTS[k] * rows[at(start + k * _CHUNK + x)]
    return total


@summing_kernel
def _similarities(first: Array, second: Array, channels: int, valid: Array, lines: Array, rows: Array) -> float:
    """Their sum over the whole windows of two strips, whose values run from -½ to ½.

    Four blurs are enough: of the sum and the difference of the two, and of the squares of those.
    """
    total, reach, one, half = 0.0, (SIDE - 1) * channels, np.float32(1), np.float32(0.5)
    for left in range(0, first.shape[1] - reach, _CHUNK):
        count = len(first[0, left : left + _CHUNK + reach]) - reach
        for y in range(len(first)):
            a, b = first[y, left:], second[y, left:]
            for x in range(count + reach):
                both, gap = a[x] + b[x], a[x] - b[x]
                lines[0, x], lines[1, x], lines[2, x], lines[3, x] = both, gap, both * both, gap * gap
            for kind in range(4):
                # Each row is kept twice, so that any eleven follow each other.
                own, twin = rows[kind, y % SIDE * _CHUNK :], rows[kind, (y % SIDE + SIDE) * _CHUNK :]
                _blur_across(lines[kind], channels, count, own)
                for x in range(count):
                    twin[x] = own[x]
            if y < SIDE - 1:
                continue
            start, values, part = (y + 1) % SIDE * _CHUNK, lines[0], np.float32(0)
            for x in range(count):
                both, gap = _blurred_down(rows[0], start, x), _blurred_down(rows[1], start, x)
                spread, gap_spread = (
                    _blurred_down(rows[2], start, x) - both * both,
                    _blurred_down(rows[3], start, x) - gap * gap,
                )
                square, gap_square = (both + one) * (both + one), gap * gap
                above = (half * (square - gap_square) + _C1) * (half * (spread - gap_spread) + _C2)
                values[x] = above / ((half * (square + gap_square) + _C1) * (half * (spread + gap_spread) + _C2))
            for x in range(count if valid.shape[1] else 0):
                values[x] *= valid[y - SIDE + 1, (left + x) // channels]
            for x in range(count):
                part += values[x]
            total += float(part)
    return total


def mean_similarity(first: Frame, second: Frame) -> float:
    """Over the channels, and over the windows that hold only valid pixels; NaN if there is none."""
    height, width = (side - SIDE + 1 for side in first.shape)

    def sums(rows: slice) -> tuple[float, int]:
        block = slice(rows.start, rows.stop + SIDE - 1)
        strips = [np.multiply(frame.samples[block], 1 / frame.top, dtype=np.float32) for frame in (first, second)]
        for strip in strips:
            strip -= 0.5
        valid = np.empty((0, 0), bool) if first.valid is None else box_sums(first.valid[block], SIDE) == SIDE**2
        scratch = aligned((4, _LINE)), aligned((4, 2 * SIDE * _CHUNK))
        total = _similarities(strips[0], strips[1], first.channels, readonly(valid), *scratch)
        return total, (rows.stop - rows.start) * width if first.valid is None else int(valid.sum())

    total, count = np.sum(map_strips(sums, (height, width), min_rows=64), axis=0)
    return float(total / (count * first.channels)) if count else np.nan
