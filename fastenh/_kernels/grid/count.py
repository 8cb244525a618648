"""The engine's first step: a histogram for each cell. The counts of an image's parts add up to those of the whole."""

import functools
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array, zeros
from ..pixels.extremes import pixel_extremes
from ..pixels.warp import NO_WARP, equalizing_warps, fullest_share, half_even, unwarped
from .cells import Grid
from .counters import IGNORED_LEVEL, KEYS_PER_LEVEL, Binning, count_pixels, most_rows_for
from .sampling import STRIDE, draw_orders, first_draws

_FEWEST_SAMPLES = 400  # Pixels are sampled only so sparsely that a cell still gets this many.
_SHORTEST_AXIS = 1e-20  # so that an axis of a single value does not divide by zero
_CROWDED = 1 / 16  # of the pixels
_MOST_COUNTERS = 1 << 18  # in a row of cells at once. Each thread has them, and a key has only 32 bits
_NO_ORDERS = np.empty((0, 0), np.uint8)


class LevelAxis(NamedTuple):
    """Levels from `low` to `high`, where 0 is black and 1 is white. With a `warp`, they are of the warped values."""

    low: float
    high: float
    warp: Array | None = None

    def values(self, levels: int) -> Array:
        """Where so many levels lie."""
        if self.warp is not None:
            return unwarped(self.warp, levels)
        return self.low + np.arange(levels) * ((self.high - self.low) / (levels - 1))


def spans(source: PixelSource, planes: int) -> list[LevelAxis]:
    """The range in use of each channel, or with one plane, of the intensity."""
    return [LevelAxis(low, high) for low, high in pixel_extremes(source, planes)]


def _uneven(equalizing: Array, axis: LevelAxis, levels: int) -> LevelAxis:
    return LevelAxis(0.0, 1.0, half_even(equalizing, axis.low, min(axis.high, 1.0), levels))


def uneven_axes(source: PixelSource, axes: Sequence[LevelAxis], levels: int) -> list[LevelAxis]:
    """For each plane, an axis over the same values with more levels where the pixels are."""
    return [_uneven(warp, axis, levels) for warp, axis in zip(equalizing_warps(source, len(axes)), axes, strict=True)]


def uneven_if_crowded(source: PixelSource, axes: list[LevelAxis], levels: int) -> list[LevelAxis]:
    """The axes, or `uneven_axes` if many pixels would lie between two levels of one."""
    pairs = list(zip(equalizing_warps(source, len(axes)), axes, strict=True))
    if all(fullest_share(warp, axis.low, axis.high, levels) < _CROWDED for warp, axis in pairs):
        return axes
    return [_uneven(warp, axis, levels) for warp, axis in pairs]


_orders = functools.cache(draw_orders)
_first_draws = functools.lru_cache(maxsize=4)(first_draws)


def _level_binning(
    frame: Frame, grid: Grid, cells: range, axes: Sequence[LevelAxis], levels: int, sharing: str, valid: Array
) -> Binning:
    top, left = frame.origin
    height, width = frame.shape
    scales = [(levels - 1) * KEYS_PER_LEVEL / max(axis.high - axis.low, _SHORTEST_AXIS) for axis in axes]
    offsets = [0.5 - axis.low * scale for axis, scale in zip(axes, scales, strict=True)]  # the half rounds to a key
    is_sampled = grid.cell_area >= STRIDE * _FEWEST_SAMPLES
    stride = STRIDE if is_sampled else 1
    return Binning(
        row_edges=grid.down.whole_edges
        if height == grid.down.pixels
        else (grid.down.whole_edges - top).clip(0, height),
        column_keys=(grid.across.whole_cells[left : left + width] - cells.start) * np.uint32(levels * KEYS_PER_LEVEL),
        scales=np.array([scale / frame.top for scale in scales], np.float32),
        offsets=np.array(offsets, np.float32),
        is_cubic=sharing == "cubic",
        most_rows=most_rows_for(min(grid.across.size, width) / stride + 1),
        warps=np.array([NO_WARP if axis.warp is None else axis.warp for axis in axes]),
        top=np.float32(frame.top),
        origin=frame.origin,
        orders=_orders() if is_sampled else _NO_ORDERS,
        first_draws=_first_draws(top, height if is_sampled else 0),
        valid=valid,
        ignored_key=np.uint32((len(cells) * levels + IGNORED_LEVEL) * KEYS_PER_LEVEL),
    )


def _count_columns(
    frame: Frame, grid: Grid, cells: range, axes: Sequence[LevelAxis], levels: int, sharing: str, valid: Array
) -> Array:
    """The counts in some columns of cells. The frame holds no pixel of the others."""
    binning = _level_binning(frame, grid, cells, axes, levels, sharing, valid)
    return count_pixels(frame, grid, len(cells), binning, levels)


def count_frame(
    grid: Grid, axes: Sequence[LevelAxis], levels: int, sharing: str, frame: Frame, only: Array | None = None
) -> Array:
    """Stand-ins are counted like other pixels, unless `only` says which are to be."""
    grid = grid.over(frame.extent)
    valid = np.empty((frame.shape[0], 0), bool) if only is None else only
    all_cells = range(grid.across.cells)
    step = max(_MOST_COUNTERS // levels, 1)
    if len(all_cells) <= step:
        return _count_columns(frame, grid, all_cells, axes, levels, sharing, valid)
    counts = zeros((len(axes), *grid.shape, levels), np.float32)
    _, left = frame.origin
    for cells in (all_cells[first : first + step] for first in all_cells[::step]):
        start, stop = (grid.across.whole_edges[[cells.start, cells.stop]] - left).clip(0, frame.shape[1]).tolist()
        if start < stop:
            part = frame.window(slice(None), slice(start, stop))
            own_valid = np.ascontiguousarray(valid[:, start:stop])
            counts[:, :, cells.start : cells.stop] = _count_columns(part, grid, cells, axes, levels, sharing, own_valid)
    return counts


def count_levels(source: PixelSource, grid: Grid, axes: Sequence[LevelAxis], levels: int, sharing: str) -> Array:
    """The pixels' weights as (planes, rows, columns, levels). Large cells are sampled.

    `sharing` is "linear", between two levels, or "cubic", which needs a level to spare at each end of the axes.
    """
    return source.gather(partial(count_frame, grid, axes, levels, sharing))
