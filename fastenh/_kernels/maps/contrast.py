"""The average local contrast C̃ of Pierre et al. and its gradient, without a sum over pairs (their Appendix A).

P(u(x) - u(y)) expands into products of powers, so its weighted sum over y needs only the blurred powers of u.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.jit import Array, kernel, summing_kernel
from ..._runtime.parameters import integer
from ..._runtime.pool import map_strips, parallel_map, split
from ..._runtime.values import extremes
from ..pixels.transforms import from_spectrum, to_spectrum
from .grid import Grid, Places
from .powers import Reader, evaluate, power_means

# Higher powers would overflow float32.
DEGREE = integer(1, 19).where(lambda degree: degree % 2 == 1, "an odd number from 1 to 19")


@functools.cache
def sign_polynomial(kind: str, degree: int) -> Array:
    """The coefficients, lowest first, of P: the Bernstein or Chebyshev approximation of the sign on -1 to 1."""
    half = degree // 2
    if kind == "chebyshev":
        series = [4 / math.pi * (-1) ** (m // 2) / m if m % 2 else 0 for m in range(degree + 1)]
        return np.polynomial.chebyshev.cheb2poly(series)
    # Equation (36) in closed form: P' is a multiple of (1 - t²) to the power `half`, and P(1) = 1.
    terms = np.array([(-1) ** (m // 2) * math.comb(half, m // 2) / m if m % 2 else 0 for m in range(degree + 1)])
    return terms / terms.sum()


def expand(polynomial: Array, radius: float) -> Array:
    """The table T with polynomial(radius × (a - b)) = Σ T[j, k] aʲ bᵏ."""
    table = np.zeros((len(polynomial), len(polynomial)))
    for m in np.flatnonzero(polynomial).tolist():
        for k in range(m + 1):
            table[m - k, k] = polynomial[m] * radius**m * math.comb(m, k) * (-1) ** k
    return table


@summing_kernel
def _pair_sum(spectrum: Array, table: Array, across: Array, down: Array, start: int, stop: int) -> float:
    """Σ T[j, k] <vʲ, G * vᵏ> over j, k ≥ 1 by Parseval's identity, for some rows of the spectrum."""
    total = 0.0
    for row in range(start, stop):
        for j in range(1, len(table)):
            for k in range(j, len(table) - j, 2):
                first, second, product = spectrum[j - 1, row], spectrum[k - 1, row], 0.0
                for x in range(len(down)):
                    product += down[x] * first[x] * second[x]
                total += (1 if j == k else 2) * table[j, k] * across[row] * product
    return total


@kernel
def _mix_powers(table: Array, scratch: Array, blurred: Array, start: int, stop: int) -> None:
    """Turn the blurred powers 1, 2, ... into the coefficients of one polynomial, highest first, in place."""
    count, width = len(table), blurred.shape[2]
    for row in range(start, stop):
        for j in range(count):
            total = scratch[j]
            for x in range(width):
                total[x] = table[j, 0]
            for k in range(1 + j % 2, count - j, 2):
                power, factor = blurred[k - 1, row], table[j, k]
                for x in range(width):
                    total[x] += factor * power[x]
        for j in range(count):
            total, target = scratch[j], blurred[count - 1 - j, row]
            for x in range(width):
                target[x] = total[x]


def integral(polynomial: Array) -> Array:
    """P̃, from P."""
    return np.append(0, polynomial / np.arange(1, len(polynomial) + 1))


class Gradient(NamedTuple):
    """∇C̃ = 2 Σ w P(u(x) - u(y)) as a polynomial in (u - centre) / radius: grids of coefficients, highest first."""

    coefficients: Array
    centre: float
    radius: float

    def map(
        self, places: tuple[Places, Places], u: Array, task: Callable[[slice, Array], Any], out: Array | None
    ) -> Array:
        """`task` of each strip's rows and their gradient, which is kept in `out`."""

        def write(rows: slice) -> Array:
            values = np.empty_like(u[rows]) if out is None else out[rows]
            return task(rows, evaluate(places, self.coefficients, rows, u[rows], values, self.centre, 1 / self.radius))

        # Enough rows at a time that a row of cells is seldom interpolated twice.
        return np.array(map_strips(write, u.shape, min(math.ceil(4 * len(u) / self.coefficients.shape[1]), 128)))


class Surround:
    """The Gaussian weights w and the polynomial P, for images of one shape."""

    def __init__(self, shape: tuple[int, int], scale: float, degree: int, kind: str = "bernstein") -> None:
        sigma = scale * min(shape)
        self.polynomial = sign_polynomial(kind, degree)
        self.grid = Grid.for_gaussian(shape, sigma)
        self.places = self.grid.down.places, self.grid.across.places
        self.gains = self.grid.gaussian_gains(sigma)
        self.pair_weights = []
        for axis in self.grid.across, self.grid.down:
            weights = np.trim_zeros(axis.gaussian_gains(sigma) / axis.box_gains() ** 2, "b") * 2 / axis.cells**2
            weights[0] /= 2
            self.pair_weights.append(weights)


class Contrast:
    """C̃ at the image u, or at one near it that `read` gives."""

    def __init__(self, surround: Surround, u: Array, read: Reader | None = None) -> None:
        # Powers about the middle of the values keep float32 accurate, also in dark and flat pictures.
        low, high = extremes(u[:: len(u) // 128 + 1])
        self._centre, self._radius = float(np.float32((low + high) / 2)), max((high - low) / 2, 0.02)
        read = read or u.__getitem__
        self._surround = surround
        means = power_means(surround.grid, read, len(surround.polynomial), self._centre, 1 / self._radius)
        self._spectrum = to_spectrum(means)

    def _parts(self, rows: int) -> list[slice]:
        return split(rows, self._spectrum.size >> 19)

    def mean(self) -> float:
        """C̃ divided by the number of pixels."""
        polynomial, (across, down) = self._surround.polynomial, self._surround.pair_weights
        table = expand(integral(polynomial), self._radius)
        pairs = parallel_map(
            lambda part: _pair_sum(self._spectrum, table, across, down, part.start, part.stop), self._parts(len(across))
        )
        singles = 2 * (table[1:, 0] * self._spectrum[:, 0, 0]).sum() / self._spectrum[0].size
        return max(sum(pairs) + float(singles), 0.0)

    def gradient(self) -> Gradient:
        """Call this last: it uses up the spectrum."""
        table = expand(2 * self._surround.polynomial, self._radius)
        self._spectrum *= self._surround.gains
        planes = from_spectrum(self._spectrum)
        parallel_map(
            lambda part: _mix_powers(table, np.empty((len(table), planes.shape[2])), planes, part.start, part.stop),
            self._parts(planes.shape[1]),
        )
        del self._spectrum
        return Gradient(planes, self._centre, self._radius)
