"""The passes of `grid_descent`. A node is one original level in one cell, and u is its present value.

A cell's moments, which are the weighted sums of the powers of its values, fill one set of lanes. A pass that sums over
the grid leaves a sum for each row of cells, so that the total does not depend on the threads.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, Real, at, greater, inline, lesser, pass_kernel
from ..._runtime.compiler.lanes import LANES, Lanes, every_lane, if_less, load, store, total
from ..grid.matrices import BLOCK, Line, Matrix, multiply, multiply_block
from ..pixels.sums import finish_folds, fold_four
from .descent import Factors, moved

# Nodes run on beyond the range by up to this, and count as at its end: a kink between two levels would not be
# interpolated.
_OVERSHOOT = 0.5
_POWERS = np.arange(LANES, dtype=np.float32)


class Expansion(NamedTuple):
    """P̃ in powers of (u - centre) × scale.

    Row k of the table holds the coefficients that the blurred power k adds. The rows run from 0 to the degree + 1.
    """

    centre: np.float32
    scale: np.float32
    table: Array


class Nodes(NamedTuple):
    """The state of a descent."""

    weights: Array  # (rows, columns, levels): the number of pixels
    u: Array
    gradient: Array
    origin: Array  # the original levels, which all cells share
    moments: Array  # flat: (rows, columns, lanes)
    coefficients: Array  # likewise: those of the gradient's polynomial, from lane 1 on
    row_sums: Array
    expansion: Expansion


@inline
def _projected(u: Array, k: int) -> Lanes:
    """The lanes from level k on, within the range."""
    return lesser(greater(load(u, k), 0), 1)


@inline
def _four_powers(term: Lanes, value: Lanes) -> Lanes:
    """The term times the powers 0 to 3 of the value, folded."""
    square = value * value
    return fold_four(term, term * value, term * square, term * value * square)


@inline
def _sum_moments(nodes: Nodes, y: int) -> None:
    """Write each cell's weighted sums of the powers 0 to 15, or to 11 if that is enough."""
    _, columns, levels = nodes.u.shape
    expansion = nodes.expansion
    for x in range(columns):
        from_0 = from_4 = from_8 = from_12 = every_lane(0)
        for k in range(0, levels, LANES):
            value = (_projected(nodes.u[y, x], k) - expansion.centre) * expansion.scale
            weight = load(nodes.weights[y, x], k)
            fourth_power = (value * value) * (value * value)
            from_0 += _four_powers(weight, value)
            from_4 += _four_powers(weight * fourth_power, value)
            from_8 += _four_powers(weight * fourth_power * fourth_power, value)
            if len(expansion.table) > 12:
                from_12 += _four_powers(weight * fourth_power * fourth_power * fourth_power, value)
        store(nodes.moments, (y * columns + x) * LANES, finish_folds(from_0, from_4, from_8, from_12))


@pass_kernel
def move_nodes(portion: Portion, nodes: Nodes, factors: Factors, is_start: bool) -> None:
    """Take a `Move`, or at the start, put the nodes at their origin. Then sum the moments."""
    _, columns, levels = nodes.u.shape
    for y in range(portion.start, portion.stop):
        for x in range(columns):
            u = nodes.u[y, x]
            for k in range(0, levels, LANES):
                new = load(nodes.origin, k)
                if not is_start:
                    new = moved(load(u, k), new, load(nodes.gradient[y, x], k), factors)
                    new = lesser(greater(new, -_OVERSHOOT), 1 + _OVERSHOOT)
                store(u, k, new)
        _sum_moments(nodes, y)


@inline
def _mix_row(nodes: Nodes, y: int) -> float:
    """Replace a row's blurred moments by the gradient's coefficients, and return its part of C̃."""
    columns = nodes.u.shape[1]
    table = nodes.expansion.table
    derivative = 2 * nodes.expansion.scale * load(_POWERS, 0)  # ∇C̃ is twice the derivative of the blurred P̃
    contrast = 0.0
    for start in range(y * columns * LANES, (y + 1) * columns * LANES, LANES):
        blurred = nodes.coefficients[start:]
        odd = every_lane(0)
        even = blurred[0] * load(table[0], 0)
        for power in range(1, len(table), 2):
            odd += blurred[at(power)] * load(table[at(power)], 0)
            even += blurred[at(power + 1)] * load(table[at(power + 1)], 0)
        terms = (odd + even) * (np.float32(1) / blurred[0])  # cells are whole pixels, and so not all of one size
        store(blurred, 0, terms * derivative)
        contrast += np.float64(total(terms * load(nodes.moments, start)))
    return contrast


