"""Contrast-limited adaptive histogram equalization, with OpenCV's tiles, limit and interpolation."""

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array
from ..._runtime.pool import STRIP_PIXELS, parallel_map, split, strips
from ..pixels.intensity import view_intensity
from .level_grid import LevelTable, Places, count_cells

_BINS = 256
_BIN_EDGE = -0.498  # bin k holds the values above k - 1 up to k, so that a running count is exact at level k


def _tile_size(shape: tuple[int, int], tiles: tuple[int, int]) -> tuple[int, int]:
    """If the tiles fail to divide either side, OpenCV lengthens both."""
    extra = int(shape[0] % tiles[0] > 0 or shape[1] % tiles[1] > 0)
    return shape[0] // tiles[0] + extra, shape[1] // tiles[1] + extra


def _histograms(frame: Frame, tiles: tuple[int, int], size: tuple[int, int]) -> Array:
    """Counts as (rows, columns, bins). Tiles that reach past the image see it reflected."""
    counts, width = np.zeros((*tiles, _BINS), np.int32), frame.shape[1]
    y, x = (
        np.pad(np.arange(side), (0, n * step - side), "reflect")
        for side, n, step in zip(frame.shape, tiles, size, strict=True)
    )
    cells, scale = np.arange(len(x)) // size[1], (_BINS - 1) / frame.top

    def count(band: slice) -> None:
        for row in range(band.start, band.stop):
            sources = y[row * size[0] : (row + 1) * size[0]]
            for part in strips((size[0], width)):
                first = sources[part].min()
                values = view_intensity(frame, slice(first, sources[part].max() + 1))
                if row * size[0] + part.stop > frame.shape[0]:
                    values = values[sources[part] - first]
                count_cells(values, _BIN_EDGE / scale, scale, cells[:width], counts[row])
                if len(x) > width:
                    count_cells(values.take(x[width:], axis=1), _BIN_EDGE / scale, scale, cells[width:], counts[row])

    parallel_map(count, split(tiles[0], len(y) * width // STRIP_PIXELS))
    return counts


def _places(side: int, tiles: int, size: int) -> Places:
    place = (np.arange(side) / size - 0.5).clip(0, tiles - 1)
    return place.astype(np.uint32), (place % 1).astype(np.float32)


def clahe_table(frame: Frame, clip: float, tiles: tuple[int, int], whole_counts: bool) -> LevelTable:
    """The map from the intensity to 0..255 at each place, for (rows, columns) of tiles.

    With `whole_counts`, what is clipped returns as in OpenCV: the remainder goes to a few bins, from black up.
    """
    size = _tile_size(frame.shape, tiles)
    counts, area = _histograms(frame, tiles, size), size[0] * size[1]
    limit = min(max(int(clip * area / _BINS), 1), area) if clip else area
    totals, bins = np.minimum(counts, limit).cumsum(axis=2), np.arange(_BINS)
    excess = area - totals[..., -1:]
    if whole_counts:
        each, remainder = divmod(excess, _BINS)
        returned = each * (bins + 1) + np.minimum(bins // (_BINS // remainder.clip(1)) + 1, remainder)
    else:
        returned = excess * ((bins + 1) / _BINS)
    maps = (totals + returned) * ((_BINS - 1) / area)
    down, across = (_places(*axis) for axis in zip(frame.shape, tiles, size, strict=True))
    return LevelTable(np.rint(maps) if whole_counts else maps, down, across, 0, (_BINS - 1) / frame.top)
