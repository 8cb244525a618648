"""The fixed point of Liu et al.'s model, u = (1 - ηΔ)⁻¹ (f + η Dᵀ(w Df)), where w depends on Df - Du.

The first solve gives each edge the w that it would keep if Du were w Df. Each later one takes w from u, and u moves
part of the way to its result. As that is linear in w, no w needs to be stored. Photographs take two solves.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.jit import summing_kernel
from ..._runtime.threads.strips import map_swaths, strips
from ..spectral.poisson import solve_columns
from ..spectral.row_bases import row_basis
from .fidelity_edges import START_STEPS, Model, new_scratch, pose_rows

# How far u moves at the second solve, and at later ones. A longer step would swing at strong edges.
_FIRST_STEP = 0.75
_LATER_STEP = 0.5
# The error that a step leaves, as a share of the whole way, in units of about three times `tol`.
_FIRST_ERROR = 1 / 35
_LATER_ERROR = 1 / 6
_BISECTIONS = 24
_NO_PLANE = np.empty((0, 0), np.float32)


@dataclass(frozen=True)
class Settings:
    """The parameters of the model and of its solve, with the defaults of every method that uses it."""

    eta: float = 100.0
    alpha: float = 0.0
    epsilon: float = 0.3
    periodic: bool = False
    tol: float = 1e-3
    max_iter: int = 50


@functools.lru_cache(maxsize=8)
def _start_weights(alpha: float, epsilon: float) -> Array:
    """For even steps of √|Df|, the root of w ((|Df| (w - 1))^(1 - α) + ε) = 1."""
    sizes = np.linspace(0, 1, START_STEPS + 1) ** 2
    low = np.ones_like(sizes)
    high = low / epsilon
    for _ in range(_BISECTIONS):
        weights = (low + high) / 2
        is_too_large = weights * ((sizes * (weights - 1)) ** (1 - alpha) + epsilon) > 1
        high = np.where(is_too_large, weights, high)
        low = np.where(is_too_large, low, weights)
    return low.astype(np.float32)


@summing_kernel
def _move(solved: Array, step: np.float32, u: Array) -> tuple[float, float]:
    """Move some rows of u toward the solve's. Returns the squared norms of the whole way, and of the new u."""
    squared_way = squared_norm = 0.0
    for y in range(len(u)):
        row, goal = u[y], solved[y]
        row_way = row_norm = np.float32(0)
        for x in range(len(row)):
            way = goal[x] - row[x]
            new = row[x] + step * way
            row[x] = new
            row_way += way * way
            row_norm += new * new
        squared_way += np.float64(row_way)
        squared_norm += np.float64(row_norm)
    return squared_way, squared_norm


class FixedPoint:
    """The solves for frames of one shape, one after the other. Each leaves its result in `u`."""

    def __init__(self, shape: tuple[int, int], settings: Settings) -> None:
        self._settings = settings
        self._basis = row_basis(shape[1], settings.eta, settings.periodic)
        self._frequencies = self._basis.frequencies
        self._strips = strips(shape)
        self._spectrum = aligned((shape[0], len(self._frequencies)))
        self.u = aligned(shape)

    def solve(self, frame: Frame, record: Callable[[float], None]) -> bool:
        """Solve for the frame's intensity, and say whether that converged. `record` gets each objective per pixel."""
        settings = self._settings
        numbers = map(np.float32, (1 / frame.top, settings.eta, 1 - settings.alpha, settings.epsilon))
        model = Model(frame.view, _start_weights(settings.alpha, settings.epsilon), settings.periodic, *numbers)
        self._pose(model, _NO_PLANE, is_last=False)
        for count in range(1, settings.max_iter + 1):
            solve_columns(self._spectrum, self._frequencies, settings.eta, settings.periodic)
            converged = self._advance(count) <= settings.tol
            is_last = converged or count == settings.max_iter
            record(self._pose(model, self.u, is_last) / self.u.size)
            if is_last:
                break
        return converged

    def _sum_over_strips(self, task: Callable[[slice, Array], object]) -> Array:
        """`task` gets a strip's rows, and scratch of their shape."""
        _, width = self.u.shape
        strip_rows = self._strips[0].stop

        def run_swath(swath: slice) -> list[object]:
            scratch = aligned((strip_rows, width))
            return [task(rows, scratch[: rows.stop - rows.start]) for rows in self._strips[swath]]

        swaths = map_swaths(run_swath, (len(self._strips), strip_rows * width))
        return np.array([value for swath in swaths for value in swath]).sum(axis=0)

    def _pose(self, model: Model, u: Array, is_last: bool) -> float:
        """Return the objective at u. Unless that is the last, write the spectrum of the next right side."""

        def pose_strip(rows: slice, right_side: Array) -> float:
            objective = pose_rows(model, u, rows.start, new_scratch(right_side.shape[1]), right_side)
            if not is_last:
                self._basis.forward(right_side, self._spectrum[rows])
            return objective

        return float(self._sum_over_strips(pose_strip))

    def _advance(self, count: int) -> float:
        """Take u from the spectrum of solve number `count`, and return what the stop rule compares with `tol`."""
        step, error = (_FIRST_STEP, _FIRST_ERROR) if count == 2 else (_LATER_STEP, _LATER_ERROR)

        def start_strip(rows: slice, _: Array) -> int:
            self._basis.inverse(self._spectrum[rows], self.u[rows])
            return 0

        def move_strip(rows: slice, solved: Array) -> tuple[float, float]:
            self._basis.inverse(self._spectrum[rows], solved)
            return _move(solved, np.float32(step), self.u[rows])

        if count == 1:
            self._sum_over_strips(start_strip)
            return math.inf
        squared_way, squared_norm = self._sum_over_strips(move_strip)
        return error * math.sqrt(squared_way / max(squared_norm, 1e-30))


def solve_plane(f: Array, settings: Settings) -> tuple[Array, bool]:
    """The result for a float32 plane, and whether it converged."""
    fixed_point = FixedPoint(f.shape, settings)
    converged = fixed_point.solve(Frame.of(f[..., None], top=1), record=lambda _: None)
    return fixed_point.u, converged
