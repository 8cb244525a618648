"""The augmented Lagrangian iteration of Liu et al. (Algorithm 1)."""

import math
from collections.abc import Iterator

import numpy as np

from ..._runtime.jit import Array, Real, helper, scratch_rows, summing_helper, summing_kernel
from ..._runtime.pool import map_strips, strips
from ..pixels.elementary import power
from ..pixels.poisson import solve_columns
from ..pixels.transforms import transform_rows


@helper
def _weight(gap: Real, exponent: Real, epsilon: Real, is_plain: bool) -> Real:
    return np.float32(1) / ((abs(gap) if is_plain else power(abs(gap), exponent)) + epsilon)


@summing_helper
def _update_edges(
    ends: tuple[Array, ...], terms: tuple[Real, ...], is_plain: bool, gap: Array, multiplier: Array, flux: Array
) -> Real:
    """Equations (4) and (9) for a row of edges, whose state is y - Df and λ/β. Returns their part of (1), over η."""
    (f, f_next, u, u_next), (eta, beta, exponent, epsilon) = ends, terms
    share, misfit = eta / (eta + beta), np.float32(0)
    for x in range(len(f_next)):
        df, du = f_next[x] - f[x], u_next[x] - u[x]
        scaled = multiplier[x] - (gap[x] + df - du)
        split = share * _weight(gap[x], exponent, epsilon, is_plain) * df + (np.float32(1) - share) * (du + scaled)
        gap[x], multiplier[x], flux[x] = split - df, scaled, beta * (split - scaled)
        miss = _weight(df - du, exponent, epsilon, is_plain) * df - du
        misfit += miss * miss
    return misfit


@summing_kernel
def _update(
    start: int,
    stop: int,
    f: Array,
    u: Array,
    terms: tuple[Real, ...],
    periodic: bool,
    state: Array,
    scratch: Array,
    old: Array,
) -> tuple[float, float, float]:
    """Return the objective, ‖u - old‖² and ‖u‖², and replace `old` by the right side of (7) for the next iteration.

    Row `start` still lacks the flux from the row above; the one for row `stop` is left in scratch[0].
    """
    (height, width), energy, change, size = f.shape, 0.0, 0.0, 0.0
    up, down, left = scratch[0], scratch[1], scratch[2, 15:]
    right = left[1:]
    for y in range(start, stop):
        source, row, target, misfit = f[y], u[y], old[y], np.float32(0)
        below = y + 1 if y + 1 < height else 0 if periodic else y
        for part in range(3 if periodic else 2):  # edges down, across, and around the border
            if part == 0:
                ends, first, flux = (source, f[below], row, u[below]), 0, down
            elif part == 1:
                ends, first, flux = (source, source[1:], row, row[1:]), 0, right
            else:
                ends, first, flux = (source[-1:], source[:1], row[-1:], row[:1]), width - 1, right[width - 1 :]
            gap, multiplier = state[y, int(part > 0), first:], state[y, 2 + (part > 0), first:]
            if terms[2] == 1:  # a loop of its own, without powers
                misfit += _update_edges(ends, terms, True, gap, multiplier, flux)
            else:
                misfit += _update_edges(ends, terms, False, gap, multiplier, flux)
        left[0] = right[width - 1]
        distance = moved = norm = np.float32(0)
        for x in range(width):
            distance += (row[x] - source[x]) * (row[x] - source[x])
            moved += (row[x] - target[x]) * (row[x] - target[x])
            norm += row[x] * row[x]
            target[x], up[x] = source[x] + (left[x] - right[x]) + (up[x] - down[x]), down[x]
        energy, change, size = (
            energy + np.float64(distance + terms[0] * misfit),
            change + np.float64(moved),
            size + np.float64(norm),
        )
    return energy, change, size


def iterations(
    f: Array, eta: float, alpha: float, epsilon: float, beta: float, periodic: bool
) -> Iterator[tuple[Array, float, float]]:
    """After each iteration: the image, the objective per pixel, and the relative change. The arrays are reused."""
    (height, width), terms = f.shape, tuple(map(np.float32, (eta, beta, 1 - alpha, epsilon)))
    state, (rhs, spare) = np.zeros((height, 4, width), np.float32), np.zeros((2, height, width), np.float32)

    def update(u: Array, old: Array) -> Array:
        """Measure u, and leave the next right side in `old`, transformed along its rows."""

        def update_strip(rows: slice) -> tuple[tuple[float, ...], Array]:
            scratch = scratch_rows(3, width + 17)
            sums = _update(rows.start, rows.stop, f, u, terms, periodic, state, scratch, old)
            transform_rows(old[rows], periodic=periodic)
            return sums, scratch[0, :width].copy()

        sums, fluxes = map(np.array, zip(*map_strips(update_strip, f.shape), strict=True))
        transform_rows(fluxes, periodic=periodic)
        old[[rows.stop % height for rows in strips(f.shape)]] += fluxes
        return sums.sum(axis=0)

    update(f, rhs)  # y = Df and λ = 0 give the paper's first weights, 1/ε
    map_strips(lambda rows: np.copyto(spare[rows], f[rows]), f.shape)
    while True:
        solve_columns(rhs, beta, periodic)
        transform_rows(rhs, inverse=True, periodic=periodic)
        u, rhs, spare = rhs, spare, rhs
        energy, change, size = update(u, rhs)
        yield u, energy / f.size, math.sqrt(change / max(size, 1e-30))
