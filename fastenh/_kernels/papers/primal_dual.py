"""Algorithm 2 of Pierre et al., with its fixed steps. They are so short that only float64 can take them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, clamp, inline, pass_kernel
from ..._runtime.threads.passes import Pass
from ..contrast.measure import ContrastWeights

_PIXELS_IN_A_STEP = 8  # of other passes take as long as one here
_DIVERGED = 10  # times white


class Model(NamedTuple):
    contrast: float  # c
    weight: float  # α
    fidelity: float  # β
    hue_weight: float  # μ
    shift_weight: float  # λ
    step: float  # τ
    dual_step: float  # σ


class State(NamedTuple):
    """Images are (H, W, C), and planes (H, W)."""

    ratios: Array  # A
    old_intensity: Array
    x: Array
    shift: Array  # d
    intensity: Array  # in float32, for C̃
    u: Array
    extrapolated: Array  # u, from x̄ and d̄
    across: Array  # the two parts of q₁
    down: Array
    bounds: Array  # q₂


def start(image: Array) -> State:
    """Steps 2 to 4, for a float64 image from 0 to 1."""
    intensity = image.mean(axis=2, keepdims=True)
    return State(
        ratios=np.divide(image, intensity, out=np.ones_like(image), where=intensity > 0),
        old_intensity=intensity[..., 0].copy(),
        x=intensity.repeat(image.shape[2], axis=2),
        shift=np.zeros(image.shape[:2]),
        intensity=intensity[..., 0].astype(np.float32),
        u=image.copy(),
        extrapolated=image.copy(),
        across=np.diff(image, axis=1, append=image[:, -1:]),
        down=np.diff(image, axis=0, append=image[-1:]),
        bounds=np.zeros_like(image),
    )


@inline
def _dual_force(state: State, row: int, column: int, channel: int) -> float:
    """∇ᵀq₁ + q₂."""
    left = state.across[row, column - 1, channel] if column else 0.0
    above = state.down[row - 1, column, channel] if row else 0.0
    own = state.across[row, column, channel] + state.down[row, column, channel]
    return left + above - own + state.bounds[row, column, channel]


@pass_kernel
def _step_primal(portion: Portion, state: State, model: Model, pull: float, gradient: Array, sums: Array) -> None:
    """Steps 6 to 10. `sums` gets each row's quadratic terms of the energy."""
    _, width, channels = state.x.shape
    for row in range(portion.start, portion.stop):
        energy = 0.0
        for column in range(width):
            x_mean = intensity = 0.0
            for channel in range(channels):
                x_mean += state.x[row, column, channel] / channels
                intensity += state.u[row, column, channel] / channels
            force = pull * gradient[row, column] + model.fidelity * (intensity - state.old_intensity[row, column])
            shift_force = model.shift_weight * state.shift[row, column] + force
            new_x_mean = 0.0
            for channel in range(channels):
                dual_force = _dual_force(state, row, column, channel)
                shift_force += dual_force
                hue_force = model.hue_weight * channels * (state.x[row, column, channel] - x_mean)
                own_force = state.ratios[row, column, channel] * (force / channels + dual_force)
                state.x[row, column, channel] -= model.step * (hue_force + own_force)
                new_x_mean += state.x[row, column, channel] / channels
            shift = state.shift[row, column] - model.step * shift_force
            intensity = 0.0
            for channel in range(channels):
                x = state.x[row, column, channel]
                u = state.ratios[row, column, channel] * x + shift
                state.extrapolated[row, column, channel] = 2 * u - state.u[row, column, channel]
                state.u[row, column, channel] = u
                intensity += u / channels
                energy += model.hue_weight * channels * (x - new_x_mean) ** 2
            state.shift[row, column] = shift
            state.intensity[row, column] = intensity
            energy += model.shift_weight * shift**2
            energy += model.fidelity * (intensity - state.old_intensity[row, column]) ** 2
        sums[row] = energy / 2


@pass_kernel
def _step_dual(portion: Portion, state: State, sigma: float, sums: Array) -> None:
    """Steps 11 to 13. Each row's total variation is added to `sums`."""
    height, width, channels = state.x.shape
    u, extrapolated, across, down = state.u, state.extrapolated, state.across, state.down
    for row in range(portion.start, portion.stop):
        below = min(row + 1, height - 1)
        for column in range(width):
            right = min(column + 1, width - 1)
            dual_square = square = 0.0
            for channel in range(channels):
                value = extrapolated[row, column, channel]
                across[row, column, channel] += sigma * (extrapolated[row, right, channel] - value)
                down[row, column, channel] += sigma * (extrapolated[below, column, channel] - value)
                dual_square += across[row, column, channel] ** 2 + down[row, column, channel] ** 2
                y = state.bounds[row, column, channel] / sigma + value
                state.bounds[row, column, channel] = sigma * (y - clamp(y, 0.0, 1.0))
                own = u[row, column, channel]
                square += (u[row, right, channel] - own) ** 2 + (u[below, column, channel] - own) ** 2
            projection = 1 / np.sqrt(max(dual_square, 1.0))
            for channel in range(channels):
                across[row, column, channel] *= projection
                down[row, column, channel] *= projection
            sums[row] += np.sqrt(square)


def energies(state: State, weights: ContrastWeights, model: Model) -> Iterator[float]:
    """Change the state by one iteration after another, and yield the energy (26) after each."""
    intensity = state.intensity
    height, width = intensity.shape
    work = Pass((height, _PIXELS_IN_A_STEP * width))
    gradient, sums = np.empty_like(intensity), np.empty(height)
    measure = weights.measure(intensity)
    goal = model.contrast * measure.mean() * intensity.size
    excess = goal / model.contrast - goal
    while True:
        measure.gradient().map(weights.places, intensity, lambda rows, values: 0, gradient)
        work.run(_step_primal, state, model, model.weight * excess, gradient, sums)
        work.run(_step_dual, state, model.dual_step, sums)
        if not abs(intensity).max() < _DIVERGED:
            raise ValueError(f"the iteration diverges: on this image, step must be less than {model.step:g}")
        measure = weights.measure(intensity)
        excess = measure.mean() * intensity.size - goal
        yield float(sums.sum()) + model.weight / 2 * excess**2
