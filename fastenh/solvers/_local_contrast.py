import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._kernels.maps.contrast import Contrast, Surround, advance, free_products, step
from .._kernels.pixels.balance import write_plane
from .._kernels.pixels.intensity import intensity_plane, read_intensity
from .._runtime.frame import Frame
from .._runtime.jit import Array
from .._runtime.pool import map_strips
from . import _shared
from ._base import Log, Solver

LONGEST_STEP = 0.1  # half the step at which noise starts to grow without bound
FAINTEST = 1e-14  # a mean C̃ below this is rounding


def descend(u: Array, surround: Surround, contrast: float, tol: float, max_iter: int, log: Log) -> float:
    """Move u along the gradient of C̃ until that is `contrast` times as large. Returns the mean C̃ at the start."""
    field, gradient = Contrast(surround, u), np.empty_like(u)
    start, ratio = field.mean(), 1.0
    for _ in range(max_iter):
        if abs(ratio - contrast) <= tol * contrast or start < FAINTEST:
            break
        sums = field.map_gradient(u, lambda rows, strip: free_products(u[rows], strip, u[rows]), gradient)
        if (power := sums[:, 0].sum() / u.size) == 0:
            break
        # C̃ is nearly quadratic, so its root is nearly linear in the step.
        length = min(2 * start * (math.sqrt(contrast * ratio) - ratio) / power, LONGEST_STEP)
        advance(u, u.__getitem__, gradient, (1, 0, length, 0))
        field = Contrast(surround, u)
        ratio, previous = field.mean() / start, ratio
        log.record(ratio)
        if length == LONGEST_STEP and ratio < 1.002 * previous:
            break  # the range leaves no room for more
    log.converged &= abs(ratio - contrast) <= tol * contrast
    return start


@dataclass(frozen=True)
class LocalContrast(Solver):
    """Raise the average local contrast by a factor that you choose, at a scale that you choose.

    The measure C̃ sums a smoothed |u(x) - u(y)| with Gaussian weights. Without a `weight`, the image follows the
    gradient of C̃ until the ratio C̃(u) / C̃(u₀), which the history holds, is within `tol` of `contrast`. With one, it
    runs to a critical point of mean (u - u₀)² + weight × (ratio - contrast)², which the history then holds, and stops
    when a full step would move it by less than `tol` times its distance from u₀.

    Pierre, Aujol, Bugeau, Steidl and Ta, "Variational contrast enhancement of gray-scale and RGB images", 2016.
    """

    contrast: float = _shared.contrast_parameter()
    scale: float = _shared.scale_parameter(0.05)
    degree: int = _shared.degree_parameter()
    weight: float | None = _shared.weight_parameter()
    color: str | float = _shared.color_parameter()
    tol: float = _shared.tol_parameter(0.004)
    max_iter: int = _shared.max_iter_parameter(200)

    @property
    def _is_identity(self) -> bool:
        return self.contrast == 1

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        u, surround = intensity_plane(frame), Surround(frame.shape, self.scale, self.degree)
        if self.weight is None:
            descend(u, surround, self.contrast, self.tol, self.max_iter, log)
        else:
            log.converged &= self._minimise(u, frame, surround, self.weight, log)
        write_plane(frame, u, self.color, out)

    def _minimise(self, u: Array, frame: Frame, surround: Surround, weight: float, log: Log) -> bool:
        """Algorithm 1. The stiff contrast term is stepped implicitly, and τ is halved until the energy falls."""
        origin, gradient = partial(read_intensity, frame), np.empty_like(u)
        field = Contrast(surround, u)
        if (start := field.mean()) < FAINTEST:
            return False

        def attempt(factors: tuple[float, ...]) -> tuple[Contrast, float, float, float]:
            """The field, ratio, energy and squared movement that a step would give."""

            def read(rows: slice) -> Array:
                return step(u[rows], origin(rows), gradient[rows], factors, np.empty_like(u[rows]))

            def distances(rows: slice) -> list[float]:
                moved = read(rows)
                return [np.square(moved - other).sum(dtype=float) for other in (origin(rows), u[rows])]

            trial = Contrast(surround, u, read)
            distance, movement = np.sum(map_strips(distances, u.shape), axis=0) / u.size
            ratio = trial.mean() / start
            return trial, ratio, distance + weight * (ratio - self.contrast) ** 2, movement

        ratio, energy, tau, stiffness = 1.0, weight * (1 - self.contrast) ** 2, 0.5, weight / start
        for _ in range(self.max_iter):
            sums = field.map_gradient(u, lambda rows, strip: free_products(u[rows], strip, origin(rows)), gradient)
            power, pull, distance = sums.sum(axis=0) / u.size
            tau = min(2 * tau, 1)
            while tau > 1e-7:
                damping = 1 + stiffness * tau * power / start
                force = stiffness * (self.contrast - ratio - tau * pull / start) / damping
                field, reached, lower, movement = attempt(factors := (1 - tau, tau, tau * force, 0))
                if lower > energy:  # correct for the curvature of C̃ before giving up on this τ
                    force += (stiffness * (self.contrast - reached) - force) / damping
                    field, reached, lower, movement = attempt(factors := (1 - tau, tau, tau * force, 0))
                if lower <= energy:
                    break
                tau /= 2
            else:
                return True  # no step lowers the energy, to the precision of C̃
            advance(u, origin, gradient, factors)
            ratio, energy = reached, lower
            log.record(energy)
            if movement <= (tau * self.tol) ** 2 * distance:
                return True
        return False
