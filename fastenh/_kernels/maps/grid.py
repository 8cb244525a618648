"""A coarse grid of cells over an image. Wide convolutions are so smooth that it holds them."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._runtime.jit import Array, Real, at, greater, helper, kernel, lesser, scratch_rows
from ..._runtime.pool import map_strips
from ..pixels.transforms import from_spectrum, to_spectrum

Reader = Callable[[slice], Array]  # from rows to their float32 values

GROUP = 5  # powers that one loop keeps in registers
_CHUNK = 320  # columns at a time: their sums stay in the first cache, at offsets that the compiler knows


@dataclass(frozen=True)
class Axis:
    """`pixels` divided into `cells` of equal size, which need not be whole."""

    pixels: int
    cells: int

    @property
    def size(self) -> float:
        return self.pixels / self.cells

    @functools.cached_property
    def interpolation(self) -> tuple[Array, Array]:
        """For each pixel, the first of the two nearest cells, and how far it lies from that centre to the next."""
        place = ((np.arange(self.pixels) + 0.5) / self.size - 0.5).clip(0, self.cells - 1)
        before = place.clip(max=max(self.cells - 2, 0)).astype(np.uint32)
        return before, (place - before).astype(np.float32)

    def box_gains(self) -> Array:
        """What averaging over a cell does to each frequency. Linear interpolation does it twice."""
        return np.sinc(np.arange(self.cells) / (2 * self.cells)) if self.size > 1 else np.ones(self.cells)

    def gaussian_gains(self, sigma: float) -> Array:
        """The spectrum of a Gaussian sampled at the pixels, with its aliases."""
        frequencies = np.pi * (np.arange(self.cells)[:, None] / self.pixels + 2 * np.arange(-8, 9))
        gains = np.exp(-0.5 * np.minimum(max(sigma, 0.15) * frequencies, 12) ** 2).sum(axis=1)
        return np.where(gains > 1e-9, gains / gains[0], 0)  # no denormals downstream


@helper
def _share(pixel: int, start: float, stop: float) -> float:
    """A pixel's weight in the mean from `start` to `stop`."""
    return greater(lesser(stop, pixel + 1.0) - greater(start, pixel + 0.0), 0.0) / (stop - start)


@helper
def _average_down(
    values: Array, top: float, bottom: float, centre: Real, scale: Real, scratch: Array, sums: Array
) -> None:
    """The means from `top` to `bottom` of the powers 1, 2, ... of (values - centre) × scale, two rows at a time."""
    totals = scratch[4 * _CHUNK :]
    for left in range(0, values.shape[1], _CHUNK):
        width = len(values[0, left : left + _CHUNK])
        for i in range(len(sums) * _CHUNK):
            totals[i] = 0
        for y in range(int(top), math.ceil(bottom), 2):
            upper, lower = values[y, left:], values[y + (y + 1 < len(values)), left:]
            upper_weight, lower_weight = np.float32(_share(y, top, bottom)), np.float32(_share(y + 1, top, bottom))
            for x in range(width):
                scratch[x], scratch[at(x + _CHUNK)] = (upper[x] - centre) * scale, (lower[x] - centre) * scale
                scratch[at(x + 2 * _CHUNK)], scratch[at(x + 3 * _CHUNK)] = upper_weight, lower_weight
            for first in range(0, len(sums), GROUP):
                group = totals[first * _CHUNK :]
                for x in range(width):
                    a, b = scratch[x], scratch[at(x + _CHUNK)]
                    power_a, power_b = scratch[at(x + 2 * _CHUNK)], scratch[at(x + 3 * _CHUNK)]
                    for k in range(GROUP):
                        power_a, power_b = power_a * a, power_b * b
                        group[at(x + k * _CHUNK)] += power_a + power_b
                    scratch[at(x + 2 * _CHUNK)], scratch[at(x + 3 * _CHUNK)] = power_a, power_b
        for k in range(len(sums)):
            source, target = totals[k * _CHUNK :], sums[k, left:]
            for x in range(width):
                target[x] = source[x]


@helper
def _average_across(sums: Array, width: int, row: int, means: Array) -> None:
    cells = means.shape[2]
    for cell in range(cells):
        start, stop = cell * width // cells, ((cell + 1) * width + cells - 1) // cells
        before, after = cell * width / cells - start, stop - (cell + 1) * width / cells
        for k in range(len(means)):
            run, total = sums[k, start:stop], np.float32(0)
            for x in range(len(run)):
                total += run[x]
            means[k, row, cell] = (total - before * run[0] - after * run[-1]) * (cells / width)


@kernel
def _average_cells(
    values: Array, edges: Array, first: int, centre: Real, scale: Real, scratch: Array, sums: Array, means: Array
) -> None:
    for row in range(len(edges) - 1):
        _average_down(values, edges[row], edges[row + 1], centre, scale, scratch, sums)
        _average_across(sums, values.shape[1], first + row, means)


@helper
def _interpolate(line: Array, cells: Array, fractions: Array, out: Array) -> None:
    following = line[int(len(line) > 1) :]
    for x in range(len(cells)):
        out[x] = line[cells[x]] + fractions[x] * (following[cells[x]] - line[cells[x]])


