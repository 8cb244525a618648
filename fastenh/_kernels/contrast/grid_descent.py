"""Gradient steps on C̃, taken on a grid of cells × levels in place of the pixels.

A step changes u(x) by a polynomial in u(x) whose coefficients vary smoothly with x. So u stays a function of place
and original level, and a cell's moments are sums over its levels, weighted by their counts.
"""

import functools
import math
from typing import Any

import numpy as np

from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.lanes import LANES
from ..._runtime.threads.passes import Pass
from ..grid.cells import Grid
from ..grid.count import LevelAxis
from ..grid.matrices import BLOCK, Matrix, gaussian_on
from ..mappings.table import Table
from .descent import Move
from .nodes import Expansion, Nodes, evaluate_gradient, false_variance, mix_moments, move_nodes
from .polynomials import centre_and_radius, expand, integral, sign_polynomial

MOST_DEGREE = LANES - 3  # the highest odd degree whose powers 0 to degree + 1 fit one set of lanes
# A flat picture would shrink the radius of the polynomial's expansion to 0. Any small floor prevents that. `measure`
# has another, and results are pinned to each.
_LEAST_RADIUS = 0.05
_LEAST_SPAN = 1e-6  # keeps the levels of a constant plane apart
_MOST_FALSE_CONTRAST = 0.016  # If a larger share of C̃ is false, a descent stops visibly short.
_LEFT_BY_CORRECTION = 0.15  # About this share of it is missed where it is taken out.
_MISLEADING_CONTRAST = 0.04  # If a larger share is, it has not reached its goal.
# A stack's faint pictures also differ from each other, which counts as contrast. Beyond this gain, that misleads.
_MOST_SHARED_GAIN = 2
_CROWDED = 0.8  # of the pixels
_NODES_IN_A_PIXEL = 2  # take about as long


class TooCoarse(Exception):
    """The grid cannot follow this descent to within rounding."""


class Cells:
    """The cells of a descent, with the Gaussian over them. Their axes before the last make the rows of its arrays."""

    # If so, the false contrast on slopes is taken out at each step, for finer cells would be too many.
    corrects_slopes = False

    def __init__(self, grid: Grid, sigma: float) -> None:
        self.shape: tuple[int, ...] = grid.shape
        self.are_pixels = grid.cell_area <= 1
        self.down: Matrix = gaussian_on(grid.down, sigma)
        self.across = gaussian_on(grid.across, sigma)
        self._centres = grid.whole_centres

    def blur_outer_axes(self, moments: Array) -> Array:
        """The part of the blur that `down` and `across` leave."""
        return moments

    def table(self, nodes: Array, axis: LevelAxis) -> Any:
        return Table(nodes, *self._centres, axis.low, axis.high, warp=axis.warp)


cells_of = functools.lru_cache(maxsize=4)(Cells)


