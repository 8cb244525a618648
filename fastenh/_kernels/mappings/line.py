"""A straight line from black to white, for each channel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array
from ..._runtime.threads.strips import map_strips
from ..pixels.assign import Assignment
from ..pixels.channels import apply_tables
from .mapping import Mapping


@dataclass(frozen=True)
class Line(Mapping):
    """The samples that become black and white. They stay on their scale up to `top`, for dividing would round them."""

    black: float
    white: float
    top: float

    is_fused = True
    is_one_curve = True

    def stretch(self, values: Array, top: float, out: Array) -> None:
        """Write the new values for samples on a scale up to `top`."""
        np.subtract(values, self.black * (top / self.top), out=out)
        out /= (self.white - self.black) / self.top
        out.clip(0, top, out=out)

    @staticmethod
    def write(frame: Frame, lines: Sequence["Line"], model: Assignment, out: Array) -> None:
        if frame.is_integer:
            _write_integers(frame, lines, out)
        else:
            _write_floats(frame, lines, out)


def _write_integers(frame: Frame, lines: Sequence[Line], out: Array) -> None:
    tables = np.empty((frame.channels, frame.levels))
    for line, table in zip(lines, tables, strict=True):
        line.stretch(np.arange(frame.levels), frame.top, table)
    apply_tables(frame, tables, out)


def _write_floats(frame: Frame, lines: Sequence[Line], out: Array) -> None:
    are_alike = len(set(lines)) == 1

    def write_strip(rows: slice) -> None:
        if are_alike:
            lines[0].stretch(frame.pixels[rows], frame.top, out[rows])
        else:
            for channel, line in enumerate(lines):
                line.stretch(frame.pixels[rows, :, channel], frame.top, out[rows, :, channel])

    map_strips(write_strip, frame.shape)
