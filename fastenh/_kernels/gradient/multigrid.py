"""One multigrid V-cycle for (mass - Δ) u = rhs, where the mass varies over the image."""

import numpy as np

from ..._runtime.jit import Array, at, helper, kernel, scratch_rows
from ..._runtime.pool import STRIP_PIXELS, map_bands, parallel_map, with_halo

_HALO = 4  # rows: each of the four half sweeps reaches one further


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
def _restrict(
    mass: Array, rhs: Array, u: Array, start: int, stop: int, scratch: Array, coarse_mass: Array, coarse_rhs: Array
) -> None:
    for y in range(start, stop):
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


def _scratch(width: int) -> Array:
    scratch = scratch_rows(3, width + 18)
    scratch[2, ::2] = 1
    return scratch


def _halves(shape: tuple[int, ...]) -> Array:
    return np.zeros((2, (shape[0] + 1) // 2, (shape[1] + 1) // 2), np.float32)


def _serial_cycle(mass: Array, rhs: Array, scratch: Array) -> Array:
    if mass.size == 1:
        return rhs / mass
    u, (coarse_mass, coarse_rhs) = np.zeros_like(rhs), _halves(mass.shape)
    _relax(mass, rhs, 0, scratch, u)
    _restrict(mass, rhs, u, 0, len(u), scratch, coarse_mass, coarse_rhs)
    _prolong(_serial_cycle(coarse_mass, coarse_rhs, scratch), u)
    _relax(mass, rhs, 1, scratch, u)
    return u


def v_cycle(mass: Array, rhs: Array, out: Array) -> None:
    """On a large grid each band works on a copy with a halo, which gives the bits of `_serial_cycle`."""
    if mass.size < STRIP_PIXELS:
        out[...] = _serial_cycle(mass, rhs, _scratch(mass.shape[1]))
        return
    height, (coarse_mass, coarse_rhs) = len(mass), _halves(mass.shape)

    def down(pairs: slice) -> tuple[slice, slice, Array, Array]:
        block, inner = with_halo(slice(2 * pairs.start, min(2 * pairs.stop, height)), _HALO, height)
        u, scratch, half = np.zeros_like(rhs[block]), _scratch(mass.shape[1]), slice(block.start // 2, None)
        _relax(mass[block], rhs[block], 0, scratch, u)
        _restrict(mass[block], rhs[block], u, inner.start, inner.stop, scratch, coarse_mass[half], coarse_rhs[half])
        return block, inner, u, scratch

    def up(band: tuple[slice, slice, Array, Array]) -> None:
        block, inner, u, scratch = band
        _prolong(correction[block.start // 2 :], u)
        _relax(mass[block], rhs[block], 1, scratch, u)
        out[block][inner] = u[inner]

    bands = map_bands(down, (len(coarse_mass), 2 * mass.shape[1]), min_rows=4 * _HALO)
    correction = np.empty_like(coarse_rhs)
    v_cycle(coarse_mass, coarse_rhs, correction)
    parallel_map(up, bands)
