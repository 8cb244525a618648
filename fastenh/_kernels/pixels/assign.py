"""From a new intensity to pixels."""

from dataclasses import dataclass

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, Real, aligned, cast, kernel, zeros
from .intensity import EQUAL, Weights
from .runs import RUN, Finish, fetch_ahead, write_run


@dataclass(frozen=True)
class Assignment:
    """A pixel w of intensity f becomes a (w - f) + t, where a = scaling (t + lift) / (f - black) + shifting.

    Where that would leave the range, a is the largest factor that does not.
    """

    scaling: float = 1.0
    shifting: float = 0.0
    black: float = 0.0
    naik_murthy: bool = False
    weights: Weights = EQUAL
    lift: float = 0.0

    @classmethod
    def named(cls, model: str | float, weights: Weights = EQUAL) -> "Assignment":
        scaling = float(model != "additive") if isinstance(model, str) else model
        return cls(scaling, 1 - scaling, naik_murthy=model == "naik-murthy", weights=weights)

    def finish(self, frame: Frame) -> Finish:
        # Naik and Murthy's rule is the upper correction for a pixel whose largest channel is white.
        top, (red, _, blue), weight = frame.top, self.weights, sum(self.weights)
        levels = self.black * top, self.lift * top, self.naik_murthy * top
        return Finish(*map(frame.real, (top, self.scaling, self.shifting, *levels, red / weight, blue / weight)))


def color_scratch(frame: Frame) -> Array:
    """Planes for `write_run`, and one to spare."""
    return aligned((4 * RUN,), frame.real, zeros)


@kernel
def _write(
    samples: Array,
    channels: int,
    intensities: Array,
    black: Real,
    gain: Real,
    finish: Finish,
    colors: Array,
    out: Array,
) -> None:
    values = colors[3 * RUN :]
    for left in range(0, len(intensities), RUN):
        fetch_ahead(samples, left, channels)
        fetch_ahead(intensities, left, 1)
        given = intensities[left : left + RUN]
        for i in range(len(given)):
            values[i] = (cast(given[i], gain) - black) * gain
        write_run(samples, left, channels, 1, values, finish, colors, out)


def write_intensity(
    frame: Frame, rows: slice, intensities: Array, model: Assignment, out: Array, white: float = 1.0, black: float = 0.0
) -> None:
    """Write `rows` of the frame to `out` with new intensities, which run from `black` to `white`."""
    samples, target = frame.pixels[rows].reshape(-1), out[rows].reshape(-1)
    stretch = frame.real(black), frame.real(frame.top / (white - black))
    _write(
        samples, frame.channels, intensities.reshape(-1), *stretch, model.finish(frame), color_scratch(frame), target
    )
