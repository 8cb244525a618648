"""The coarsest grid that can follow a descent on C̃."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..._image.frame import PixelSource
from ..._image.stack import Stack
from ..._runtime.buffers import Array
from ..._runtime.compiler.lanes import LANES
from ..grid.cells import Grid
from ..grid.count import LevelAxis, count_levels, uneven_axes
from ..mappings.mapping import Mapping
from .grid_descent import Cells, GridDescent, TooCoarse, cells_of, with_spare_levels


class Resolution(NamedTuple):
    cells_per_sigma: float
    levels: int
    most_gain: float  # of faint details. Up to this, photographs stayed within 50 dB of the descent on pixels


class Candidate(NamedTuple):
    """A resolution, laid over an image or a volume. It has a node for each level in each cell."""

    grid: Any
    levels: int
    most_gain: float

    @property
    def nodes(self) -> int:
        return self.grid.size * self.levels


RESOLUTIONS = (
    Resolution(cells_per_sigma=3, levels=32, most_gain=4.2),
    Resolution(cells_per_sigma=6, levels=96, most_gain=8.5),
)
_NODES_ALWAYS_ALLOWED = 1 << 20  # A grid may have this many nodes, however small the image is.
_PIXELS_PER_NODE = 2  # With fewer pixels for each node, the grid would need more memory than the pixels do.
_MOST_LEVELS = 2048
_UNEVEN_LEVELS = 96  # Uneven levels are at least so many, and up to twice as many.
_LEVEL_SAFETY_FACTOR = 2  # A picture that needs more levels gets this many times what it seems to need.


class Model(NamedTuple):
    sigma: float  # of the weights, in pixels
    degree: int
    steers_by_contrast: bool  # if so, C̃ must be right also where it is faint


def _most_nodes(shape: tuple[int, int]) -> int:
    return max(math.prod(shape) // _PIXELS_PER_NODE, _NODES_ALWAYS_ALLOWED)


@functools.lru_cache(maxsize=16)
def candidates_for(shape: tuple[int, int], sigma: float) -> tuple[Candidate, ...]:
    candidates = [
        Candidate(Grid.of(shape, sigma / cells_per_sigma).with_fast_fft_size(), levels, most_gain)
        for cells_per_sigma, levels, most_gain in RESOLUTIONS
    ]
    return tuple(candidate for candidate in candidates if candidate.nodes <= _most_nodes(shape))


class GridSearch:
    """Runs a descent on finer and finer grids, until one can follow it. It holds one descent at a time."""

    lacks_levels = False  # in the last descent

    def __init__(
        self, model: Model, source: PixelSource, plane_spans: list[LevelAxis], candidates: list[Candidate]
    ) -> None:
        self._model = model
        self._source = source
        self._spans = plane_spans
        self._candidates = candidates
        # One pass counts all planes, so its result is kept for the planes to come.
        self._counts: dict[tuple[Any, int], Array] = {}
        self._most_nodes = _most_nodes(source.shape)

    def _count(self, grid: Any, axes: Sequence[LevelAxis], levels: int, sharing: str) -> Array:
        return count_levels(self._source, grid, axes, levels, sharing)

    def _cells(self, grid: Any) -> Cells:
        return cells_of(grid, self._model.sigma)

    def solve(self, plane: int, descend: Callable[[GridDescent], None]) -> Mapping | None:
        """The plane's mapping after the first call of `descend` that a grid can follow. None if it needs the pixels."""
        for candidate in self._candidates:
            descent = self._start_with_enough_levels(plane, candidate)
            if descent is None:
                break  # more cells would leave room for fewer levels still
            try:
                descend(descent)
            except TooCoarse:
                del descent  # the next grid needs the memory
                continue
            return descent.mapping()
        self._counts.clear()  # the pixels need the memory
        return None

    def _start(self, plane: int, candidate: Candidate, levels: int) -> GridDescent:
        axes = [with_spare_levels(span, levels) for span in self._spans]
        key = candidate.grid, levels
        if key not in self._counts:
            self._counts = dict(list(self._counts.items())[-1:])  # two are kept
            self._counts[key] = self._count(candidate.grid, axes, levels, "cubic")
        return self._descent(self._counts[key][plane], axes[plane], candidate)

    def _start_uneven(self, plane: int, candidate: Candidate, levels: int) -> GridDescent:
        """With levels that lie so closely where the pixels crowd that sharing between two adds no variance."""
        axes = uneven_axes(self._source, self._spans, levels)
        return self._descent(self._count(candidate.grid, axes, levels, "linear")[plane], axes[plane], candidate)

    def _descent(self, counts: Array, axis: LevelAxis, candidate: Candidate) -> GridDescent:
        return GridDescent(counts, axis, self._cells(candidate.grid), self._model.degree, candidate.most_gain)

    def _start_with_enough_levels(self, plane: int, candidate: Candidate) -> GridDescent | None:
        """A descent with the candidate's levels, or as many more as the picture needs. None if those do not fit.

        A stack cannot turn to its pixels. It takes as many levels as fit, and notes if they are too few.
        """
        self.lacks_levels = False
        span = self._spans[plane]
        levels = candidate.levels
        if not self._model.steers_by_contrast or span.low == span.high:
            return self._start(plane, candidate, levels)
        most_levels = min(self._most_nodes // candidate.grid.size, _MOST_LEVELS) // LANES * LANES
        while True:
            descent = self._start(plane, candidate, levels)
            needed = descent.levels_needed()
            is_in_doubt = needed > levels or candidate.most_gain == math.inf
            if is_in_doubt and most_levels >= _UNEVEN_LEVELS and descent.is_crowded():
                del descent
                return self._start_uneven(plane, candidate, min(2 * _UNEVEN_LEVELS, most_levels))
            if needed <= levels:
                return descent
            if needed > most_levels and not isinstance(self._source, Stack):
                return None
            if levels == most_levels:
                self.lacks_levels = True
                return descent
            del descent  # the next one needs the memory
            levels = math.ceil(min(_LEVEL_SAFETY_FACTOR * needed, most_levels) / LANES) * LANES
