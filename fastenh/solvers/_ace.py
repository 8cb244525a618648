from collections.abc import Iterable
from dataclasses import dataclass

from .._kernels.maps.ace import ace_tables
from .._kernels.maps.apply import Mapping, unless_constant
from .._kernels.maps.count import spans
from .._kernels.maps.responses import response_grid
from .._runtime.frame import Scene
from .._runtime.parameters import choice, number, parameter
from . import _shared
from ._log import Log
from ._mapped import MappedSolver


@dataclass(frozen=True)
class ACE(MappedSolver):
    """Automatic colour equalization: each pixel by how it compares with all others, the near ones most.

    Sums w(x, y) × clip(slope × (u(x) - u(y)), -1, 1) over the image, mirrored at its borders, and stretches the sums
    to the full range. The weight is 1 / distance, or a Gaussian whose width is `scale`.

    Gatta, Rizzi and Marini, 2002, as read by Getreuer, "Automatic color enhancement", 2012.
    """

    slope: float = parameter(5.0, number(1, 1000), "the strength: 1 is gentle, a large one nears equalization")
    kernel: str = parameter("1/r", choice("1/r", "gaussian"), "how a pixel's weight falls with distance")
    scale: float = _shared.scale_parameter(0.1, least=0.01)
    color: str | float = _shared.color_parameter("channelwise")
    function: str = parameter(
        "slope", choice("slope", "sigmoid", "sign"), "how two values compare: cut off, by tanh, or by their order alone"
    )

    @property
    def _slope(self) -> float:
        return 1e6 if self.function == "sign" else self.slope  # it saturates within one level

    def _sigma(self, scene: Scene) -> float | None:
        return self.scale * min(scene.shape) if self.kernel == "gaussian" else None

    def _is_heavy(self, scene: Scene) -> bool:
        return self._cells(scene) * self._slope > 1 << 16

    def _cells(self, scene: Scene) -> int:
        return response_grid(scene.shape, self._sigma(scene)).size

    def _solve(self, scene: Scene, planes: int, log: Log) -> Iterable[Mapping]:
        in_use = spans(scene, planes)
        return unless_constant(
            ace_tables(scene, in_use, self._slope, self._sigma(scene), self.function == "sigmoid"), in_use
        )
