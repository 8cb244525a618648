"""Algorithm 1 of Pierre et al., with its fixed step. C̃ is a sum over all pixels, as it is there."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._runtime.buffers import Array
from ..contrast.measure import ContrastWeights


def energies(u: Array, weights: ContrastWeights, contrast: float, weight: float, step: float) -> Iterator[float]:
    """Yield the energy (12) of u, and again after each step. The steps change u in place."""
    original = u.copy()
    measure = weights.measure(u)
    goal = contrast * measure.mean() * u.size

    def descend(pull: float, rows: slice, gradient: Array) -> float:
        u[rows] = (u[rows] - 2 * step * (u[rows] - original[rows] + pull * gradient)).clip(0, 1)
        return np.square(u[rows] - original[rows]).sum(dtype=np.float64)

    distance = 0.0
    while True:
        excess = measure.mean() * u.size - goal
        yield distance + weight * excess**2
        distance = measure.gradient().map(weights.places, u, partial(descend, weight * excess), None).sum()
        measure = weights.measure(u)
