"""Gradient steps on C̃, taken on a grid of cells × levels in place of the pixels.

A step changes u(x) by a polynomial in u(x) whose coefficients vary smoothly with x. So u stays a function of place
and original level, and a cell's moments are sums over its levels, weighted by their counts.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import Array, Real, aligned, greater, helper, kernel, lesser, zeros
from ..._runtime.lanes import LANES, Lanes, even_lanes, every_lane, if_less, load, odd_lanes, store, total
from .blur import blur, mixing_terms
from .contrast import expand, integral, sign_polynomial
from .count import LevelAxis
from .descent import Move
from .grid import Grid
from .table import Table

MOST_DEGREE = LANES - 3  # the powers 0 to degree + 1 fill one set of lanes
_LEAST_RADIUS = 0.05
_OVERSHOOT = 0.5
_MOST_FALSE_CONTRAST = 0.016  # a share of C̃; with more, a descent stops visibly short


class TooCoarse(Exception):
    """The grid cannot follow this descent to within rounding."""


class _Expansion(NamedTuple):
    """In powers of (u - centre) × scale. Row k of a table holds the coefficients that the blurred power k adds."""

    centre: np.float32
    scale: np.float32
    gradient: Array
    energy: Array


@helper
def _projected(u: Array, k: int) -> Lanes:
    """Nodes run on beyond the range, and count as at its end: a kink between two levels would not be interpolated."""
    return lesser(greater(load(u, k), 0), 1)


@helper
def _halved(first: Lanes, second: Lanes) -> Lanes:
    """The sums of neighbouring lanes of both. Four rounds give the totals of sixteen values, one in each lane."""
    return even_lanes(first, second) + odd_lanes(first, second)


@helper
def _four_powers(term: Lanes, value: Lanes) -> Lanes:
    square = value * value
    return _halved(_halved(term, term * value), _halved(term * square, term * value * square))


@kernel
def _moments(weights: Array, u: Array, expansion: _Expansion, moments: Array) -> None:
    """The weighted sums of the powers 0 to 15, or to 11 if that is enough."""
    for cell in range(len(u)):
        first = second = third = fourth = every_lane(0)
        for k in range(0, u.shape[1], LANES):
            value, weight = (_projected(u[cell], k) - expansion.centre) * expansion.scale, load(weights[cell], k)
            leap = (value * value) * (value * value)
            first += _four_powers(weight, value)
            second += _four_powers(weight * leap, value)
            third += _four_powers(weight * leap * leap, value)
            if len(expansion.energy) > 12:
                fourth += _four_powers(weight * leap * leap * leap, value)
        store(moments[cell], 0, _halved(_halved(first, second), _halved(third, fourth)))


@kernel
def _coefficients(moments: Array, blurred: Array, expansion: _Expansion) -> float:
    """Replace the blurred moments by the gradient's coefficients, lowest first, and return the sum of C̃."""
    energy = 0.0
    for cell in range(len(moments)):
        slopes = heights = every_lane(0)
        for power in range(len(expansion.energy)):
            slopes += blurred[cell, power] * load(expansion.gradient[power], 0)
            heights += blurred[cell, power] * load(expansion.energy[power], 0)
        density = blurred[cell, 0]  # cells are whole pixels, and so not all of one size
        store(blurred[cell], 0, slopes / density)
        energy += np.float64(total(heights * load(moments[cell], 0)) / density)
    return energy


@kernel
def _gradient(weights: Array, u: Array, coefficients: Array, expansion: _Expansion, gradient: Array) -> float:
    """Horner's rule, in the odd and the even powers side by side. Returns the sum of the free gradient's squares."""
    power, highest = 0.0, len(expansion.energy) - 2
    for cell in range(len(u)):
        own, squares = coefficients[cell], every_lane(0)
        for k in range(0, u.shape[1], LANES):
            projected = _projected(u[cell], k)
            value = (load(u[cell], k) - expansion.centre) * expansion.scale
            odd = even = every_lane(0)
            for order in range(highest, 0, -2):
                odd, even = (
                    odd * (value * value) + own[np.uint64(order)],
                    even * (value * value) + own[np.uint64(order - 1)],
                )
            slope = odd * value + even
            store(gradient[cell], k, slope)
            free = if_less(0, if_less(slope, 0, projected, 1 - projected), slope, 0)
            squares += load(weights[cell], k) * free * free
        power += np.float64(total(squares))
    return power


@kernel
def _step(u: Array, origin: Array, gradient: Array, move: tuple[Real, ...]) -> None:
    keep, pull, push, shift = move
    for cell in range(len(u)):
        for k in range(0, len(origin), LANES):
            moved = keep * load(u[cell], k) + pull * load(origin, k) + push * load(gradient[cell], k) + shift
            store(u[cell], k, lesser(greater(moved, -_OVERSHOOT), 1 + _OVERSHOOT))


