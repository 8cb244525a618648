"""The local contrast C̃ of Pierre et al. and its gradient, without a sum over pairs (their Appendix A).

C̃(u) = Σ w(x, y) P̃(u(x) - u(y)), where w is a Gaussian of the distance and the polynomial P̃ is a smoothed absolute
value. It expands into products of powers, so its weighted sum over y needs only the blurred powers of u.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, pass_kernel, summing_kernel
from ..._runtime.parameters import integer
from ..._runtime.threads.passes import Pass
from ..._runtime.threads.strips import map_strips
from ..grid.cells import Axis, Grid, Places
from ..grid.means import plane_cell_means
from ..grid.powers import Reader, evaluate_polynomial, power_means
from ..pixels.extremes import array_extremes
from ..spectral.transforms import from_spectrum, to_spectrum
from .polynomials import centre_and_radius, expand, integral, sign_polynomial

# Higher powers would overflow float32.
DEGREE = integer(1, 19).where(lambda degree: degree % 2 == 1, "an odd number from 1 to 19")

# A flat picture would shrink the radius of the polynomial's expansion to 0. Any small floor prevents that.
# `grid_descent` has another, and results are pinned to each.
_LEAST_RADIUS = 0.02
_SAMPLED_ROWS = 128  # the centre and the radius are taken from at most this many rows
# A strip spans this many rows of cells, so that one of them is seldom interpolated twice, up to a limit in pixels.
_STRIP_CELLS = 4
_MOST_STRIP_ROWS = 128


@summing_kernel
def _sum_pairs(portion: Portion, spectrum: Array, table: Array, across: Array, down: Array, sums: Array) -> None:
    """Σ T[j, k] <vʲ, w * vᵏ> over j, k ≥ 1 by Parseval's identity, for each row of the spectra of the powers of v."""
    for row in range(portion.start, portion.stop):
        total = 0.0
        for j in range(1, len(table)):
            # P̃ is even, so T is symmetric, and zero where j + k is odd.
            for k in range(j, len(table) - j, 2):
                first = spectrum[j - 1, row]
                second = spectrum[k - 1, row]
                product = 0.0
                for x in range(len(down)):
                    product += down[x] * first[x] * second[x]
                copies = 1 if j == k else 2
                total += copies * table[j, k] * across[row] * product
        sums[row] = total


@pass_kernel
def _mix_powers(portion: Portion, table: Array, all_scratch: Array, blurred: Array) -> None:
    """Turn the blurred powers 1, 2, ... into the coefficients of one polynomial, highest first, in place."""
    count = len(table)
    width = blurred.shape[2]
    scratch = all_scratch[portion.thread]
    for row in range(portion.start, portion.stop):
        for j in range(count):
            total = scratch[j]
            for x in range(width):
                total[x] = table[j, 0]
            # P is odd, so the table is zero where j + k is even.
            for k in range(1 + j % 2, count - j, 2):
                power = blurred[k - 1, row]
                factor = table[j, k]
                for x in range(width):
                    total[x] += factor * power[x]
        for j in range(count):
            total = scratch[j]
            target = blurred[count - 1 - j, row]
            for x in range(width):
                target[x] = total[x]


class Gradient(NamedTuple):
    """∇C̃ = 2 Σ w P(u(x) - u(y)) as a polynomial in (u - centre) / radius: grids of coefficients, highest first."""

    coefficients: Array
    centre: float
    radius: float

    def map(
        self, places: tuple[Places, Places], u: Array, task: Callable[[slice, Array], Any], out: Array | None
    ) -> Array:
        """Evaluate the gradient at u strip by strip, and collect `task(rows, gradient)` of each.

        The gradient's values are kept in `out`, if there is one.
        """

        def run(rows: slice) -> Array:
            values = np.empty_like(u[rows]) if out is None else out[rows]
            evaluate_polynomial(places, self.coefficients, rows, u[rows], values, self.centre, 1 / self.radius)
            return task(rows, values)

        strip_rows = math.ceil(_STRIP_CELLS * len(u) / self.coefficients.shape[1])
        return np.array(map_strips(run, u.shape, min(strip_rows, _MOST_STRIP_ROWS)))


