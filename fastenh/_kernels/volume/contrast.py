"""The local contrast C̃ of a volume: the cells of a descent on a grid, and the weights of one on the voxels."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._image.volume import Volume
from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.jit import Portion, on_stack, pass_kernel
from ..._runtime.compiler.lanes import LANES
from ..._runtime.threads.passes import Pass
from ..._runtime.threads.strips import map_strips
from ..contrast.grid_descent import Cells
from ..contrast.polynomials import centre_and_radius, expand, integral, sign_polynomial
from ..grid.cells import Axis
from ..grid.count import LevelAxis
from ..grid.matrices import Line, Matrix, gaussian_on, multiply, repeated
from ..grid.powers import Reader
from ..pixels.extremes import array_extremes
from ..pixels.runs import RUN
from .grid import VolumeGrid, convolved, gaussian_gains
from .table import VolumeTable

_LEAST_RADIUS = 0.02
_LEAST_SHARE = 1e-4  # of valid voxels around a voxel


@pass_kernel
def _blur_slabs(portion: Portion, matrix: Matrix, moments: Array, out: Array) -> None:
    """An item is one cell of a slab, with those behind it."""
    step = len(moments) // matrix.size
    for start in range(portion.start * LANES, portion.stop * LANES, LANES):
        multiply(matrix, Line(moments, start, step), Line(out, start, step))


class VolumeCells(Cells):
    corrects_slopes = True

    def __init__(self, grid: VolumeGrid, volume: Volume, sigma: float) -> None:
        self._through, down, self.across = (gaussian_on(*pair) for pair in _sigmas(grid, volume, sigma))
        self.down = repeated(down, grid.through.cells)
        self.shape = grid.shape
        self.are_pixels = grid.shape == volume.sides
        self._grid = grid
        self._blurred = aligned((grid.size * LANES,))

    def blur_outer_axes(self, moments: Array) -> Array:
        slabs, rows, columns = self.shape
        Pass((rows * columns, slabs * LANES)).run(_blur_slabs, self._through, moments, self._blurred)
        return self._blurred

    def table(self, nodes: Array, axis: LevelAxis) -> VolumeTable:
        return VolumeTable(nodes.reshape(*self.shape, -1), self._grid.centres, axis.low, axis.high, warp=axis.warp)


def _sigmas(grid: VolumeGrid, volume: Volume, sigma: float) -> list[tuple[Axis, float]]:
    """Each axis with σ in its voxels."""
    return [(axis, sigma / step) for axis, step in zip(grid, volume.spacing, strict=True)]


@pass_kernel
def _add_product(portion: Portion, coefficients: Array, values: Array, factors: Array, sums: Array) -> None:
    """Add a polynomial of the values, times the factors."""
    terms = on_stack(np.float32(0))
    for start in range(portion.start * RUN, portion.stop * RUN, RUN):
        run = values[start : start + RUN]
        for i in range(len(run)):
            terms[i] = 0
        for coefficient in coefficients[::-1]:
            for i in range(len(run)):
                terms[i] = terms[i] * run[i] + coefficient
        run_factors, run_sums = factors[start:], sums[start:]
        for i in range(len(run)):
            run_sums[i] += terms[i] * run_factors[i]


class VoxelWeights:
    """What `ContrastWeights` is to a `PixelDescent`, for the frame of a volume. Each power is blurred at full size."""

    places = None

    def __init__(self, volume: Volume, sigma: float, degree: int) -> None:
        self.polynomial = sign_polynomial("bernstein", degree)
        self.valid = np.ones(volume.shape, np.float32) if volume.valid is None else volume.valid.astype(np.float32)
        self._sides = volume.sides
        self._gains = gaussian_gains([Axis(side, side) for side in volume.sides], volume.spacing, sigma)
        self._scale: Any = 1 if volume.valid is None else self.valid / np.maximum(self._blur(self.valid), _LEAST_SHARE)

    def _blur(self, plane: Array) -> Array:
        return convolved(plane.reshape(self._sides), self._gains).reshape(plane.shape)

    def mean_around(self, plane: Array) -> Array:
        """At each valid voxel, the weighted mean of a plane that is 0 at the others."""
        return self._blur(plane) * self._scale

    def measure(self, u: Array, read: Reader | None = None) -> "_VoxelContrast":
        return _VoxelContrast(self, u if read is None else read(slice(None)))


class _VoxelContrast:
    """C̃ and its gradient at u, as `SmoothedContrast` and its `Gradient` give them."""

    def __init__(self, weights: VoxelWeights, u: Array) -> None:
        centre, radius = centre_and_radius(*array_extremes(u), _LEAST_RADIUS)
        values = (u - np.float32(centre)) / np.float32(radius)
        of_contrast = expand(integral(weights.polynomial), radius).T.astype(np.float32, order="C")
        of_gradient = expand(np.append(2 * weights.polynomial, 0), radius).T.astype(np.float32, order="C")
        contrast, self._gradient = np.zeros((2, *u.shape), np.float32)
        power = weights.valid.copy()
        for k in range(len(of_contrast)):
            around = weights.mean_around(power) if k else weights.valid
            terms = len(of_contrast) - k
            _add_products(of_contrast[k, :terms], values, around, contrast)
            _add_products(of_gradient[k, :terms], values, around, self._gradient)
            power *= values
        self._mean = max(float(contrast.sum(dtype=float)) / math.prod(u.shape), 0.0)

    def mean(self) -> float:
        return self._mean

    def gradient(self) -> "_VoxelContrast":
        return self

    def map(self, places: None, u: Array, task: Callable[[slice, Array], Any], out: Array) -> Array:
        out[...] = self._gradient
        return np.array(map_strips(lambda rows: task(rows, out[rows]), u.shape))


def _add_products(coefficients: Array, values: Array, factors: Array, sums: Array) -> None:
    flat = [array.reshape(-1) for array in (values, factors, sums)]
    Pass((math.ceil(values.size / RUN), RUN)).run(_add_product, coefficients, *flat)
