"""What `LocalContrast` and `Perceptual` share: a descent on a grid where that is accurate, and else on the pixels."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ..._image.frame import Frame, PixelSource
from ..._image.stack import Stack
from ..._kernels.contrast.grid_descent import MOST_DEGREE, Cells, GridDescent, TooCoarse, cells_of, with_spare_levels
from ..._kernels.contrast.measure import ContrastWeights
from ..._kernels.contrast.pixel_descent import PixelDescent
from ..._kernels.contrast.ratio import ContrastDescent
from ..._kernels.grid.cells import Grid
from ..._kernels.grid.count import LevelAxis, count_levels, spans, uneven_axes
from ..._kernels.mappings.mapping import Mapping
from ..._runtime.buffers import Array
from ..._runtime.compiler.lanes import LANES
from .context import IterationLog, SolveContext
from .mapped import MappedSolver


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
_NODES_PER_CELL = 4  # Work in tiles limits a grid's cells. For that limit, this many nodes count as one cell.
_NEEDS_PIXELS = (
    "{!r} needs the whole image's pixels {}, so it works neither in tiles nor on a stack; "
    "take gentler parameters, or fit it on a smaller copy and apply that"
)


def _most_nodes(shape: tuple[int, int]) -> int:
    return max(math.prod(shape) // _PIXELS_PER_NODE, _NODES_ALWAYS_ALLOWED)


@functools.lru_cache(maxsize=16)
def _candidates(shape: tuple[int, int], sigma: float) -> tuple[Candidate, ...]:
    candidates = [
        Candidate(Grid.of(shape, sigma / cells_per_sigma).with_fast_fft_size(), levels, most_gain)
        for cells_per_sigma, levels, most_gain in RESOLUTIONS
    ]
    return tuple(candidate for candidate in candidates if candidate.nodes <= _most_nodes(shape))


@dataclass(frozen=True)
class DescentSolver(MappedSolver):
    """A method that takes gradient steps on C̃, the smoothed local contrast. Its own part is `_descend`."""

    if TYPE_CHECKING:  # each method has these as parameters, in its own order

        @property
        def scale(self) -> float: ...
        @property
        def degree(self) -> int: ...

    _fewest_sigmas: ClassVar[float]  # cells are sized as if at least this many σ fit along the longer side
    _steers_by_contrast: ClassVar[bool] = False  # if so, C̃ must be right also where it is faint

    def _descend(self, descent: ContrastDescent, log: IterationLog) -> None:
        """Take the method's steps."""
        raise NotImplementedError

    @property
    def _is_gentle(self) -> bool:
        """Whether these parameters may give a map that a grid can hold."""
        raise NotImplementedError

    def _contrast_weights(self, shape: tuple[int, int]) -> ContrastWeights:
        return ContrastWeights(shape, self.scale, self.degree)

    def _candidates(self, shape: tuple[int, int]) -> list[Candidate]:
        """The grids that are worth a try, the coarsest first."""
        if not self._is_gentle or self.degree > MOST_DEGREE:
            return []
        return list(_candidates(shape, min(self.scale * min(shape), max(shape) / self._fewest_sigmas)))

    def _has_large_mapping(self, source: PixelSource) -> bool:
        return not self._candidates(source.shape)

    def _can_share(self, shape: tuple[int, int]) -> bool:
        return bool(self._candidates(shape))

    def _cells(self, source: PixelSource) -> int:
        candidates = self._candidates(source.shape)
        return candidates[0].nodes // _NODES_PER_CELL if candidates else 1

    def _solve(self, source: PixelSource, planes: int, context: SolveContext) -> Iterator[Mapping | None]:
        candidates = self._candidates(source.shape)
        if not candidates and not isinstance(source, Frame):
            raise ValueError(_NEEDS_PIXELS.format(self, "with these parameters"))
        if isinstance(source, Stack):
            # A stack cannot fall back on its pixels, so its finest grid is accepted whatever the gain.
            candidates[-1] = candidates[-1]._replace(most_gain=math.inf)
        plane_spans = spans(source, planes)
        search = GridSearch(self, source, plane_spans, candidates)
        for plane, span in enumerate(plane_spans):
            if planes > 1 and span.low == span.high:
                yield None
            else:
                # No name holds the mapping here, so the caller can free it before the next one is made.
                yield search.solve(plane, context.log) or self._solve_on_pixels(source, plane, planes, context)

    def _solve_on_pixels(self, source: PixelSource, plane: int, planes: int, context: SolveContext) -> Mapping:
        if planes > 1:
            source = source.channel(plane)
        frame = source.whole()
        if frame is None:
            raise ValueError(_NEEDS_PIXELS.format(self, "on this picture, which is too faint or steep for a grid"))
        descent = PixelDescent(frame, self._contrast_weights(frame.shape), context.is_fitting)
        self._descend(descent, context.log.begin())
        return descent.mapping()


class GridSearch:
    """Runs a solver's descent on finer and finer grids, until one can follow it. It holds one descent at a time."""

    def __init__(
        self, solver: DescentSolver, source: PixelSource, plane_spans: list[LevelAxis], candidates: list[Candidate]
    ) -> None:
        self._solver = solver
        self._source = source
        self._spans = plane_spans
        self._candidates = candidates
        # One pass counts all planes, so its result is kept for the planes to come.
        self._counts: dict[tuple[Any, int], Array] = {}
        self._most_nodes = _most_nodes(source.shape)

    def _count(self, grid: Any, axes: Sequence[LevelAxis], levels: int, sharing: str) -> Array:
        return count_levels(self._source, grid, axes, levels, sharing)

    def _cells(self, grid: Any) -> Cells:
        return cells_of(grid, self._solver.scale * min(self._source.shape))

    def solve(self, plane: int, log: IterationLog) -> Mapping | None:
        """The plane's mapping, or None if it needs the pixels. Only a descent that succeeds is logged."""
        for candidate in self._candidates:
            trial = IterationLog().begin()
            descent = self._start_with_enough_levels(plane, candidate, trial)
            if descent is None:
                break  # more cells would leave room for fewer levels still
            try:
                self._solver._descend(descent, trial)
            except TooCoarse:
                del descent  # the next grid needs the memory
                continue
            log.replay(trial)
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
        return GridDescent(counts, axis, self._cells(candidate.grid), self._solver.degree, candidate.most_gain)

    def _start_with_enough_levels(self, plane: int, candidate: Candidate, trial: IterationLog) -> GridDescent | None:
        """A descent with the candidate's levels, or as many more as the picture needs. None if those do not fit.

        A stack cannot turn to its pixels. It takes as many levels as fit, and `trial` says if they are too few.
        """
        span = self._spans[plane]
        levels = candidate.levels
        if not self._solver._steers_by_contrast or span.low == span.high:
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
                trial.converged = False
                return descent
            del descent  # the next one needs the memory
            levels = math.ceil(min(_LEVEL_SAFETY_FACTOR * needed, most_levels) / LANES) * LANES