def _parseval_weights(axis: Axis, sigma: float) -> Array:
    """Each frequency's weight in the mean of a × (w * b), from the spectra of cell means. Trailing zeros are cut."""
    gains = axis.gaussian_gains(sigma) / axis.box_gains() ** 2
    weights = np.trim_zeros(gains, "b") * 2 / axis.cells**2
    weights[0] /= 2
    return weights


class ContrastWeights:
    """What defines C̃ for images of one shape: the Gaussian weights w, on a grid of cells, and the polynomial P."""

    def __init__(self, shape: tuple[int, int], scale: float, degree: int, kind: str = "bernstein") -> None:
        sigma = scale * min(shape)
        self.polynomial = sign_polynomial(kind, degree)
        self.grid = Grid.for_gaussian(shape, sigma)
        self.places = self.grid.down.places, self.grid.across.places
        self.gains = self.grid.gaussian_gains(sigma)
        self.pair_weights = _parseval_weights(self.grid.across, sigma), _parseval_weights(self.grid.down, sigma)

    def measure(self, u: Array, read: Reader | None = None) -> "SmoothedContrast":
        return SmoothedContrast(self, u, read)

    def mask_spectrum(self, mask: Array) -> Array:
        """The spectrum of the share of each cell that a boolean mask covers, as a stack of one."""
        return to_spectrum(plane_cell_means(mask.view(np.uint8), self.grid)[None])

    def pair_means(self, first: Array, second: Array) -> Array:
        """The mean of a × (w * b), for each plane a of one stack of spectra and each plane b of another."""
        across, down = self.pair_weights
        first = first[:, : len(across), : len(down)].astype(float)
        second = second[:, : len(across), : len(down)].astype(float)
        return np.einsum("jxy,kxy->jk", first * np.multiply.outer(across, down), second)


class SmoothedContrast:
    """C̃ at the image u, held as the spectra of its powers.

    With `read`, it is C̃ at an image near u whose rows that gives. With `valid`, only pairs of valid pixels count,
    and there is only a `mean`.
    """

    def __init__(
        self, contrast_weights: ContrastWeights, u: Array, read: Reader | None = None, valid: Array | None = None
    ) -> None:
        self._contrast_weights = contrast_weights
        self._valid = valid
        low, high = array_extremes(u[:: len(u) // _SAMPLED_ROWS + 1])
        self._centre, self._radius = centre_and_radius(low, high, _LEAST_RADIUS)

        def read_valid(rows: slice) -> Array:
            values = u[rows] if read is None else read(rows)
            if valid is None:
                return values
            # At the centre, a pixel adds nothing to any power but the zeroth.
            return np.where(valid[rows], values, np.float32(self._centre))

        means = power_means(
            contrast_weights.grid, read_valid, len(contrast_weights.polynomial), self._centre, 1 / self._radius
        )
        self._spectrum = to_spectrum(means)

    def mean(self) -> float:
        """C̃ divided by the sum of the weights, which without a mask is the number of pixels."""
        contrast_weights = self._contrast_weights
        across, down = contrast_weights.pair_weights
        table = expand(integral(contrast_weights.polynomial), self._radius)
        row_sums = np.empty(len(across))
        work = Pass((len(across), len(self._spectrum) * len(down)))
        work.run(_sum_pairs, self._spectrum, table, across, down, row_sums)
        pairs = float(row_sums.sum())
        # The remaining terms pair a power with the zeroth, which is 1 at each valid pixel.
        if self._valid is None:
            singles = 2 * (table[1:, 0] * self._spectrum[:, 0, 0]).sum() / self._spectrum[0].size
            total_weight = 1.0
        else:
            mask = contrast_weights.mask_spectrum(self._valid)
            singles = 2 * (table[1:, 0] * contrast_weights.pair_means(mask, self._spectrum)[0]).sum()
            total_weight = contrast_weights.pair_means(mask, mask).item()
        return max((pairs + float(singles)) / total_weight, 0.0)

    def gradient(self) -> Gradient:
        """∇C̃. Call this last: it uses up the spectra."""
        table = expand(2 * self._contrast_weights.polynomial, self._radius)
        self._spectrum *= self._contrast_weights.gains
        planes = from_spectrum(self._spectrum)
        count, rows, width = planes.shape
        work = Pass((rows, count * width))
        work.run(_mix_powers, table, np.empty((work.threads, len(table), width)), planes)
        del self._spectrum
        return Gradient(planes, self._centre, self._radius)
