"""The histograms from which black, white and the exposure are read. They count a sample of the rows."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import (
    Portion,
    Real,
    at,
    brief_kernel,
    greater,
    inline,
    lesser,
    on_stack,
    pass_kernel,
)
from ..._runtime.threads.passes import Pass
from ..pixels.runs import RUN, View, read_run
from ..pixels.valid import valid_of

_SAMPLE_PIXELS = 1 << 18
_FEWEST_ROWS = 64
_ROUNDING = 1e-15  # This keeps a whole number of rows from being rounded down to one less.
# `relight` uses fewer digits. They choose the sampled rows, so results are pinned to each value.
_GOLDEN_RATIO = 0.6180339887


class ToneHistograms(NamedTuple):
    """Counts of valid pixels, from black to white."""

    darkest: Array  # by their darkest channel
    brightest: Array  # by their brightest channel
    sums: Array  # by the sum of their channels, which in colour has three times the steps


@inline
def _find_bins(values: Array, count: int, channels: int, scale: Real, levels: np.int32, bins: Array) -> None:
    """Write a run of bins for each of the three histograms, which lie end to end in one array."""
    half = np.float32(0.5)
    # A gray pixel is read as three equal channels, of which only one counts toward the sum.
    plane_step = RUN if channels > 1 else 0
    color_weight = np.float32(1) if channels > 1 else np.float32(0)
    greens = values[plane_step:]
    blues = values[2 * plane_step :]
    for i in range(count):
        red = values[i] * scale
        green = greens[i] * scale
        blue = blues[i] * scale
        bins[i] = np.int32(lesser(lesser(red, green), blue) + half)
        bins[at(RUN + i)] = np.int32(greater(greater(red, green), blue) + half) + levels
        bins[at(2 * RUN + i)] = np.int32(red + color_weight * (green + blue) + half) + 2 * levels


@inline
def _count_bins(bins: Array, count: int, valid: Array, even: Array, odd: Array) -> None:
    """Count a run's valid pixels. `valid` is empty if all are."""
    # Two copies of the counts take turns: neighbours often share a level, and would wait for each other's count.
    pairs = 0 if len(valid) else count // 2
    for i in range(pairs):
        for histogram in range(3):
            even[bins[at(histogram * RUN + i)]] += 1
            odd[bins[at(histogram * RUN + pairs + i)]] += 1
    for i in range(2 * pairs, count):
        for histogram in range(3):
            even[bins[at(histogram * RUN + i)]] += valid[i] if len(valid) else 1


@pass_kernel
def _count_rows(
    portion: Portion, view: View, rows: Array, valid: Array, scale: Real, levels: int, tables: Array
) -> None:
    values = on_stack(np.float32(0))
    bins = on_stack(np.uint32(0))
    channels = view.channels
    even = tables[portion.thread]
    odd = even[(2 + channels) * levels :]
    for y in rows[portion.start : portion.stop]:
        for left in range(0, view.width, RUN):
            count = read_run(view, y, left, channels, values)
            _find_bins(values, count, channels, scale, np.int32(levels), bins)
            _count_bins(bins, count, valid[y, left:], even, odd)


@brief_kernel
def _add(counts: Array, totals: Array) -> None:
    for i in range(len(counts)):
        totals[i] += counts[i]


@lru_cache(maxsize=8)
def _sampled_rows(height: int, wanted: int) -> Array:
    """Rows at multiples of the golden ratio fall in step with no pattern in the picture."""
    if wanted >= height // 2:
        return np.arange(height)
    return np.sort(np.arange(wanted) * _GOLDEN_RATIO % 1 * height).astype(int)


def _rows_in(frame: Frame, share: float) -> Array:
    """The frame's part of a share of the whole image's rows."""
    image_height = frame.extent[0]
    wanted = max(int(image_height * share), _FEWEST_ROWS)
    rows = _sampled_rows(image_height, min(wanted, image_height))
    if frame.shape[0] == image_height:
        return rows
    rows = rows - frame.origin[0]
    start, stop = rows.searchsorted([0, frame.shape[0]])
    return rows[start:stop]


def _count_frame(steps: int, share: float, frame: Frame) -> Array:
    """The three histograms, end to end."""
    rows = _rows_in(frame, share)
    scale = np.float32(steps / frame.top)
    bin_count = (2 + frame.channels) * (steps + 1)
    arguments = frame.view, rows, valid_of(frame), scale, steps + 1
    counts = Pass((len(rows), frame.shape[1])).add_up(_count_rows, 2 * bin_count, np.int64, *arguments)
    _add(counts[bin_count:], counts)
    return counts[:bin_count]


def tone_histograms(source: PixelSource, steps: int) -> ToneHistograms:
    """The histograms of a source, with `steps` from black to white in each channel."""
    share = 1 if source.is_counted_whole else _SAMPLE_PIXELS / source.valid_count + _ROUNDING
    counts = source.gather(partial(_count_frame, steps, share))
    if share < 1 and not counts.any():  # all valid pixels lie in other rows
        counts = source.gather(partial(_count_frame, steps, 1))
    levels = steps + 1
    sum_levels = source.channels * steps + 1
    return ToneHistograms(
        darkest=counts[:levels],
        brightest=counts[levels : 2 * levels],
        sums=counts[2 * levels : 2 * levels + sum_levels],
    )
