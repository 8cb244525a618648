"""The smooth part of an image, solved on a grid: a Gaussian surround, or that of the screened Poisson equation."""

import functools

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from ..pixels.intensity import intensity_plane
from ..spectral.poisson import solve_screened
from .blur import blur_planes
from .cells import FINE_CELL_AREA, Axis, Grid
from .means import cell_means

# Cells along the length over which the Poisson background forgets. Its error stays below a quarter of a level.
_POISSON_CELLS = 24
_DEEP_POISSON_CELLS = 128  # Images of more than 8 bits get this many instead.
_LONGEST_SHARE = 1 / 4  # A length beyond this share of the longer side makes the cells no larger.
_MOST_CACHED_CELLS = 1 << 16  # the gains of larger grids are not kept


def _means(source: PixelSource, grid: Grid, planes: int) -> Array:
    if grid.cell_area == 1 and planes == 1 and isinstance(source, Frame):
        return intensity_plane(source)[None]
    return cell_means(source, grid, planes)


def _with_fast_fft_size_if_coarse(grid: Grid) -> Grid:
    return grid.with_fast_fft_size() if grid.cell_area > FINE_CELL_AREA else grid


def surround_grid(shape: tuple[int, int], sigma: float) -> Grid:
    return _with_fast_fft_size_if_coarse(Grid.for_gaussian(shape, sigma))


_cached_gaussian_gains = functools.lru_cache(maxsize=4)(Grid.gaussian_gains)


def _gaussian_gains(grid: Grid, sigma: float) -> Array:
    if grid.size < _MOST_CACHED_CELLS:
        return _cached_gaussian_gains(grid, sigma)
    return grid.gaussian_gains(sigma)


def gaussian_surrounds(source: PixelSource, planes: int, sigma: float) -> Array:
    """Each plane blurred by `sigma` pixels, on `surround_grid`."""
    grid = surround_grid(source.shape, sigma)
    return blur_planes(_means(source, grid, planes), _gaussian_gains(grid, sigma))


def poisson_grid(source: PixelSource, length: float) -> Grid:
    cells = _POISSON_CELLS if source.levels <= 256 else _DEEP_POISSON_CELLS
    resolved_length = min(length, max(source.shape) * _LONGEST_SHARE)
    return _with_fast_fft_size_if_coarse(Grid.of(source.shape, resolved_length / cells))


def _curvatures(axis: Axis, length: float) -> Array:
    """What -length² Δ along one axis of the pixels does to each of the grid's frequencies."""
    half_frequencies = np.pi * np.arange(axis.cells) / (2 * axis.pixels)
    return ((2 * length * np.sin(half_frequencies)) ** 2).astype(np.float32)


def _poisson_gains(grid: Grid, length: float) -> Array:
    """The inverse of 1 - length² Δ in `to_spectrum`'s layout, less the boxes that averaging and interpolation add."""
    sharpen_across = (grid.across.box_gains() ** -3).astype(np.float32)
    sharpen_down = (grid.down.box_gains() ** -3).astype(np.float32)
    gains = np.multiply.outer(sharpen_across, sharpen_down)
    gains /= 1 + np.add.outer(_curvatures(grid.across, length), _curvatures(grid.down, length))
    return gains


def poisson_backgrounds(source: PixelSource, planes: int, length: float) -> Array:
    """The solution of (1 - length² Δ) u = f for each plane, on `poisson_grid`."""
    grid = poisson_grid(source, length)
    means = _means(source, grid, planes)
    if grid.cell_area == 1:
        for plane in means:
            solve_screened(plane, length**2)
        return means
    return blur_planes(means, _poisson_gains(grid, length))
