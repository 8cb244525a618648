from dataclasses import dataclass
from functools import reduce
from typing import Any, Unpack

import numpy as np

from .._kernels.gradient.cascade import fewest_iterations, minimise
from .._kernels.maps.backgrounds import gaussian_blur
from .._kernels.pixels.balance import write_plane
from .._kernels.pixels.intensity import intensity_plane, valid_mean
from .._runtime.contract import Layout, Source
from .._runtime.frame import Frame
from .._runtime.jit import Array
from .._runtime.parameters import number, parameter, positive
from .._runtime.pool import map_strips
from . import _shared
from ._base import Log, Solver, map_channels


def _dim(frame: Frame) -> Array:
    def brightest(rows: slice) -> Array:
        return reduce(np.maximum, np.moveaxis(frame.pixels[rows], -1, 0))

    peaks = np.concatenate(map_strips(brightest, frame.shape))
    return peaks <= valid_mean(peaks, frame.valid)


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
        return _dim(frame) if frame.valid is None else _dim(frame) & frame.valid

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        dim, side = _dim(frame), min(frame.shape)
        dimness = gaussian_blur(dim.view(np.uint8), self.blur * side)
        gain = np.empty(frame.shape, np.float32)
        map_strips(lambda rows: np.copyto(gain[rows], 1 + (self.contrast - 1) * dimness(rows)), frame.shape)

        def enhance(channel: Frame, result: Array) -> bool:
            # In w = u - h, this is total variation denoising of g - h, between -h and 1 - h.
            goal, (low, high) = intensity_plane(channel), np.empty((2, *frame.shape), np.float32)
            level = np.float32(self.brightness * valid_mean(goal, frame.valid))

            def prepare(rows: slice) -> None:
                f = goal[rows]
                np.multiply(f, -gain[rows], out=low[rows])
                np.add(low[rows], 1, out=high[rows])
                f += low[rows] + dim[rows] * (level - f)

            map_strips(prepare, frame.shape)
            u, errors = minimise(goal, low, high, 255 * self.fidelity / side, self.tol)
            log.begin().follow(errors, self.tol, self.max_iter, fewest_iterations(frame.shape, self.tol))
            map_strips(lambda rows: np.subtract(u[rows], low[rows], out=u[rows]), frame.shape)
            write_plane(channel, u, "multiplicative", result, self.saturation)
            return True

        map_channels(enhance, frame, out)
