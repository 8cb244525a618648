from collections.abc import Iterator
from dataclasses import dataclass

from .._kernels.maps.apply import Mapping
from .._kernels.maps.count import count_levels, spans
from .._kernels.maps.responses import response_grid
from .._kernels.maps.weber import Descent, Model, level_axes
from .._kernels.pixels.intensity import quantization_steps
from .._runtime.frame import Scene
from .._runtime.parameters import choice, number, parameter, positive
from . import _shared
from ._log import Log
from ._mapped import MappedSolver


@dataclass(frozen=True)
class WeberContrast(MappedSolver):
    """Local contrast by Weber's law, against a gray world and the original. It also removes casts.

    Repeats u ← (u + Δt (α/2 + β u₀ + ½ Σ w(x, y) r(u(x), u(y)))) / (1 + Δt (α + β)) on values from 1/255 to 1. With
    s = arctan(slope × (p - q)) / arctan(slope), r(p, q) is s × min / max for "ratio", s for "log", and
    2 s p q / (p + q)² for "michelson". The history holds the root mean square change, down to `tol`.

    Our reading of Palma-Amestoy, Provenzi, Bertalmío and Caselles, 2009, and of Ferradans et al., 2015: derived from
    the energy as we remember it, and not confirmed against those papers.
    """

    term: str = parameter("ratio", choice("ratio", "log", "michelson"), "how the contrast of two values is measured")
    kernel: str = parameter("1/r", choice("1/r", "gaussian"), "how a pixel's weight falls with distance")
    scale: float = _shared.scale_parameter(0.1, least=0.01)
    gray_world: float = parameter(255 / 253, number(0, 1000), "the pull toward mid gray (α)")
    fidelity: float = parameter(1.0, number(0, 1000), "the pull toward the original (β)")
    slope: float = parameter(20.0, number(1, 30), "the steepness of the arctangent that stands in for the sign")
    step: float = parameter(0.2, positive(1), "the length of a step (Δt)")
    color: str | float = _shared.color_parameter("channelwise")
    tol: float = _shared.tol_parameter(1e-3)
    max_iter: int = _shared.max_iter_parameter(200)

    def _sigma(self, scene: Scene) -> float | None:
        return self.scale * min(scene.shape) if self.kernel == "gaussian" else None

    def _cells(self, scene: Scene) -> int:
        return 16 * response_grid(scene.shape, self._sigma(scene)).size

    def _is_heavy(self, scene: Scene) -> bool:
        return self._cells(scene) > 1 << 18 or scene.levels > 256  # deep channels may differ in their steps

    def _solve(self, scene: Scene, planes: int, log: Log) -> Iterator[Mapping]:
        in_use, sigma = spans(scene, planes), self._sigma(scene)
        axes, levels = level_axes(in_use, planes / scene.channels / (quantization_steps(scene) or 1 << 20))
        grid, model = (
            response_grid(scene.shape, sigma),
            Model(self.term, self.slope, self.gray_world, self.fidelity, self.step),
        )
        for counts, axis, span in zip(count_levels(scene, grid, axes, levels, "linear"), axes, in_use, strict=True):
            if planes > 1 and span.low == span.high:
                yield None
                continue
            descent = Descent(counts, axis, grid, sigma, model)
            log.begin().follow(descent.steps(), self.tol, self.max_iter)
            yield descent.mapping()
