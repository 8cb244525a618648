from collections.abc import Iterable
from dataclasses import dataclass

from .._kernels.maps.apply import Mapping
from .._kernels.maps.ends import find_ends
from .._kernels.maps.relit import Relit
from .._kernels.maps.shadows import relighting
from .._kernels.pixels.intensity import quantization_steps
from .._runtime.frame import Scene
from .._runtime.parameters import number, parameter
from ._log import Log
from ._mapped import MappedSolver


@dataclass(frozen=True)
class Relight(MappedSolver):
    """Open backlit and dark photographs, and keep them clean.

    Underexposure is made up for, and shadows are lifted where they lie. Lit parts stay as they are, hue is kept, and
    the noise that the lifting would show is removed. It needs no setting. For measurements, take `auto`.
    """

    strength: float = parameter(1.0, number(0, 1), "how much of the correction to apply; 0 changes nothing")
    shadows: float = parameter(1.0, number(0, 2), "how far shadows are lifted where they lie; 0 leaves one curve")
    denoise: float = parameter(1.0, number(0, 4), "how much of the noise that would show is removed; 0 for none")

    @property
    def _is_identity(self) -> bool:
        return self.strength == 0

    def _solve(self, scene: Scene, planes: int, log: Log) -> Iterable[Mapping]:
        table = relighting(find_ends(scene, quantization_steps(scene)), self.strength, self.shadows)
        return [None if table is None else Relit(table, self.denoise)]
