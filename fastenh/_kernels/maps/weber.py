"""The descent of Palma-Amestoy et al., on a grid of cells × levels.

A step changes u(x) by a function of u(x) that varies smoothly with x, so u stays a function of place and original
level. Each step bins the nodes by their present values, and reads their `responses` back.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import Array, aligned, at, clamp, greater, helper, kernel, lesser, zeros
from ..._runtime.lanes import LANES, every_lane, load, load_quads, store, total
from ..._runtime.pool import map_bands
from .count import LevelAxis
from .grid import Grid
from .responses import convolve, respond
from .table import Table

BLACK = 1 / 255  # the values run from here to 1, so that each has a ratio
_BINS = 64


class Model(NamedTuple):
    term: str
    slope: float
    gray_world: float
    fidelity: float
    step: float

    def responses(self) -> Array:
        """r(p, q), with a row for each q."""
        p = np.linspace(BLACK, 1, _BINS)
        p = np.concatenate([p[:1], p, p[-1:]])
        q = p[:, None]
        sizes = {"ratio": np.minimum(p, q) / np.maximum(p, q), "log": np.ones(1), "michelson": 2 * p * q / (p + q) ** 2}
        r = np.arctan(self.slope * (p - q)) / math.atan(self.slope) * sizes[self.term]
        # Sharing between two bins, and interpolating, each blur by a twelfth of the second difference.
        bends = np.diff(r[1:-1], 2, axis=1) + np.diff(r[:, 1:-1], 2, axis=0)
        bends[[0, -1]] = bends[:, [0, -1]] = 0
        return (r[1:-1, 1:-1] - bends / 12).astype(np.float32)


class _Step(NamedTuple):
    """u becomes keep × u + anchor + push × R, on the scale of the bins."""

    keep: np.float32
    push: np.float32
    anchors: Array  # for each level


@helper
def _split(values: Array, starts: Array, rises: Array) -> None:
    for k in range(len(values)):
        below = np.int32(clamp(values[k], np.float32(0), np.float32(_BINS - 2)))
        starts[k], rises[k] = below, values[k] - np.float32(below)


@kernel
def _respond(weights: Array, u: Array, responses: Array, starts: Array, rises: Array, bins: Array, out: Array) -> None:
    for cell in range(len(u)):
        _split(u[cell], starts, rises)
        for k in range(_BINS):
            bins[k] = 0
        own = weights[cell]
        for k in range(len(own)):
            if own[k] != 0:
                upper = own[k] * rises[k]
                bins[starts[k]] += own[k] - upper
                bins[at(starts[k] + 1)] += upper
        respond(bins[:_BINS], responses, out[cell])


@kernel
def _advance(
    weights: Array, u: Array, sums: Array, step: _Step, starts: Array, rises: Array, bins: Array, changes: Array
) -> None:
    for cell in range(len(u)):
        _split(u[cell], starts, rises)
        for k in range(0, _BINS, LANES):
            store(bins, k, load(sums[cell], k))
        squares = every_lane(0)
        for k in range(0, u.shape[1], LANES):
            lower, upper, _, _ = load_quads(bins, starts, k)
            old, pull = load(u[cell], k), lower + load(rises, k) * (upper - lower)
            new = lesser(greater(step.keep * old + load(step.anchors, k) + step.push * pull, 0), _BINS - 1)
            squares += load(weights[cell], k) * (new - old) * (new - old)
            store(u[cell], k, new)
        changes[cell] = total(squares)


class Descent:
    """From one plane of linear `count_levels`."""

    def __init__(self, counts: Array, axis: LevelAxis, grid: Grid, sigma: float | None, model: Model) -> None:
        self._weights, self._axis, self._grid, self._sigma = counts.reshape(grid.size, -1), axis, grid, sigma
        self._responses, origins = model.responses(), np.linspace(*axis, counts.shape[2])
        to_bins, damping = (_BINS - 1) / (1 - BLACK), 1 + model.step * (model.gray_world + model.fidelity)
        anchors = model.step * (model.gray_world * (0.5 - BLACK) * to_bins + model.fidelity * origins * (_BINS - 1))
        terms = 1 / damping, model.step / 2 * to_bins / damping
        self._step = _Step(np.float32(terms[0]), np.float32(terms[1]), (anchors / damping).astype(np.float32))
        self._u = aligned(self._weights.shape)
        self._u[:] = origins * (_BINS - 1)

    def steps(self) -> Iterator[float]:
        """Take one for each item, and yield its root mean square change."""
        weights, u, grid = self._weights, self._u, self._grid
        sums, changes, count = aligned((grid.size, _BINS)), np.empty(grid.size), weights.sum(dtype=float)

        def scratch() -> tuple[Array, Array, Array]:
            return aligned(u.shape[1:], np.uint32), aligned(u.shape[1:]), aligned((_BINS + LANES,), allocate=zeros)

        def respond_to(cells: slice) -> None:
            _respond(weights[cells], u[cells], self._responses, *scratch(), sums[cells])

        def advance(cells: slice) -> None:
            _advance(weights[cells], u[cells], sums[cells], self._step, *scratch(), changes[cells])

        while True:
            map_bands(respond_to, u.shape)
            convolve([sums.reshape(*grid.shape, _BINS)], grid, self._sigma)
            map_bands(advance, u.shape)
            yield math.sqrt(changes.sum() / count) * (1 - BLACK) / (_BINS - 1)

    def mapping(self) -> Table:
        return Table(self._u.reshape(*self._grid.shape, -1), *self._grid.whole_centres, *self._axis, white=_BINS - 1)


def level_axes(spans: list[LevelAxis], finest: float) -> tuple[list[LevelAxis], int]:
    """Axes with a node at each value that occurs, up to 256 of them, for the map is steep wherever many pixels lie."""
    levels = min(math.ceil((max(span.high - span.low for span in spans) / finest + 1) / LANES - 1e-6) * LANES, 256)
    return [LevelAxis(low, max(high, low + (levels - 1) * finest)) for low, high in spans], levels
