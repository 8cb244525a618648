"""Contrast-limited adaptive histogram equalization, with OpenCV's tiles, limit and interpolation.

A tile here is CLAHE's own: a cell with one histogram. `tiles` gives their number as (rows, columns).
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.jit import (
    Portion,
    cast,
    greater,
    inline,
    lesser,
    on_stack,
    pass_kernel,
)
from ..._runtime.compiler.lanes import LANES, every_lane, load, store
from ..._runtime.threads.passes import Pass
from ..grid.cells import Centres
from ..mappings.table import Table
from ..pixels.histogram import add_counts, count_type
from ..pixels.runs import RUN, View, count_codes, read_pixels
from ..pixels.sums import running_sums

BINS = 256
# Bin k holds the values above k - 1 up to k, so that a running count is exact at level k.
_BIN_EDGE = np.float32(0.998)
_LEAST_PIXELS_PER_BIN = 2


_Pair = tuple[int, int]


class _Lines(NamedTuple):
    """The rows, or the columns, that a frame counts: all its own in order, and then those that count again."""

    indices: Array
    bins: Array  # for each, how far into the histograms those of its tiles start


def _tile_size(shape: tuple[int, int], tiles: tuple[int, int]) -> tuple[int, int]:
    """The height and width of a tile. If the tiles fail to divide either side, OpenCV lengthens both."""
    height, spare_rows = divmod(shape[0], tiles[0])
    width, spare_columns = divmod(shape[1], tiles[1])
    if spare_rows or spare_columns:
        return height + 1, width + 1
    return height, width


def _lines_to_count(side: int, tiles: int, size: int, start: int, length: int, bins_per_tile: int) -> _Lines:
    """What a frame counts along one side of the image, of which it covers `length` pixels from `start`."""
    indices = reflected_lines(side, tiles, size) - start
    bins = np.arange(tiles * size, dtype=np.uint32) // size * bins_per_tile
    in_frame = (indices >= 0) & (indices < length)
    return _Lines(indices[in_frame], bins[in_frame])


@inline
def _count_run(
    values: Array, scale: np.float32, last_bin: np.float32, column_bins: Array, bins: Array, counts: Array
) -> None:
    for i in range(len(values)):
        bins[i] = column_bins[i] + np.int32(lesser(values[i] * scale + _BIN_EDGE, last_bin))
    count_codes(bins[: len(values)], counts)


class Counting(NamedTuple):
    """How a frame's pixels find their bins. It depends only on where the frame lies."""

    scale: np.float32
    last_bin: np.float32
    rows: _Lines
    columns: _Lines
    plane_bins: int  # in the histograms of all tiles


@pass_kernel
def _count(portion: Portion, view: View, planes: int, counting: Counting, tables: Array) -> None:
    scale, last_bin, rows, columns, plane_bins = counting
    values = on_stack(np.float32(0))
    bins = on_stack(np.uint32(0))
    for line in range(portion.start, portion.stop):
        y = rows.indices[line]
        column = 0
        while column < len(columns.indices):
            # A reflected column is a run of its own.
            count = min(view.width - column, RUN) if column < view.width else 1
            read_pixels(view, y, columns.indices[column], count, planes, values)
            for plane in range(planes):
                counts = tables[portion.thread, plane * plane_bins + rows.bins[line] :]
                _count_run(values[plane * RUN :][:count], scale, last_bin, columns.bins[column:], bins, counts)
            column += count


def reflected_lines(side: int, tiles: int, size: int) -> Array:
    """The lines that so many tiles of a size cover along a side. Those that reach beyond it see it reflected."""
    return np.pad(np.arange(side), (0, tiles * size - side), "reflect")


def counting_of(frame: Frame, tiles: tuple[int, int], tile_size: tuple[int, int], bins: int, scale: float) -> Counting:
    return _counting(frame.extent, frame.origin, frame.shape, tiles, tile_size, bins, scale)


@functools.lru_cache(maxsize=16)
def _counting(
    extent: _Pair, origin: _Pair, shape: _Pair, tiles: _Pair, size: _Pair, bins: int, scale: float
) -> Counting:
    rows = _lines_to_count(extent[0], tiles[0], size[0], origin[0], shape[0], tiles[1] * bins)
    columns = _lines_to_count(extent[1], tiles[1], size[1], origin[1], shape[1], bins)
    return Counting(np.float32(scale), np.float32(bins - 1), rows, columns, tiles[0] * tiles[1] * bins)


