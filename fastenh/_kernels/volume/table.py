"""A table of cells × levels with any number of axes. Between its cells, each slice of an array gets a `Table`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.jit import kernel
from ..._runtime.threads.parallel import map_images
from ..grid.cells import Centres, places_along
from ..mappings.table import Table, table_extremes
from ..pixels.assign import Assignment

Index = tuple[int, ...]  # of a slice: along all axes but the last two

_GRAY = Assignment()


def map_slices(task: Callable[[Index], Any], outer_shape: tuple[int, ...], pixels: int) -> list[Any]:
    """`task` of each index, which takes about as long as so many pixels."""
    return map_images(task, list(np.ndindex(outer_shape)), pixels)


def slice_frame(array: Array, index: Index, top: float, valid: Array | None = None) -> Frame:
    return Frame(array[index][..., None], top, None if valid is None else valid[index])


@kernel
def _blend(first: Array, second: Array, fraction: np.float32, out: Array) -> None:
    for i in range(len(out)):
        out[i] = first[i] + fraction * (second[i] - first[i])


@dataclass(frozen=True, eq=False)
class VolumeTable:
    """Like a `Table`, with `centres` for each axis of the cells."""

    nodes: Array
    centres: tuple[Centres, ...]
    low: float
    high: float
    black: float = 0.0
    white: float = 1.0
    warp: Array | None = None

    def _of_slice(self, index: Index, shape: tuple[int, ...]) -> Table:
        nodes = self.nodes
        for position, centres, side in zip(index, self.centres, shape, strict=False):
            cells, fractions = places_along(centres, side)
            first, second = nodes[cells[position]], nodes[min(cells[position] + 1, len(nodes) - 1)]
            nodes = aligned(first.shape)
            _blend(first.reshape(-1), second.reshape(-1), fractions[position], nodes.reshape(-1))
        return Table(nodes, self.centres[-2], self.centres[-1], self.low, self.high, self.black, self.white, self.warp)

    def write(self, array: Array, top: float, out: Array) -> None:
        """Write the new values of a contiguous array from 0 to `top`. `out` may be the array."""

        def write_slice(index: Index) -> None:
            Table.write(slice_frame(array, index, top), [self._of_slice(index, array.shape)], _GRAY, out[index])

        map_slices(write_slice, array.shape[:-2], math.prod(array.shape[-2:]))

    def extremes(self, array: Array, top: float, valid: Array | None) -> tuple[float, float]:
        """The least and the greatest new value of a valid voxel."""

        def of_slice(index: Index) -> tuple[float, float]:
            return table_extremes(slice_frame(array, index, top, valid), [self._of_slice(index, array.shape)])[0]

        lows, highs = zip(*map_slices(of_slice, array.shape[:-2], math.prod(array.shape[-2:])), strict=True)
        return min(lows), max(highs)
