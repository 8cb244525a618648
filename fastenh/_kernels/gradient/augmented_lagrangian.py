"""The augmented Lagrangian iteration of Liu et al. (Algorithm 1), for ‖f - u‖² + η ‖w Df - Du‖².

Each iteration solves the screened Poisson equation (7) for u, and then updates the edges (see `fidelity_updates`).
The solve's transforms along rows share a pass with the updates, so that a strip is read from memory only once.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.lanes import LANES
from ..._runtime.threads.strips import map_swaths, strips
from ..spectral.poisson import solve_columns
from ..spectral.row_bases import row_basis
from .fidelity_updates import EDGE_ROWS, Coefficients, new_flux_rows, update_strip

RowReader = Callable[[slice, Array], object]  # Writes some rows of f, from 0 to 1, to a float32 array.
_Sums = tuple[float, float, float]  # What `update_strip` returns.

_MIN_ETA = 0.01  # The stop rule takes a smaller η, which may be zero, as this.


@dataclass(frozen=True)
class Settings:
    """The parameters of the model and of its solve, with the defaults of every method that uses it."""

    eta: float = 100.0
    alpha: float = 0.0
    epsilon: float = 0.3
    beta: float = 100.0
    periodic: bool = False
    tol: float = 1e-3
    max_iter: int = 50

    @property
    def penalty(self) -> float:
        """The β that is used. For α ≥ 0, one below η would make the iteration swing for ever."""
        return max(self.beta, self.eta) if self.alpha >= 0 else self.beta

    @property
    def damping(self) -> float:
        """The factor on a change in the stop rule: a penalty far above η makes every step look final."""
        return math.sqrt(max(self.penalty / max(self.eta, _MIN_ETA), 1))


class Variables(NamedTuple):
    """The unknowns of the iteration. One set serves several solves in turn."""

    u: Array
    spectrum: Array  # The transformed rows of the right side of (7), and after its solve those of u.
    edges: Array


def new_variables(shape: tuple[int, int], settings: Settings) -> Variables:
    height, width = shape
    basis = row_basis(width, settings.penalty, settings.periodic)
    return Variables(
        u=aligned(shape),
        spectrum=aligned((height, len(basis.frequencies))),
        edges=aligned((height, EDGE_ROWS, math.ceil(width / LANES) * LANES)),
    )


class _Iteration:
    """Algorithm 1, strip by strip."""

    def __init__(self, read_rows: RowReader, variables: Variables, settings: Settings) -> None:
        self._read_rows = read_rows
        self._variables = variables
        self._penalty = settings.penalty
        self._periodic = settings.periodic
        self._coefficients = Coefficients(
            eta=np.float32(settings.eta),
            beta=np.float32(settings.penalty),
            exponent=np.float32(1 - settings.alpha),
            epsilon=np.float32(settings.epsilon),
        )
        self._height, self._width = variables.u.shape
        self._basis = row_basis(self._width, settings.penalty, settings.periodic)
        self._strips = strips(variables.u.shape)
        self._rows_below = [self._row_below(rows) for rows in self._strips]
        # A strip's seam holds u of the row below it before an update, and the flux into that row afterwards.
        self._seams = aligned((len(self._strips), self._width))
        self._seam_spectra = aligned((len(self._strips), variables.spectrum.shape[1]))

    def steps(self) -> Iterator[tuple[float, float]]:
        """Improve u. Each iteration yields the objective per pixel, and the change of u over its norm."""
        spectrum = self._variables.spectrum
        self._update(is_first=True)
        while True:
            solve_columns(spectrum, self._basis.frequencies, self._penalty, self._periodic)
            self._basis.inverse(spectrum[self._rows_below], self._seams)
            energy, squared_change, squared_norm = self._update(is_first=False)
            yield energy / (self._height * self._width), math.sqrt(squared_change / max(squared_norm, 1e-30))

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
        self._variables.spectrum[receiving_rows] += self._seam_spectra
        return np.concatenate(sums).sum(axis=0)

    def _update_swath(self, is_first: bool, swath: slice) -> list[_Sums]:
        planes = aligned((3, self._strips[0].stop + 1, self._width))
        flux_rows = new_flux_rows(self._width)
        return [self._update_strip(is_first, index, planes, flux_rows) for index in range(swath.start, swath.stop)]

    def _update_strip(self, is_first: bool, index: int, planes: Array, flux_rows: Array) -> _Sums:
        rows = self._strips[index]
        seam = self._seams[index]
        old_u = self._variables.u[rows]
        spectrum = self._variables.spectrum[rows]
        edges = self._variables.edges[rows]
        f, u, rhs = planes[:, : len(old_u) + 1]
        self._read_with_row_below(index, f)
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

    def _read_with_row_below(self, index: int, f: Array) -> None:
        rows = self._strips[index]
        below = self._rows_below[index]
        if below == rows.stop:
            self._read_rows(slice(rows.start, below + 1), f)
        else:
            self._read_rows(rows, f[:-1])
            self._read_rows(slice(below, below + 1), f[-1:])


def solve(read_rows: RowReader, variables: Variables, settings: Settings, record: Callable[[float], None]) -> bool:
    """Write the result to `variables.u`, and say whether it converged. `record` gets each objective per pixel."""
    steps = _Iteration(read_rows, variables, settings).steps()
    for energy, change in islice(steps, settings.max_iter):
        record(energy)
        if change * settings.damping <= settings.tol:
            return True
    return False
