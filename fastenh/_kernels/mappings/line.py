"""A straight line from black to white, for each channel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._image.door.view import load_run
from ..._image.frame import Frame
from ..._image.output import Output
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, at, on_stack, pass_kernel
from ..pixels.assign import Assignment
from ..pixels.channels import apply_tables
from ..pixels.runs import RUN, Writing, finish_run
from .mapping import Mapping


@dataclass(frozen=True)
class Line(Mapping):
    """The samples that become black and white. They stay on their scale up to `top`, for dividing would round them."""

    black: float
    white: float
    top: float

    is_fused = True
    is_one_curve = True

    def stretch(self, values: Array, top: float, table: Array) -> None:
        """Write the new values for samples on a scale up to `top`."""
        np.subtract(values, self.black * (top / self.top), out=table)
        table /= (self.white - self.black) / self.top
        table.clip(0, top, out=table)

    def toward(self, goal: "Line", share: float) -> "Line":
        black, white = (end * (goal.top / self.top) for end in (self.black, self.white))
        return Line(black + share * (goal.black - black), white + share * (goal.white - white), goal.top)

    @staticmethod
    def write(frame: Frame, lines: Sequence["Line"], model: Assignment, out: Output) -> None:
        if frame.is_integer:
            _write_integers(frame, lines, out)
        else:
            _write_floats(frame, lines, out)


def _write_integers(frame: Frame, lines: Sequence[Line], out: Output) -> None:
    tables = np.empty((frame.channels, frame.levels))
    for line, table in zip(lines, tables, strict=True):
        line.stretch(np.arange(frame.levels), frame.top, table)
    apply_tables(frame, tables, out)


@pass_kernel
def _stretch(portion: Portion, writing: Writing, blacks: Array, spans: Array) -> None:
    values = on_stack(writing.params.top)
    colors = on_stack(writing.params.top)
    for y in range(portion.start, portion.stop):
        for left in range(0, writing.source.width, RUN):
            count = load_run(writing.exact, y, left, values)
            for plane in range(len(blacks)):
                black, span = blacks[plane], spans[plane]
                for i in range(plane * RUN, plane * RUN + count):
                    values[at(i)] = (values[at(i)] - black) / span
            finish_run(writing, y, left, len(blacks), values, colors, portion.thread)


def _write_floats(frame: Frame, lines: Sequence[Line], out: Output) -> None:
    blacks = np.array([line.black * (frame.top / line.top) for line in lines], frame.real)
    spans = np.array([(line.white - line.black) / line.top for line in lines], frame.real)
    out.last_pass().run(_stretch, Assignment().writing(frame, out), blacks, spans)
