"""The edge-preserving smoothing of Farbman et al., (1 + L_across + L_down) u = f, by alternating directions.

Each L is the Laplacian along one direction, with a weight for each edge between two pixels. The weights span six
orders of magnitude from pixel to pixel, which stalls multigrid and conjugate gradients. Exact solves along rows and
along columns do not mind, and Douglas-Rachford splitting joins them into the true solution. With its variable z:

    (½ + penalty + L_across) u = f/2 + penalty × z
    (½ + penalty + L_down) v = f/2 + penalty × (2u - z)
    z += relaxation × (v - u)
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.elementary import log, power
from ..._runtime.compiler.jit import Real, inline, kernel, summing_kernel
from ..._runtime.threads.parallel import parallel_map, split
from .stencils import row_below

_EPSILON = np.float32(1e-4)  # This keeps the weights of flat areas finite.
_LOG_OFFSET = np.float32(2.2e-16)  # This is added before the logarithm, so that black has one.

_HALF = np.float32(0.5)  # Each of the two directions takes half of the term u = f.
_PENALTY = np.float32(5)  # This ties u and v to z in the splitting above. It changes the speed, and not the solution.
_RELAXATION = np.float32(1.9)  # This lengthens each step of z. The splitting converges for any value between 0 and 2.

_ERROR_PER_STEP = 4  # The error that is left, in units of the last step, as measured on photographs.
_QUICK_ITERATIONS = 10  # A solve that takes more is a slow one, and has more steps to go.

# So many lines are solved side by side.
_BLOCK_ROWS = 48
_BLOCK_COLUMNS = 240


class _Block(NamedTuple):
    """Rows or columns of the image that are solved side by side."""

    lines: slice
    weights: Array  # Each line is a column of this, so a block of rows is transposed.


@kernel
def _weigh_edges(lines: Array, smoothing: Real, exponent: Real, weights: Array) -> None:
    """weights[i] joins lines[i] to lines[i + 1]. The last row of weights is zero."""
    for i in range(len(lines)):
        here = lines[i]
        following = lines[row_below(i, len(lines))]
        out = weights[i]
        scale = smoothing if i + 1 < len(lines) else np.float32(0)
        for x in range(len(here)):
            log_step = abs(log((following[x] + _LOG_OFFSET) / (here[x] + _LOG_OFFSET)))
            out[x] = scale / (power(log_step, exponent) + _EPSILON)


@inline
def _solve_tridiagonal(weights: Array, values: Array, ratios: Array, carried: Array) -> None:
    """Solve (½ + penalty + L) u = values down each column, in place. No step subtracts, so float32 is enough."""
    # Eliminating the rows above adds these to a row's diagonal and to its right side.
    carried_mass = carried[0]
    carried_value = carried[1]
    for x in range(len(carried_value)):
        carried_mass[x] = 0
        carried_value[x] = 0
    for i in range(len(values)):
        weight_row = weights[i]
        row = values[i]
        ratio_row = ratios[i]
        for x in range(len(row)):
            weight = weight_row[x]
            mass = _HALF + _PENALTY + carried_mass[x]
            inverse_pivot = np.float32(1) / (mass + weight)
            ratio = weight * inverse_pivot
            value = (row[x] + carried_value[x]) * inverse_pivot
            ratio_row[x] = ratio
            row[x] = value
            carried_mass[x] = mass * ratio
            carried_value[x] = weight * value
    for i in range(len(values) - 2, -1, -1):
        row = values[i]
        below = values[i + 1]
        ratio_row = ratios[i]
        for x in range(len(row)):
            row[x] += ratio_row[x] * below[x]


@kernel
def _solve_across(f: Array, z: Array, weights: Array, scratch: Array, carried: Array, u: Array) -> None:
    """The first equation, for a block of rows."""
    height, width = u.shape
    for y in range(height):
        f_row = f[y]
        z_row = z[y]
        u_row = u[y]
        for x in range(len(u_row)):
            u_row[x] = _HALF * f_row[x] + _PENALTY * z_row[x]
    transposed = scratch[0]
    for x in range(width):
        for y in range(height):
            transposed[x, y] = u[y, x]
    _solve_tridiagonal(weights, transposed, scratch[1], carried)
    for y in range(height):
        for x in range(width):
            u[y, x] = transposed[x, y]


@summing_kernel
def _solve_down(left: int, f: Array, z: Array, weights: Array, scratch: Array, carried: Array, u: Array) -> float:
    """The other two equations, for the block of columns from `left` on. Replaces u by v, and returns ‖v - u‖²."""
    v = scratch[0]
    for y in range(len(f)):
        f_row = f[y, left:]
        z_row = z[y, left:]
        u_row = u[y, left:]
        v_row = v[y]
        for x in range(len(v_row)):
            v_row[x] = _HALF * f_row[x] + _PENALTY * (u_row[x] + u_row[x] - z_row[x])
    _solve_tridiagonal(weights, v, scratch[1], carried)
    total = 0.0
    for y in range(len(f)):
        z_row = z[y, left:]
        u_row = u[y, left:]
        v_row = v[y]
        squares = np.float32(0)
        for x in range(len(v_row)):
            step = v_row[x] - u_row[x]
            z_row[x] += _RELAXATION * step
            u_row[x] = v_row[x]
            squares += step * step
        total += np.float64(squares)
    return total


def _edge_weights(lines: Array, smoothing: float, exponent: float) -> Array:
    weights = np.empty(lines.shape, np.float32)
    _weigh_edges(np.ascontiguousarray(lines), np.float32(smoothing), np.float32(exponent), weights)
    return weights


def _new_scratch(block: _Block) -> tuple[Array, Array]:
    """Two planes of the block's shape, and the two rows that the elimination carries."""
    length, count = block.weights.shape
    return np.empty((2, length, count), np.float32), np.empty((2, count), np.float32)


def smooth(f: Array, smoothing: float, exponent: float, u: Array) -> Iterator[float]:
    """Write ever better solutions to u, and yield estimates of the root mean square error that is left."""
    height, width = f.shape
    z = f.copy()

    def row_block(rows: slice) -> _Block:
        return _Block(rows, _edge_weights(f[rows].T, smoothing, exponent))

    def column_block(columns: slice) -> _Block:
        return _Block(columns, _edge_weights(f[:, columns], smoothing, exponent))

    def solve_rows(block: _Block) -> None:
        scratch, carried = _new_scratch(block)
        _solve_across(f[block.lines], z[block.lines], block.weights, scratch, carried, u[block.lines])

    def solve_columns(block: _Block) -> float:
        scratch, carried = _new_scratch(block)
        return _solve_down(block.lines.start, f, z, block.weights, scratch, carried, u)

    row_blocks = parallel_map(row_block, split(height, math.ceil(height / _BLOCK_ROWS)))
    column_blocks = parallel_map(column_block, split(width, math.ceil(width / _BLOCK_COLUMNS)))
    for count in itertools.count(1):
        parallel_map(solve_rows, row_blocks)
        squared_step = sum(parallel_map(solve_columns, column_blocks))
        slow_solve_factor = max(count / _QUICK_ITERATIONS, 1)
        yield _ERROR_PER_STEP * math.sqrt(slow_solve_factor * squared_step / f.size)
