"""The result of a solve on pixels, which serves only the frame that it was made for."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..._image.frame import Frame
from ..._image.output import Output
from ..._runtime.buffers import Array
from ..pixels.assign import Assignment, write_intensity
from .mapping import Mapping


@dataclass(frozen=True, eq=False)
class Plane(Mapping):
    values: Array  # from 0 to 1

    @staticmethod
    def write(frame: Frame, mappings: Sequence["Plane"], model: Assignment, out: Output) -> None:
        (plane,) = mappings
        write_intensity(frame, plane.values, model, out)
