"""Pierre, Aujol, Bugeau, Steidl and Ta, "Variational contrast enhancement of gray-scale and RGB images", 2016."""

from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from .._image.frame import Frame
from .._image.output import Output
from .._kernels.contrast.measure import ContrastWeights
from .._kernels.papers import primal_dual, projected_gradient
from .._kernels.papers.gaussian import Gaussian
from .._kernels.papers.signs import sign_sums
from .._kernels.pixels.balance import write_plane
from .._kernels.pixels.intensity import intensity_plane
from .._runtime.buffers import Array
from .._runtime.parameters import NONE, number, parameter, positive
from ..solvers._core import common
from ..solvers._core.context import SolveContext
from ._printed import PrintedSolver, unit_image, write_image

_DEGREE = 9
_ROUNDING = 1e-6  # of the range, or of the first energy


def _weight_parameter(default: float, letter: str) -> Any:
    return parameter(
        default, number(0, 1e30), f"the weight of the contrast term ({letter}), which sums over all pixels"
    )


def _write_intensity(plane: Array, frame: Frame, out: Output) -> None:
    """The paper's two-step method."""
    write_plane(frame, plane, "multiplicative", out)


def _channel_sums(frame: Frame) -> Array:
    """Sums that differ only by the rounding of float channels are made equal, for a sign would magnify that."""
    sums = frame.packed().sum(axis=2, dtype=np.float64)
    if frame.is_integer or frame.channels == 1:
        return sums
    values, places = np.unique(sums, return_inverse=True)
    is_new = np.diff(values, prepend=-np.inf) > np.finfo(frame.dtype).eps * 2 * values
    return values[is_new][is_new.cumsum() - 1][places].reshape(sums.shape)


@dataclass(frozen=True)
class ProjectedGradient(PrintedSolver):
    """Pierre et al.'s Algorithm 1: fixed steps down the energy (12). Colour follows the intensity by their (17).

    It takes all `max_iter` steps. The result has not converged if one of them raised the energy: a large image needs
    a shorter `step`, or less `weight`.

    Examples
    --------
    >>> from fastenh import papers
    >>> from skimage import data
    >>> result = papers.ProjectedGradient(contrast=1.5).solve(data.coins())
    >>> result.iterations, result.history[-1] < result.history[0]
    (20, True)
    """

    contrast: float = common.contrast_parameter()
    scale: float = common.scale_parameter(0.05)
    weight: float = _weight_parameter(5.0, "λ")
    step: float = parameter(1e-6, positive(1e6), "the length of a step (τ)")
    max_iter: int = common.max_iter_parameter(20, kw_only=False)

    _quantity = "Pierre's energy (12)"

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        u = intensity_plane(frame)
        write = partial(_write_intensity, u)
        weights = ContrastWeights(frame.shape, self.scale, _DEGREE)
        energies = projected_gradient.energies(u, weights, self.contrast, self.weight, self.step)
        first = previous = next(energies)
        for energy in islice(energies, self.max_iter):
            context.record(energy, write)
            context.log.converged &= energy <= previous + _ROUNDING * first
            previous = energy
        write(frame, out)


@dataclass(frozen=True)
class PrimalDual(PrintedSolver):
    """Pierre et al.'s Algorithm 2: fixed primal and dual steps on the colour model (26).

    It takes all `max_iter` steps. A `step` that is too long for the image raises `ValueError` once it diverges.

    Examples
    --------
    >>> from fastenh import papers
    >>> from skimage import data
    >>> result = papers.PrimalDual(contrast=1.5, max_iter=10).solve(data.chelsea())
    >>> result.history[-1] < result.history[0]
    True
    """

    contrast: float = common.contrast_parameter()
    scale: float = common.scale_parameter(0.05)
    weight: float = _weight_parameter(100.0, "α")
    step: float = parameter(5e-9, positive(1e6), "the length of a primal step (τ)")
    dual_step: float = parameter(5e-5, positive(1e9), "the length of a dual step (σ)")
    fidelity: float = parameter(500.0, number(0, 1e9), "the pull of the intensity toward the original (β)")
    hue_weight: float = parameter(1.0, number(0, 1e9), "the cost of a change of hue (μ)")
    shift_weight: float = parameter(100.0, number(0, 1e9), "the cost of leaving the multiplicative model (λ)")
    max_iter: int = common.max_iter_parameter(1000, kw_only=False)

    _quantity = "Pierre's energy (26)"

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        state = primal_dual.start(unit_image(frame, np.float64))
        write = partial(write_image, state.extrapolated)
        model = primal_dual.Model(*(float(getattr(self, name)) for name in primal_dual.Model._fields))
        weights = ContrastWeights(frame.shape, self.scale, _DEGREE)
        for energy in islice(primal_dual.energies(state, weights, model), self.max_iter):
            context.record(energy, write)
        write(frame, out)


@dataclass(frozen=True)
class ClosedForm(PrintedSolver):
    """Pierre et al.'s Theorem 1: the minimiser of their (10), on exact differences.

    The history is that one energy. It is a local minimiser of (8) if it keeps the order of the pixels, and the range.
    Where it leaves the range it is clipped, and the result has not converged.

    Examples
    --------
    >>> import numpy as np
    >>> from fastenh import papers
    >>> step = np.array([[0.25, 0.25, 0.25, 0.75, 0.75, 0.75]])
    >>> papers.ClosedForm(contrast=1.5, weight=1e6, scale=None)(step).round(3)
    array([[0.125, 0.125, 0.125, 0.875, 0.875, 0.875]])
    """

    contrast: float = common.contrast_parameter()
    weight: float = _weight_parameter(5.0, "λ")
    scale: float | None = parameter(
        0.05, number(1e-6, 10) | NONE, "the Gaussian's σ, as a share of the shorter side; None weighs all pixels alike"
    )

    _quantity = "Pierre's energy (10)"

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        sums = _channel_sums(frame)
        original = sums / (frame.channels * frame.top)
        v = sign_sums(sums, Gaussian(frame.shape, self.scale and self.scale * min(frame.shape)))
        lacking = (self.contrast - 1) * np.vdot(v, original)
        length = self.weight * lacking / (1 + self.weight * np.vdot(v, v))  # by Sherman and Morrison
        u = original + length * v
        context.log.converged &= u.min() > -_ROUNDING and u.max() < 1 + _ROUNDING
        write = partial(_write_intensity, u.clip(0, 1).astype(frame.real))
        context.record(length * lacking, write)
        write(frame, out)
