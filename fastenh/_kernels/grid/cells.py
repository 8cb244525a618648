"""A coarse grid of cells over an image. Wide convolutions are so smooth that it holds them."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import inline
from ..._runtime.compiler.lanes import LANES
from ..._runtime.threads.passes import Pass

FINE_CELL_AREA = 16  # pixels; a grid of smaller cells is nearly as large as the image
Centres = tuple[float, ...]  # where the cells' centres lie along a side, from 0 to 1

# FFTW has straight code for these lengths, or for a large factor of them. Those between take four times as long.
_QUICK_LENGTHS = (*range(1, 17), 20, 25, 32, 48, 64, 80, 96, 128, 160, 192, 256, 320, 384, 512)
_LEAST_SHARE_KEPT = 0.89  # An axis keeps at least this share of its cells when it takes a fast FFT size.

_FEWEST_CELLS = 48  # The longer side has at least this many cells, however wide a Gaussian is.
_ALIASES = 8  # This many aliases are summed on each side of a sampled Gaussian's spectrum.
_LEAST_SIGMA = 0.15  # pixels; a narrower Gaussian is taken to be this wide
_MOST_DEVIATIONS = 12  # how far out a Gaussian is evaluated
_LEAST_GAIN = 1e-9  # smaller gains become zero, so that they make no denormals downstream


class Places(NamedTuple):
    """For each row or column, the first of the two nearest cells, and how far it lies from that centre to the next."""

    cells: Array
    fractions: Array

    def part(self, pixels: slice) -> "Places":
        return Places(self.cells[pixels], self.fractions[pixels])


@functools.lru_cache(maxsize=16)
def places_along(centres: Centres, pixels: int) -> Places:
    # There are a few more than pixels, for the last lanes of a row.
    pixel_centres = (np.arange(pixels + LANES) + 0.5) / pixels
    in_cells = np.interp(pixel_centres, centres, np.arange(len(centres)))
    last_pair = max(len(centres) - 2, 0)
    cells = in_cells.clip(max=last_pair).astype(np.uint32)
    return Places(cells, (in_cells - cells).astype(np.float32))


def places_in(frame: Frame, down: Centres, across: Centres) -> tuple[Places, Places]:
    """The places of a frame's rows and of its columns."""
    top, left = frame.origin
    height, width = frame.extent
    rows = places_along(down, height)
    columns = places_along(across, width)
    if top or left:
        return rows.part(slice(top, None)), columns.part(slice(left, None))
    return rows, columns


@inline
def interpolate_row(row: Array, cells: Array, fractions: Array, out: Array) -> None:
    """Read a row of the grid at pixels, whose `Places` are `cells` and `fractions`."""
    step = 1 if len(row) > 1 else 0  # a single cell is its own neighbour
    following = row[step:]
    for x in range(len(cells)):
        cell = cells[x]
        out[x] = row[cell] + fractions[x] * (following[cell] - row[cell])


