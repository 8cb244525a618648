"""The edge-preserving smoothing of Farbman et al., (1 + L_across + L_down) u = f, by alternating directions.

The weights span six orders of magnitude from pixel to pixel, which stalls multigrid and conjugate gradients. Exact
solves along rows and along columns do not mind, and Douglas-Rachford splitting joins them into the true solution.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..._runtime.jit import Array, Real, helper, kernel, summing_kernel
from ..._runtime.pool import parallel_map, split
from ..pixels.elementary import log, power

_LEAST_STEP = np.float32(1e-4)
_BLACK = np.float32(2.2e-16)  # added before the logarithm, so that black has one
_PENALTY, _RELAXATION, _HALF = np.float32(5), np.float32(1.9), np.float32(0.5)
_CHANGES_LEFT = 4  # the error, measured on photographs in units of the last step
_QUICK = 10  # iterations. A solve that takes more is a slow one, and has more steps to go
_ROWS, _COLUMNS = 48, 240  # lines solved side by side


@helper
def _transpose(source: Array, target: Array) -> None:
    for x in range(source.shape[1]):
        for y in range(len(source)):
            target[x, y] = source[y, x]


@kernel
def _weigh_edges(lines: Array, smoothing: Real, exponent: Real, weights: Array) -> None:
    """weights[i] joins lines[i] to lines[i + 1]; the last is zero."""
    for i in range(len(lines)):
        here, following, out = lines[i], lines[i + (i + 1 < len(lines))], weights[i]
        scale = smoothing if i + 1 < len(lines) else np.float32(0)
        for x in range(len(here)):
            step = abs(log((following[x] + _BLACK) / (here[x] + _BLACK)))
            out[x] = scale / (power(step, exponent) + _LEAST_STEP)


@helper
def _solve_lines(weights: Array, values: Array, ratios: Array, carried: Array) -> None:
    """Solve (½ + penalty + L) u = values down each column, in place. No step subtracts, so float32 is enough."""
    excess, flux = carried[0], carried[1]
    for x in range(len(flux)):
        excess[x] = flux[x] = 0
    for i in range(len(values)):
        weight, row, ratio = weights[i], values[i], ratios[i]
        for x in range(len(row)):
            mass = _HALF + _PENALTY + excess[x]
            inverse = np.float32(1) / (mass + weight[x])
            share, partial = weight[x] * inverse, (row[x] + flux[x]) * inverse
            ratio[x], row[x], excess[x], flux[x] = share, partial, mass * share, weight[x] * partial
    for i in range(len(values) - 2, -1, -1):
        row, below, ratio = values[i], values[i + 1], ratios[i]
        for x in range(len(row)):
            row[x] += ratio[x] * below[x]


@kernel
def _solve_across(f: Array, z: Array, weights: Array, scratch: Array, carried: Array, u: Array) -> None:
    for y in range(len(f)):
        source, anchor, row = f[y], z[y], u[y]
        for x in range(len(row)):
            row[x] = _HALF * source[x] + _PENALTY * anchor[x]
    _transpose(u, scratch[0])
    _solve_lines(weights, scratch[0], scratch[1], carried)
    for y in range(len(u)):
        for x in range(u.shape[1]):
            u[y, x] = scratch[0, x, y]


@summing_kernel
def _solve_down(left: int, f: Array, z: Array, weights: Array, scratch: Array, carried: Array, u: Array) -> float:
    """Returns the squared difference between the two directions' solutions."""
    values, total = scratch[0], 0.0
    for y in range(len(f)):
        source, anchor, first, row = f[y, left:], z[y, left:], u[y, left:], values[y]
        for x in range(len(row)):
            row[x] = _HALF * source[x] + _PENALTY * (first[x] + first[x] - anchor[x])
    _solve_lines(weights, values, scratch[1], carried)
    for y in range(len(f)):
        anchor, first, row, squares = z[y, left:], u[y, left:], values[y], np.float32(0)
        for x in range(len(row)):
            gap = row[x] - first[x]
            anchor[x] += _RELAXATION * gap
            first[x] = row[x]
            squares += gap * gap
        total += np.float64(squares)
    return total


def smooth(f: Array, smoothing: float, exponent: float, u: Array) -> Iterator[float]:
    """Write ever better solutions to u, and yield estimates of the root mean square error left."""
    z, (height, width) = f.copy(), f.shape
    bands, blocks = split(height, -(-height // _ROWS)), split(width, -(-width // _COLUMNS))

    def weigh(lines: Array) -> Array:
        weights = np.empty(lines.shape, np.float32)
        _weigh_edges(np.ascontiguousarray(lines), np.float32(smoothing), np.float32(exponent), weights)
        return weights

    def scratch(weights: Array) -> tuple[Array, Array]:
        return np.empty((2, *weights.shape), np.float32), np.empty((2, weights.shape[1]), np.float32)

    across = parallel_map(lambda rows: (rows, weigh(f[rows].T)), bands)
    down = parallel_map(lambda columns: (columns.start, weigh(f[:, columns])), blocks)
    for count in itertools.count(1):
        parallel_map(lambda band: _solve_across(f[band[0]], z[band[0]], band[1], *scratch(band[1]), u[band[0]]), across)
        squares = parallel_map(lambda block: _solve_down(block[0], f, z, block[1], *scratch(block[1]), u), down)
        yield _CHANGES_LEFT * math.sqrt(max(count / _QUICK, 1) * sum(squares) / f.size)
