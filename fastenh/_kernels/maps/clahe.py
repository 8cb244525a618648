"""Contrast-limited adaptive histogram equalization, with OpenCV's tiles, limit and interpolation."""

import functools
import math
from functools import partial

import numpy as np

from ..._runtime.frame import Frame, Scene
from ..._runtime.jit import Array, aligned, kernel, lesser, readonly
from .count import count_bins
from .grid import Centres
from .table import Table

_BINS = 256
_BIN_EDGE = 0.998  # bin k holds the values above k - 1 up to k, so that a running count is exact at level k


def _tile_size(shape: tuple[int, int], tiles: tuple[int, int]) -> tuple[int, int]:
    """If the tiles fail to divide either side, OpenCV lengthens both."""
    extra = int(shape[0] % tiles[0] > 0 or shape[1] % tiles[1] > 0)
    return shape[0] // tiles[0] + extra, shape[1] // tiles[1] + extra


@functools.lru_cache(maxsize=16)
def _stretches(side: int, tiles: int, size: int, start: int, length: int) -> list[tuple[Array | None, Array]]:
    """The tile of each of a frame's rows, and then of those rows that tiles beyond the image see reflected."""
    cells = np.arange(tiles * size, dtype=np.uint32) // size
    sources = np.pad(np.arange(side), (0, len(cells) - side), "reflect")[side:] - start
    inside = (sources >= 0) & (sources < length)
    reflected = [(sources[inside], cells[side:][inside])] if inside.any() else []
    return [(None, cells[start : start + length]), *reflected]


def _histograms(tiles: tuple[int, int], planes: int, frame: Frame) -> Array:
    sizes, total = _tile_size(frame.extent, tiles), None
    down, across = map(_stretches, frame.extent, tiles, sizes, frame.origin, frame.shape)
    for rows, row_cells in down:
        for columns, column_cells in across:
            pixels = frame.pixels if rows is None else frame.pixels[rows]
            part = Frame(readonly(pixels if columns is None else pixels.take(columns, axis=1)), frame.top)
            counts = count_bins(part, (row_cells, column_cells), (planes, *tiles, _BINS), _BIN_EDGE, sizes[1])
            total = counts if total is None else np.add(total, counts, out=total)
    return np.asarray(total)


@kernel
def _equalize(counts: Array, area: float, limit: float, whole_counts: bool, maps: Array) -> None:
    for tile in range(len(counts)):
        own, excess = counts[tile], area
        for k in range(_BINS):
            own[k] = lesser(own[k], limit)
            excess -= own[k]
        each = np.floor(excess / _BINS) if whole_counts else excess / _BINS
        remainder = int(excess - each * _BINS) if whole_counts else 0
        for k in range(remainder):
            own[k * (_BINS // remainder)] += 1
        running, scale = 0.0, (_BINS - 1) / area
        for k in range(_BINS):
            running += own[k] + each
            maps[tile, k] = np.rint(running * scale) if whole_counts else running * scale


@functools.lru_cache(maxsize=16)
def _centres(side: int, tiles: int, size: int) -> Centres:
    return tuple(((tile + 0.5) * size + 0.5) / side for tile in range(tiles))


def clahe_tables(scene: Scene, planes: int, clip: float, tiles: tuple[int, int], whole_counts: bool) -> list[Table]:
    """The table of each plane, for (rows, columns) of tiles.

    With `whole_counts`, what is clipped returns as in OpenCV: the remainder goes to a few bins, from black up.
    """
    counts = scene.gather(partial(_histograms, tiles, planes))
    area, maps = float(math.prod(_tile_size(scene.shape, tiles))), aligned(counts.shape)
    if (total := counts[0, 0, 0].sum()) != area:  # a stack counts as its mean image
        counts /= total / area
    limit = float(min(max(int(clip * area / _BINS), 1), area) if clip else area)
    _equalize(counts.reshape(-1, _BINS), area, limit, whole_counts, maps.reshape(-1, _BINS))
    down, across = map(_centres, scene.shape, tiles, _tile_size(scene.shape, tiles))
    return [Table(nodes, down, across, low=0, high=1, white=_BINS - 1) for nodes in maps]
