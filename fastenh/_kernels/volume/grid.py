"""A grid of cells over a volume: counting voxels into it, and convolving it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._image.volume import Volume
from ..._runtime.buffers import Array, aligned
from ..grid.cells import Axis, Centres, Grid
from ..grid.count import LevelAxis, count_frame
from ..spectral.transforms import transform_rows
from .table import Index, map_slices, slices_of

_LEAST_COUNT = 1e-6  # Each node has this much at least under a mask, so that a cell with no valid voxel has a mean.


class VolumeGrid(NamedTuple):
    through: Axis
    down: Axis
    across: Axis

    @classmethod
    def of(cls, volume: Volume, cell: float) -> "VolumeGrid":
        """Cells of at most `cell` a side, in the spacing's unit. Along an axis where that is below 2 voxels, of one."""
        sides = zip(volume.sides, volume.spacing, strict=True)
        return cls(*(Axis(side, math.ceil(side * step / cell) if cell >= 2 * step else side) for side, step in sides))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.cells for axis in self)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def centres(self) -> tuple[Centres, ...]:
        return tuple(axis.whole_centres for axis in self)

    def cell_volumes(self) -> Array:
        """How many voxels each cell has."""
        through, down, across = (np.diff(axis.whole_edges) for axis in self)
        return through[:, None, None] * down[:, None] * across


def count_voxels(volume: Volume, grid: VolumeGrid, axis: LevelAxis, levels: int, sharing: str) -> Array:
    """The valid voxels' weights, as (slabs, rows, columns, levels)."""
    counts = aligned((*grid.shape, levels))
    slices = slices_of(volume)
    slice_grid = Grid(grid.down, grid.across)
    edges = grid.through.whole_edges

    def count_slab(index: Index) -> None:
        (slab,) = index
        counts[slab] = 0 if volume.valid is None else _LEAST_COUNT
        for z in range(edges[slab], edges[slab + 1]):
            frame = slices.at((z,))
            counts[slab] += count_frame(slice_grid, [axis], levels, sharing, frame, only=frame.valid)[0]

    map_slices(count_slab, grid.shape[:1], math.prod(volume.sides[1:]))
    return counts


def gaussian_gains(axes: Sequence[Axis], spacing: Sequence[float], sigma: float) -> Array:
    """What a blur by `sigma` does to each frequency, less the three boxes that averaging and interpolation add."""
    through, down, across = (
        (axis.gaussian_gains(sigma / step) / axis.box_gains() ** 3).astype(np.float32)
        for axis, step in zip(axes, spacing, strict=True)
    )
    return through[:, None, None] * down[:, None] * across


def convolved(values: Array, gains: Array) -> Array:
    """Float32 values of (slabs, rows, columns, ...), mirrored and convolved over their first three axes."""
    spectrum = values
    for _ in range(3):  # each axis in turn becomes the last
        spectrum = np.moveaxis(spectrum, 0, -1).copy()
        transform_rows(spectrum)
    spectrum *= gains
    for _ in range(3):
        transform_rows(spectrum, inverse=True)
        spectrum = np.moveaxis(spectrum, -1, 0).copy()
    return spectrum
