"""The polynomial P that stands in for the sign function, and its expansion in powers (Pierre et al., Appendix A)."""

import functools
import math

import numpy as np

from ..._runtime.buffers import Array


@functools.cache
def sign_polynomial(kind: str, degree: int) -> Array:
    """The coefficients, lowest first, of P: the Bernstein or Chebyshev approximation of the sign on -1 to 1."""
    terms = np.zeros(degree + 1)
    odd_orders = range(1, degree + 1, 2)
    if kind == "chebyshev":
        for m in odd_orders:
            terms[m] = 4 / math.pi * (-1) ** (m // 2) / m
        return np.polynomial.chebyshev.cheb2poly(terms)
    # This is equation (36) in closed form: P' is a multiple of (1 - t²) to the power degree // 2, and P(1) = 1.
    for m in odd_orders:
        terms[m] = (-1) ** (m // 2) * math.comb(degree // 2, m // 2) / m
    return terms / terms.sum()


def integral(polynomial: Array) -> Array:
    """The antiderivative that is 0 at 0. That of P is P̃, which stands in for the absolute value."""
    return np.append(0, polynomial / np.arange(1, len(polynomial) + 1))


def expand(polynomial: Array, radius: float) -> Array:
    """The table T with polynomial(radius × (a - b)) = Σ T[j, k] aʲ bᵏ."""
    table = np.zeros((len(polynomial), len(polynomial)))
    for m in np.flatnonzero(polynomial).tolist():
        for k in range(m + 1):
            table[m - k, k] = polynomial[m] * radius**m * math.comb(m, k) * (-1) ** k
    return table


def centre_and_radius(low: float, high: float, least_radius: float) -> tuple[float, float]:
    """Where to expand for values u from `low` to `high`: the powers are those of (u - centre) / radius.

    Powers about the middle of the values keep float32 accurate, also in dark and flat pictures.
    """
    centre = float(np.float32((low + high) / 2))  # as the kernels will see it
    radius = max((high - low) / 2, least_radius)
    return centre, radius
