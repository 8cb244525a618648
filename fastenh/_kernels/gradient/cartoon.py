"""The L1 Poisson model of Yang's lecture, solved on a grid.

It minimises Σ |∇u - ∇f| + λ/2 (u - mean(f))². In w = f - u + mean(f), that is the total variation denoising of f.
This cartoon is flat but for a few edges, which lie where f has them. So cells hold it, and f guides it back to pixels.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..._runtime.buffers import Array
from ..grid.cells import Grid
from ..mappings.field import Field
from . import cascade
from .guides import guide_of
from .tv_problem import unbounded_problem

_PENALTY = 10.0

# Along the shorter side, photographs need this many cells at the usual fidelity and tolerance.
_CELLS = 96
_USUAL_FIDELITY = 0.15
_USUAL_TOL = 0.005
# A large image affords more: this many at most, of so many pixels a side.
_MOST_SPARE_CELLS = 256
_SPARE_CELL = 8
# Reading back leaves an error of up to this share of the guide's root mean square play. It may be this many `tol`.
_ERROR_PER_PLAY = 0.25
_TOLERANCES = 1.6
_REFINEMENT_MARGIN = 1.2


def first_grid(shape: tuple[int, int], fidelity: float, tol: float) -> Grid:
    """One that is likely fine enough."""
    side = min(shape)
    needed = _CELLS * math.sqrt(max(fidelity / _USUAL_FIDELITY, 1)) * max(_USUAL_TOL / max(tol, 1e-9), 1)
    return Grid.of(shape, side / max(needed, min(side / _SPARE_CELL, _MOST_SPARE_CELLS)))


def finer_grid(grid: Grid, play: float, tol: float) -> Grid | None:
    """None if this one is fine enough for a cartoon with such play. The error falls with the size of the cells."""
    excess = _ERROR_PER_PLAY * play / (_TOLERANCES * tol) if play else 0
    if excess <= 1:
        return None
    return Grid.of((grid.down.pixels, grid.across.pixels), grid.down.size / (_REFINEMENT_MARGIN * excess))


class Cartoons:
    """The solves on one grid, one after the other."""

    def __init__(self, grid: Grid, fidelity: float) -> None:
        self._grid = grid
        self._problems = cascade.with_coarser(unbounded_problem(grid.shape))
        side = min(grid.down.pixels, grid.across.pixels)
        self._weight = cascade.fidelity_weight(fidelity, side / math.sqrt(grid.cell_area))

    def minimise(self, means: Array, tol: float) -> Iterator[float]:
        """For the cells' means of f. Each iteration yields an estimate of the error left."""
        problem = self._problems[0]
        problem.target[:, : problem.width] = means
        problem.target[:, problem.width :] = 0
        return cascade.minimise(self._problems, self._weight, _PENALTY, tol)

    def field(self, means: Array) -> tuple[Field, float]:
        """The last solve's cartoon, to be taken out of the image; and its guide's play."""
        problem = self._problems[0]
        cartoon = np.ascontiguousarray(problem.solution[:, : problem.width])
        if self._grid.cell_area == 1:
            return Field(cartoon, *self._grid.centres, "difference"), 0.0
        layers, play = guide_of(means, cartoon)
        return Field(layers, *self._grid.centres, "guided"), play
