"""From a new intensity to pixels."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._image.frame import Frame
from ..._image.output import Output
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, Real, at, cast, on_stack, pass_kernel
from .intensity import EQUAL, Weights
from .runs import RUN, ColorParams, Writing, fetch_ahead, finish_run, read_colors


@dataclass(frozen=True)
class Assignment:
    """A pixel w of intensity f becomes a (w - f) + t, where a = scaling (t + lift) / (f - black) + shifting.

    t is the new intensity. Where the pixel would leave the range, a is the largest factor with which it does not.
    """

    scaling: float = 1.0
    shifting: float = 0.0
    black: float = 0.0
    naik_murthy: bool = False
    weights: Weights = EQUAL
    lift: float = 0.0
    distrust: float = 0.0  # So far, a pixel with a channel at white gains no saturation: its hue is false.

    @classmethod
    @functools.lru_cache(maxsize=16)
    def named(cls, model: str | float, weights: Weights = EQUAL) -> "Assignment":
        """The assignment for a solver's `color`: a name, or the share of scaling in a mix with shifting."""
        if model == "additive":
            scaling = 0.0
        elif isinstance(model, str):
            scaling = 1.0
        else:
            scaling = model
        return cls(scaling, 1 - scaling, naik_murthy=model == "naik-murthy", weights=weights)

    @functools.lru_cache(maxsize=16)  # noqa: B019  (it keeps only a few small values alive)
    def params(self, top: float, real: Any) -> ColorParams:
        """The assignment for samples from 0 to `top`, in the float type `real`."""
        red, _, blue = self.weights
        total = sum(self.weights)
        return ColorParams(
            top=real(top),
            scaling=real(self.scaling),
            shifting=real(self.shifting),
            black=real(self.black * top),
            lift=real(self.lift * top),
            # Naik and Murthy's rule is the upper correction for a pixel whose largest channel is white.
            least_maximum=real(top if self.naik_murthy else 0),
            red_weight=real(red / total),
            blue_weight=real(blue / total),
            distrust=real(self.distrust),
        )

    def writing(self, frame: Frame, out: Output) -> Writing:
        memory = (out.skips_holes and frame.memory.unfilled) or frame.memory
        return Writing(
            memory.view, memory.exact, out.view_for(frame), self.params(frame.top, frame.real), out.is_rounded
        )


@pass_kernel
def _write(portion: Portion, writing: Writing, intensities: Array, black: Real, gain: Real) -> None:
    values = on_stack(gain)
    colors = on_stack(gain)
    for y in range(portion.start, portion.stop):
        row = intensities[y]
        for left in range(0, len(row), RUN):
            count = read_colors(writing, y, left, colors)
            fetch_ahead(row, left, 1, count)
            for i in range(count):
                values[i] = (cast(row[at(left + i)], gain) - black) * gain
            finish_run(writing, y, left, 1, values, colors, portion.thread)


def write_intensity(
    frame: Frame, intensities: Array, model: Assignment, out: Output, white: float = 1.0, black: float = 0.0
) -> None:
    """Write the frame with new intensities, which run from `black` to `white`."""
    stretch = frame.real(black), frame.real(frame.top / (white - black))
    out.last_pass().run(_write, model.writing(frame, out), np.ascontiguousarray(intensities), *stretch)
