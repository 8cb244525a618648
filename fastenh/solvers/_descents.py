"""What `LocalContrast` and `Perceptual` share: a descent on a grid where that is accurate, and else on the pixels."""

import contextlib
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from .._kernels.maps.apply import Mapping
from .._kernels.maps.contrast import Surround
from .._kernels.maps.count import count_levels, spans
from .._kernels.maps.descent import Pixels
from .._kernels.maps.grid import Grid
from .._kernels.maps.nodes import MOST_DEGREE, Nodes, TooCoarse, with_spare_levels
from .._runtime.frame import Frame, Scene
from .._runtime.jit import Array
from .._runtime.lanes import LANES
from .._runtime.stack import Stack
from ._log import Log
from ._mapped import MappedSolver


class _Resolution(NamedTuple):
    cells_per_sigma: float
    levels: int
    most_gain: float  # up to which photographs stayed within 50 dB of the descent on pixels


_RESOLUTIONS = _Resolution(3, 32, 4.2), _Resolution(6, 96, 8.5)
_FEW_NODES = 1 << 20  # any image may have these; more than one for two pixels would need more memory than they do
_MOST_LEVELS = 2048
_NEEDS_PIXELS = (
    "{!r} needs the whole image's pixels {}, so it works neither in tiles nor on a stack; "
    "take gentler parameters, or fit it on a smaller copy and apply that"
)


def _most_nodes(shape: tuple[int, int]) -> int:
    return max(math.prod(shape) // 2, _FEW_NODES)


@dataclass(frozen=True)
class DescentSolver(MappedSolver):
    """A method that takes gradient steps on C̃."""

    if TYPE_CHECKING:  # each method has these as parameters, in its own order

        @property
        def scale(self) -> float: ...
        @property
        def degree(self) -> int: ...

    _fewest_sigmas: ClassVar[float]  # along the longer side, for the purpose of sizing cells
    _steers_by_contrast: ClassVar[bool] = False  # if so, C̃ must be right also where it is faint

    def _descend(self, u: Nodes | Pixels, log: Log) -> None:
        raise NotImplementedError

    @property
    def _is_gentle(self) -> bool:
        """Whether these parameters may give a map that a grid can hold."""
        raise NotImplementedError

    def _surround(self, shape: tuple[int, int]) -> Surround:
        return Surround(shape, self.scale, self.degree)

    def _grids(self, shape: tuple[int, int]) -> list[tuple[Grid, _Resolution]]:
        """Those worth a try, the coarsest first."""
        length = min(self.scale * min(shape), max(shape) / self._fewest_sigmas)
        grids = [(Grid.of(shape, length / each.cells_per_sigma).quickened(), each) for each in _RESOLUTIONS]
        fitting = [(grid, each) for grid, each in grids if grid.size * each.levels <= _most_nodes(shape)]
        return fitting if self._is_gentle and self.degree <= MOST_DEGREE else []

    def _is_heavy(self, scene: Scene) -> bool:
        return not self._grids(scene.shape)

    def _can_share(self, shape: tuple[int, int]) -> bool:
        return bool(self._grids(shape))

    def _cells(self, scene: Scene) -> int:
        return max((grid.size * each.levels // 4 for grid, each in self._grids(scene.shape)[:1]), default=1)

    def _on_pixels(self, scene: Scene, log: Log) -> Mapping:
        if (frame := scene.whole()) is None:
            raise ValueError(_NEEDS_PIXELS.format(self, "on this picture, which is too faint or steep for a grid"))
        pixels = Pixels(frame, self._surround(frame.shape), log.is_fitting)
        self._descend(pixels, log.begin())
        return pixels.mapping()

    def _solve(self, scene: Scene, planes: int, log: Log) -> Iterator[Mapping]:
        grids, sigma = self._grids(scene.shape), self.scale * min(scene.shape)
        if not grids and not isinstance(scene, Frame):
            raise ValueError(_NEEDS_PIXELS.format(self, "with these parameters"))
        if isinstance(scene, Stack):  # it has no descent on pixels to fall back on, or to differ from
            grids[-1] = grids[-1][0], grids[-1][1]._replace(most_gain=math.inf)
        in_use = spans(scene, planes)

        @functools.lru_cache(maxsize=2)
        def counts(grid: Grid, levels: int) -> Array:
            return count_levels(scene, grid, [with_spare_levels(span, levels) for span in in_use], levels, "cubic")

        def resolving_nodes(plane: int, grid: Grid, levels: int, most_gain: float, trial: Log) -> Nodes | None:
            """With `levels`, or as many more as the picture needs. None if it needs the pixels."""
            span, most_levels = in_use[plane], min(_most_nodes(scene.shape) // grid.size, _MOST_LEVELS) // LANES * LANES
            axis = with_spare_levels(span, levels)
            nodes = Nodes(counts(grid, levels)[plane], axis, grid, sigma, self.degree, most_gain)
            if not self._steers_by_contrast or span.low == span.high or (needed := nodes.levels_needed()) <= levels:
                return nodes
            if needed > most_levels and not isinstance(scene, Stack):
                return None
            if levels == most_levels:
                trial.converged = False
                return nodes
            del nodes  # its room is needed
            more = math.ceil(min(2 * needed, most_levels) / LANES) * LANES
            return resolving_nodes(plane, grid, more, most_gain, trial)

        def on_grid(plane: int) -> Mapping:
            for grid, (_, levels, most_gain) in grids:
                trial = Log().begin()
                if (nodes := resolving_nodes(plane, grid, levels, most_gain, trial)) is None:
                    break  # more cells would leave room for fewer levels still
                with contextlib.suppress(TooCoarse):
                    self._descend(nodes, trial)
                    log.replay(trial)
                    return nodes.mapping()
                del nodes  # the next grid needs the room
            counts.cache_clear()  # the pixels need the room
            return None

        for plane, span in enumerate(in_use):
            if planes > 1 and span.low == span.high:
                yield None
            else:
                yield on_grid(plane) or self._on_pixels(scene if planes == 1 else scene.channel(plane), log)