def tile_histograms(frame: Frame, planes: int, counting: Counting) -> Array:
    """The frame's part of each tile's histogram, in the order of (planes, rows, columns, bins)."""
    _, width = frame.shape
    # Each thread has histograms of its own, so it must count several times as many pixels as they have bins.
    grain = math.ceil(_LEAST_PIXELS_PER_BIN * counting.plane_bins / width)
    work = Pass((len(counting.rows.indices), width), grain)
    return work.add_up(_count, planes * counting.plane_bins, count_type(frame), frame.view, planes, counting)


def _histograms(tiles: _Pair, planes: int, frame: Frame) -> Array:
    counting = counting_of(frame, tiles, _tile_size(frame.extent, tiles), BINS, (BINS - 1) / frame.top)
    return tile_histograms(frame, planes, counting)


@pass_kernel
def _equalize(portion: Portion, counts: Array, area: int, limit: int, whole_counts: bool, curves: Array) -> None:
    """Cut each tile's histogram at `limit`, share out the excess, and write the running sums as its curve."""
    for tile in range(portion.start, portion.stop):
        histogram = counts[tile * BINS : (tile + 1) * BINS]
        curve = curves[tile * BINS : (tile + 1) * BINS]
        counted = cast(0, histogram[0])
        for k in range(BINS):
            counted = cast(counted + histogram[k], counted)
            # Signed numbers become floats in one instruction.
            curve[k] = np.float32(np.int32(histogram[k])) if histogram.itemsize == 4 else np.float32(histogram[k])
        images = counted / area  # a stack counts as its mean image
        most = np.float32(greater(np.floor(limit * images + 0.5), 1.0))
        kept = every_lane(0)
        for k in range(0, BINS, LANES):
            kept = running_sums(lesser(load(curve, k), most), kept)
            store(curve, k, kept)

        excess = greater(counted - np.float64(curve[-1]), 0.0) / images
        share_of_bin = np.float32(np.floor(excess / BINS) if whole_counts else excess / BINS)
        # In whole counts, a remainder goes to every `step`-th bin.
        remainder = np.float32(np.floor(excess - np.floor(excess / BINS) * BINS) if whole_counts else 0.0)
        per_step = np.float32(1 / np.floor(BINS / greater(remainder, 1.0)))
        per_image = np.float32(1 / images)
        scale = np.float32(BINS - 1) / np.float32(area)
        for k in range(BINS):
            bins = np.float32(np.int32(k + 1))
            extra = lesser(np.ceil((bins - np.float32(0.5)) * per_step), remainder)
            value = (curve[k] * per_image + share_of_bin * bins + extra) * scale
            curve[k] = np.rint(value) if whole_counts else value


def _count_limit(clip: float, area: int) -> int:
    """The most pixels that a bin may keep: a whole number, and at least 1. A `clip` of 0 sets no limit."""
    if not clip:
        return area
    limit = max(int(clip * area / BINS), 1)
    return min(limit, area)


def tile_centres(side: int, tiles: int, size: int) -> Centres:
    """Where OpenCV's interpolation puts the tiles, as shares of the side: half a pixel past their middles."""
    return tuple(((tile + 0.5) * size + 0.5) / side for tile in range(tiles))


@functools.lru_cache(maxsize=16)
def _tiling(shape: _Pair, tiles: _Pair) -> tuple[int, Centres, Centres]:
    """A tile's area, and the tiles' centres down and across."""
    height, width = _tile_size(shape, tiles)
    return height * width, tile_centres(shape[0], tiles[0], height), tile_centres(shape[1], tiles[1], width)


def equalized_tiles(counts: Array, area: int, clip: float, whole_counts: bool) -> Array:
    """The curves, from 0 to `BINS` - 1, of histograms that lie end to end."""
    curves = aligned(counts.shape)
    Pass((len(counts) // BINS, BINS)).run(_equalize, counts, area, _count_limit(clip, area), whole_counts, curves)
    return curves


def clahe_tables(
    source: PixelSource, planes: int, clip: float, tiles: tuple[int, int], whole_counts: bool
) -> list[Table]:
    """The table of each plane.

    With `whole_counts`, what is clipped returns as in OpenCV: the remainder goes to a few bins, from black up.
    """
    counts = source.gather(functools.partial(_histograms, tiles, planes), add_counts)
    area, down, across = _tiling(source.shape, tiles)
    curves = equalized_tiles(counts, area, clip, whole_counts).reshape(planes, *tiles, BINS)
    return [Table(curves[plane], down, across, 0, 1, white=BINS - 1) for plane in range(planes)]
