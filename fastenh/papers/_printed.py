"""What the printed algorithms share: a callback that sees the iterate."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from .._image.contract import Input, InputImage
from .._image.frame import Frame
from .._image.output import FrameWriter, Output
from .._runtime.buffers import Array
from ..solvers._core.context import SolveContext
from ..solvers._core.solver import Solver


def unit_image(frame: Frame, dtype: Any) -> Array:
    """The pixels from 0 to 1."""
    return np.divide(frame.packed(), frame.top, dtype=dtype)


def write_image(image: Array, frame: Frame, out: Output) -> None:
    """Write an image of (H, W, C), clipped to the range from 0 to 1."""
    values = np.ascontiguousarray(image.clip(0, 1) * frame.top, frame.real)
    out.copy(Frame.of(values, frame.top))


class _Channel(Protocol):
    def step(self) -> Array:
        """Returns the energy, and the squared norms of the iterate's change and of the iterate."""


def iterate_together(
    channels: Sequence[_Channel], tol: float, max_iter: int, write: FrameWriter, context: SolveContext
) -> None:
    """With one energy and one stop rule for all channels."""
    for _ in range(max_iter):
        energy, squared_change, squared_norm = np.sum([channel.step() for channel in channels], axis=0)
        context.record(energy, write)
        if squared_change <= tol**2 * squared_norm:
            return
    context.log.converged = False


def _keep(frame: Frame, out: Output) -> None:
    out.keep()


def _with_group_written(given: Input, group: int, writer: FrameWriter) -> Any:
    return given.transform([writer if other == group else _keep for other in range(len(given.groups))], None)


class PrintedSolver(Solver):
    def _transform_plain(self, image: Array, frame: Frame, context: SolveContext) -> Array:
        return self._transform(InputImage(image), None, context)

    def _transform(self, given: Input, out: Any, context: SolveContext) -> Any:
        if not context.log.shows_iterates:
            return super()._transform(given, out, context)
        writers = [
            partial(solver._apply, context=replace(context, show=partial(_with_group_written, given, group)))
            for group, solver in enumerate(self._for_bands(len(given.groups)))
        ]
        return given.transform(writers, out)
