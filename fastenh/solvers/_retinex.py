from collections.abc import Iterable
from dataclasses import dataclass

from .._kernels.maps.apply import Mapping, unless_constant
from .._kernels.maps.backgrounds import gaussian_surrounds, surround_grid
from .._kernels.maps.count import spans
from .._kernels.maps.field import Field, balanced
from .._runtime.frame import Scene
from . import _shared
from ._log import Log
from ._mapped import MappedSolver


@dataclass(frozen=True)
class Retinex(MappedSolver):
    """Single-scale retinex: each pixel relative to its surround, which takes out uneven light.

    Balances log u - log(G * u), with one 8-bit level added to both so that black has a logarithm. Without the
    balance the result is half the ratio u / (G * u), so that a pixel like its surround is mid gray.

    Jobson, Rahman and Woodell, 1997, as equation (1) of Pierre et al., 2016, gives it.
    """

    scale: float = _shared.scale_parameter(0.15)
    saturation: float | None = _shared.saturation_parameter(0.02)
    color: str | float = _shared.color_parameter("channelwise")

    def _is_heavy(self, scene: Scene) -> bool:
        return surround_grid(scene.shape, self.scale * min(scene.shape)).cell_area < 16

    def _cells(self, scene: Scene) -> int:
        return surround_grid(scene.shape, self.scale * min(scene.shape)).size

    def _solve(self, scene: Scene, planes: int, log: Log) -> Iterable[Mapping]:
        sigma, in_use = self.scale * min(scene.shape), spans(scene, planes)
        centres, surrounds = surround_grid(scene.shape, sigma).centres, gaussian_surrounds(scene, planes, sigma)
        if self.saturation is None:
            return unless_constant([Field(surround, *centres, "ratio", white=2) for surround in surrounds], in_use)
        fields = [Field(surround, *centres, "log-ratio") for surround in surrounds]
        return unless_constant(balanced(scene, fields, in_use, self.saturation), in_use)
