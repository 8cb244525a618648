"""ACE's sum over all pairs of voxels, on a grid of cells × levels."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np

from ..._image.volume import Spacing, Volume
from ..._runtime.buffers import Array
from ..grid.cells import Axis
from ..grid.count import spans
from ..local.ace import level_axes, to_responses
from .grid import VolumeGrid, convolved, count_voxels, gaussian_gains
from .table import VolumeTable, slices_of

_CELLS = 1 << 15  # The grid has at most about so many, unless a narrow Gaussian needs more.
_CELL_GROWTH = 1.05
_CELLS_PER_SIGMA = 3
_MOST_NODES = 1 << 28
_POINTS = 4  # A cell's weight is the mean over this many points along each axis on which it is no single voxel.
_LEAST_SHARE = 1e-6  # of valid voxels around a cell


def _grid(volume: Volume, sigma: float | None) -> VolumeGrid:
    cell = min(volume.spacing)
    widest = math.inf if sigma is None else sigma / _CELLS_PER_SIGMA
    while VolumeGrid.of(volume, cell).size > _CELLS and cell * _CELL_GROWTH < widest:
        cell *= _CELL_GROWTH
    return VolumeGrid.of(volume, cell)


def _squared_offsets(axis: Axis, step: float) -> Array:
    """From the centre of a cell to the points of each cell, as (points, offsets from 0 to `axis.cells`)."""
    points = (np.arange(_POINTS) + 0.5) / _POINTS - 0.5 if axis.size > 1 else np.zeros(1)
    return ((points[:, None] + np.arange(axis.cells + 1)) * axis.size * step) ** 2


@functools.lru_cache(maxsize=2)
def _inverse_distance_gains(grid: VolumeGrid, spacing: Spacing) -> Array:
    """The spectrum of the inverse distance on the doubled periodic volume. A voxel has no weight for itself."""
    weights = np.zeros([axis.cells + 1 for axis in grid])
    for through, down, across in itertools.product(*map(_squared_offsets, grid, spacing)):
        distances = np.sqrt(through[:, None, None] + down[:, None] + across)
        weights += np.divide(1, distances, out=np.zeros_like(distances), where=distances > 0)
    doubled = np.pad(weights, [(0, side - 2) for side in weights.shape], "reflect")
    gains = np.fft.rfftn(doubled).real[tuple(map(slice, grid.shape))]
    boxes = functools.reduce(np.multiply.outer, [axis.box_gains() for axis in grid])
    return (gains / gains[0, 0, 0] / boxes**2).astype(np.float32)


def ace_table(volume: Volume, slope: float, sigma: float | None, is_sigmoid: bool) -> VolumeTable:
    """The sums, stretched to the range. The weight is a Gaussian of `sigma`, or without one the inverse distance."""
    (axis,), levels = level_axes(volume, spans(volume, 1), slope)
    grid = _grid(volume, sigma)
    if grid.size * levels > _MOST_NODES:
        raise ValueError(f"a grid of {grid.shape} cells and {levels} levels is too large; take a larger scale")
    gains = (
        _inverse_distance_gains(grid, volume.spacing) if sigma is None else gaussian_gains(grid, volume.spacing, sigma)
    )

    nodes = count_voxels(volume, grid, axis, levels, "linear")
    if volume.valid is None:
        to_responses(nodes.reshape(-1, levels), axis, slope, is_sigmoid)
        nodes = convolved(nodes, gains)
    else:  # the weights of the valid voxels alone sum to 1
        shares = (nodes.sum(axis=-1) / grid.cell_volumes()).astype(np.float32)[..., None]
        to_responses(nodes.reshape(-1, levels), axis, slope, is_sigmoid)
        nodes = convolved(nodes * shares, gains) / np.maximum(convolved(shares, gains), _LEAST_SHARE)

    table = VolumeTable(nodes, grid.centres, axis.low, axis.high, warp=axis.warp)
    black, white = table.extremes(slices_of(volume))
    return replace(table, black=black, white=white)
