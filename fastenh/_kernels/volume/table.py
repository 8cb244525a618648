"""A table of cells × levels with any number of axes. Between its cells, each slice of an array gets a `Table`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._image.frame import Frame
from ..._image.output import Output
from ..._image.volume import Volume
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


class Slices(NamedTuple):
    """An array of any shape, whose slices lie under each other in a frame."""

    frame: Frame
    shape: tuple[int, ...]

    @classmethod
    def of(cls, array: Array, top: float) -> "Slices":
        return cls(Frame.of(array.reshape(-1, array.shape[-1], 1), top), array.shape)

    def rows(self, index: Index) -> slice:
        number = int(np.ravel_multi_index(index, self.shape[:-2])) if index else 0
        return slice(number * self.shape[-2], (number + 1) * self.shape[-2])

    def at(self, index: Index) -> Frame:
        """One slice, as an image of its own."""
        part = self.frame.window(self.rows(index))
        return Frame(part.memory, part.top, part.valid)

    def map(self, task: Callable[[Index], Any]) -> list[Any]:
        return map_slices(task, self.shape[:-2], math.prod(self.shape[-2:]))


def slices_of(volume: Volume) -> Slices:
    return Slices(volume, volume.sides)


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

    def write(self, slices: Slices, out: Output) -> None:
        with out.in_parts() as parts:

            def write_slice(index: Index) -> None:
                table = self._of_slice(index, slices.shape)
                Table.write(slices.at(index), [table], _GRAY, parts.window(slices.rows(index)))

            slices.map(write_slice)

    def extremes(self, slices: Slices) -> tuple[float, float]:
        """The least and the greatest new value of a valid voxel."""

        def of_slice(index: Index) -> tuple[float, float]:
            return table_extremes(slices.at(index), [self._of_slice(index, slices.shape)])[0]

        lows, highs = zip(*slices.map(of_slice), strict=True)
        return min(lows), max(highs)
