"""From a new intensity to pixels."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Real, Share, cast, on_stack, shared_kernel
from .intensity import EQUAL, Weights
from .runs import RUN, ColorParams, fetch_ahead, pass_over_runs, runs_of, write_run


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
        )

    def params_for(self, frame: Frame) -> ColorParams:
        return self.params(frame.top, frame.real)


@shared_kernel
def _write(
    share: Share,
    samples: Array,
    channels: int,
    intensities: Array,
    black: Real,
    gain: Real,
    color_params: ColorParams,
    out: Array,
) -> None:
    values = on_stack(gain)
    colors = on_stack(color_params.top)
    for left in runs_of(share):
        fetch_ahead(samples, left, channels)
        fetch_ahead(intensities, left, 1)
        run = intensities[left : left + RUN]
        for i in range(len(run)):
            values[i] = (cast(run[i], gain) - black) * gain
        write_run(samples, left, channels, 1, values, color_params, colors, out)


def _write_arguments(
    frame: Frame, rows: slice, intensities: Array, model: Assignment, out: Array, white: float, black: float
) -> tuple[Any, ...]:
    samples = frame.pixels[rows].reshape(-1)
    stretch = frame.real(black), frame.real(frame.top / (white - black))
    return samples, frame.channels, intensities.reshape(-1), *stretch, model.params_for(frame), out[rows].reshape(-1)


def write_intensity(
    frame: Frame, rows: slice, intensities: Array, model: Assignment, out: Array, white: float = 1.0, black: float = 0.0
) -> None:
    """Write `rows` of the frame to `out` with new intensities, which run from `black` to `white`."""
    all_runs = Share(0, math.ceil(intensities.size / RUN), 0)
    _write(all_runs, *_write_arguments(frame, rows, intensities, model, out, white, black))


def write_intensity_plane(
    frame: Frame, plane: Array, model: Assignment, out: Array, white: float = 1.0, black: float = 0.0
) -> None:
    """`write_intensity` for the whole frame, on all threads."""
    plane = np.ascontiguousarray(plane)
    pass_over_runs(plane.size).run(_write, *_write_arguments(frame, slice(None), plane, model, out, white, black))
