"""The descent of `weber` with a value for each pixel, where a grid has more nodes than the image has pixels.

Such are the grids of long strips and of line drawings. The grid then holds only the responses.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..._image.frame import Frame
from ..._image.output import Output
from ..._runtime.buffers import Array
from ..grid.cells import Grid
from ..grid.count import LevelAxis, count_levels
from ..grid.responses import convolve, respond_by_table
from ..mappings.plane import Plane
from ..mappings.table import Table
from ..pixels.assign import Assignment
from ..pixels.intensity import intensity_plane
from .weber import BINS, SPAN, WeberModel

MOST_CELLS_FOR_NODES = 1 << 13  # A photograph has 3000 to 5000.

_MOST_RESPONSE = 2.0  # no R lies further from 0, and a table gives only values from 0 to 1
_ALL_BINS = LevelAxis(0.0, 1.0)


class PixelDescent:
    """`u` is a plane from 0 to 1, which the steps change in place."""

    def __init__(self, u: Array, grid: Grid, sigma: float | None, model: WeberModel) -> None:
        self._u = u
        self._grid = grid
        self._sigma = sigma
        self._bin_responses = model.bin_responses()
        self._update = model.update(u)

    def _responses(self) -> Array:
        """R at each pixel."""
        frame = Frame.of(self._u[..., None], 1.0)
        nodes = count_levels(frame, self._grid, [_ALL_BINS], BINS, "linear")
        respond_by_table(nodes.reshape(-1, BINS), self._bin_responses)
        convolve(nodes, self._grid, self._sigma)
        table = Table(nodes[0], *self._grid.whole_centres, 0.0, 1.0, black=-_MOST_RESPONSE, white=_MOST_RESPONSE)
        shares = np.empty_like(self._u)
        Table.write(frame, [table], Assignment(), Output.of(shares[..., None]))
        return (2 * shares - 1) * np.float32(_MOST_RESPONSE)

    def steps(self) -> Iterator[float]:
        """Take a step for each item that is asked for, and yield its root mean square change."""
        keep, push, anchors = self._update
        while True:
            new = (keep * self._u + (anchors + push * self._responses()) / (BINS - 1)).clip(0, 1)
            change = math.sqrt(np.square(new - self._u).mean(dtype=float))
            self._u[...] = new
            yield change * SPAN

    def mapping(self) -> Plane:
        return Plane(self._u)


def pixel_descents(
    frame: Frame, planes: int, grid: Grid, sigma: float | None, model: WeberModel
) -> Iterator[PixelDescent]:
    """One for each plane."""
    for plane in [frame] if planes == 1 else map(frame.channel, range(planes)):
        yield PixelDescent(intensity_plane(plane), grid, sigma, model)
