from dataclasses import dataclass
from typing import Any, Unpack

from .._kernels.gradient.cascade import fewest_iterations, minimise, new_level
from .._kernels.gradient.lighting import difference, dim_gains, dim_pixels, pose_low_light
from .._kernels.maps.count import valid_means
from .._kernels.pixels.balance import write_plane
from .._runtime.contract import Layout, Source
from .._runtime.frame import Frame
from .._runtime.jit import Array
from .._runtime.parameters import number, parameter, positive
from . import _shared
from ._base import Log, Solver, map_channels


@dataclass(frozen=True)
class LowLight(Solver):
    """Open the dim parts of a night picture and leave the bright ones alone.

    For each channel f, minimises Σ |∇u - ∇h| + λ/2 (u - g)² within the range, and balances the result. In dim pixels,
    g is brightness × mean(f) and h is contrast × f, with that gain blurred; elsewhere both are f. On the scale 0 to
    255, λ = fidelity / shorter side. The history holds an estimate of the root mean square distance to the minimiser,
    as a share of the range, and the solve stops when that is below `tol`.

    Hsieh, Shao and Yang, "Adaptive variational model for contrast enhancement of low-light images", 2020.
    """

    brightness: float = parameter(1.0, positive(100), "the level that dim parts tend to, over the mean (α)")
    contrast: float = parameter(3.0, number(1, 100), "the factor by which the contrast of dim parts rises (β)")
    fidelity: float = _shared.fidelity_parameter()
    blur: float = parameter(
        0.01, number(0, 10), "the width of the change from dim to bright, as a share of the shorter side"
    )
    saturation: float | None = _shared.saturation_parameter(0.001)
    tol: float = _shared.tol_parameter(0.011)
    max_iter: int = _shared.max_iter_parameter(5000)

    def dim(self, image: Any, **layout: Unpack[Layout]) -> Array:
        """True for the pixels that count as dim: their brightest channel is at most its mean over the image."""
        frame = Source(image, **layout).whole_frame()
        return dim_pixels(frame) if frame.valid is None else dim_pixels(frame) & frame.valid

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        dim, side = dim_pixels(frame), min(frame.shape)
        gains, level = dim_gains(dim, self.contrast, self.blur * side), new_level(frame.shape, bounds=1)

        def enhance(channel: Frame, result: Array) -> bool:
            pose_low_light(channel, gains, dim, self.brightness * valid_means(channel, 1)[0], level)
            errors = minimise(level, 255 * self.fidelity / side, self.tol)
            log.begin().follow(errors, self.tol, self.max_iter, fewest_iterations(frame.shape, self.tol))
            write_plane(channel, difference(level, level.w, level.low), "multiplicative", result, self.saturation)
            return True

        map_channels(enhance, frame, out)