@functools.lru_cache(maxsize=4)
def _inner_axes(shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The steps and sizes of the axes, but for outer ones on which no cell has two neighbours."""
    axes = [axis for axis, size in enumerate(shape) if size > 2 or axis == len(shape) - 1]
    return np.array([math.prod(shape[axis + 1 :]) for axis in axes]), np.array([shape[axis] for axis in axes])


@functools.cache
def _unit_table(degree: int) -> tuple[Array, Array]:
    """The table of an `Expansion` whose radius is 1, and the power of the radius in each of its entries."""
    table = np.zeros((degree + 2, LANES))
    table[:, : degree + 2] = expand(integral(sign_polynomial("bernstein", degree)), 1).T
    return table, np.add.outer(np.arange(degree + 2), np.arange(LANES))


def _expansion(origin: Array, degree: int) -> Expansion:
    """About the middle of the levels, which is where the pixels crowd if they do."""
    middle = float(origin[len(origin) // 2 - 1] + origin[len(origin) // 2]) / 2
    reach = max(middle - float(origin[0]), float(origin[-1]) - middle)
    centre, radius = centre_and_radius(middle - reach, middle + reach, _LEAST_RADIUS)
    table, orders = _unit_table(degree)
    return Expansion(np.float32(centre), np.float32(1 / radius), (table * radius**orders).astype(np.float32))


def with_spare_levels(span: LevelAxis, levels: int) -> LevelAxis:
    """An axis of `levels` that covers the span, with the level to spare at each end that cubic counting needs."""
    spacing = max(span.high - span.low, _LEAST_SPAN) / (levels - 3)
    return LevelAxis(span.low - spacing, span.low + (levels - 2) * spacing)


class GridDescent:
    """The grid's counterpart of `PixelDescent`. It starts from one plane of `count_levels`, which it keeps.

    It raises `TooCoarse` once faint details have been amplified more than `most_gain` times.
    """

    def __init__(self, counts: Array, axis: LevelAxis, cells: Cells, degree: int, most_gain: float) -> None:
        self._axis = axis
        self._cells = cells
        self._sign_slope = sign_polynomial("bernstein", degree)[1]  # P'(0), so P̃(t) is near this × t² / 2 for small t
        self._gain = 1.0
        self._has_moved = False
        self._most_gain = most_gain

        rows, columns, levels = counts.shape
        u = aligned(counts.shape)
        gradient = aligned(counts.shape)
        moments, coefficients = aligned((2, rows * columns * LANES))
        origin = axis.values(levels).astype(np.float32)
        expansion = _expansion(origin, degree)
        self._nodes = Nodes(counts, u, gradient, origin, moments, coefficients, np.empty(rows), expansion)
        self._rows = Pass((rows, columns * levels // _NODES_IN_A_PIXEL))
        self._blocks = Pass((math.ceil(rows / BLOCK), BLOCK * columns * LANES))
        self._scratch = self._blocks.scratch(BLOCK * columns * LANES)
        self._rows.run(move_nodes, self._nodes, Move().factors(), True)
        self._total_weight = float(moments[::LANES].sum(dtype=float))

        # These are worked out when first asked for. NaN marks a value as not known for the present u.
        self._contrast = math.nan
        self._gradient_square = math.nan

    def _mean(self) -> float:
        """What the last pass has summed, for each pixel."""
        return sum(self._nodes.row_sums.tolist()) / self._total_weight

    def levels_needed(self) -> float:
        """How many levels it takes for them to lie as close as neighbouring pixels' values do.

        With fewer, C̃ measures only how pixels were shared among levels. This happens in a faint picture whose span
        is set by a lamp or a hot pixel.
        """
        contrast = self.contrast()
        if not contrast:
            return math.inf
        return (self._axis.high - self._axis.low) * math.sqrt(self._sign_slope / contrast)

    def is_crowded(self) -> bool:
        """Whether most pixels lie about two of the levels."""
        counts = self._nodes.weights.sum(axis=(0, 1))
        return bool((counts[1:] + counts[:-1]).max() > _CROWDED * self._total_weight)

    def contrast(self) -> float:
        """The mean of C̃. This also prepares the gradient's coefficients."""
        if not math.isnan(self._contrast):
            return self._contrast
        cells = self._cells
        moments = cells.blur_outer_axes(self._nodes.moments)
        self._blocks.run(mix_moments, self._nodes, moments, cells.down, cells.across, self._scratch)
        contrast = self._mean()
        if cells.corrects_slopes and self._has_moved:
            contrast -= self._false_contrast()
        self._contrast = max(contrast, 0.0)
        self._gradient_square = math.nan
        return self._contrast

    def _evaluate_gradient(self) -> None:
        if math.isnan(self._gradient_square):
            self._rows.run(evaluate_gradient, self._nodes)
            self._gradient_square = self._mean()

    def gradient_square(self) -> float:
        """The mean square of the gradient, where the range lets u follow it."""
        self._evaluate_gradient()
        return self._gradient_square

    def advance(self, move: Move) -> None:
        # The gradient of C̃ at a faint detail is 2 P'(0) times that detail.
        self._gain = self._gain * (move.keep + 2 * self._sign_slope * move.push) + move.pull
        if self._gain > self._most_gain:
            raise TooCoarse
        self._evaluate_gradient()
        self._rows.run(move_nodes, self._nodes, move.factors(), False)
        self._has_moved = True
        self._contrast = math.nan

    def _false_contrast(self) -> float:
        if self._cells.are_pixels:
            return 0.0
        weights, u = (part.reshape(-1, part.shape[2]) for part in (self._nodes.weights, self._nodes.u))
        self._rows.run(false_variance, self._nodes, weights, u, *_inner_axes(self._cells.shape))
        return self._sign_slope * self._mean()

    def check_contrast(self) -> bool:
        """Whether the last `contrast` can be trusted. It is too high where smooth slopes are all that there is.

        If a finer descent could follow, this raises `TooCoarse` at a smaller error.
        """
        if self._axis.warp is not None and self._most_gain == math.inf and self._gain > _MOST_SHARED_GAIN:
            return False
        false_contrast = self._false_contrast() * (_LEFT_BY_CORRECTION if self._cells.corrects_slopes else 1)
        if self._most_gain < math.inf and false_contrast > _MOST_FALSE_CONTRAST * self._contrast:
            raise TooCoarse
        return false_contrast <= _MISLEADING_CONTRAST * self._contrast

    def mapping(self) -> Any:
        return self._cells.table(self._nodes.u, self._axis)
