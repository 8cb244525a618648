"""The mean over each cell. Like counts, the shares of an image's parts add up to the means of the whole."""

import functools
from functools import partial

import numpy as np

from ..._image.door.view import RUN, View
from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, Real, at, clamp, clear, inline, on_stack, pass_kernel
from ..._runtime.threads.strips import map_swaths
from ..pixels.runs import read_run
from .cells import Axis, Grid


@inline
def overlap(pixel: int, start: float, stop: float) -> float:
    """How much of a pixel lies between `start` and `stop`, along one axis."""
    return clamp(stop - pixel, 0.0, 1.0) - clamp(start - pixel, 0.0, 1.0)


@inline
def _sum_down(view: View, top: float, bottom: float, values: Array, columns: Array) -> None:
    """`columns` has one channel after the other."""
    clear(columns)
    for y in range(int(top), int(np.ceil(bottom))):
        weight = np.float32(overlap(y, top, bottom))
        for left in range(0, view.width, RUN):
            count = read_run(view, y, left, view.channels, values)
            for channel in range(view.channels):
                sums = columns[channel * view.width + left :]
                for i in range(count):
                    sums[i] += weight * values[at(channel * RUN + i)]


@inline
def _sum_across(columns: Array, channels: int, edges: Array, sums: Array, cell_row: int) -> None:
    width = len(columns) // channels
    for cell in range(len(edges) - 1):
        start = int(edges[cell])
        stop = min(int(np.ceil(edges[cell + 1])), width)
        if start >= stop:
            continue  # the cell lies outside this tile
        # These parts of the first and the last pixel lie outside the cell.
        before = edges[cell] - start
        after = stop - edges[cell + 1]
        for channel in range(channels):
            total = -before * columns[at(channel * width + start)]
            total -= after * columns[at(channel * width + stop - 1)]
            for x in range(start, stop):
                total += columns[at(channel * width + x)]
            sums[channel % len(sums), cell_row, cell] += total


@pass_kernel
def _sum_cells(
    portion: Portion, view: View, down: Array, across: Array, scale: Real, scratch: Array, sums: Array
) -> None:
    """Sum between the edges `down` and `across`, which may cut through pixels. A single plane takes all channels."""
    values = on_stack(np.float32(0))
    columns = scratch[portion.thread, : view.width * view.channels]
    for row in range(portion.start, portion.stop):
        _sum_down(view, down[row], down[row + 1], values, columns)
        _sum_across(columns, view.channels, across, sums, row)
        for plane in sums:
            for cell in range(plane.shape[1]):
                plane[row, cell] *= scale


@functools.lru_cache(maxsize=16)
def _edges_in_part(axis: Axis, start: int, length: int) -> Array:
    """The cells' edges within the `length` pixels from `start` on."""
    edges = np.arange(axis.cells + 1) * axis.pixels / axis.cells
    return (edges - start).clip(0, length)


def _share_of_means(frame: Frame, grid: Grid, planes: int) -> Array:
    """What a frame adds to the mean of each cell, as (planes, rows, columns)."""
    height, width = frame.shape
    channels = frame.channels
    down = _edges_in_part(grid.down, frame.origin[0], height)
    across = _edges_in_part(grid.across, frame.origin[1], width)
    means = np.zeros((planes, *grid.shape), np.float32)
    scale = np.float32(planes / (channels * frame.top * grid.cell_area))
    work = grid.pass_over_rows(height * width)
    work.run(_sum_cells, frame.view, down, across, scale, work.scratch(width * channels), means)
    return means


def _frame_share(grid: Grid, planes: int, frame: Frame) -> tuple[Array, int]:
    """A frame's share of the means, and of the number of images. Each image is counted at its first tile."""
    images = 1 if frame.origin == (0, 0) else 0
    return _share_of_means(frame, grid.over(frame.extent), planes), images


def _add_shares(first: tuple[Array, int], second: tuple[Array, int]) -> tuple[Array, int]:
    return first[0] + second[0], first[1] + second[1]


def cell_means(source: PixelSource, grid: Grid, planes: int) -> Array:
    """The mean of each cell, from 0 to 1, as (planes, rows, columns)."""
    means, images = source.gather(partial(_frame_share, grid, planes), _add_shares)
    return means if images <= 1 else means / np.float32(images)


def plane_cell_means(plane: Array, grid: Grid) -> Array:
    """The mean of each cell, as (rows, columns), for a contiguous float32 or uint8 plane of values from 0 to 1."""
    height, width = plane.shape
    grid = grid.over((height, width))
    if grid.cell_area > 1:
        return _share_of_means(Frame.of(plane[..., None], 1.0), grid, 1)[0]
    means = np.empty(plane.shape, np.float32)
    map_swaths(lambda rows: np.copyto(means[rows], plane[rows]), plane.shape)
    return means
