"""A coarse grid of cells over an image. Wide convolutions are so smooth that it holds them."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array
from ..._runtime.lanes import LANES

Centres = tuple[float, ...]  # where the cells lie along a side, as shares of it

# FFTW has straight code for these lengths, or for a large factor of them. Those between take four times as long.
_QUICK_LENGTHS = (*range(1, 17), 20, 25, 32, 48, 64, 80, 96, 128, 160, 192, 256, 320, 384, 512)


class Places(NamedTuple):
    """For each row or column, the first of the two nearest cells, and how far it lies from that centre to the next."""

    cells: Array
    fractions: Array

    def part(self, pixels: slice) -> "Places":
        return Places(self.cells[pixels], self.fractions[pixels])


@functools.lru_cache(maxsize=16)
def _places(centres: Centres, pixels: int) -> Places:
    # A few more than there are pixels, for the last lanes of a row.
    place = np.interp((np.arange(pixels + LANES) + 0.5) / pixels, centres, np.arange(len(centres)))
    before = place.clip(max=max(len(centres) - 2, 0)).astype(np.uint32)
    return Places(before, (place - before).astype(np.float32))


def places_in(frame: Frame, down: Centres, across: Centres) -> tuple[Places, Places]:
    """Those of a frame's rows and of its columns."""
    (top, left), (height, width) = frame.origin, frame.extent
    return _places(down, height).part(slice(top, None)), _places(across, width).part(slice(left, None))


@dataclass(frozen=True)
class Axis:
    """`pixels` divided into `cells` of equal size, which need not be whole."""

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
        return _places(self.centres, self.pixels)

    @functools.cached_property
    def whole_edges(self) -> Array:
        """The cells' edges, moved to the nearest pixels'."""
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
        frequencies = np.pi * (np.arange(self.cells)[:, None] / self.pixels + 2 * np.arange(-8, 9))
        gains = np.exp(-0.5 * np.minimum(max(sigma, 0.15) * frequencies, 12) ** 2).sum(axis=1)
        return np.where(gains > 1e-9, gains / gains[0], 0)  # no denormals downstream


_axis = functools.lru_cache(maxsize=16)(Axis)  # the same object again, with what it has worked out


@dataclass(frozen=True)
class Grid:
    down: Axis
    across: Axis

    @classmethod
    def of(cls, shape: tuple[int, int], cell: float) -> "Grid":
        """Cells of at most `cell` pixels a side; single pixels if that is below 2."""
        return cls(*(_axis(side, side if cell < 2 else math.ceil(side / cell)) for side in shape))

    @classmethod
    def for_gaussian(cls, shape: tuple[int, int], sigma: float, cells_per_sigma: float = 6) -> "Grid":
        return cls.of(shape, min(sigma / cells_per_sigma, max(shape) / 48))

    def quickened(self) -> "Grid":
        """With more cells, or a few less, if that makes the transforms quicker."""

        def quick(axis: Axis) -> Axis:
            if axis.size == 1:
                return axis
            cells = next((length for length in _QUICK_LENGTHS if length >= 0.89 * axis.cells), axis.cells)
            return _axis(axis.pixels, min(cells, axis.pixels))

        return Grid(quick(self.down), quick(self.across))

    def over(self, shape: tuple[int, int]) -> "Grid":
        """As many cells, on an image of another shape."""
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

    def gaussian_gains(self, sigma: float) -> Array:
        """A blur by `sigma` in `to_spectrum`'s layout, less the three boxes that averaging and interpolation add."""
        across, down = (a.gaussian_gains(sigma) / a.box_gains() ** 3 for a in (self.across, self.down))
        return np.multiply.outer(across.astype(np.float32), down.astype(np.float32))
