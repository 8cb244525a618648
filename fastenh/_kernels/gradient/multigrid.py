"""One multigrid V-cycle for (mass - Δ) u = rhs, where the mass varies over the image."""

import numpy as np

from ..._runtime.jit import Array, at, helper, kernel, scratch_rows


@helper
def _residual(mass: Array, rhs: Array, u: Array, y: int, line: Array, out: Array) -> None:
    row, above, below, own, goal = u[y], u[y - (y > 0)], u[y + (y + 1 < len(u))], mass[y], rhs[y]
    here, right = line[1:], line[2:]
    for x in range(len(row)):
        here[x] = row[x]
    line[0], here[len(row)] = row[0], row[-1]
    for x in range(len(row)):
        spread = ((line[x] - here[x]) + (right[x] - here[x])) + ((above[x] - here[x]) + (below[x] - here[x]))
        out[x] = goal[x] - own[x] * here[x] + spread


@helper
def _add_pairs(fine: Array, width: int, coarse: Array) -> None:
    for x in range(width // 2):
        coarse[x] += fine[at(2 * x)] + fine[at(2 * x + 1)]
    if width % 2:
        coarse[width // 2] += fine[width - 1]


@kernel
def _relax(mass: Array, rhs: Array, first_color: int, scratch: Array, u: Array) -> None:
    """Red-black Gauss-Seidel; the second colour follows a row behind. scratch[2] holds 1, 0, 1, 0, ..."""
    residual = scratch[1]
    for step in range(len(u) + 1):
        for y in range(step - (step == len(u)), step - 1 - (step > 0), -1):
            _residual(mass, rhs, u, y, scratch[0, 15:], residual)
            row, own, chosen = u[y], mass[y], scratch[2, (step + first_color) % 2 :]
            for x in range(len(row)):
                row[x] += chosen[x] * residual[x] / (own[x] + np.float32(4))


@kernel
def _restrict(mass: Array, rhs: Array, u: Array, scratch: Array, coarse_mass: Array, coarse_rhs: Array) -> None:
    for y in range(len(u)):
        _residual(mass, rhs, u, y, scratch[0, 15:], scratch[1])
        _add_pairs(scratch[1], u.shape[1], coarse_rhs[y // 2])
        _add_pairs(mass[y], u.shape[1], coarse_mass[y // 2])


@kernel
def _prolong(coarse: Array, u: Array) -> None:
    for y in range(len(u)):
        row, correction = u[y], coarse[y // 2]
        for x in range(len(row) // 2):
            row[at(2 * x)] += correction[x]
            row[at(2 * x + 1)] += correction[x]
        if len(row) % 2:
            row[-1] += correction[-1]


def v_cycle(mass: Array, rhs: Array, scratch: Array | None = None) -> Array:
    if mass.size == 1:
        return rhs / mass
    if scratch is None:
        scratch = scratch_rows(3, mass.shape[1] + 18)
        scratch[2, ::2] = 1
    u, coarse = np.zeros_like(rhs), np.zeros((2, (len(rhs) + 1) // 2, (rhs.shape[1] + 1) // 2), np.float32)
    _relax(mass, rhs, 0, scratch, u)
    _restrict(mass, rhs, u, scratch, coarse[0], coarse[1])
    _prolong(v_cycle(coarse[0], coarse[1], scratch), u)
    _relax(mass, rhs, 1, scratch, u)
    return u
