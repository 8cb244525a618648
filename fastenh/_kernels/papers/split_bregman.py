"""The split Bregman iteration of Yang's lecture for one channel, from 0 to 255, with one sweep for each u."""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, at, clamp, greater, pass_kernel, summing_kernel
from ..._runtime.threads.passes import Pass

WHITE = 255
_ALL_SQUARES = -1  # in place of a parity
_PIXELS_IN_A_STEP = 2  # of other passes take as long as one here


class Weights(NamedTuple):
    fidelity: np.float32  # λ
    gamma: np.float32
    delta: np.float32


class _Planes(NamedTuple):
    """All have a rim of one pixel. That of u, v and h repeats the border, and that of the others stays 0."""

    g: Array
    h: Array
    v: Array
    c: Array
    b_across: Array
    b_down: Array
    flux_across: Array  # d + ∇h - b
    flux_down: Array


@pass_kernel
def _sweep(portion: Portion, planes: _Planes, weights: Weights, parity: int, u: Array, new_u: Array) -> None:
    """Solve each pixel's equation from its neighbours in u: on the squares of one parity, or on all."""
    fidelity, gamma, delta = weights
    height, width = u.shape[0] - 2, u.shape[1] - 2
    for y in range(portion.start + 1, portion.stop + 1):
        g, v, c, across = planes.g[y], planes.v[y], planes.c[y], planes.flux_across[y]
        down, up = planes.flux_down[y], planes.flux_down[y - 1]
        above, row, below, out = u[y - 1], u[y], u[y + 1], new_u[y]
        for i in range(width):
            left, x, right = at(i), at(i + 1), at(i + 2)
            divergence = across[x] - across[left] + down[x] - up[x]
            rhs = fidelity * g[x] - gamma * divergence + delta * (v[x] - c[x])
            mirrored = np.float32((y == 1) + (y == height) + (i == 0) + (i == width - 1))  # these are no neighbours
            neighbours = row[left] + row[right] + above[x] + below[x] - mirrored * row[x]
            solution = (rhs + gamma * neighbours) / (fidelity + delta + gamma * (np.float32(4) - mirrored))
            out[x] = solution if (parity == _ALL_SQUARES) | ((y - 1 + i) & 1 == parity) else row[x]


@pass_kernel
def _shrink(portion: Portion, planes: _Planes, gamma: np.float32, u: Array) -> None:
    """The steps of d and b."""
    for y in range(portion.start + 1, portion.stop + 1):
        row, below, h, h_below = u[y], u[y + 1], planes.h[y], planes.h[y + 1]
        b_across, b_down = planes.b_across[y], planes.b_down[y]
        flux_across, flux_down = planes.flux_across[y], planes.flux_down[y]
        for i in range(len(row) - 2):
            x, right = at(i + 1), at(i + 2)
            h_across, h_down = h[right] - h[x], h_below[x] - h[x]
            across = row[right] - row[x] - h_across + b_across[x]
            down = below[x] - row[x] - h_down + b_down[x]
            b_share = np.float32(1) / greater(gamma * np.sqrt(across * across + down * down), np.float32(1))
            d_less_b = np.float32(1) - b_share - b_share
            b_across[x], b_down[x] = b_share * across, b_share * down
            flux_across[x], flux_down[x] = d_less_b * across + h_across, d_less_b * down + h_down


@summing_kernel
def _project(portion: Portion, planes: _Planes, u: Array, sums: Array) -> None:
    """The steps of v and c. `sums` gets each row's squared norms of the change of v, and of v."""
    for y in range(portion.start + 1, portion.stop + 1):
        row, v, c = u[y, 1:-1], planes.v[y, 1:], planes.c[y, 1:]
        change = norm = np.float32(0)
        for x in range(len(row)):
            shifted = row[x] + c[x]
            projected = clamp(shifted, np.float32(0), np.float32(WHITE))
            change += (projected - v[x]) * (projected - v[x])
            norm += projected * projected
            v[x], c[x] = projected, shifted - projected
        sums[y - 1, 1], sums[y - 1, 2] = change, norm


@summing_kernel
def _weigh(portion: Portion, planes: _Planes, fidelity: np.float32, sums: Array) -> None:
    """`sums` gets each row's energy at v."""
    for y in range(portion.start + 1, portion.stop + 1):
        g, v, v_below, h, h_below = planes.g[y], planes.v[y], planes.v[y + 1], planes.h[y], planes.h[y + 1]
        variation = distance = np.float32(0)
        for i in range(len(v) - 2):
            x, right = at(i + 1), at(i + 2)
            across = (v[right] - h[right]) - (v[x] - h[x])
            down = (v_below[x] - h_below[x]) - (v[x] - h[x])
            variation += np.sqrt(across * across + down * down)
            distance += (v[x] - g[x]) * (v[x] - g[x])
        sums[y - 1, 0] = variation + fidelity / 2 * distance


def _repeat_border(plane: Array) -> None:
    plane[0], plane[-1] = plane[1], plane[-2]
    plane[:, 0], plane[:, -1] = plane[:, 1], plane[:, -2]


class Iteration:
    """It starts from u = v = h and d = b = c = 0."""

    def __init__(self, g: Array, h: Array, weights: Weights, is_jacobi: bool) -> None:
        g, h = (np.pad(plane.astype(np.float32), 1, "edge") for plane in (g, h))
        self._planes = planes = _Planes(g, h, h.copy(), *np.zeros((5, *h.shape), np.float32))
        planes.flux_across[:, :-1], planes.flux_down[:-1] = np.diff(h, axis=1), np.diff(h, axis=0)
        self._u, self._spare = h.copy(), h.copy()
        self._weights = weights
        self._parities = [_ALL_SQUARES] if is_jacobi else [0, 1]
        self.v = planes.v[1:-1, 1:-1]

    def step(self) -> Array:
        """Returns the energy, and the squared norms of the change of v and of v."""
        height, width = self.v.shape
        work = Pass((height, _PIXELS_IN_A_STEP * width))
        for parity in self._parities:
            work.run(_sweep, self._planes, self._weights, parity, self._u, self._spare)
            self._u, self._spare = self._spare, self._u
            _repeat_border(self._u)
        sums = np.empty((height, 3))
        work.run(_shrink, self._planes, self._weights.gamma, self._u)
        work.run(_project, self._planes, self._u, sums)
        _repeat_border(self._planes.v)
        work.run(_weigh, self._planes, self._weights.fidelity, sums)
        return sums.sum(axis=0)
