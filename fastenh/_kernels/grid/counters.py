"""The kernel that counts pixels into cells × levels, with one addition for each pixel.

A pixel's key is the index of its counter, and below that its fraction f: how far it lies from its level to the next.
A counter has three fields: the number of its pixels, the sum of their f, and the sum of their bends 4 f (1 - f). From
these, `_flush` shares the pixels among the neighbouring levels. Where a cell has fewer pixels than levels, flushing
would take longer than counting, so each pixel is shared at once. The sums are exact either way.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array, aligned, zeros
from ..._runtime.compiler.jit import Portion, at, clamp, clear, inline, on_stack, pass_kernel
from ..._runtime.compiler.lanes import LANES, load, store
from ..pixels.runs import CHAINS, RUN, View, read_run
from ..pixels.warp import warp_run
from .cells import Grid
from .sampling import STRIDE, sample_columns

_FRACTION_BITS = 8
KEYS_PER_LEVEL = 1 << _FRACTION_BITS

_COUNT_BITS = 16
_SUM_BITS = 24
_FRACTION_SHIFT = _COUNT_BITS
_BEND_SHIFT = _COUNT_BITS + _SUM_BITS
_MOST_PIXELS = (1 << _COUNT_BITS) - 1  # One counter can take this many pixels.

_FRACTIONS = np.arange(KEYS_PER_LEVEL, dtype=np.uint64)
_BENDS = (4 * _FRACTIONS * (KEYS_PER_LEVEL - _FRACTIONS) // KEYS_PER_LEVEL).clip(max=KEYS_PER_LEVEL - 1)

# Cubic sharing moves f (1 - f) / 4 of a pixel from each outer level to the inner one beside it: a 16th of its bend.
_CUBIC_SHARE = np.float32(1 / 16)

_MARGIN = 2  # empty counters at each end of a row, for the neighbours that `_flush` reads
IGNORED_LEVEL = 4  # Ignored pixels are counted this far behind the last cell, where nothing reads them.
_NODES_IN_A_PIXEL = 4  # take about as long to flush as it takes to count


class Binning(NamedTuple):
    """How the pixels of a frame find their counters."""

    row_edges: Array  # for each row of cells, its first row in the frame; and then where the last one stops
    column_keys: Array  # for each column, the first key of its cell
    scales: Array  # for each plane: a value's key within its cell is value × scale + offset
    offsets: Array
    is_cubic: bool  # whether a pixel is shared among four levels, and not two
    most_rows: int  # that a counter can take before it must be flushed
    warps: Array  # for each plane; of no points if its levels are even
    top: np.float32
    origin: tuple[int, int]
    orders: Array  # of `sampling`; of no rows if every pixel is counted
    first_draws: Array
    valid: Array  # of no columns, unless only these pixels are to be counted
    ignored_key: np.uint32  # that the others get


@functools.cache
def _increments(is_cubic: bool) -> Array:
    """What a pixel adds to its counter, for each fraction."""
    return 1 + (_FRACTIONS << _FRACTION_SHIFT) + (_BENDS * is_cubic << _BEND_SHIFT)


@functools.cache
def _shares(is_cubic: bool) -> Array:
    """What a pixel adds to the four levels around it, for each fraction."""
    upper = _FRACTIONS / KEYS_PER_LEVEL
    moved = _BENDS * is_cubic / KEYS_PER_LEVEL * _CUBIC_SHARE
    return np.column_stack([-moved, 1 - upper + moved, upper + moved, -moved]).astype(np.float32)


def most_rows_for(samples_in_a_row: float) -> int:
    """How many rows a counter can take, if a cell has so many samples in each."""
    rows = int(_MOST_PIXELS // (samples_in_a_row + 1))
    if rows < 1:
        raise ValueError(f"cells {samples_in_a_row:.0f} pixels wide are too wide to count; use a finer grid")
    return rows


@inline
def _find_keys(view: View, y: int, binning: Binning, levels: int, values: Array, keys: Array) -> None:
    """Write the keys of a row of pixels, as (planes, width)."""
    planes, width = keys.shape
    last_key = np.float32((levels - 1) * KEYS_PER_LEVEL)
    for left in range(0, width, RUN):
        count = read_run(view, y, left, planes, values)
        for plane in range(planes):
            source = values[plane * RUN :]
            warp_run(source[:count], binning.warps[plane], binning.top)
            target = keys[plane, left:]
            cell_keys = binning.column_keys[left:]
            scale = binning.scales[plane]
            offset = binning.offsets[plane]
            for i in range(count):
                target[i] = cell_keys[i] + np.int32(clamp(source[i] * scale + offset, np.float32(0), last_key))
            run_valid = binning.valid[y, left : left + RUN]
            for i in range(len(run_valid)):
                target[i] = target[i] if run_valid[i] else binning.ignored_key


@inline
def _keep_sample(binning: Binning, y: int, columns: Array, keys: Array) -> int:
    """Move the sampled keys of row y to the front, and return their number."""
    if not len(binning.orders):
        return keys.shape[1]
    top, left = binning.origin
    count = sample_columns(binning.orders[(top + y) % STRIDE], binning.first_draws[y], left, keys.shape[1], columns)
    for plane in keys:
        for i in range(count):
            plane[i] = plane[columns[i]]
    return count


@inline
def _scatter(keys: Array, increments: Array, counters: Array) -> None:
    """A key's lowest byte is its fraction."""
    chain_length = len(keys) // CHAINS
    for x in range(chain_length):
        for chain in range(CHAINS):
            key = keys[at(x + chain * chain_length)]
            counters[at(key >> _FRACTION_BITS)] += increments[np.uint8(key)]
    for x in range(CHAINS * chain_length, len(keys)):
        key = keys[at(x)]
        counters[at(key >> _FRACTION_BITS)] += increments[np.uint8(key)]


