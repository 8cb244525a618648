"""Means over each cell, and over all valid pixels. Like counts, the sums of an image's parts add up to its own."""

from functools import partial

import numpy as np

from ..._runtime.frame import Frame, Scene
from ..._runtime.jit import Array, aligned, at, clamp, helper, kernel
from ..._runtime.pool import map_bands, map_strips
from .grid import Grid


@helper
def _overlap(pixel: int, start: float, stop: float) -> float:
    return clamp(stop - pixel, 0.0, 1.0) - clamp(start - pixel, 0.0, 1.0)


@kernel
def _sum_cells(
    samples: Array, channels: int, down: Array, across: Array, columns: Array, sums: Array, first: int
) -> None:
    """Sum between edges that may cut through pixels. One plane of sums takes all channels."""
    width = samples.shape[1] // channels
    for row in range(len(down) - 1):
        for i in range(len(columns)):
            columns[i] = 0
        for y in range(int(down[row]), int(np.ceil(down[row + 1]))):
            line, weight = samples[y], np.float32(_overlap(y, down[row], down[row + 1]))
            for i in range(len(line)):
                columns[i] += weight * np.float32(line[i])
        for cell in range(len(across) - 1):
            start, stop = int(across[cell]), min(int(np.ceil(across[cell + 1])), width)
            before, after = across[cell] - start, stop - across[cell + 1]
            for channel in range(channels if start < stop else 0):
                total = -before * columns[at(start * channels + channel)]
                total -= after * columns[at((stop - 1) * channels + channel)]
                for x in range(start, stop):
                    total += columns[at(x * channels + channel)]
                sums[channel % len(sums), first + row, cell] += total


def _sum_frame(grid: Grid, planes: int, frame: Frame) -> tuple[Array, int]:
    grid, sums = grid.over(frame.extent), np.zeros((planes, *grid.shape), np.float32)
    down, across = (
        (np.arange(axis.cells + 1) * axis.pixels / axis.cells - start).clip(0, side)
        for axis, start, side in zip((grid.down, grid.across), frame.origin, frame.shape, strict=True)
    )

    def add(cells: slice) -> None:
        columns = aligned((frame.samples.shape[1],))
        _sum_cells(
            frame.samples, frame.channels, down[cells.start : cells.stop + 1], across, columns, sums, cells.start
        )
        sums[:, cells] *= planes / (frame.channels * frame.top * grid.cell_area)

    map_bands(add, (grid.down.cells, frame.shape[0] * frame.shape[1] // grid.down.cells))
    return sums, frame.origin == (0, 0)


def cell_means(scene: Scene, grid: Grid, planes: int) -> Array:
    """The mean of each cell, from 0 to 1, as (planes, rows, columns)."""
    sums, images = scene.gather(partial(_sum_frame, grid, planes), lambda a, b: (a[0] + b[0], a[1] + b[1]))
    return sums if images <= 1 else sums / np.float32(images)


def _valid_sums(frame: Frame) -> Array:
    """The sum of each channel's valid samples, and then their number."""

    def sums(rows: slice) -> Array:  # a strip of 16-bit samples fits 32 bits, for it is never taller than 2¹⁶
        pixels = frame.pixels[rows] if frame.valid is None else frame.pixels[rows] * frame.valid[rows, :, None]
        return pixels.sum(axis=0, dtype=np.uint32 if frame.is_integer else float).sum(axis=0, dtype=float)

    return np.append(
        np.sum(map_strips(sums, (frame.shape[0], max(frame.shape[1], 2)), min_rows=64), axis=0), frame.valid_count
    )


def valid_means(scene: Scene, planes: int) -> list[float]:
    """The mean of each plane's valid pixels, from 0 to 1."""
    *sums, count = scene.gather(_valid_sums)
    return (np.reshape(sums, (planes, -1)).mean(axis=1) / (count * scene.top)).tolist()
