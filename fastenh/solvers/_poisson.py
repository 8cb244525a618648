from dataclasses import dataclass

import numpy as np

from .._kernels.gradient.cascade import fewest_iterations, minimise
from .._kernels.gradient.poisson import solve_screened
from .._kernels.pixels.balance import write_plane
from .._kernels.pixels.intensity import intensity_plane, read_intensity, valid_mean
from .._runtime.frame import Frame
from .._runtime.jit import Array
from .._runtime.pool import map_strips
from . import _shared
from ._base import Log, Solver


def _subtract_from_image(frame: Frame, background: Array, mean: float) -> None:
    """Turn the background into the image without it, around `mean`."""

    def subtract(rows: slice) -> None:
        f = read_intensity(frame, rows)
        f += mean
        np.subtract(f, background[rows], out=background[rows])

    map_strips(subtract, frame.shape)


@dataclass(frozen=True)
class ScreenedPoisson(Solver):
    """Even out the lighting and keep the details: the image whose gradients are the input's, with the least variance.

    Solves (λ - Δ) u = λ mean(f) - Δf exactly, with λ = 1 / (scale × shorter side)², and balances the result.

    Morel, Petro and Sbert, "Screened Poisson equation for image contrast enhancement", 2014.
    """

    scale: float = _shared.scale_parameter(0.2)
    saturation: float | None = _shared.saturation_parameter(0.001)
    color: str | float = _shared.color_parameter("channelwise")

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        u = intensity_plane(frame)
        mean = 0.0 if self.saturation is not None else valid_mean(u, frame.valid)  # the balance removes any shift
        solve_screened(u, (self.scale * min(frame.shape)) ** 2)
        _subtract_from_image(frame, u, mean)
        write_plane(frame, u, self.color, out, self.saturation)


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
        f, unbounded = intensity_plane(frame), np.full((1, frame.shape[1]), 1e6, np.float32)
        u, errors = minimise(f, -unbounded, unbounded, 255 * self.fidelity / min(frame.shape), self.tol)
        log.follow(errors, self.tol, self.max_iter, fewest_iterations(frame.shape, self.tol))
        _subtract_from_image(frame, u, valid_mean(f, frame.valid))
        write_plane(frame, u, self.color, out, self.saturation)
