"""Sums of w(x, y) r(u(x), u(y)) over all pairs of pixels, on a grid of cells × levels.

Each cell's histogram gives its response to a pixel of any level. Those are convolved over the cells. The weight w is
1/r, or a Gaussian.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..._runtime.jit import Array, helper, kernel
from ..._runtime.lanes import LANES, every_lane, load, store
from ..._runtime.pool import parallel_map
from .blur import blur, mixing_terms
from .grid import Grid

_CELLS = 54  # along a side of a square image, for the weight 1/r
_CELLS_PER_SIGMA = 4
_LATTICE_DEFECT = 3.900265  # the integral of 1/r less its sum over the integer lattice


@helper
def respond(counts: Array, responses: Array, out: Array) -> None:
    """The mean of the rows of `responses`, weighted by a cell's counts."""
    total, first, last = np.float32(0), len(counts), 0
    for level in range(len(counts)):
        if counts[level] != 0:
            total, first, last = total + counts[level], level if level < first else first, level
    for k in range(0, len(out), LANES):
        sums = every_lane(0)
        for level in range(first, last + 1):
            sums += counts[level] * load(responses[level], k)
        store(out, k, sums / total)


@kernel
def respond_in_place(counts: Array, responses: Array, scratch: Array) -> None:
    for cell in range(len(counts)):
        for level in range(len(scratch)):
            scratch[level] = counts[cell, level]
        respond(scratch, responses, counts[cell])


def _inverse_distance_gains(grid: Grid) -> Array:
    """The spectrum of 1/r on the doubled periodic image, summed over cells."""
    x, y = (np.arange(axis.cells + 1) * axis.size for axis in (grid.across, grid.down))
    if grid.across.size == grid.down.size == 1:
        distances = np.hypot.outer(x, y)
        distances[0, 0] = np.inf
        weights = 1 / distances
    else:
        x, y = (np.append(-edge[1], edge) + edge[1] / 2 for edge in (x, y))
        x, y = x[:, None], y[None, :]
        integral = x * np.arcsinh(y / abs(x)) + y * np.arcsinh(x / abs(y))
        weights = np.diff(np.diff(integral, axis=0), axis=1)
        weights[0, 0] -= _LATTICE_DEFECT
    # The even extension has a real spectrum, which is what a convolution does to the DCT.
    doubled = np.pad(weights, [(0, side - 2) for side in weights.shape], "reflect")
    gains = np.fft.rfft2(doubled).real[: grid.across.cells, : grid.down.cells]
    return gains / gains[0, 0] / np.outer(grid.across.box_gains(), grid.down.box_gains()) ** 2


@functools.lru_cache(maxsize=4)
def _weight_terms(grid: Grid, sigma: float | None) -> Array:
    return mixing_terms(_inverse_distance_gains(grid) if sigma is None else grid.gaussian_gains(sigma))


def response_grid(shape: tuple[int, int], sigma: float | None) -> Grid:
    if sigma is None:
        return Grid.of(shape, math.sqrt(math.prod(shape)) / _CELLS).quickened()
    # Counts go to whole cells, whose edges are up to half a pixel off: that shows under a narrow Gaussian.
    is_small = sigma < 24 and math.prod(shape) <= 1 << 17
    return Grid.of(shape, 1) if is_small else Grid.for_gaussian(shape, sigma, _CELLS_PER_SIGMA)


def convolve(planes: Sequence[Array] | Array, grid: Grid, sigma: float | None) -> None:
    """Each (rows, columns, levels), in place."""
    terms, blocks = (
        _weight_terms(grid, sigma),
        [(plane, k) for plane in planes for k in range(0, plane.shape[2], LANES)],
    )
    parallel_map(lambda block: blur(block[0], terms, *block), blocks)
