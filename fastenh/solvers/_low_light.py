from dataclasses import dataclass
from typing import Any, Unpack

from .._kernels.gradient.cascade import fewest_iterations, minimise, new_level
from .._kernels.gradient.lighting import difference, dim_gains, dim_pixels, pose_low_light
from .._kernels.maps.means import valid_means
from .._kernels.pixels.balance import write_plane
from .._runtime.contract import Layout, Source
from .._runtime.frame import Frame, Scene
from .._runtime.jit import Array
from .._runtime.parameters import number, parameter, positive
from . import _shared
from ._base import Solver, map_channels
from ._log import Log

_FIRM = 0.15  # the fidelity from which the estimate of the error holds as it is


@dataclass(frozen=True)
class LowLight(Solver):
    """Open the dim parts of a night picture and leave the bright ones alone.

    For each channel f, or for the intensity, minimises Σ |∇u - ∇h| + λ/2 (u - g)² within the range, and balances the
    result. In dim pixels, g is brightness × mean(f) and h is contrast × f, with that gain blurred; elsewhere both are
    f. On the scale 0 to 255, λ = fidelity / shorter side. The history holds an estimate of the root mean square
    distance to the minimiser, as a share of the range, and the solve stops when that is below `tol`.

    Hsieh, Shao and Yang, "Adaptive variational model for contrast enhancement of low-light images", 2020.
    """

    brightness: float = parameter(1.0, positive(100), "the level that dim parts tend to, over the mean (α)")
    contrast: float = parameter(3.0, number(1, 100), "the factor by which the contrast of dim parts rises (β)")
    fidelity: float = _shared.fidelity_parameter()
    blur: float = parameter(
        0.01, number(0, 10), "the width of the change from dim to bright, as a share of the shorter side"
    )
    saturation: float | None = _shared.saturation_parameter(0.001)
    color: str | float = _shared.color_parameter("channelwise")
    tol: float = _shared.tol_parameter(0.011)
    max_iter: int = _shared.max_iter_parameter(5000)

    def dim(self, image: Any, **layout: Unpack[Layout]) -> Array:
        """True for the pixels that count as dim: their brightest channel is at most its mean over the image."""
        frame = Source(image, **layout).whole_frame()
        return dim_pixels(frame) if frame.valid is None else dim_pixels(frame) & frame.valid

    def _is_channelwise(self, scene: Scene) -> bool:
        return False  # the channels share their dim pixels

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        dim, side = dim_pixels(frame), min(frame.shape)
        gains, level = dim_gains(dim, self.contrast, self.blur * side), new_level(frame.shape, bounds=1)
        # A loose pull leaves wide areas to settle, which they do too slowly for the estimate to see it all.
        unseen = max(_FIRM / self.fidelity, 1) ** 0.5
        tol, color = self.tol / unseen, "multiplicative" if self.color == "channelwise" else self.color

        def enhance(part: Frame, result: Array) -> bool:
            pose_low_light(part, gains, dim, self.brightness * valid_means(part, 1)[0], level)
            errors = (unseen * error for error in minimise(level, 255 * self.fidelity / side, tol))
            log.begin().follow(errors, self.tol, self.max_iter, fewest_iterations(frame.shape, tol))
            write_plane(part, difference(level, level.w, level.low), color, result, self.saturation)
            return True

        if self.color == "channelwise":
            map_channels(enhance, frame, out)
        else:
            enhance(frame, out)
