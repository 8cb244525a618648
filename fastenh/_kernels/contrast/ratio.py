"""Two ways to bring the ratio C̃(u) / C̃(u₀) to a goal: follow the gradient, or minimise the paper's energy."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .descent import Move
from .grid_descent import GridDescent
from .pixel_descent import PixelDescent, Products

ContrastDescent = GridDescent | PixelDescent
Recorder = Callable[[float], None]  # takes one value for each iteration

LONGEST_STEP = 0.1  # half the step at which noise starts to grow without bound
FAINTEST = 1e-14  # a mean C̃ below this is rounding
_LEAST_RISE = 1.002  # if the longest step raises C̃ by a smaller factor, the range leaves no room for more
_SHORTEST_TAU = 1e-7  # the search for a step that lowers the energy ends here
_SHORT_DESCENT = 12  # After this many iterations, the stop rule tightens.


class Outcome(NamedTuple):
    start: float  # the mean C̃ before the first step
    converged: bool


def follow_gradient(descent: ContrastDescent, goal: float, tol: float, max_iter: int, record: Recorder) -> Outcome:
    """Move u along the gradient of C̃ until that is `goal` times as large. Each step's ratio is recorded."""
    start = descent.contrast()
    ratio = 1.0
    for _ in range(max_iter):
        if abs(ratio - goal) <= tol * goal or start < FAINTEST:
            break
        gradient_square = descent.gradient_square()
        if gradient_square == 0:
            break
        # C̃ is nearly quadratic, so its root is nearly linear in the step.
        length = 2 * start * (math.sqrt(goal * ratio) - ratio) / gradient_square
        length = min(length, LONGEST_STEP)
        descent.advance(Move(push=length))
        previous = ratio
        ratio = descent.contrast() / start
        record(ratio)
        if length == LONGEST_STEP and ratio < _LEAST_RISE * previous:
            break
    is_trusted = not isinstance(descent, GridDescent) or descent.check_contrast()
    return Outcome(start, is_trusted and abs(ratio - goal) <= tol * goal)


class _Energy(NamedTuple):
    """mean (u - u₀)² + weight × (ratio - goal)², where the ratio is the mean C̃ over `start`."""

    goal: float
    weight: float
    start: float

    def at(self, distance_square: float, ratio: float) -> float:
        return distance_square + self.weight * (ratio - self.goal) ** 2


class _Step(NamedTuple):
    """A move of length τ, and what it gives."""

    tau: float
    move: Move
    ratio: float
    energy: float
    change_square: float


def _preview(descent: PixelDescent, energy: _Energy, tau: float, force: float) -> _Step:
    """The step that takes u a share τ of the way to u₀ + force × ∇C̃."""
    move = Move(keep=1 - tau, pull=tau, push=tau * force)
    preview = descent.preview(move)
    ratio = preview.contrast / energy.start
    return _Step(tau, move, ratio, energy.at(preview.distance_square, ratio), preview.change_square)


def _implicit_step(descent: PixelDescent, energy: _Energy, last: _Step, products: Products, tau: float) -> _Step:
    """The step of length τ whose force is that of the contrast term at its end, for this term is stiff."""
    stiffness = energy.weight / energy.start
    damping = 1 + stiffness * tau * products.gradient_square / energy.start
    force = stiffness * (energy.goal - last.ratio - tau * products.cross / energy.start) / damping
    step = _preview(descent, energy, tau, force)
    if step.energy > last.energy:
        # That force took C̃ as linear. Correct for its curvature before giving up on this τ.
        force += (stiffness * (energy.goal - step.ratio) - force) / damping
        step = _preview(descent, energy, tau, force)
    return step


def _search_step(descent: PixelDescent, energy: _Energy, last: _Step, products: Products) -> _Step | None:
    """Start from twice the last τ, and halve it until the energy does not rise. None if it always does."""
    tau = min(2 * last.tau, 1)
    while tau > _SHORTEST_TAU:
        step = _implicit_step(descent, energy, last, products, tau)
        if step.energy <= last.energy:
            return step
        tau /= 2
    return None


def minimise_energy(
    descent: PixelDescent, goal: float, weight: float, tol: float, max_iter: int, record: Recorder
) -> Outcome:
    """Algorithm 1 of Pierre et al., with steps of our own choice. Each step's energy is recorded.

    It stops when a full step would move u by less than `tol` times its distance from u₀.
    """
    start = descent.contrast()
    if start < FAINTEST:
        return Outcome(start, converged=False)
    energy = _Energy(goal, weight, start)
    last = _Step(tau=0.5, move=Move(), ratio=1.0, energy=energy.at(0.0, 1.0), change_square=0.0)
    for iteration in range(1, max_iter + 1):
        products = descent.products()
        step = _search_step(descent, energy, last, products)
        if step is None:  # u is a critical point, to the precision of C̃
            return Outcome(start, converged=True)
        descent.advance(step.move)
        record(step.energy)
        # A long descent creeps over plateaus, on which a small step is not the last.
        tightening = max(iteration / _SHORT_DESCENT, 1) ** 2
        if step.change_square <= (step.tau * tol / tightening) ** 2 * products.distance_square:
            return Outcome(start, converged=True)
        last = step
    return Outcome(start, converged=False)
