"""The solvers that are a map of place and level: they count, solve on a grid, and apply."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .._kernels.maps.apply import Mapping, write_mappings
from .._kernels.pixels.assign import Assignment
from .._runtime.contract import Method
from .._runtime.frame import Frame, Scene
from .._runtime.jit import Array
from ._base import Solver
from ._fitted import Fitted
from ._log import Log

_MOST_CELLS = 1 << 22  # every tile counts into a whole grid


@dataclass(frozen=True)
class MappedSolver(Solver):
    """A method whose own part is `_solve`: from a scene to a mapping for each plane."""

    _can_fit = True

    def _solve(self, scene: Scene, planes: int, log: Log) -> Iterable[Mapping]:
        """One mapping of the intensity, or with three planes, one for each channel."""
        raise NotImplementedError

    def _is_heavy(self, scene: Scene) -> bool:
        """Whether a mapping is nearly as large as the image, so that channels had better take turns."""
        return False

    def _is_channelwise(self, scene: Scene) -> bool:
        return super()._is_channelwise(scene) and self._is_heavy(scene)

    @property
    def _color(self) -> str | float:
        return getattr(self, "color", "multiplicative")

    def _planes(self, scene: Scene) -> int:
        return scene.channels if self._color == "channelwise" else 1

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        planes, model = self._planes(frame), Assignment.named(self._color)
        write_mappings(frame, planes, self._solve(frame, planes, log), model, out)

    def _mappings(self, scene: Scene | None, log: Log) -> list[Mapping]:
        """What `_apply` would apply."""
        if scene is None:
            return [None]
        if self._is_identity or scene.is_constant():
            return [None] * self._planes(scene)
        if scene.channels > 1 and self._is_channelwise(scene):
            return [self._mappings(scene.channel(index), log)[0] for index in range(scene.channels)]
        return list(self._solve(scene, self._planes(scene), log.begin()))

    def _cells(self, scene: Scene) -> int:
        """How many cells of its grid there are, where that can grow with the image."""
        return 1

    def _for_tiles(self, scene: Scene) -> tuple[Method, int]:
        if self._cells(scene) > _MOST_CELLS:
            raise ValueError(
                f"{self!r} needs the whole image's pixels, or a grid nearly as fine, so it does not work in tiles; "
                "take a larger scale"
            )
        return super()._for_tiles(scene)

    def _fit(self, scenes: Sequence[Scene | None], log: Log) -> Solver:
        log.is_fitting = True
        mappings = [mapping for scene in scenes for mapping in self._mappings(scene, log)]
        return Fitted._of(repr(self), self._color, mappings)
