"""A straight line from black to white, for each channel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array
from ..._runtime.pool import map_strips
from ..pixels.assign import Assignment
from ..pixels.channels import apply_tables


@dataclass(frozen=True)
class Line:
    """The samples that become black and white, on a scale up to `top`: as shares they would be rounded."""

    black: float
    white: float
    top: float

    def write(self, values: Array, top: float, out: Array) -> None:
        np.subtract(values, self.black * (top / self.top), out=out)
        out /= (self.white - self.black) / self.top
        out.clip(0, top, out=out)


def write_lines(frame: Frame, lines: Sequence[Line], model: Assignment, out: Array) -> None:
    if frame.is_integer:
        tables = np.empty((frame.channels, frame.levels))
        for line, table in zip(lines, tables, strict=True):
            line.write(np.arange(frame.levels), frame.top, table)
        apply_tables(frame, tables, out)
        return
    parts: dict[Any, Line] = {...: lines[0]} if len(set(lines)) == 1 else dict(enumerate(lines))

    def write(rows: slice) -> None:
        for channel, line in parts.items():
            line.write(frame.pixels[rows, :, channel], frame.top, out[rows, :, channel])

    map_strips(write, frame.shape)