@kernel
def _false_variance(weights: Array, u: Array, means: Array, counts: Array) -> float:
    """The variance that cells gain on a slope of the image, because their pixels all stand at the centre."""
    rows, columns, levels = u.shape
    variance = 0.0
    for y in range(1, rows - 1):
        for x in range(1, columns - 1):
            down = across = every_lane(0)
            for k in range(0, levels, LANES):
                weight = load(weights[y, x], k)
                down += weight * (_projected(u[y + 1, x], k) - _projected(u[y - 1, x], k))
                across += weight * (_projected(u[y, x + 1], k) - _projected(u[y, x - 1], k))
            for table, mean in (
                (total(down), means[y + 1, x] - means[y - 1, x]),
                (total(across), means[y, x + 1] - means[y, x - 1]),
            ):
                # Central differences are doubled, and a cell's own variance is 1/12.
                variance += table * (table / counts[y, x] - 2 * mean) / 48
    return variance


@functools.lru_cache(maxsize=4)
def _gaussian_terms(grid: Grid, sigma: float) -> Array:
    return mixing_terms(grid.gaussian_gains(sigma))


@functools.cache
def _unit_tables(degree: int) -> Array:
    tables, polynomial = np.zeros((2, degree + 2, LANES)), sign_polynomial("bernstein", degree)
    for table, terms in zip(tables, (expand(2 * polynomial, 1), expand(integral(polynomial), 1)), strict=True):
        table[: len(terms), : len(terms)] = terms.T
    return tables


def _expansion(axis: LevelAxis, degree: int) -> _Expansion:
    # Powers about the middle of the values keep float32 accurate, also in dark and flat pictures.
    radius = max((axis.high - axis.low) / 2, _LEAST_RADIUS)
    tables = _unit_tables(degree) * radius ** np.add.outer(np.arange(degree + 2), np.arange(LANES))
    return _Expansion(np.float32((axis.low + axis.high) / 2), np.float32(1 / radius), *tables.astype(np.float32))


def with_spare_levels(span: LevelAxis, levels: int) -> LevelAxis:
    step = max(span.high - span.low, 1e-6) / (levels - 3)
    return LevelAxis(span.low - step, span.low + (levels - 2) * step)


class Nodes:
    """`descent.Pixels` on the grid, from one plane of cubic `count_levels`, which it takes over.

    It raises `TooCoarse` once faint details have been amplified more than `most_gain` times.
    """

    def __init__(self, counts: Array, axis: LevelAxis, grid: Grid, sigma: float, degree: int, most_gain: float) -> None:
        self._axis, self._grid, self._terms = axis, grid, _gaussian_terms(grid, sigma)
        self._expansion, self._weights = _expansion(axis, degree), counts.reshape(grid.size, -1)
        self._origin = np.linspace(*axis, counts.shape[2], dtype=np.float32)
        self._u, self._gradient = aligned(self._weights.shape), aligned(self._weights.shape)
        self._u[:] = self._origin
        self._moments, self._blurred = aligned((2, grid.size, LANES), allocate=zeros)
        self._power = self._contrast = math.nan
        self._count = 0.0
        self._slope, self._gain, self._most_gain = sign_polynomial("bernstein", degree)[1], 1.0, most_gain

    def levels_needed(self) -> float:
        """With fewer, levels lie further apart than neighbouring pixels do, and C̃ is that of the sharing among them.

        This happens in a faint picture whose span is set by a lamp or a hot pixel.
        """
        span = self._axis.high - self._axis.low
        return span * math.sqrt(self._slope / self.contrast()) if self.contrast() else math.inf

    def contrast(self) -> float:
        if not math.isnan(self._contrast):
            return self._contrast
        shape, self._power = (*self._grid.shape, LANES), math.nan
        _moments(self._weights, self._u, self._expansion, self._moments)
        blur(self._moments.reshape(shape), self._terms, self._blurred.reshape(shape), count=len(self._expansion.energy))
        self._count = self._count or float(self._moments[:, 0].sum(dtype=float))
        self._contrast = max(_coefficients(self._moments, self._blurred, self._expansion) / self._count, 0.0)
        return self._contrast

    def power(self) -> float:
        if math.isnan(self._power):
            self._power = _gradient(self._weights, self._u, self._blurred, self._expansion, self._gradient)
        return self._power / self._count

    def advance(self, move: Move) -> None:
        self._gain = self._gain * (move.keep + 2 * self._slope * move.push) + move.pull
        if self._gain > self._most_gain:
            raise TooCoarse
        self.power()
        _step(self._u, self._origin, self._gradient, tuple(map(np.float32, move)))
        self._contrast = math.nan

    def check_contrast(self) -> None:
        """Raise `TooCoarse` if the last `contrast` was too high, as it is where smooth slopes are all that there is."""
        if self._grid.cell_area > 1 and self._most_gain < math.inf:
            weights, u = (array.reshape(*self._grid.shape, -1) for array in (self._weights, self._u))
            counts, sums = self._moments.T[:2].reshape(2, *self._grid.shape)
            means = sums / (counts * self._expansion.scale)
            if (
                self._slope * _false_variance(weights, u, means, counts.copy()) / self._count
                > _MOST_FALSE_CONTRAST * self._contrast
            ):
                raise TooCoarse

    def mapping(self) -> Table:
        return Table(self._u.reshape(*self._grid.shape, -1), *self._grid.whole_centres, *self._axis)
