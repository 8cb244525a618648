from dataclasses import dataclass

import numpy as np

from .._kernels.gradient.color_tv import ColorTV, Energy, Target
from .._kernels.maps.contrast import Contrast, Surround
from .._kernels.maps.descent import Pixels, free_products
from .._kernels.pixels.intensity import intensity_plane
from .._runtime.frame import Frame
from .._runtime.jit import Array
from .._runtime.parameters import number, parameter
from . import _shared
from ._base import Solver
from ._local_contrast import FAINTEST, LONGEST_STEP, descend
from ._log import Log

_REFRESH = 4  # iterations between two looks at the contrast
_RATIO_TOL = 0.005
_MOST_FORCE = 1.0  # if this does not restore the contrast, there is only noise to draw it from
_PRIMAL_STEP = 0.8  # over the fidelity,
_FIRMEST = 70.0  # up to this. The pull is stepped exactly, so a firmer one needs no shorter step
_STEPS_LEFT = 16  # the distance still to go that a solve may stop at, in units of `tol`
_QUICK = 40  # iterations. In longer solves changes fall only like a power of the count, and more is still to come


def _is_near(changes: list[float], tol: float) -> bool:
    """Whether the last change is small, and so is the sum of those to come if they go on falling as they have."""
    # The first iteration has no dual step behind it.
    if len(changes) < 2 or changes[-1] > tol * min(_QUICK / len(changes), 1):
        return False
    span = max(len(changes) // 3, 1)
    fall = 1 - (changes[-1] / max(changes[-1 - span], 1e-30)) ** (1 / span)
    return changes[-1] <= tol * max(_STEPS_LEFT * fall, 0.01)


class _Pull:
    """Where the fidelity and contrast terms together pull the intensity: toward anchor + force × ∇C̃."""

    def __init__(self, solver: "JointColor", frame: Frame) -> None:
        self._solver, self._surround = solver, Surround(frame.shape, solver.scale, solver.degree)
        pixels, descent = Pixels(frame, self._surround), Log().begin()
        self.two_step, self._anchor = pixels.u, pixels.u if solver.weight is None else intensity_plane(frame)
        self._start = descend(pixels, solver.contrast, _RATIO_TOL, 200, descent)
        self.is_reachable = self._start >= FAINTEST and (descent.converged or solver.weight is not None)
        # Until the first update there is no gradient, and the pull is toward the two-step result.
        self._gradient, self._force, self._power = self.two_step, 0.0, 0.0

    def target(self) -> Target:
        return Target(self._anchor if self._power else self.two_step, self._gradient, np.float32(self._force))

    def update(self, intensity: Array) -> bool:
        """Take a Newton step in the force, and say whether it had already settled."""
        solver, field, is_first = self._solver, Contrast(self._surround, intensity), not self._power
        shortfall, compliance = solver.contrast - field.mean() / self._start, 0.0
        if is_first:
            self._gradient = np.empty_like(intensity)
        if is_first or solver.weight is not None:
            sums = field.gradient().map(
                self._surround.places,
                intensity,
                lambda rows, strip: free_products(intensity[rows], strip, self._anchor[rows]),
                self._gradient,
            )
            power, pull, _ = sums.sum(axis=0) / intensity.size
            self._power = max(power, 1e-30)
            if solver.weight is not None:
                self._force = -pull / self._power if is_first else self._force
                compliance = solver.fidelity * self._start / solver.weight
        shortfall -= compliance * self._force
        self._force += min(shortfall / (self._power / self._start + compliance), LONGEST_STEP)
        self.is_reachable = self._force < _MOST_FORCE
        return abs(shortfall) <= _RATIO_TOL * solver.contrast


@dataclass(frozen=True)
class JointColor(Solver):
    """Raise the local contrast of a noisy colour picture, and smooth its noise in the same solve.

    With u = (original / its intensity) × x + d, minimises shift_weight/2 ‖d‖² + hue_weight/2 H̃(x) + denoise × TV(u) +
    fidelity/2 ‖I - I₀‖² + weight/2 × (ratio - contrast)² per pixel, within the range. Without a `weight`, the pull of
    the last term is that of `LocalContrast`'s descent, continued until the ratio is reached. The history holds the root
    mean square change of u in each iteration, and the solve stops when that is below `tol` and the ratio has settled.

    Pierre, Aujol, Bugeau, Steidl and Ta, "Variational contrast enhancement of gray-scale and RGB images", 2016.
    """

    contrast: float = _shared.contrast_parameter()
    scale: float = _shared.scale_parameter(0.05)
    denoise: float = parameter(1.0, number(0, 100), "how much to smooth; 1 suits noise of about 10 levels in 255")
    degree: int = _shared.degree_parameter()
    weight: float | None = _shared.weight_parameter()
    fidelity: float = parameter(70.0, number(1e-3, 1e9), "the pull of the intensity toward the original (β)")
    hue_weight: float = parameter(2.0, number(1e-3, 1e9), "the cost of a change of hue (μ)")
    shift_weight: float = parameter(100.0, number(1e-3, 1e9), "the cost of leaving the multiplicative model (λ)")
    tol: float = _shared.tol_parameter(3e-4)
    max_iter: int = _shared.max_iter_parameter(300)

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        pull, energy = _Pull(self, frame), Energy(self.shift_weight, self.hue_weight, self.fidelity, self.denoise)
        state = ColorTV(frame, pull.two_step, energy, tau=_PRIMAL_STEP / min(self.fidelity, _FIRMEST))
        settled, intensity, changes = False, np.empty(frame.shape, np.float32), log.histories[-1]
        for iteration in range(1, self.max_iter + 1):
            log.record(state.iterate(pull.target()))
            if iteration % _REFRESH == 0 and pull.is_reachable:
                settled = pull.update(state.intensity_plane(intensity))
            if (is_near := _is_near(changes, self.tol)) and (settled or not pull.is_reachable):
                break
        log.converged &= is_near and settled
        state.write(out)
