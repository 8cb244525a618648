"""Sums of w(x, y) r(u(x), u(y)) over all pairs of pixels, on a grid of cells × levels.

Each cell's histogram gives its response: the mean of r between its pixels and a pixel of any level. The responses are
then convolved over the cells. The weight w is a Gaussian of the distance, or where `sigma` is None, its inverse.
"""

import functools
import math

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, at, inline, pass_kernel
from ..._runtime.compiler.lanes import LANES, every_lane, load, store, total
from ..._runtime.threads.parallel import parallel_map
from ..._runtime.threads.passes import Pass
from .blur import blur, mixing_terms
from .cells import Axis, Grid
from .cosines import MOST_CELLS, CosineFilter, convolve_by_cosines, cosine_filter
from .matrices import BLOCK

_CELLS = 54  # For the inverse distance, a square image has this many cells along a side.
_CELLS_PER_SIGMA = 4
_LATTICE_DEFECT = 3.900265  # the integral of the inverse distance, less its sum over the integer lattice

# Counts go to whole cells, whose edges are up to half a pixel off. That shows under a narrow Gaussian, so a small
# image then has a cell for each pixel.
_NARROW_SIGMA = 24  # pixels
_SMALL_IMAGE = 1 << 17  # pixels


@inline
def respond(counts: Array, responses: Array, out: Array) -> None:
    """Write the mean of the rows of `responses`, weighted by a cell's counts. There are whole sets of lanes of each."""
    first = 0  # of the levels in use
    stop = len(counts)
    while first < stop and counts[first] == 0:
        first += 1
    while first < stop and counts[stop - 1] == 0:
        stop -= 1
    weights = every_lane(0)
    for k in range(0, len(counts), LANES):
        weights += load(counts, k)
    scale = np.float32(1) / total(weights)

    # Four sums at once keep the processor busy. Past the last lanes, they repeat those.
    last = len(out) - LANES
    for k in range(0, len(out), 4 * LANES):
        starts = k, min(k + LANES, last), min(k + 2 * LANES, last), min(k + 3 * LANES, last)
        a = b = c = d = every_lane(0)
        for level in range(first, stop):
            count = counts[at(level)]
            row = responses[at(level)]
            a += count * load(row, starts[0])
            b += count * load(row, starts[1])
            c += count * load(row, starts[2])
            d += count * load(row, starts[3])
        store(out, starts[0], a * scale)
        store(out, starts[1], b * scale)
        store(out, starts[2], c * scale)
        store(out, starts[3], d * scale)


@pass_kernel
def _respond_by_table(portion: Portion, counts: Array, responses: Array, scratch: Array) -> None:
    original = scratch[portion.thread, : counts.shape[1]]
    for histogram in counts[portion.start : portion.stop]:
        for k in range(0, len(histogram), LANES):
            store(original, k, load(histogram, k))
        respond(original, responses, histogram)


def respond_by_table(counts: Array, responses: Array) -> None:
    """Turn counts of (cells, levels) into responses, in place."""
    cells, levels = counts.shape
    work = Pass((cells, levels // 2))
    work.run(_respond_by_table, counts, responses, work.scratch(levels))


def _inverse_distances_of_pixels(grid: Grid) -> Array:
    """The weight of each offset, as (across, down). A pixel has none for itself."""
    x = np.arange(grid.across.cells + 1.0)
    y = np.arange(grid.down.cells + 1.0)
    distances = np.hypot.outer(x, y)
    distances[0, 0] = np.inf
    return 1 / distances


def _edges_from_centre(axis: Axis) -> Array:
    """The edges of the cells at offsets from 0 to `axis.cells`, in pixels from the centre of the first."""
    return np.arange(-1, axis.cells + 1) * axis.size + axis.size / 2


def _inverse_distances_of_cells(grid: Grid) -> Array:
    """The integral of the inverse distance over the cell at each offset, as (across, down)."""
    x = _edges_from_centre(grid.across)[:, None]
    y = _edges_from_centre(grid.down)[None, :]
    antiderivative = x * np.arcsinh(y / abs(x)) + y * np.arcsinh(x / abs(y))
    weights = np.diff(np.diff(antiderivative, axis=0), axis=1)
    weights[0, 0] -= _LATTICE_DEFECT
    return weights


def _inverse_distance_gains(grid: Grid) -> Array:
    """The spectrum of the inverse distance on the doubled periodic image, summed over cells."""
    weights = _inverse_distances_of_pixels(grid) if grid.cell_area == 1 else _inverse_distances_of_cells(grid)
    # The even extension has a real spectrum, which is what a convolution does to the DCT.
    doubled = np.pad(weights, [(0, side - 2) for side in weights.shape], "reflect")
    gains = np.fft.rfft2(doubled).real[: grid.across.cells, : grid.down.cells]
    return gains / gains[0, 0] / np.outer(grid.across.box_gains(), grid.down.box_gains()) ** 2


@functools.lru_cache(maxsize=4)
def _weight_filter(grid: Grid, sigma: float | None) -> CosineFilter | Array:
    gains = _inverse_distance_gains(grid) if sigma is None else grid.gaussian_gains(sigma)
    return cosine_filter(gains) if max(grid.shape) <= MOST_CELLS else mixing_terms(gains)


def _equivalent_side(height: int, width: int) -> float:
    """The side of a square whose inverse distances have the same sum. In a strip, near pixels weigh much more."""
    return (height * math.asinh(width / height) + width * math.asinh(height / width)) / (2 * math.asinh(1))


@functools.lru_cache(maxsize=16)
def response_grid(shape: tuple[int, int], sigma: float | None) -> Grid:
    pixels = math.prod(shape)
    if sigma is None:
        grid = Grid.of(shape, max(_equivalent_side(*shape) / _CELLS, math.sqrt(pixels / _SMALL_IMAGE)))
        return grid.in_multiples_of(2 * BLOCK) if max(grid.shape) <= MOST_CELLS else grid.with_fast_fft_size()
    if sigma < _NARROW_SIGMA and pixels <= _SMALL_IMAGE:
        return Grid.of(shape, 1)
    return Grid.for_gaussian(shape, sigma, _CELLS_PER_SIGMA)


def convolve(planes: Array, grid: Grid, sigma: float | None) -> None:
    """Convolve (planes, rows, columns, levels) with the weight, in place."""
    weight = _weight_filter(grid, sigma)
    if isinstance(weight, CosineFilter):
        convolve_by_cosines(planes, weight)
        return

    def blur_block(block: tuple[Array, int]) -> None:
        plane, first_level = block
        blur(plane, weight, first_level)

    parallel_map(blur_block, [(plane, level) for plane in planes for level in range(0, plane.shape[2], LANES)])
