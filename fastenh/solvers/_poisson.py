from collections.abc import Iterable
from dataclasses import dataclass, replace

from .._kernels.gradient.cascade import fewest_iterations, minimise, new_level
from .._kernels.gradient.lighting import difference, pose_denoising
from .._kernels.maps.apply import Mapping, unless_constant
from .._kernels.maps.backgrounds import poisson_backgrounds, poisson_grid
from .._kernels.maps.count import spans
from .._kernels.maps.field import Field, balanced
from .._kernels.maps.means import valid_means
from .._kernels.pixels.balance import write_plane
from .._runtime.frame import Frame, Scene
from .._runtime.jit import Array
from . import _shared
from ._base import Solver
from ._log import Log
from ._mapped import MappedSolver


@dataclass(frozen=True)
class ScreenedPoisson(MappedSolver):
    """Even out the lighting and keep the details: the image whose gradients are the input's, with the least variance.

    Solves (λ - Δ) u = λ mean(f) - Δf, with λ = 1 / (scale × shorter side)², and balances the result.

    Morel, Petro and Sbert, "Screened Poisson equation for image contrast enhancement", 2014.
    """

    scale: float = _shared.scale_parameter(0.2)
    saturation: float | None = _shared.saturation_parameter(0.001)
    color: str | float = _shared.color_parameter("channelwise")

    def _is_heavy(self, scene: Scene) -> bool:
        return poisson_grid(scene, self.scale * min(scene.shape)).cell_area < 16

    def _cells(self, scene: Scene) -> int:
        return poisson_grid(scene, self.scale * min(scene.shape)).size

    def _solve(self, scene: Scene, planes: int, log: Log) -> Iterable[Mapping]:
        length, in_use = self.scale * min(scene.shape), spans(scene, planes)
        centres = poisson_grid(scene, length).centres
        fields = [Field(plane, *centres, "difference") for plane in poisson_backgrounds(scene, planes, length)]
        if self.saturation is not None:
            return unless_constant(balanced(scene, fields, in_use, self.saturation), in_use)
        means = zip(fields, valid_means(scene, planes), strict=True)
        return unless_constant([replace(field, black=-mean, white=1 - mean) for field, mean in means], in_use)


@dataclass(frozen=True)
class L1Poisson(Solver):
    """Even out the lighting without halos at edges.

    Minimises Σ |∇u - ∇f| + λ/2 (u - mean(f))², with λ = fidelity / shorter side on the scale 0 to 255, and balances
    the result. The history holds an estimate of the root mean square distance to the minimiser, as a share of the
    range, and the solve stops when that is below `tol`.

    Petro, Sbert and Morel, "Automatic correction of image intensity non-uniformity", 2014, as Yang's lecture gives it.
    """

    fidelity: float = _shared.fidelity_parameter()
    saturation: float | None = _shared.saturation_parameter(0.001)
    color: str | float = _shared.color_parameter("channelwise")
    tol: float = _shared.tol_parameter(0.005)
    max_iter: int = _shared.max_iter_parameter(5000)

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        # f - u + mean(f) is the total variation denoising of f.
        level = log.reuse(new_level, frame.shape, 0)
        pose_denoising(frame, level)
        errors = minimise(level, 255 * self.fidelity / min(frame.shape), self.tol)
        log.follow(errors, self.tol, self.max_iter, fewest_iterations(frame.shape, self.tol))
        write_plane(
            frame, difference(level, level.goal, level.w, valid_means(frame, 1)[0]), self.color, out, self.saturation
        )
