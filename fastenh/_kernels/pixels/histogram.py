"""Histograms of the valid pixels: of each channel, or of the intensity.

Neighbours often share a level, and would wait for each other's count. So the loops count into several tables in turn.
"""

from functools import partial

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array, zeros
from ..._runtime.compiler.jit import Portion, Real, at, brief_kernel, inline, on_stack, pass_kernel
from ..._runtime.threads.passes import Pass
from .channels import BYTE_LEVELS, block_limits, pass_over_blocks
from .intensity import EQUAL, Weighing, Weights, weigh_run
from .runs import RUN, View, read_run, round_to_levels
from .valid import valid_of
from .warp import warp_run

_MOST_SAMPLES = 3 << 30  # are counted at once, for the counts are 32 bits wide
_BYTE_TABLES = 12
_BYTE_TABLE_SIZE = BYTE_LEVELS + 16  # Counts that lay whole pages apart would wait for each other.


@pass_kernel
def _count_samples(portion: Portion, all_samples: Array, levels: int, tables: Array) -> None:
    """Count into three tables in turn, which for RGB are the channels."""
    start, stop = block_limits(portion)
    samples = all_samples[start:stop]
    counts = tables[portion.thread]
    reds, greens, blues = counts, counts[levels:], counts[2 * levels :]
    for i in range(len(samples) // 3):
        red, green, blue = samples[at(3 * i)], samples[at(3 * i + 1)], samples[at(3 * i + 2)]
        reds[red] += 1
        greens[green] += 1
        blues[blue] += 1
    for i in range(len(samples) // 3 * 3, len(samples)):
        counts[i % 3 * levels + samples[i]] += 1


@pass_kernel
def _count_bytes(portion: Portion, all_samples: Array, tables: Array) -> None:
    """The same for bytes, whose tables are so small that each channel can have several."""
    start, stop = block_limits(portion)
    samples = all_samples[start:stop]
    counts = tables[portion.thread]
    for i in range(len(samples) // _BYTE_TABLES):
        for table in range(_BYTE_TABLES):
            level = np.int64(samples[at(_BYTE_TABLES * i + table)])
            counts[at(table * _BYTE_TABLE_SIZE + level)] += 1
    for i in range(len(samples) // _BYTE_TABLES * _BYTE_TABLES, len(samples)):
        counts[i % 3 * _BYTE_TABLE_SIZE + np.int64(samples[i])] += 1


@brief_kernel
def _add_tables(tables: Array, size: int, counts: Array) -> None:
    """Each row holds tables of a size, which belong to the channels in turn."""
    for row in tables:
        for table in range(len(row) // size):
            source = row[table * size :]
            target = counts[table % len(counts)]
            for level in range(len(target)):
                target[level] += source[level]


def count_type(frame: Frame) -> type:
    """The narrowest type that holds any count of the frame's pixels, even if each counts four times."""
    return np.uint32 if frame.pixel_count < 1 << 30 else np.int64


add_counts = partial(np.add, dtype=np.int64)  # those of many frames may not fit their type


def packed_histograms(samples: Array, channels: int, levels: int) -> Array:
    """The counts of a flat array of gray or RGB samples, as (channels, levels)."""
    counts = zeros((channels, levels), np.int64)
    for start in range(0, len(samples), _MOST_SAMPLES):
        part = samples[start : start + _MOST_SAMPLES]
        over_blocks = pass_over_blocks(part)
        if part.itemsize == 1:
            tables = over_blocks.tables(_BYTE_TABLES * _BYTE_TABLE_SIZE, np.uint32)
            over_blocks.run(_count_bytes, part, tables)
            _add_tables(tables, _BYTE_TABLE_SIZE, counts)
        else:
            _add_tables(over_blocks.add_up(_count_samples, 3 * levels, np.uint32, part, levels)[None], levels, counts)
    return counts


@pass_kernel
def _count_channels(portion: Portion, view: View, valid: Array, levels: int, tables: Array) -> None:
    values = on_stack(np.float32(0))
    codes = on_stack(np.uint32(0))
    for y in range(portion.start, portion.stop):
        for left in range(0, view.width, RUN):
            count = read_run(view, y, left, view.channels, values)
            for channel in range(view.channels):
                counts = tables[portion.thread, channel * levels :]
                round_to_levels(values[channel * RUN :], count, np.float32(1), levels - 1, codes)
                _count_codes(codes[:count], valid[y, left:], counts, counts)


def channel_histograms(frame: Frame) -> Array:
    """The counts of an integer frame, as (channels, levels)."""
    if frame.memory.array is None or frame.valid is not None:
        arguments = frame.view, valid_of(frame), frame.levels
        totals = Pass(frame.shape).add_up(_count_channels, frame.channels * frame.levels, np.int64, *arguments)
        return totals.reshape(frame.channels, frame.levels)
    return packed_histograms(frame.memory.array.reshape(-1), frame.channels, frame.levels)


@inline
def count_in_turn(codes: Array, even: Array, odd: Array) -> None:
    for i in range(len(codes) // 2):
        even[codes[at(2 * i)]] += 1
        odd[codes[at(2 * i + 1)]] += 1
    if len(codes) % 2:
        even[codes[-1]] += 1


@inline
def _count_codes(codes: Array, valid: Array, even: Array, odd: Array) -> None:
    """Count level numbers into two tables. `valid` is empty if all are valid."""
    if not len(valid):
        count_in_turn(codes, even, odd)
        return
    for i in range(len(codes)):
        even[codes[i]] += valid[i]


@pass_kernel
def _count_intensities(portion: Portion, view: View, weighing: Weighing, valid: Array, tables: Array) -> None:
    values = on_stack(weighing.scale)
    codes = on_stack(np.uint16(0))
    counts = tables[portion.thread]
    for y in range(portion.start, portion.stop):
        for left in range(0, view.width, RUN):
            count = weigh_run(view, y, left, weighing, values, codes)
            _count_codes(codes[:count], valid[y, left:], counts, counts)


def intensity_histogram(frame: Frame, levels: int, weights: Weights = EQUAL) -> Array:
    """The counts of the intensity as `read_intensity` rounds it, at `levels` levels from black to white."""
    arguments = frame.memory.exact, Weighing.of(frame, levels - 1, weights, np.uint16), valid_of(frame)
    return Pass(frame.shape).add_up(_count_intensities, levels, np.int64, *arguments)


@pass_kernel
def _count_runs(
    portion: Portion, view: View, valid: Array, warp: Array, scale: Real, levels: int, tables: Array
) -> None:
    values = on_stack(np.float32(0))
    codes = on_stack(np.uint32(0))
    even = tables[portion.thread]
    odd = even[levels:]
    for y in range(portion.start, portion.stop):
        for left in range(0, view.width, RUN):
            count = read_run(view, y, left, 1, values)
            warp_run(values[:count], warp, np.float32(1))
            round_to_levels(values, count, scale, levels - 1, codes)
            _count_codes(codes[:count], valid[y, left:], even, odd)


def run_histogram(frame: Frame, levels: int, high: float, warp: Array) -> Array:
    """The counts of the intensity at `levels` levels from black to `high` of the range. Floats may be warped.

    It is read and rounded in runs, so that each pixel is counted at the very level at which a curve is read for it.
    """
    scale = frame.real((levels - 1) / (high * frame.top))
    counts = Pass(frame.shape).add_up(
        _count_runs, 2 * levels, np.int64, frame.view, valid_of(frame), warp, scale, levels
    )
    return counts[:levels] + counts[levels:]
