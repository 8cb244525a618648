"""Gradient steps on C̃, taken on every pixel. `grid_descent` takes the same steps on a grid, where that is accurate.

The free gradient is ∇C̃, but 0 at a pixel that stands at an end of the range and would be pushed beyond it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import summing_kernel
from ..._runtime.threads.strips import map_strips
from ..mappings.plane import Plane
from ..pixels.intensity import intensity_plane, read_intensity
from .descent import Move, Steps, move_rows, take_step
from .measure import ContrastWeights, Gradient


class Products(NamedTuple):
    """Means over the pixels of the products of the free gradient g and of the way back to the original, u₀ - u."""

    gradient_square: float  # g²
    cross: float  # g (u₀ - u)
    distance_square: float  # (u₀ - u)²


class Preview(NamedTuple):
    """What a move would give, as means over the pixels."""

    contrast: float  # C̃
    distance_square: float  # from u₀
    change_square: float  # from the present u


@summing_kernel
def _sum_products(u: Array, gradient: Array, origin: Array) -> tuple[float, float, float]:
    gradient_square = cross = distance_square = np.float32(0)
    for i in range(len(u)):
        is_blocked = ((u[i] <= 0) & (gradient[i] < 0)) | ((u[i] >= 1) & (gradient[i] > 0))
        free = np.float32(0) if is_blocked else gradient[i]
        back = origin[i] - u[i]
        gradient_square += free * free
        cross += free * back
        distance_square += back * back
    return gradient_square, cross, distance_square  # type: ignore[return-value]


def sum_products(u: Array, gradient: Array, origin: Array) -> Array:
    """The sums over a strip of the three `Products`."""
    return np.array(_sum_products(u.reshape(-1), gradient.reshape(-1), origin.reshape(-1)))


def mean_products(strip_sums: Array, pixels: int) -> Products:
    """The means over an image, from the `sum_products` of each of its strips."""
    return Products(*(strip_sums.sum(axis=0) / pixels))


class PixelDescent:
    """A frame's intensity u during a descent. Each step is `contrast`, perhaps a look at the gradient, and `advance`.

    With `is_recorded`, it keeps the steps, so that its mapping serves other images too.
    """

    def __init__(self, frame: Frame, contrast_weights: ContrastWeights, is_recorded: bool = False) -> None:
        self.u = intensity_plane(frame)
        self._frame = frame
        self._contrast_weights = contrast_weights
        self._is_recorded = is_recorded
        self._taken: list[tuple[Gradient, Move]] = []
        self._gradient: Gradient | None = None  # set while `_gradient_values` holds its values at u
        self._gradient_values = np.empty(0, np.float32)  # a whole plane, made only if the gradient is looked at

    def contrast(self) -> float:
        """The mean of C̃."""
        self._measure = self._contrast_weights.measure(self.u)
        return self._measure.mean()

    def _map_gradient(self, task: Callable[[slice, Array], Any]) -> Array:
        """Evaluate the gradient and keep it for `advance`. Returns `task(rows, gradient)` of each strip."""
        if not self._gradient_values.size:
            self._gradient_values = np.empty_like(self.u)
        self._gradient = self._measure.gradient()
        return self._gradient.map(self._contrast_weights.places, self.u, task, self._gradient_values)

    def products(self) -> Products:
        def sums(rows: slice, gradient: Array) -> Array:
            return sum_products(self.u[rows], gradient, read_intensity(self._frame, rows))

        return mean_products(self._map_gradient(sums), self.u.size)

    def gradient_square(self) -> float:
        """The mean square of the free gradient."""

        def sums(rows: slice, gradient: Array) -> Array:
            return sum_products(self.u[rows], gradient, self.u[rows])  # this product needs no u₀, so none is read

        return float(mean_products(self._map_gradient(sums), self.u.size).gradient_square)

    def gradient_peak(self) -> float:
        """The largest magnitude of the gradient."""
        return float(self._map_gradient(lambda _, gradient: np.abs(gradient).max()).max())

    def preview(self, move: Move) -> Preview:
        """Try a move, after a look at the gradient. If `advance` then takes it, the next step needs no `contrast`."""

        def read_moved(rows: slice) -> Array:
            strip = self.u[rows].copy()
            move_rows(self._frame, rows, strip, self._gradient_values[rows], move)
            return strip

        def squared_distances(rows: slice) -> list[float]:
            strip = read_moved(rows)
            origin = read_intensity(self._frame, rows)
            return [np.square(strip - other).sum(dtype=float) for other in (origin, self.u[rows])]

        self._measure = self._contrast_weights.measure(self.u, read_moved)
        distance_square, change_square = np.sum(map_strips(squared_distances, self.u.shape), axis=0) / self.u.size
        return Preview(self._measure.mean(), distance_square, change_square)

    def advance(self, move: Move) -> None:
        def move_strip(rows: slice) -> None:
            move_rows(self._frame, rows, self.u[rows], self._gradient_values[rows], move)

        gradient = self._gradient
        if gradient is None:
            gradient = self._measure.gradient()
            take_step(self._frame, self.u, gradient, move)
        else:
            map_strips(move_strip, self.u.shape)
        if self._is_recorded:
            self._taken.append((gradient, move))
        self._gradient = None

    def mapping(self) -> Steps | Plane:
        return Steps(tuple(self._taken)) if self._is_recorded else Plane(self.u)