@inline
def _field(counter: np.uint64, shift: int, bits: int) -> np.float32:
    return np.float32(np.int32(counter >> at(shift)) & np.int32((1 << bits) - 1))


@inline
def _flush(counters: Array, counts: Array) -> None:
    """Add the counters, which lie between margins of zeros, to a row of cells, and clear them."""
    step = np.float32(1 / KEYS_PER_LEVEL)
    two_below = counters[_MARGIN - 2 :]
    below = counters[_MARGIN - 1 :]
    here = counters[_MARGIN:]
    above = counters[_MARGIN + 1 :]
    for i in range(len(counts)):
        # Linear weights: each pixel passes its fraction on to the level above.
        linear = _field(below[i], _FRACTION_SHIFT, _SUM_BITS) - _field(here[i], _FRACTION_SHIFT, _SUM_BITS)
        # Cubic weights: they take back the variance that sharing between two levels adds.
        inner = _field(below[i], _BEND_SHIFT, _SUM_BITS) + _field(here[i], _BEND_SHIFT, _SUM_BITS)
        outer = _field(two_below[i], _BEND_SHIFT, _SUM_BITS) + _field(above[i], _BEND_SHIFT, _SUM_BITS)
        cubic = _CUBIC_SHARE * (inner - outer)
        counts[i] += _field(here[i], 0, _COUNT_BITS) + step * (linear + cubic)
    clear(counters)


@pass_kernel
def _count(
    portion: Portion,
    view: View,
    binning: Binning,
    levels: int,
    increments: Array,
    keys: Array,
    columns: Array,
    counters: Array,
    counts: Array,
) -> None:
    """A portion is whole rows of cells, so that each sum is rounded once, whatever the threads."""
    values = on_stack(np.float32(0))
    own_keys = keys[portion.thread]
    own_counters = counters[portion.thread]
    for cell_row in range(portion.start, portion.stop):
        for plane in counts:
            clear(plane[cell_row])
        stop = binning.row_edges[cell_row + 1]
        for start in range(binning.row_edges[cell_row], stop, binning.most_rows):
            for y in range(start, min(start + binning.most_rows, stop)):
                _find_keys(view, y, binning, levels, values, own_keys)
                count = _keep_sample(binning, y, columns[portion.thread], own_keys)
                for index in range(len(counts)):
                    _scatter(own_keys[index, :count], increments, own_counters[index, _MARGIN:])
            for index in range(len(counts)):
                _flush(own_counters[index], counts[index, cell_row])


@inline
def _share_pixel(key: np.uint32, shares: Array, is_cubic: bool, sums: Array) -> None:
    """`sums` starts one level early."""
    level = at(key >> _FRACTION_BITS)
    own = shares[np.uint8(key)]
    sums[level + at(1)] += own[1]
    sums[level + at(2)] += own[2]
    if is_cubic:
        sums[level] += own[0]
        sums[level + at(3)] += own[3]


@pass_kernel
def _count_at_once(
    portion: Portion,
    view: View,
    binning: Binning,
    levels: int,
    shares: Array,
    keys: Array,
    sums: Array,
    counts: Array,
) -> None:
    """Like `_count`, for small cells."""
    values = on_stack(np.float32(0))
    width = keys.shape[2]
    chain_length = (width + CHAINS - 1) // CHAINS
    for cell_row in range(portion.start, portion.stop):
        for y in range(binning.row_edges[cell_row], binning.row_edges[cell_row + 1]):
            _find_keys(view, y, binning, levels, values, keys[portion.thread])
            for index in range(len(counts)):
                row_keys = keys[portion.thread, index]
                row_sums = sums[portion.thread, index, _MARGIN - 1 :]
                for first in range(chain_length):
                    for chain in range(CHAINS):
                        x = first + chain * chain_length
                        if x < width:
                            _share_pixel(row_keys[at(x)], shares, binning.is_cubic, row_sums)
        for index in range(len(counts)):
            row_sums = sums[portion.thread, index]
            for k in range(0, counts.shape[2], LANES):
                store(counts[index, cell_row], k, load(row_sums, _MARGIN + k))
            clear(row_sums)


def count_pixels(frame: Frame, grid: Grid, columns: int, binning: Binning, levels: int) -> Array:
    """The frame's counts in so many of the grid's columns, as (planes, rows, columns, levels)."""
    planes = len(binning.scales)
    rows = grid.down.cells
    work = grid.pass_over_rows(frame.pixel_count + rows * columns * levels // _NODES_IN_A_PIXEL)
    keys = aligned((work.threads, planes, frame.shape[1]), np.uint32)
    counts = aligned((planes, rows, columns * levels))
    scratch_shape = work.threads, planes, columns * levels + 2 * _MARGIN + 2 * IGNORED_LEVEL
    arguments = frame.view, binning, levels
    if grid.cell_area <= levels and not len(binning.orders):
        work.run(_count_at_once, *arguments, _shares(binning.is_cubic), keys, zeros(scratch_shape, np.float32), counts)
    else:
        sampled = work.scratch(frame.shape[1] // STRIDE + 2, np.uint32)
        counters = zeros(scratch_shape, np.uint64)
        work.run(_count, *arguments, _increments(binning.is_cubic), keys, sampled, counters, counts)
    return counts.reshape(planes, rows, columns, levels)
