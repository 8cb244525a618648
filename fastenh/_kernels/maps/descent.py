"""Gradient steps on C̃, taken on every pixel. `nodes` takes the same steps on a grid, where that is accurate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, Real, clamp, kernel, summing_kernel
from ..._runtime.pool import map_bands, map_strips
from ..pixels.assign import Assignment, write_intensity
from ..pixels.intensity import intensity_plane, read_intensity
from .contrast import Contrast, Gradient, Surround
from .grid import Axis, places_in


class Move(NamedTuple):
    """u becomes keep × u + pull × u₀ + push × ∇C̃ + shift, projected to the range."""

    keep: float = 1.0
    pull: float = 0.0
    push: float = 0.0
    shift: float = 0.0


@dataclass(frozen=True, eq=False)
class Steps:
    """A descent, to take again on any image. One that serves a single frame holds just its `result`."""

    taken: tuple[tuple[Gradient, Move], ...]
    result: Array | None = None


@summing_kernel
def _free_products(u: Array, gradient: Array, origin: Array) -> tuple[float, float, float]:
    power = pull = distance = np.float32(0)
    for i in range(len(u)):
        blocked = ((u[i] <= 0) & (gradient[i] < 0)) | ((u[i] >= 1) & (gradient[i] > 0))
        free, back = np.float32(0) if blocked else gradient[i], origin[i] - u[i]
        power, pull, distance = power + free * free, pull + free * back, distance + back * back
    return power, pull, distance  # type: ignore[return-value]


def free_products(u: Array, gradient: Array, origin: Array) -> Array:
    """Σ g², Σ g (origin - u) and Σ (origin - u)², where g is the gradient at pixels that the range lets follow it."""
    return np.array(_free_products(u.reshape(-1), gradient.reshape(-1), origin.reshape(-1)))


@kernel
def _step(u: Array, origin: Array, gradient: Array, move: tuple[Real, ...]) -> None:
    keep, pull, push, shift = move
    for i in range(len(u)):
        u[i] = clamp(keep * u[i] + pull * origin[i] + push * gradient[i] + shift, np.float32(0), np.float32(1))


def _move_rows(frame: Frame, move: Move, u: Array, rows: slice, gradient: Array) -> Array:
    """Move `u`, which holds just these rows."""
    origin = read_intensity(frame, rows) if move.pull else gradient
    _step(u.reshape(-1), origin.reshape(-1), gradient.reshape(-1), tuple(map(np.float32, move)))
    return u


def _take(frame: Frame, u: Array, gradient: Gradient, move: Move) -> None:
    centres = (Axis(cells, cells).centres for cells in gradient.coefficients.shape[1:])
    gradient.map(
        places_in(frame, *centres), u, lambda rows, strip: _move_rows(frame, move, u[rows], rows, strip).size, None
    )


class Pixels:
    """A frame's intensity u on its way down. Each step is `contrast`, perhaps a look at the gradient, and `advance`."""

    def __init__(self, frame: Frame, surround: Surround, is_recorded: bool = False) -> None:
        self.u = intensity_plane(frame)
        self._frame, self._surround, self._is_recorded = frame, surround, is_recorded
        self._taken: list[tuple[Gradient, Move]] = []
        self._values = np.empty(0, np.float32)  # of the gradient, at each pixel
        self._gradient: Gradient | None = None

    def contrast(self) -> float:
        """The mean of C̃."""
        self._field = Contrast(self._surround, self.u)
        return self._field.mean()

    def _look(self, task: Callable[[slice, Array], Any]) -> Array:
        self._values = self._values if self._values.size else np.empty_like(self.u)
        self._gradient = self._field.gradient()
        return self._gradient.map(self._surround.places, self.u, task, self._values)

    def products(self, from_origin: bool = True) -> Array:
        """The means of `free_products`."""

        def products(rows: slice, gradient: Array) -> Array:
            u = self.u[rows]
            return free_products(u, gradient, read_intensity(self._frame, rows) if from_origin else u)

        return self._look(products).sum(axis=0) / self.u.size

    def power(self) -> float:
        """The mean square of the gradient, where the range lets u follow it."""
        return float(self.products(from_origin=False)[0])

    def peak(self) -> float:
        return float(self._look(lambda _, gradient: np.abs(gradient).max()).max())

    def attempt(self, move: Move) -> tuple[float, float, float]:
        """What a move would give: the mean of C̃, and the mean squared distances from u₀ and from u."""

        def read(rows: slice) -> Array:
            return _move_rows(self._frame, move, self.u[rows].copy(), rows, self._values[rows])

        def distances(rows: slice) -> list[float]:
            moved, others = read(rows), (read_intensity(self._frame, rows), self.u[rows])
            return [np.square(moved - other).sum(dtype=float) for other in others]

        self._field = Contrast(self._surround, self.u, read)
        distance, movement = np.sum(map_strips(distances, self.u.shape), axis=0) / self.u.size
        return self._field.mean(), distance, movement

    def advance(self, move: Move) -> None:
        frame, u = self._frame, self.u
        if (gradient := self._gradient) is None:
            gradient = self._field.gradient()
            _take(frame, u, gradient, move)
        else:
            map_strips(lambda rows: _move_rows(frame, move, u[rows], rows, self._values[rows]), u.shape)
        if self._is_recorded:
            self._taken.append((gradient, move))
        self._gradient = None

    def mapping(self) -> Steps:
        return Steps(tuple(self._taken), None if self._is_recorded else self.u)


def write_steps(frame: Frame, descents: Sequence[Steps], model: Assignment, out: Array) -> None:
    (steps,) = descents
    u = intensity_plane(frame) if steps.result is None else steps.result
    for gradient, move in steps.taken:
        _take(frame, u, gradient, move)
    map_bands(lambda rows: write_intensity(frame, rows, u[rows], model, out), frame.shape)
