"""One gradient step on C̃, and a recorded run of them as a mapping. u is the intensity, and u₀ the original's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._image.frame import Frame
from ..._image.output import Output
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Real, clamp, inline, kernel
from ..grid.cells import Axis, places_in
from ..mappings.mapping import Mapping
from ..pixels.assign import Assignment, write_intensity
from ..pixels.intensity import intensity_plane, read_intensity
from .measure import Gradient

Factors = tuple[Real, ...]  # the fields of a `Move` in float32, as kernels take them


class Move(NamedTuple):
    """u becomes keep × u + pull × u₀ + push × ∇C̃ + shift, projected to the range."""

    keep: float = 1.0
    pull: float = 0.0
    push: float = 0.0
    shift: float = 0.0

    def factors(self) -> Factors:
        return tuple(map(np.float32, self))


@inline
def moved(u: Real, origin: Real, gradient: Real, factors: Factors) -> Real:
    """The formula of a `Move` before its projection, for one value or for lanes of them."""
    keep, pull, push, shift = factors
    return keep * u + pull * origin + push * gradient + shift


@kernel
def _move_pixels(u: Array, origin: Array, gradient: Array, factors: Factors) -> None:
    for i in range(len(u)):
        u[i] = clamp(moved(u[i], origin[i], gradient[i], factors), np.float32(0), np.float32(1))


def move_rows(frame: Frame, rows: slice, u: Array, gradient: Array, move: Move) -> None:
    """Move `u` in place. It and `gradient` hold just these rows of the frame."""
    # Without a pull u₀ is multiplied by 0, so any array serves, and reading the frame is saved.
    origin = read_intensity(frame, rows) if move.pull else gradient
    _move_pixels(u.reshape(-1), origin.reshape(-1), gradient.reshape(-1), move.factors())


def take_step(frame: Frame, u: Array, gradient: Gradient, move: Move) -> None:
    """Move all of `u` in place, with no more than a strip of the gradient's values in memory."""
    _, cell_rows, cell_columns = gradient.coefficients.shape
    # The gradient may come from an image of another size. Its cells are even, so their number gives their centres.
    places = places_in(frame, Axis(cell_rows, cell_rows).centres, Axis(cell_columns, cell_columns).centres)
    gradient.map(places, u, lambda rows, values: move_rows(frame, rows, u[rows], values, move), None)


@dataclass(frozen=True, eq=False)
class Steps(Mapping):
    """A descent, to take again on any image."""

    taken: tuple[tuple[Gradient, Move], ...]

    @staticmethod
    def write(frame: Frame, mappings: Sequence["Steps"], model: Assignment, out: Output) -> None:
        (steps,) = mappings
        u = intensity_plane(frame)
        for gradient, move in steps.taken:
            take_step(frame, u, gradient, move)
        write_intensity(frame, u, model, out)