@pass_kernel
def mix_moments(portion: Portion, nodes: Nodes, moments: Array, down: Matrix, across: Matrix, scratch: Array) -> None:
    """Blur the moments, and make the gradient's coefficients of them. An item is a block of rows. Sums C̃."""
    rows, columns, _ = nodes.u.shape
    row_step = columns * LANES
    block_rows = scratch[portion.thread]
    for block in range(portion.start, portion.stop):
        for left in range(0, row_step, LANES):
            multiply_block(down, block, Line(moments, left, row_step), Line(block_rows, left, row_step))
        for y in range(block * BLOCK, min((block + 1) * BLOCK, rows)):
            source = Line(block_rows, y % BLOCK * row_step, LANES)
            multiply(across, source, Line(nodes.coefficients, y * row_step, LANES))
            nodes.row_sums[y] = _mix_row(nodes, y)


@pass_kernel
def evaluate_gradient(portion: Portion, nodes: Nodes) -> None:
    """Write ∇C̃ at each node. Sums its weighted squares where the range lets u follow it."""
    _, columns, levels = nodes.u.shape
    expansion = nodes.expansion
    highest = len(expansion.table) - 1
    for y in range(portion.start, portion.stop):
        squares = every_lane(0)
        for x in range(columns):
            polynomial = nodes.coefficients[(y * columns + x) * LANES :]
            for k in range(0, levels, LANES):
                u = load(nodes.u[y, x], k)
                value = (u - expansion.centre) * expansion.scale
                # Horner's rule runs in the odd and the even powers side by side.
                odd = every_lane(polynomial[at(highest)])
                even = every_lane(polynomial[at(highest - 1)])
                for lane in range(highest - 2, 0, -2):
                    odd = odd * (value * value) + polynomial[at(lane)]
                    even = even * (value * value) + polynomial[at(lane - 1)]
                slope = odd * value + even
                store(nodes.gradient[y, x], k, slope)
                headroom = if_less(slope, 0, u, 1 - u)  # to the end that the gradient points at
                free = if_less(0, headroom, slope, 0)
                squares += load(nodes.weights[y, x], k) * free * free
        nodes.row_sums[y] = total(squares)


@inline
def _variance_gained(node_rise: Real, mean_rise: Real, count: Real) -> Real:
    """A cell's part of `false_variance` along one axis, from central differences of its nodes and of its mean.

    `node_rise` is summed over the cell's `count` pixels.
    """
    # 48 is 2² × 12: central differences are doubled, and a unit slope across a cell has the variance 1/12.
    return node_rise * (node_rise / count - 2 * mean_rise) / 48


@inline
def _mean_at(nodes: Nodes, cell: int) -> Real:
    return nodes.moments[at(cell * LANES + 1)] / (nodes.moments[at(cell * LANES)] * nodes.expansion.scale)


@inline
def _is_inner(cell: int, steps: Array, sizes: Array) -> bool:
    """Whether a cell has both neighbours along each of some axes."""
    is_inner = True
    for axis in range(len(steps)):
        is_inner &= 0 < cell // steps[axis] % sizes[axis] < sizes[axis] - 1
    return is_inner


@pass_kernel
def false_variance(portion: Portion, nodes: Nodes, weights: Array, u: Array, steps: Array, sizes: Array) -> None:
    """Sums the variance that cells gain on a slope of the image, because their pixels all stand at the centre.

    `weights` and `u` are (cells, levels). Along each axis of the grid, cells lie `steps` apart and number `sizes`.
    """
    columns = nodes.u.shape[1]
    for y in range(portion.start, portion.stop):
        variance = 0.0
        is_inner_row = _is_inner(y * columns, steps[:-1], sizes[:-1])
        for cell in range(y * columns + 1, (y + 1) * columns - 1 if is_inner_row else 0):
            for step in steps:
                rises = every_lane(0)
                for k in range(0, u.shape[1], LANES):
                    rises += load(weights[cell], k) * (_projected(u[cell + step], k) - _projected(u[cell - step], k))
                mean_rise = _mean_at(nodes, cell + step) - _mean_at(nodes, cell - step)
                variance += _variance_gained(total(rises), mean_rise, nodes.moments[at(cell * LANES)])
        nodes.row_sums[y] = variance
