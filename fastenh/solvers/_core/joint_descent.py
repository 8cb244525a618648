"""The outer loop of `JointColor`: the contrast term sets a target intensity, and `ColorTV` iterates toward it.

C̃ is the smoothed local contrast, and the ratio is C̃ of the present intensity over that of the original.
"""

import numpy as np

from ..._image.frame import Frame
from ..._image.output import Output
from ..._kernels.contrast.measure import ContrastWeights, Gradient, SmoothedContrast
from ..._kernels.contrast.pixel_descent import PixelDescent, Products, mean_products, sum_products
from ..._kernels.contrast.ratio import FAINTEST, LONGEST_STEP, follow_gradient
from ..._kernels.gradient.color_tv import ColorTV, Energy, Target
from ..._kernels.pixels.intensity import intensity_plane
from ..._runtime.buffers import Array
from .context import IterationLog

_TINY = 1e-30  # keeps a divisor above 0

# The contrast term.
_RATIO_TOL = 0.005  # the ratio has settled within this share of its goal
_MOST_START_STEPS = 200  # The descent that gives the first target takes at most this many steps.
_MOST_FORCE = 1.0  # If this force does not restore the contrast, there is only noise to draw it from.
_UPDATE_INTERVAL = 3  # iterations between two looks at the contrast

# The primal step τ is _PRIMAL_STEP over the fidelity, which counts up to _FIRMEST_FIDELITY. The fidelity term is
# stepped exactly, so a firmer one needs no shorter step.
_PRIMAL_STEP = 1.2
_FIRMEST_FIDELITY = 70.0

# The stop rule.
_CHANGE_PER_TOL = 1.7  # Steps are long and relaxed, so a change may be this many times `tol`.
_DISTANCE_LEFT = 16  # A solve may stop with this many times `tol` still to go.
_NEGLIGIBLE_CHANGE = 0.01  # A change below this share of `tol` need not be falling for a solve to stop.
_STEADY_FALL = 15  # After this many iterations, changes rise and fall with the looks at the contrast.
_SHORT_SOLVE = 30  # After this many iterations, changes fall only like a power of the count, so more is still to come.


class ContrastPull:
    """Where the fidelity and contrast terms together pull the intensity: toward anchor + force × ∇C̃.

    The two-step result is the intensity that `LocalContrast` would give. Without a `weight` it is the anchor, and
    the force restores what smoothing takes from the ratio. With one, the anchor is the original intensity.
    """

    def __init__(
        self, frame: Frame, contrast_weights: ContrastWeights, goal: float, weight: float | None, fidelity: float
    ) -> None:
        self._contrast_weights = contrast_weights
        self._goal = goal
        self._has_weight = weight is not None
        descent = PixelDescent(frame, contrast_weights)
        self.two_step = descent.u
        self._anchor = intensity_plane(frame) if self._has_weight else self.two_step
        outcome = follow_gradient(descent, goal, _RATIO_TOL, _MOST_START_STEPS, record=lambda ratio: None)
        self._start = outcome.start
        self.is_reachable = outcome.start >= FAINTEST and (outcome.converged or self._has_weight)
        # A weighted term is a spring: at rest, the ratio falls short of the goal by this times the force.
        self._compliance = 0.0 if weight is None else fidelity * outcome.start / weight
        self._force = 0.0
        self._gradient: Array | None = None  # ∇C̃ at each pixel, from the first update on
        self._gradient_square = 0.0

    def target(self) -> Target:
        if self._gradient is None:
            return Target(self.two_step, self.two_step, np.float32(0))
        return Target(self._anchor, self._gradient, np.float32(self._force))

    def _renew_gradient(self, gradient: Gradient, intensity: Array) -> Products:
        def sums(rows: slice, values: Array) -> Array:
            return sum_products(intensity[rows], values, self._anchor[rows])

        return mean_products(
            gradient.map(self._contrast_weights.places, intensity, sums, self._gradient), intensity.size
        )

    def update(self, intensity: Array) -> bool:
        """Take a Newton step in the force, and say whether it had already settled."""
        measure = SmoothedContrast(self._contrast_weights, intensity)
        ratio = measure.mean() / self._start
        is_first = self._gradient is None
        if is_first:
            self._gradient = np.empty_like(intensity)
        if is_first or self._has_weight:
            products = self._renew_gradient(measure.gradient(), intensity)
            self._gradient_square = max(products.gradient_square, _TINY)
            if is_first and self._has_weight:
                # Begin with the force that best explains how far the intensity is from the anchor.
                self._force = -products.cross / self._gradient_square
        shortfall = self._goal - ratio - self._compliance * self._force
        newton_step = shortfall / (self._gradient_square / self._start + self._compliance)
        self._force += min(newton_step, LONGEST_STEP)
        self.is_reachable = self._force < _MOST_FORCE
        return abs(shortfall) <= _RATIO_TOL * self._goal


def _has_come_to_rest(changes: list[float], tol: float) -> bool:
    """Whether the last change is small, and so is the sum of those to come if they go on falling as they have."""
    if len(changes) < 2:  # the first iteration has no dual step behind it
        return False
    last = changes[-1] if len(changes) <= _STEADY_FALL else max(changes[-_UPDATE_INTERVAL:])
    if last > tol * min(_SHORT_SOLVE / len(changes), 1):
        return False
    # Over the last third of the solve each change fell by this share, so those to come sum to about last / fall.
    window = max(len(changes) // 3, 1)
    fall = 1 - (last / max(changes[-1 - window], _TINY)) ** (1 / window)
    return last <= tol * max(_DISTANCE_LEFT * fall, _NEGLIGIBLE_CHANGE)


def solve_jointly(
    frame: Frame, pull: ContrastPull, energy: Energy, tol: float, max_iter: int, log: IterationLog, out: Output
) -> None:
    """Iterate until the image is at rest and the ratio has settled or is out of reach. The changes are logged."""
    tau = _PRIMAL_STEP / min(energy.fidelity, _FIRMEST_FIDELITY)
    state = ColorTV(frame, pull.two_step, energy, tau=tau)
    intensity = np.empty(frame.shape, np.float32)
    changes = log.histories[-1]
    is_at_rest = has_settled = False
    for iteration in range(1, max_iter + 1):
        log.record(state.iterate(pull.target()))
        if iteration % _UPDATE_INTERVAL == 0 and pull.is_reachable:
            has_settled = pull.update(state.intensity_plane(intensity))
        is_at_rest = _has_come_to_rest(changes, _CHANGE_PER_TOL * tol)
        if is_at_rest and (has_settled or not pull.is_reachable):
            break
    log.converged &= is_at_rest and has_settled
    state.write(out)
