"""The solvers that are a map of place and level: they count, solve on a grid, and apply."""

from collections.abc import Iterable
from dataclasses import dataclass

from .._kernels.maps.apply import Mapping, write_mappings
from .._kernels.pixels.assign import Assignment
from .._runtime.frame import Frame, Scene
from .._runtime.jit import Array
from ._base import Log, Solver


@dataclass(frozen=True)
class MappedSolver(Solver):
    """A method whose own part is `_solve`: from a scene to a mapping for each plane."""

    def _solve(self, scene: Scene, planes: int, log: Log) -> Iterable[Mapping]:
        """One mapping of the intensity, or with three planes, one for each channel."""
        raise NotImplementedError

    def _is_heavy(self, scene: Scene) -> bool:
        """Whether a mapping is nearly as large as the image, so that channels had better take turns."""
        return False

    def _is_channelwise(self, frame: Frame) -> bool:
        return super()._is_channelwise(frame) and self._is_heavy(frame)

    def _planes(self, scene: Scene) -> int:
        return scene.channels if getattr(self, "color", None) == "channelwise" else 1

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        planes, model = self._planes(frame), Assignment.named(getattr(self, "color", "multiplicative"))
        write_mappings(frame, planes, self._solve(frame, planes, log), model, out)