@dataclass(frozen=True)
class Axis:
    """`pixels` divided into `cells` of equal size, which need not be a whole number of pixels.

    Counts cannot split a pixel, so they use the `whole_` properties: the same cells, rounded to whole pixels.
    """

    pixels: int
    cells: int

    @property
    def size(self) -> float:
        return self.pixels / self.cells

    @functools.cached_property
    def centres(self) -> Centres:
        return tuple(((np.arange(self.cells) + 0.5) / self.cells).tolist())

    @property
    def places(self) -> Places:
        return places_along(self.centres, self.pixels)

    @functools.cached_property
    def whole_edges(self) -> Array:
        """The edges of the cells, each moved to the nearest edge of a pixel."""
        return (2 * np.arange(self.cells + 1) * self.pixels + self.cells) // (2 * self.cells)

    @functools.cached_property
    def whole_centres(self) -> Centres:
        return tuple(((self.whole_edges[1:] + self.whole_edges[:-1]) / (2 * self.pixels)).tolist())

    @functools.cached_property
    def whole_cells(self) -> Array:
        """The cell of each pixel."""
        return np.repeat(np.arange(self.cells, dtype=np.uint32), np.diff(self.whole_edges))

    def box_gains(self) -> Array:
        """What averaging over a cell does to each frequency. Linear interpolation does it twice."""
        return np.sinc(np.arange(self.cells) / (2 * self.cells)) if self.size > 1 else np.ones(self.cells)

    def gaussian_gains(self, sigma: float) -> Array:
        """The spectrum of a Gaussian sampled at the pixels, with its aliases."""
        aliases = 2 * np.arange(-_ALIASES, _ALIASES + 1)
        frequencies = np.pi * (np.arange(self.cells)[:, None] / self.pixels + aliases)
        deviations = np.minimum(max(sigma, _LEAST_SIGMA) * frequencies, _MOST_DEVIATIONS)
        gains = np.exp(-0.5 * deviations**2).sum(axis=1)
        return np.where(gains > _LEAST_GAIN, gains / gains[0], 0)

    def with_fast_fft_size(self) -> "Axis":
        """The axis with more cells, or a few less, if that makes the transforms quicker."""
        if self.size == 1:
            return self
        for cells in _QUICK_LENGTHS:
            if cells >= _LEAST_SHARE_KEPT * self.cells:
                return _axis(self.pixels, min(cells, self.pixels))
        return self


_axis = functools.lru_cache(maxsize=16)(Axis)  # an axis that is used again keeps its cached properties


@dataclass(frozen=True)
class Grid:
    """An image divided into rows and columns of cells."""

    down: Axis
    across: Axis

    @classmethod
    def of(cls, shape: tuple[int, int], cell: float) -> "Grid":
        """Cells of at most `cell` pixels a side; single pixels if that is below 2."""
        height, width = shape
        if cell < 2:
            return cls(_axis(height, height), _axis(width, width))
        return cls(_axis(height, math.ceil(height / cell)), _axis(width, math.ceil(width / cell)))

    @classmethod
    def for_gaussian(cls, shape: tuple[int, int], sigma: float, cells_per_sigma: float = 6) -> "Grid":
        """A grid that is fine enough to hold a blur by `sigma` pixels."""
        return cls.of(shape, min(sigma / cells_per_sigma, max(shape) / _FEWEST_CELLS))

    def with_fast_fft_size(self) -> "Grid":
        return Grid(self.down.with_fast_fft_size(), self.across.with_fast_fft_size())

    def in_multiples_of(self, cells: int) -> "Grid":
        """The grid with a few more cells, as far as there are pixels."""
        down, across = (
            _axis(axis.pixels, min(math.ceil(axis.cells / cells) * cells, axis.pixels))
            for axis in (self.down, self.across)
        )
        return Grid(down, across)

    def over(self, shape: tuple[int, int]) -> "Grid":
        """A grid of as many cells, on an image of another shape."""
        return Grid(_axis(shape[0], self.down.cells), _axis(shape[1], self.across.cells))

    @property
    def shape(self) -> tuple[int, int]:
        return self.down.cells, self.across.cells

    @property
    def centres(self) -> tuple[Centres, Centres]:
        return self.down.centres, self.across.centres

    @property
    def whole_centres(self) -> tuple[Centres, Centres]:
        return self.down.whole_centres, self.across.whole_centres

    @property
    def size(self) -> int:
        return self.down.cells * self.across.cells

    @property
    def cell_area(self) -> float:
        return self.down.size * self.across.size

    def pass_over_rows(self, pixels: int) -> Pass:
        """A pass whose items are the rows of cells, and which in all takes as long as so many pixels."""
        return Pass((self.down.cells, math.ceil(pixels / self.down.cells)))

    def gaussian_gains(self, sigma: float) -> Array:
        """A blur by `sigma` in `to_spectrum`'s layout, less the three boxes that averaging and interpolation add."""
        across = self.across.gaussian_gains(sigma) / self.across.box_gains() ** 3
        down = self.down.gaussian_gains(sigma) / self.down.box_gains() ** 3
        return np.multiply.outer(across.astype(np.float32), down.astype(np.float32))
