"""The smooth part of an image, solved on a grid: a Gaussian surround, or that of the screened Poisson equation."""

import functools

import numpy as np

from ..._runtime.frame import Frame, Scene
from ..._runtime.jit import Array, readonly
from ..pixels.intensity import intensity_plane
from ..pixels.poisson import solve_screened
from ..pixels.transforms import from_spectrum, to_spectrum
from .grid import Grid
from .means import cell_means
from .powers import Reader, evaluate

# Cells along the length over which the Poisson background forgets. Its error stays below a quarter of a level.
_POISSON_CELLS, _DEEP_POISSON_CELLS = 24, 128


def _means(scene: Scene, grid: Grid, planes: int) -> Array:
    if grid.cell_area == planes == 1 and isinstance(scene, Frame):
        return intensity_plane(scene)[None]
    return cell_means(scene, grid, planes)


def _filtered(means: Array, gains: Array) -> Array:
    spectrum = to_spectrum(means)
    spectrum *= gains
    return from_spectrum(spectrum)


def surround_grid(shape: tuple[int, int], sigma: float) -> Grid:
    grid = Grid.for_gaussian(shape, sigma)
    return grid.quickened() if grid.cell_area > 16 else grid


@functools.lru_cache(maxsize=4)
def _small_gains(grid: Grid, sigma: float) -> Array:
    return grid.gaussian_gains(sigma)


def gaussian_surrounds(scene: Scene, planes: int, sigma: float) -> Array:
    """Each plane blurred by `sigma` pixels, on `surround_grid`."""
    grid = surround_grid(scene.shape, sigma)
    return _filtered(
        _means(scene, grid, planes), (_small_gains if grid.size < 1 << 16 else Grid.gaussian_gains)(grid, sigma)
    )


def poisson_grid(scene: Scene, length: float) -> Grid:
    cells = _POISSON_CELLS if scene.levels <= 256 else _DEEP_POISSON_CELLS
    grid = Grid.of(scene.shape, min(length, max(scene.shape) / 4) / cells)
    return grid.quickened() if grid.cell_area > 16 else grid


def poisson_backgrounds(scene: Scene, planes: int, length: float) -> Array:
    """The solution of (1 - length² Δ) u = f for each plane, on `poisson_grid`."""
    grid = poisson_grid(scene, length)
    means = _means(scene, grid, planes)
    if grid.cell_area == 1:
        for plane in means:
            solve_screened(plane, length**2)
        return means
    axes = grid.across, grid.down
    curvatures = ((2 * length * np.sin(np.pi * np.arange(axis.cells) / (2 * axis.pixels))) ** 2 for axis in axes)
    boxes = ((axis.box_gains() ** -3).astype(np.float32) for axis in axes)
    return _filtered(means, np.multiply.outer(*boxes) / (1 + np.add.outer(*map(np.float32, curvatures))))


def gaussian_blur(plane: Array, sigma: float) -> Reader:
    """A reader of a plane of values from 0 to 1, blurred by `sigma` pixels."""
    frame = Frame(readonly(plane)[..., None], 1.0)
    blurred, grid = gaussian_surrounds(frame, 1, sigma), surround_grid(frame.shape, sigma)

    def read(rows: slice) -> Array:
        unused, out = np.zeros((2, rows.stop - rows.start, frame.shape[1]), np.float32)
        return evaluate((grid.down.places, grid.across.places), blurred, rows, unused, out)

    return read
