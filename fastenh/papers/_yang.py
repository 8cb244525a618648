"""Yang, "Image contrast enhancement", lecture notes for MA3111, National Central University, 2024."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._image.frame import Frame
from .._image.output import Output, write_channels
from .._kernels.gradient.low_light import dim_pixels
from .._kernels.papers.gaussian import Gaussian
from .._kernels.papers.split_bregman import WHITE, Iteration, Weights
from .._kernels.pixels.balance import write_plane
from .._kernels.pixels.valid import valid_means
from .._runtime.parameters import NONE, choice, number, parameter, positive
from ..solvers._core import common
from ..solvers._core.context import SolveContext
from ._printed import PrintedSolver, iterate_together, unit_image


@dataclass(frozen=True)
class SplitBregman(PrintedSolver):
    """The lecture's split Bregman iteration on the model of `LowLight`, from u = v = h, with one sweep for each u.

    The iterate is v, and the energy is on the scale of 0 to 255. It stops when an iteration changes v by at most `tol`
    of its norm. On a large image that happens long before the minimiser is near. Jacobi's sweep may swing like a
    chessboard unless δ is above 8γ.

    Examples
    --------
    >>> from fastenh import papers
    >>> from skimage import data
    >>> result = papers.SplitBregman(sweep="jacobi", max_iter=30).solve(data.rocket())
    >>> result.history[-1] < result.history[0]
    True
    """

    brightness: float = parameter(1.0, positive(100), "the level that dim parts tend to, over the mean (α)")
    contrast: float = parameter(3.0, number(1, 100), "the factor by which the contrast of dim parts rises (β)")
    fidelity: float = parameter(0.15, number(1e-6, 1000), "λ, times the shorter side")
    blur: float = parameter(0.01, number(0, 10), "the σ of G, as a share of the shorter side")
    saturation: float | None = common.saturation_parameter(0.001)
    gamma: float = parameter(0.05, positive(1e6), "the penalty on d (γ)")
    delta: float | None = parameter(None, positive(1e7) | NONE, "the penalty on v (δ); None is γ/10, or 10γ for Jacobi")
    sweep: str = parameter(
        "gauss-seidel",
        choice("gauss-seidel", "jacobi"),
        "the solve for u; Gauss-Seidel is red-black, even squares first",
    )
    tol: float = common.tol_parameter(1e-5, kw_only=False)
    max_iter: int = common.max_iter_parameter(1000, kw_only=False)

    _quantity = "the lecture's energy"

    @property
    def _parameters_in_use(self) -> dict[str, Any]:
        delta = self.delta or (10 * self.gamma if self.sweep == "jacobi" else self.gamma / 10)
        return super()._parameters_in_use | {"delta": delta}

    def _start(self, frame: Frame) -> list[Iteration]:
        side = min(frame.shape)
        dim, _ = dim_pixels(frame)
        gain = 1 + (self.contrast - 1) * Gaussian(frame.shape, self.blur * side).blur(dim)
        delta = self._parameters_in_use["delta"]
        weights = Weights(*np.array([self.fidelity / side, self.gamma, delta], np.float32))
        planes = WHITE * unit_image(frame, np.float32).transpose(2, 0, 1)
        return [
            Iteration(np.where(dim, self.brightness * WHITE * mean, f), gain * f, weights, self.sweep == "jacobi")
            for f, mean in zip(planes, valid_means(frame, frame.channels), strict=True)
        ]

    def _write_channel(self, channel: Iteration, frame: Frame, out: Output) -> None:
        write_plane(frame, channel.v / WHITE, "multiplicative", out, self.saturation)

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        channels = self._start(frame)

        def write(frame: Frame, out: Output) -> None:
            write_channels(frame, [partial(self._write_channel, channel) for channel in channels], out)

        iterate_together(channels, self.tol, self.max_iter, write, context)
        write(frame, out)