@kernel
def _evaluate(
    coefficients: Array,
    down: tuple[Array, Array],
    across: tuple[Array, Array],
    values: Array,
    centre: Real,
    scale: Real,
    scratch: Array,
    out: Array,
) -> None:
    """Horner's rule in (values - centre) × scale, with coefficients interpolated from the grid, the highest first."""
    count, last_row = len(coefficients), coefficients.shape[1] - 1
    for left in range(0, out.shape[1], _CHUNK):
        cells, fractions, row = across[0][left : left + _CHUNK], across[1][left:], -1
        for y in range(len(out)):
            if down[0][y] != row:
                follows, row = y > 0 and down[0][y] == row + 1, int(down[0][y])
                for k in range(count):
                    base, rise = scratch[2 * k * _CHUNK :], scratch[(2 * k + 1) * _CHUNK :]
                    lower = scratch[(2 * count + k) * _CHUNK :]
                    if not follows:
                        _interpolate(coefficients[k, row], cells, fractions, lower)
                    for x in range(len(cells)):
                        base[x] = lower[x]
                    _interpolate(coefficients[k, row + (row < last_row)], cells, fractions, lower)
                    for x in range(len(cells)):
                        rise[x] = lower[x] - base[x]
            source, target, fraction = values[y, left:], out[y, left:], down[1][y]
            for x in range(len(cells)):
                target[x] = 0
            for first in range(0, count - GROUP + 1, GROUP):
                group = scratch[2 * first * _CHUNK :]
                for x in range(len(cells)):
                    value, total = (source[x] - centre) * scale, target[x]
                    for k in range(GROUP):
                        term = group[at(x + 2 * k * _CHUNK)] + fraction * group[at(x + (2 * k + 1) * _CHUNK)]
                        total = total * value + term
                    target[x] = total
            for k in range(count - count % GROUP, count):
                base, rise = scratch[2 * k * _CHUNK :], scratch[(2 * k + 1) * _CHUNK :]
                for x in range(len(cells)):
                    target[x] = target[x] * ((source[x] - centre) * scale) + (base[x] + fraction * rise[x])


@dataclass(frozen=True)
class Grid:
    down: Axis
    across: Axis

    @classmethod
    def of(cls, shape: tuple[int, int], cell: float) -> "Grid":
        """Cells of at most `cell` pixels a side; single pixels if that is below 2."""
        down, across = (Axis(side, side if cell < 2 else math.ceil(side / cell)) for side in shape)
        return cls(down, across)

    @classmethod
    def for_gaussian(cls, shape: tuple[int, int], sigma: float, cells_per_sigma: float = 6) -> "Grid":
        return cls.of(shape, min(sigma / cells_per_sigma, max(shape) / 48))

    @property
    def strip_rows(self) -> int:
        """Rows to evaluate at a time, so that a row of cells is seldom interpolated twice."""
        return min(math.ceil(4 * self.down.size), 128)

    def gaussian_gains(self, sigma: float) -> Array:
        """A blur by `sigma` in `to_spectrum`'s layout, less the three boxes that averaging and interpolation add."""
        across, down = (a.gaussian_gains(sigma) / a.box_gains() ** 3 for a in (self.across, self.down))
        return np.multiply.outer(across.astype(np.float32), down.astype(np.float32))

    def power_means(self, read: Reader, count: int, centre: float = 0.0, scale: float = 1.0) -> Array:
        """The means over each cell of the powers 1 to `count` of (values - centre) × scale."""
        means = np.empty((count, self.down.cells, self.across.cells), np.float32)
        padded, size, width = -(-count // GROUP) * GROUP, self.down.size, self.across.pixels

        def average(cells: slice) -> None:
            scratch, sums = scratch_rows(1, (4 + padded) * _CHUNK)[0], scratch_rows(padded, width)
            edges = np.arange(cells.start, cells.stop + 1) * self.down.pixels / self.down.cells
            first = int(edges[0])
            block = read(slice(first, math.ceil(edges[-1])))
            _average_cells(
                block, edges - first, cells.start, np.float32(centre), np.float32(scale), scratch, sums, means
            )

        map_strips(average, (self.down.cells, math.ceil(width * size / 2)))
        return means

    def evaluate(
        self, coefficients: Array, rows: slice, values: Array, out: Array, centre: float = 0.0, scale: float = 1.0
    ) -> Array:
        """Write, for `rows`, the polynomial in their `values` whose coefficients, highest first, vary over the grid."""
        down = self.down.interpolation[0][rows], self.down.interpolation[1][rows]
        scratch = scratch_rows(1, 3 * len(coefficients) * _CHUNK)[0]
        _evaluate(
            coefficients, down, self.across.interpolation, values, np.float32(centre), np.float32(scale), scratch, out
        )
        return out


def gaussian_blur(read: Reader, shape: tuple[int, int], sigma: float) -> Reader:
    """A reader of the values blurred by `sigma` pixels, mirrored at the borders."""
    grid = Grid.for_gaussian(shape, sigma)
    spectrum = to_spectrum(grid.power_means(read, 1))
    spectrum *= grid.gaussian_gains(sigma)
    blurred = from_spectrum(spectrum)

    def read_blurred(rows: slice) -> Array:
        unused, out = np.zeros((2, rows.stop - rows.start, shape[1]), np.float32)
        return grid.evaluate(blurred, rows, unused, out)

    return read_blurred
