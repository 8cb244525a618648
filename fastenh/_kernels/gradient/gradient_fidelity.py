"""The augmented Lagrangian iteration of Liu et al. (Algorithm 1)."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, Real, aligned, helper, scratch_rows, summing_helper, summing_kernel
from ..._runtime.pool import map_bands, strips
from ..pixels.elementary import power
from ..pixels.intensity import read_intensity
from ..pixels.poisson import solve_columns
from ..pixels.row_bases import row_basis

_LEAD = 15  # unused entries before the left fluxes, so that the right ones, which are written, start on a cache line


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
    f: Array,
    u: Array,
    terms: tuple[Real, ...],
    periodic: bool,
    state: Array,
    scratch: Array,
    old: Array,
    rhs: Array,
    seam: Array,
) -> tuple[float, float, float]:
    """For a strip, of which f and u have one more row: replace `old` by u, and write the next right side of (7).

    Returns the objective, ‖u - old‖² and ‖u‖². The first row of `rhs` still lacks the flux from the row above; the one
    for the row below is left in `seam`.
    """
    width, energy, change, size = f.shape[1], 0.0, 0.0, 0.0
    up, down, left = scratch[0], scratch[1], scratch[2, _LEAD:]
    right = left[1:]
    for x in range(width):
        up[x] = 0
    for y in range(len(old)):
        source, row, previous, target, misfit = f[y], u[y], old[y], rhs[y], np.float32(0)
        for part in range(3 if periodic else 2):  # edges down, across, and around the border
            if part == 0:
                ends, first, flux = (source, f[y + 1], row, u[y + 1]), 0, down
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
            moved += (row[x] - previous[x]) * (row[x] - previous[x])
            norm += row[x] * row[x]
            previous[x] = row[x]
        for x in range(width):
            target[x], up[x] = source[x] + (left[x] - right[x]) + (up[x] - down[x]), down[x]
        energy += np.float64(distance + terms[0] * misfit)
        change, size = change + np.float64(moved), size + np.float64(norm)
    for x in range(width):
        seam[x] = up[x]
    return energy, change, size


class Room(NamedTuple):
    """The memory of a solve."""

    u: Array
    spectrum: Array  # of the right side, and then of u
    state: Array  # for each row: y - Df down and across, and then λ/β likewise

    @classmethod
    def of(cls, shape: tuple[int, int], beta: float, periodic: bool) -> "Room":
        (height, width), columns = shape, len(row_basis(shape[1], beta, periodic).frequencies)
        return cls(aligned(shape), aligned((height, columns)), aligned((height, 4, -(-width // 16) * 16)))


def iterations(
    frame: Frame, room: Room, eta: float, alpha: float, epsilon: float, beta: float, periodic: bool
) -> Iterator[tuple[float, float]]:
    """Improve `room.u`. After each iteration: the objective per pixel, and the relative change."""
    (height, width), terms = frame.shape, tuple(map(np.float32, (eta, beta, 1 - alpha, epsilon)))
    basis, parts = row_basis(width, beta, periodic), strips(frame.shape)
    # The row below each strip, which for the last one is itself or the first.
    belows = [rows.stop if rows.stop < height else 0 if periodic else height - 1 for rows in parts]
    seams, seam_spectra = aligned((len(parts), width)), aligned((len(parts), room.spectrum.shape[1]))

    def update_strip(is_first: bool, index: int, planes: Array, scratch: Array) -> tuple[float, float, float]:
        """From the spectrum of u to that of the next right side, while the rows are in cache."""
        rows, below = parts[index], belows[index]
        f, u, rhs = planes[:, : rows.stop - rows.start + 1]
        if below == rows.stop:
            read_intensity(frame, slice(rows.start, below + 1), out=f)
        else:
            read_intensity(frame, rows, out=f[:-1])
            read_intensity(frame, slice(below, below + 1), out=f[-1:])
        if is_first:  # y = Df and λ = 0 give the paper's first weights, 1/ε
            u, room.u[rows], room.state[rows] = f, 0, 0
        else:
            basis.inverse(room.spectrum[rows], u[:-1])
            u[-1] = seams[index] if periodic or rows.stop < height else u[-2]
        sums = _update(f, u, terms, periodic, room.state[rows], scratch, room.u[rows], rhs, seams[index])
        basis.forward(rhs[:-1], room.spectrum[rows])
        return sums

    def update_band(is_first: bool, band: slice) -> list[tuple[float, float, float]]:
        planes, scratch = aligned((3, parts[0].stop + 1, width)), scratch_rows(3, width + _LEAD + 2)
        return [update_strip(is_first, index, planes, scratch) for index in range(band.start, band.stop)]

    def update(is_first: bool) -> Array:
        sums = map_bands(partial(update_band, is_first), (len(parts), parts[0].stop * width))
        basis.forward(seams, seam_spectra)
        room.spectrum[[rows.stop % height for rows in parts]] += seam_spectra
        return np.concatenate(sums).sum(axis=0)

    update(is_first=True)
    while True:
        solve_columns(room.spectrum, basis.frequencies, beta, periodic)
        basis.inverse(room.spectrum[belows], seams)
        energy, change, size = update(is_first=False)
        yield energy / (height * width), math.sqrt(change / max(size, 1e-30))
