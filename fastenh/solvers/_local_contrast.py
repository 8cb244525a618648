import math
from dataclasses import dataclass

from .._kernels.maps.descent import Move, Pixels
from .._kernels.maps.nodes import Nodes
from . import _shared
from ._descents import DescentSolver
from ._log import Log

LONGEST_STEP = 0.1  # half the step at which noise starts to grow without bound
_QUICK = 12  # iterations
FAINTEST = 1e-14  # a mean C̃ below this is rounding


def descend(u: Nodes | Pixels, contrast: float, tol: float, max_iter: int, log: Log) -> float:
    """Move u along the gradient of C̃ until that is `contrast` times as large. Returns the mean C̃ at the start."""
    start, ratio = u.contrast(), 1.0
    for _ in range(max_iter):
        if abs(ratio - contrast) <= tol * contrast or start < FAINTEST or (power := u.power()) == 0:
            break
        # C̃ is nearly quadratic, so its root is nearly linear in the step.
        length = min(2 * start * (math.sqrt(contrast * ratio) - ratio) / power, LONGEST_STEP)
        u.advance(Move(push=length))
        ratio, previous = u.contrast() / start, ratio
        log.record(ratio)
        if length == LONGEST_STEP and ratio < 1.002 * previous:
            break  # the range leaves no room for more
    if isinstance(u, Nodes):
        u.check_contrast()
    log.converged &= abs(ratio - contrast) <= tol * contrast
    return start


@dataclass(frozen=True)
class LocalContrast(DescentSolver):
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

    _fewest_sigmas = 16  # the stop rule is more sensitive to the cells than the steps are
    _steers_by_contrast = True

    @property
    def _is_identity(self) -> bool:
        return self.contrast == 1

    @property
    def _is_gentle(self) -> bool:
        return self.weight is None and self.contrast <= 3

    def _descend(self, u: Nodes | Pixels, log: Log) -> None:
        if self.weight is None:
            descend(u, self.contrast, self.tol, self.max_iter, log)
        else:
            assert isinstance(u, Pixels)
            log.converged &= self._minimise(u, self.weight, log)

    def _minimise(self, u: Pixels, weight: float, log: Log) -> bool:
        """Algorithm 1. The stiff contrast term is stepped implicitly, and τ is halved until the energy falls."""
        if (start := u.contrast()) < FAINTEST:
            return False

        def attempt(tau: float, force: float) -> tuple[Move, float, float, float]:
            """A move, and the ratio, energy and squared movement that it would give."""
            move = Move(keep=1 - tau, pull=tau, push=tau * force)
            contrast, distance, movement = u.attempt(move)
            return move, contrast / start, distance + weight * (contrast / start - self.contrast) ** 2, movement

        ratio, energy, tau, stiffness = 1.0, weight * (1 - self.contrast) ** 2, 0.5, weight / start
        for iteration in range(1, self.max_iter + 1):
            power, pull, distance = u.products()
            tau = min(2 * tau, 1)
            while tau > 1e-7:
                damping = 1 + stiffness * tau * power / start
                force = stiffness * (self.contrast - ratio - tau * pull / start) / damping
                move, reached, lower, movement = attempt(tau, force)
                if lower > energy:  # correct for the curvature of C̃ before giving up on this τ
                    force += (stiffness * (self.contrast - reached) - force) / damping
                    move, reached, lower, movement = attempt(tau, force)
                if lower <= energy:
                    break
                tau /= 2
            else:
                return True  # no step lowers the energy, to the precision of C̃
            u.advance(move)
            ratio, energy = reached, lower
            log.record(energy)
            # A long descent creeps over plateaus, on which a small step is not the last.
            if movement <= (tau * self.tol / max(iteration / _QUICK, 1) ** 2) ** 2 * distance:
                return True
        return False
