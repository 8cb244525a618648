"""The engine's first step: what the pixels say about each cell. The counts of an image's parts add up to its own."""

import functools
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._runtime.frame import Frame, Scene
from ..._runtime.jit import Array, aligned, at, clamp, helper, kernel, zeros
from ..._runtime.pool import add_up, map_bands
from ..pixels.runs import RUN, read_run
from .grid import Grid
from .stretch import merge_ends, new_ends, widen_ends

_FINENESS = 8  # bits of a key that say how far a pixel lies from its level to the next
_FINE = 1 << _FINENESS
# One addition counts a pixel: a counter holds their number, and the sums of their fractions f and of 4 f (1 - f).
_COUNT_BITS, _SUM_BITS = 16, 24
_FRACTION_SHIFT, _BEND_SHIFT = _COUNT_BITS, _COUNT_BITS + _SUM_BITS
_MARGIN = 2
_CHAINS = 4  # stretches of a row counted in turn, so that a flat area does not wait on one counter
_LATTICE = 5  # a knight's move: every row and column has its share of the sample, so stripes do not fool it
_FEWEST_SAMPLES = 400  # in a cell, for a sample to do


class LevelAxis(NamedTuple):
    """Levels from `low` to `high`, which are shares of the range."""

    low: float
    high: float


class _Tally(NamedTuple):
    """How a frame's pixels find their counter. A key is a counter's index, and the fraction below it."""

    row_cells: Array
    column_keys: Array
    scales: Array  # from a plane's values to keys
    offsets: Array
    increments: Array  # for each fraction
    most_rows: int  # that a counter can take
    stride: int
    phase: int


