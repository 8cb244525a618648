"""The steps of Liu et al.'s Algorithm 1 that belong to single pixels and edges. The equation numbers are theirs.

An edge joins two neighbouring pixels, and D takes the difference along it. Each edge has a split variable y, which
stands for Du, and a multiplier λ. They are stored as the gap y - Df and as λ/β. Its flux is β y - λ.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array, scratch_rows
from ..._runtime.compiler.jit import Real, summing_inline, summing_kernel
from ..gradient.fidelity_edges import weight
from ..gradient.stencils import LEFT_PADDING

# The state of an image row's edges is four rows: the gaps down and across, and then the multipliers likewise.
EDGE_ROWS = 4
_GAPS = 0
_MULTIPLIERS = 2
_DOWN = 0
_ACROSS = 1


class Coefficients(NamedTuple):
    eta: np.float32
    beta: np.float32
    exponent: np.float32  # 1 - α
    epsilon: np.float32


def new_flux_rows(width: int) -> Array:
    """The scratch of `update_strip`."""
    return scratch_rows(3, LEFT_PADDING + width + 2)


@summing_inline
def _update_edges(
    f: Array,
    f_next: Array,
    u: Array,
    u_next: Array,
    coefficients: Coefficients,
    is_linear: bool,
    gaps: Array,
    multipliers: Array,
    fluxes: Array,
) -> Real:
    """Equations (4) and (9) for the edges from some pixels to their next ones. Returns ‖w Df - Du‖² on them."""
    data_share = coefficients.eta / (coefficients.eta + coefficients.beta)
    misfit = np.float32(0)
    for x in range(len(f_next)):
        df = f_next[x] - f[x]
        du = u_next[x] - u[x]
        multiplier = multipliers[x] - (gaps[x] + df - du)
        edge_weight = weight(gaps[x], coefficients.exponent, coefficients.epsilon, is_linear)
        split = data_share * edge_weight * df + (np.float32(1) - data_share) * (du + multiplier)
        gaps[x] = split - df
        multipliers[x] = multiplier
        fluxes[x] = coefficients.beta * (split - multiplier)
        error = weight(df - du, coefficients.exponent, coefficients.epsilon, is_linear) * df - du
        misfit += error * error
    return misfit


@summing_inline
def _update_row_edges(
    f: Array, u: Array, y: int, coefficients: Coefficients, periodic: bool, edges: Array, down: Array, right: Array
) -> Real:
    """Update the edges that start in row y, and write their fluxes to `down` and `right`. Returns their misfit."""
    misfit = np.float32(0)
    for kind in range(3 if periodic else 2):
        if kind == _DOWN:
            first = 0
            f_next = f[y + 1]
            u_next = u[y + 1]
        elif kind == _ACROSS:
            first = 0
            f_next = f[y, 1:]
            u_next = u[y, 1:]
        else:  # With periodic borders, one more edge runs across from the last pixel to the first.
            first = f.shape[1] - 1
            f_next = f[y, :1]
            u_next = u[y, :1]
        direction = _DOWN if kind == _DOWN else _ACROSS
        fluxes = down if kind == _DOWN else right[first:]
        f_row = f[y, first:]
        u_row = u[y, first:]
        gaps = edges[_GAPS + direction, first:]
        multipliers = edges[_MULTIPLIERS + direction, first:]
        # The constant flag gives α = 0 a loop of its own, without powers.
        if coefficients.exponent == 1:
            misfit += _update_edges(f_row, f_next, u_row, u_next, coefficients, True, gaps, multipliers, fluxes)
        else:
            misfit += _update_edges(f_row, f_next, u_row, u_next, coefficients, False, gaps, multipliers, fluxes)
    return misfit


@summing_kernel
def update_strip(
    f: Array,
    u: Array,
    coefficients: Coefficients,
    periodic: bool,
    edges: Array,
    flux_rows: Array,
    old_u: Array,
    rhs: Array,
    seam: Array,
) -> tuple[float, float, float]:
    """Update a strip's edges, replace `old_u` by u, and write the next right side of (7) to `rhs`.

    f and u include the row below the strip. The first row of `rhs` still lacks the flux from the row above, and the
    flux into the row below is left in `seam`. Returns the objective (1), ‖u - old_u‖² and ‖u‖².
    """
    width = f.shape[1]
    up = flux_rows[0]
    down = flux_rows[1]
    left = flux_rows[2, LEFT_PADDING:]
    right = left[1:]
    for x in range(width):
        up[x] = 0
    energy = 0.0
    squared_change = 0.0
    squared_norm = 0.0
    for y in range(len(old_u)):
        misfit = _update_row_edges(f, u, y, coefficients, periodic, edges[y], down, right)
        left[0] = right[width - 1]  # This flux stays zero unless the borders are periodic.

        f_row = f[y]
        u_row = u[y]
        old_row = old_u[y]
        row_distance = np.float32(0)
        row_change = np.float32(0)
        row_norm = np.float32(0)
        for x in range(width):
            row_distance += (u_row[x] - f_row[x]) * (u_row[x] - f_row[x])
            row_change += (u_row[x] - old_row[x]) * (u_row[x] - old_row[x])
            row_norm += u_row[x] * u_row[x]
            old_row[x] = u_row[x]

        rhs_row = rhs[y]
        for x in range(width):
            value = f_row[x] + (left[x] - right[x]) + (up[x] - down[x])
            flux_down = down[x]
            rhs_row[x] = value
            up[x] = flux_down

        energy += np.float64(row_distance + coefficients.eta * misfit)
        squared_change += np.float64(row_change)
        squared_norm += np.float64(row_norm)
    for x in range(width):
        seam[x] = up[x]
    return energy, squared_change, squared_norm
