"""What `LocalContrast` and `Perceptual` share: a descent on a grid where that is accurate, and else on the pixels."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from ..._image.frame import Frame, PixelSource
from ..._image.stack import Stack
from ..._kernels.contrast.grid_descent import MOST_DEGREE
from ..._kernels.contrast.grid_search import Candidate, GridSearch, Model, candidates_for
from ..._kernels.contrast.measure import ContrastWeights
from ..._kernels.contrast.pixel_descent import PixelDescent
from ..._kernels.contrast.ratio import ContrastDescent
from ..._kernels.grid.count import spans
from ..._kernels.mappings.mapping import Mapping
from .context import IterationLog, SolveContext
from .mapped import MappedSolver

_NODES_PER_CELL = 4  # Work in tiles limits a grid's cells. For that limit, this many nodes count as one cell.
_NEEDS_PIXELS = (
    "{!r} needs the whole image's pixels {}, so it works neither in tiles nor on a stack; "
    "take gentler parameters, or fit it on a smaller copy and apply that"
)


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
        return list(candidates_for(shape, min(self.scale * min(shape), max(shape) / self._fewest_sigmas)))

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
        search = GridSearch(self._model(min(source.shape)), source, plane_spans, candidates)
        for plane, span in enumerate(plane_spans):
            if planes > 1 and span.low == span.high:
                yield None
            else:
                # No name holds the mapping here, so the caller can free it before the next one is made.
                yield self._solve_on_grid(search, plane, context.log) or self._solve_on_pixels(
                    source, plane, planes, context
                )

    def _model(self, shortest_side: float) -> Model:
        return Model(self.scale * shortest_side, self.degree, self._steers_by_contrast)

    def _solve_on_grid(self, search: GridSearch, plane: int, log: IterationLog) -> Mapping | None:
        """Only the descent that succeeds is logged."""

        def descend(descent: ContrastDescent) -> None:
            trial = IterationLog(converged=not search.lacks_levels).begin()
            self._descend(descent, trial)
            log.replay(trial)

        return search.solve(plane, descend)

    def _solve_on_pixels(self, source: PixelSource, plane: int, planes: int, context: SolveContext) -> Mapping:
        if planes > 1:
            source = source.channel(plane)
        frame = source.whole()
        if frame is None:
            raise ValueError(_NEEDS_PIXELS.format(self, "on this picture, which is too faint or steep for a grid"))
        descent = PixelDescent(frame, self._contrast_weights(frame.shape), context.is_fitting)
        self._descend(descent, context.log.begin())
        return descent.mapping()