@functools.cache
def _increments(sharing: str) -> Array:
    fractions = np.arange(_FINE, dtype=np.uint64) * np.uint64(sharing != "nearest")
    bends = (4 * fractions * (_FINE - fractions) // _FINE).clip(max=_FINE - 1) * np.uint64(sharing == "cubic")
    return 1 + (fractions << _FRACTION_SHIFT) + (bends << _BEND_SHIFT)


def _most_rows(samples_in_a_row: float) -> int:
    if (rows := int(((1 << _COUNT_BITS) - 1) // (samples_in_a_row + 1))) < 1:
        raise ValueError(f"cells {samples_in_a_row:.0f} pixels wide are too wide to count; use a finer grid")
    return rows


@kernel
def _intensity_span(samples: Array, values: Array, ends: Array) -> None:
    for left in range(0, len(samples) // 3, RUN):
        widen_ends(values[: read_run(samples, left, 3, 1, values)], values[:0], ends[0])


@kernel
def _sample_span(samples: Array, lows: Array, highs: Array) -> None:
    """In the samples' own type and order, which is as fast as memory."""
    for left in range(0, len(samples), len(lows)):
        run = samples[left : left + len(lows)]
        for i in range(len(run)):
            lows[i] = run[i] if run[i] < lows[i] else lows[i]
            highs[i] = run[i] if run[i] > highs[i] else highs[i]


def _frame_spans(planes: int, frame: Frame) -> Array:
    def span(rows: slice) -> Array:
        samples = frame.pixels[rows].reshape(-1)
        if planes < frame.channels:
            _intensity_span(samples, aligned((RUN,)), ends := new_ends(planes))
            return ends
        ends = aligned((2, RUN, planes), samples.dtype)
        ends[:] = samples[:planes]
        _sample_span(samples, *ends.reshape(2, -1))
        return ends.transpose(2, 0, 1).astype(np.float32)

    return merge_ends(map_bands(span, frame.shape))


def spans(scene: Scene, planes: int) -> list[LevelAxis]:
    """The range in use of each channel, or of the intensity."""
    ends = scene.gather(partial(_frame_spans, planes), np.maximum) / scene.top
    return [LevelAxis(0 - low, high) for low, high in ends.tolist()]


@helper
def _scatter(keys: Array, first: int, stride: int, increments: Array, counters: Array) -> None:
    chain = (len(keys) - first + stride - 1) // stride // _CHAINS * stride
    for x in range(first, first + chain, stride):
        for link in range(_CHAINS):
            key = keys[at(x + link * chain)]
            counters[at(key >> _FINENESS)] += increments[np.uint8(key)]
    for x in range(first + _CHAINS * chain, len(keys), stride):
        counters[at(keys[at(x)] >> _FINENESS)] += increments[np.uint8(keys[at(x)])]


@helper
def _field(counter: np.uint64, shift: int, bits: int) -> np.float32:
    return np.float32(np.int32(counter >> at(shift)) & np.int32((1 << bits) - 1))


@helper
def _flush(counters: Array, counts: Array) -> None:
    """Add the counters, which lie between margins of zeros, to a row of cells, and clear them."""
    step = np.float32(1 / _FINE)
    two_below, below, own, above = counters, counters[1:], counters[_MARGIN:], counters[_MARGIN + 1 :]
    for i in range(len(counts)):
        passed = _field(below[i], _FRACTION_SHIFT, _SUM_BITS) - _field(own[i], _FRACTION_SHIFT, _SUM_BITS)
        # Cubic weights: they take back the variance that sharing between two levels adds.
        inner = _field(below[i], _BEND_SHIFT, _SUM_BITS) + _field(own[i], _BEND_SHIFT, _SUM_BITS)
        outer = _field(two_below[i], _BEND_SHIFT, _SUM_BITS) + _field(above[i], _BEND_SHIFT, _SUM_BITS)
        counts[i] += _field(own[i], 0, _COUNT_BITS) + step * (passed + np.float32(1 / 16) * (inner - outer))
    for i in range(len(counters)):
        counters[i] = 0


@kernel
def _count(
    start: int,
    stop: int,
    samples: Array,
    channels: int,
    tally: _Tally,
    levels: int,
    scratch: tuple[Array, Array, Array],
    counts: Array,
) -> None:
    (values, keys, counters), last = scratch, np.float32((levels - 1) * _FINE)
    (planes, width), pending = keys.shape, 0
    for y in range(start, stop):
        for left in range(0, width, RUN):
            count = read_run(samples[y], left, channels, planes, values)
            for plane in range(planes):
                source, target, cells = values[plane * RUN :], keys[plane, left:], tally.column_keys[left:]
                scale, offset = tally.scales[plane], tally.offsets[plane]
                for i in range(count):
                    target[i] = cells[i] + np.int32(clamp(source[i] * scale + offset, np.float32(0), last))
        first, pending = (tally.phase + 2 * y) % tally.stride, pending + 1
        for plane in range(planes):
            _scatter(keys[plane], first, tally.stride, tally.increments, counters[plane, _MARGIN:])
        if y + 1 == stop or tally.row_cells[y + 1] != tally.row_cells[y] or pending == tally.most_rows:
            pending = 0
            for plane in range(planes):
                _flush(counters[plane], counts[plane, tally.row_cells[y]])


def _count_rows(frame: Frame, tally: _Tally, rows: slice, counts: Array) -> None:
    planes, height, cells, levels = counts.shape
    keys = aligned((planes, frame.shape[1]), np.uint32)
    counters = np.zeros((planes, cells * levels + 2 * _MARGIN), np.uint64)
    scratch, flat = (aligned((3 * RUN,)), keys, counters), counts.reshape(planes, height, -1)
    _count(rows.start, rows.stop, frame.samples, frame.channels, tally, levels, scratch, flat)


def count_bins(frame: Frame, cells: tuple[Array, Array], shape: tuple[int, ...], edge: float, cell_width: int) -> Array:
    """Each pixel in one bin, as (planes, rows, columns, bins). `cells` are those of the rows and of the columns.

    Bin k starts at k - `edge`, on a scale on which white is the last bin's number.
    """
    planes, bins = shape[0], shape[-1]
    scales, offsets = (np.full(planes, term * _FINE, np.float32) for term in ((bins - 1) / frame.top, edge))
    tally = _Tally(
        cells[0],
        cells[1] * np.uint32(bins * _FINE),
        scales,
        offsets,
        _increments("nearest"),
        _most_rows(min(frame.shape[1], cell_width)),
        1,
        0,
    )
    return add_up(partial(_count_rows, frame, tally), frame.shape, shape, np.float64)


def _count_levels(grid: Grid, axes: Sequence[LevelAxis], levels: int, sharing: str, frame: Frame) -> Array:
    grid, (top, left), (height, width) = grid.over(frame.extent), frame.origin, frame.shape
    lows, highs = np.array(axes).T
    scales = (levels - 1) * _FINE / np.maximum(highs - lows, 1e-20)
    stride = _LATTICE if grid.cell_area >= _LATTICE * _FEWEST_SAMPLES else 1
    tally = _Tally(
        row_cells=grid.down.whole_cells[top : top + height],
        column_keys=grid.across.whole_cells[left : left + width] * np.uint32(levels * _FINE),
        scales=(scales / frame.top).astype(np.float32),
        offsets=(0.5 - lows * scales).astype(np.float32),
        increments=_increments(sharing),
        most_rows=_most_rows(min(grid.across.size, width) / stride),
        stride=stride,
        phase=(2 * top - left) % stride,
    )
    counts = aligned((len(axes), *grid.shape, levels), allocate=zeros)
    edges = (grid.down.whole_edges - top).clip(0, height).tolist()
    # Whole rows of cells, so that each sum is rounded once, whatever the threads.
    map_bands(
        lambda cells: _count_rows(frame, tally, slice(edges[cells.start], edges[cells.stop]), counts),
        (grid.down.cells, height * width // grid.down.cells),
    )
    return counts


def count_levels(scene: Scene, grid: Grid, axes: Sequence[LevelAxis], levels: int, sharing: str) -> Array:
    """The pixels' weights as (planes, rows, columns, levels). Large cells are sampled.

    `sharing` is "linear", between two levels, or "cubic", which needs a level to spare at each end of the axes.
    """
    return scene.gather(partial(_count_levels, grid, axes, levels, sharing))
