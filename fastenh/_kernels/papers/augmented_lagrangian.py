"""The augmented Lagrangian iteration of Liu et al. (Algorithm 1), for ‖f - u‖² + η ‖w Df - Du‖².

Each iteration solves the screened Poisson equation (7) for u, and then updates the edges (see `fidelity_updates`).
The solve's transforms along rows share a pass with the updates, so that a strip is read from memory only once.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.lanes import LANES
from ..._runtime.threads.strips import map_swaths, strips
from ..spectral.poisson import solve_columns
from ..spectral.row_bases import row_basis
from .fidelity_updates import EDGE_ROWS, Coefficients, new_flux_rows, update_strip

_Sums = tuple[float, float, float]  # What `update_strip` returns.


class Settings(NamedTuple):
    eta: float
    alpha: float
    epsilon: float
    beta: float
    periodic: bool


class Iteration:
    """Algorithm 1 for one plane f from 0 to 1, strip by strip."""

    def __init__(self, f: Array, settings: Settings) -> None:
        self._f = f
        self._penalty = settings.beta
        self._periodic = settings.periodic
        self._coefficients = Coefficients(
            eta=np.float32(settings.eta),
            beta=np.float32(settings.beta),
            exponent=np.float32(1 - settings.alpha),
            epsilon=np.float32(settings.epsilon),
        )
        self._height, self._width = f.shape
        self._basis = row_basis(self._width, settings.beta, settings.periodic)
        self.u = aligned(f.shape)
        # The transformed rows of the right side of (7), and after its solve those of u.
        self._spectrum = aligned((self._height, len(self._basis.frequencies)))
        self._edges = aligned((self._height, EDGE_ROWS, math.ceil(self._width / LANES) * LANES))
        self._strips = strips(f.shape)
        self._rows_below = [self._row_below(rows) for rows in self._strips]
        # A strip's seam holds u of the row below it before an update, and the flux into that row afterwards.
        self._seams = aligned((len(self._strips), self._width))
        self._seam_spectra = aligned((len(self._strips), self._spectrum.shape[1]))
        self._update(is_first=True)

    def step(self) -> Array:
        """Improve u. Returns the objective, and the squared norms of the change of u and of u."""
        solve_columns(self._spectrum, self._basis.frequencies, self._penalty, self._periodic)
        self._basis.inverse(self._spectrum[self._rows_below], self._seams)
        return self._update(is_first=False)

    def _row_below(self, rows: slice) -> int:
        if rows.stop < self._height:
            return rows.stop
        return 0 if self._periodic else self._height - 1

    def _update(self, is_first: bool) -> Array:
        """Go from the spectrum of u to that of the next right side, and return the sums over all strips."""
        strip_pixels = self._strips[0].stop * self._width
        sums = map_swaths(partial(self._update_swath, is_first), (len(self._strips), strip_pixels))
        # The transform is linear, so the fluxes between strips can be added to the spectrum afterwards.
        self._basis.forward(self._seams, self._seam_spectra)
        receiving_rows = [rows.stop % self._height for rows in self._strips]
        self._spectrum[receiving_rows] += self._seam_spectra
        return np.concatenate(sums).sum(axis=0)

    def _update_swath(self, is_first: bool, swath: slice) -> list[_Sums]:
        planes = aligned((3, self._strips[0].stop + 1, self._width))
        flux_rows = new_flux_rows(self._width)
        return [self._update_strip(is_first, index, planes, flux_rows) for index in range(swath.start, swath.stop)]

    def _update_strip(self, is_first: bool, index: int, planes: Array, flux_rows: Array) -> _Sums:
        rows = self._strips[index]
        seam = self._seams[index]
        old_u = self.u[rows]
        spectrum = self._spectrum[rows]
        edges = self._edges[rows]
        f, u, rhs = planes[:, : len(old_u) + 1]
        f[:-1], f[-1] = self._f[rows], self._f[self._rows_below[index]]
        if is_first:
            # y = Df and λ = 0 give the paper's first weights, 1/ε.
            u = f
            old_u[...] = 0
            edges[...] = 0
        else:
            self._basis.inverse(spectrum, u[:-1])
            is_mirrored = rows.stop == self._height and not self._periodic
            u[-1] = u[-2] if is_mirrored else seam
        sums = update_strip(f, u, self._coefficients, self._periodic, edges, flux_rows, old_u, rhs, seam)
        self._basis.forward(rhs[:-1], spectrum)
        return sums
