"""The solvers that are a map of place and level: they count, solve on a grid, and apply."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..._image.frame import Frame, PixelSource
from ..._image.output import FrameWriter, Output
from ..._kernels.grid.cells import FINE_CELL_AREA, Grid
from ..._kernels.mappings.apply import write_mappings
from ..._kernels.mappings.mapping import Mapping
from ..._kernels.pixels.assign import Assignment
from .context import SolveContext
from .fitted import Fitted
from .solver import Solver

_MOST_CELLS = 1 << 22  # Work in tiles allows no more cells, because every tile counts into a whole grid.


@dataclass(frozen=True)
class MappedSolver(Solver):
    """A method whose own part is `_solve`: from a source to a mapping for each plane."""

    _can_fit = True

    def _solve(self, source: PixelSource, planes: int, context: SolveContext) -> Iterable[Mapping | None]:
        """One mapping of the intensity, or with three planes, one for each channel."""
        raise NotImplementedError

    def _has_large_mapping(self, source: PixelSource) -> bool:
        """Whether a mapping is nearly as large as the image, so that channels had better take turns."""
        return False

    def _is_channelwise(self, source: PixelSource) -> bool:
        return super()._is_channelwise(source) and self._has_large_mapping(source)

    @property
    def _color(self) -> str | float:
        return getattr(self, "color", "multiplicative")

    def _planes(self, source: PixelSource) -> int:
        return source.channels if self._color == "channelwise" else 1

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        planes = self._planes(frame)
        mappings = self._solve(frame, planes, context)
        write_mappings(frame, planes, mappings, Assignment.named(self._color), out)

    def _mappings(self, source: PixelSource | None, context: SolveContext) -> list[Mapping | None]:
        """The mappings that a call would apply to this source."""
        if source is None:
            return [None]
        if self._is_identity or source.is_constant():
            return [None] * self._planes(source)
        if source.channels > 1 and self._is_channelwise(source):
            solvers = enumerate(self._for_bands(source.channels))
            return [solver._mappings(source.channel(index), context)[0] for index, solver in solvers]
        context.log.begin()
        return list(self._solve(source, self._planes(source), context))

    def _cells(self, source: PixelSource) -> int:
        """How many cells of its grid there are, where that can grow with the image."""
        return 1

    def _for_tiles(self, source: PixelSource) -> tuple[FrameWriter, int]:
        if self._cells(source) > _MOST_CELLS:
            raise ValueError(
                f"{self!r} needs the whole image's pixels, or a grid nearly as fine, so it does not work in tiles; "
                "take a larger scale, or a lower fidelity"
            )
        return super()._for_tiles(source)

    def _fit(self, sources: Sequence[PixelSource | None], context: SolveContext) -> Solver:
        context.is_fitting = True
        bands = zip(self._for_bands(len(sources)), sources, strict=True)
        mappings = [mapping for solver, source in bands for mapping in solver._mappings(source, context)]
        return Fitted._of(repr(self), self._color, mappings)


@dataclass(frozen=True)
class BackgroundSolver(MappedSolver):
    """A method that compares each pixel with a smooth background, which it finds on a grid."""

    def _grid(self, source: PixelSource) -> Grid:
        raise NotImplementedError

    def _has_large_mapping(self, source: PixelSource) -> bool:
        return self._grid(source).cell_area < FINE_CELL_AREA

    def _cells(self, source: PixelSource) -> int:
        return self._grid(source).size
