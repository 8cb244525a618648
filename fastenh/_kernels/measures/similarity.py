"""The structural similarity (SSIM) of Wang et al. (2004), with their Gaussian window.

Four blurs are enough for two images a and b: those of a + b, a - b, and of the squares of these. Each row is blurred
across into a ring of the last eleven, which is then blurred down.
"""

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.jit import Real, at, inline, summing_inline, summing_kernel
from ..._runtime.threads.strips import map_strips
from .windows import valid_windows

# The window and the two constants that steady the quotients are the paper's, for values from 0 to 1.
SIDE = 11
_SIGMA = 1.5
_C1 = np.float32(0.01**2)
_C2 = np.float32(0.03**2)
_BELL = np.exp(-0.5 * (np.arange(SIDE) - SIDE // 2) ** 2 / _SIGMA**2)
_WEIGHTS = tuple((_BELL / _BELL.sum()).astype(np.float32))

_BLURS = 4
_CHUNK = 128  # This many samples of a row are taken at a time, so that their eleven rows stay in the first cache.
_LINE = _CHUNK + 3 * (SIDE - 1) + 2  # a chunk and the window's reach in three channels, rounded up to whole lanes
_LEAST_STRIP_ROWS = 64  # each strip reads SIDE - 1 rows of the next one again


@summing_inline
def _sums_and_differences(a: Array, b: Array, count: int, lines: Array) -> None:
    for x in range(count):
        plus = a[x] + b[x]
        minus = a[x] - b[x]
        lines[0, x] = plus
        lines[1, x] = minus
        lines[2, x] = plus * plus
        lines[3, x] = minus * minus


@inline
def _blur_across(line: Array, channels: int, count: int, out: Array) -> None:
    for x in range(count):
        total = np.float32(0)
        for k in range(SIDE):
            total += _WEIGHTS[k] * line[at(x + k * channels)]
        out[x] = total


@inline
def _blurred_down(ring: Array, start: int, x: int) -> Real:
    total = np.float32(0)
    for k in range(SIDE):
        total += _WEIGHTS[k] * ring[at(start + k * _CHUNK + x)]
    return total


@summing_inline
def _window_similarity(rings: Array, start: int, x: int) -> Real:
    """The SSIM of one window, by 4ab = (a + b)² - (a - b)² and 2(a² + b²) = (a + b)² + (a - b)²."""
    one = np.float32(1)
    half = np.float32(0.5)
    plus = _blurred_down(rings[0], start, x)
    minus = _blurred_down(rings[1], start, x)
    plus_variance = _blurred_down(rings[2], start, x) - plus * plus
    minus_variance = _blurred_down(rings[3], start, x) - minus * minus
    plus_square = (plus + one) * (plus + one)  # each image was lowered by ½
    minus_square = minus * minus
    numerator = (half * (plus_square - minus_square) + _C1) * (half * (plus_variance - minus_variance) + _C2)
    denominator = (half * (plus_square + minus_square) + _C1) * (half * (plus_variance + minus_variance) + _C2)
    return numerator / denominator


@summing_kernel
def _sum_similarities(first: Array, second: Array, channels: int, valid: Array, lines: Array, rings: Array) -> float:
    """The sum of SSIM over the whole windows of two strips, whose values run from -½ to ½.

    `valid` marks the windows that count, or is empty if all do. `lines` and `rings` are scratch.
    """
    total = 0.0
    reach = (SIDE - 1) * channels
    for left in range(0, first.shape[1] - reach, _CHUNK):
        count = len(first[0, left : left + _CHUNK + reach]) - reach
        for y in range(len(first)):
            _sums_and_differences(first[y, left:], second[y, left:], count + reach, lines)
            for blur in range(_BLURS):
                # A ring keeps each row twice, so that any eleven follow each other.
                row = rings[blur, y % SIDE * _CHUNK :]
                copy = rings[blur, (y % SIDE + SIDE) * _CHUNK :]
                _blur_across(lines[blur], channels, count, row)
                for x in range(count):
                    copy[x] = row[x]
            if y < SIDE - 1:
                continue
            oldest = (y + 1) % SIDE * _CHUNK
            similarities = lines[0]
            for x in range(count):
                similarities[x] = _window_similarity(rings, oldest, x)
            if valid.shape[1]:
                for x in range(count):
                    similarities[x] *= valid[y - SIDE + 1, (left + x) // channels]
            row_sum = np.float32(0)
            for x in range(count):
                row_sum += similarities[x]
            total += float(row_sum)
    return total


def _centred_samples(frame: Frame, rows: slice) -> Array:
    """Some rows as float32 from -½ to ½."""
    samples = np.multiply(frame.packed(rows), 1 / frame.top, dtype=np.float32).reshape(
        -1, frame.shape[1] * frame.channels
    )
    samples -= 0.5
    return samples


def mean_similarity(first: Frame, second: Frame) -> float:
    """The mean SSIM over the channels, and over the windows that hold only valid pixels; NaN if there is none."""
    height = first.shape[0] - SIDE + 1
    width = first.shape[1] - SIDE + 1

    def sum_and_count(rows: slice) -> tuple[float, int]:
        block = slice(rows.start, rows.stop + SIDE - 1)
        a = _centred_samples(first, block)
        b = _centred_samples(second, block)
        if first.valid is None:
            valid = np.empty((0, 0), bool)
            windows = (rows.stop - rows.start) * width
        else:
            valid = valid_windows(first.valid[block], SIDE)
            windows = int(valid.sum())
        lines = aligned((_BLURS, _LINE))
        rings = aligned((_BLURS, 2 * SIDE * _CHUNK))
        return _sum_similarities(a, b, first.channels, valid, lines, rings), windows

    total, count = np.sum(map_strips(sum_and_count, (height, width), min_rows=_LEAST_STRIP_ROWS), axis=0)
    return float(total / (count * first.channels)) if count else np.nan
