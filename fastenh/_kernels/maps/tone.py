"""A stretch and a gamma: the curve of `auto`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, aligned, clamp, helper, kernel
from ..._runtime.pool import map_bands
from ..pixels.assign import Assignment, color_scratch
from ..pixels.elementary import exp, log
from ..pixels.runs import RUN, Finish, read_run, write_run

_TOE = 0.01  # keeps the slope at black finite, and with it the noise


class _Terms(NamedTuple):
    scale: np.float32
    offset: np.float32
    gamma: np.float32
    floor: np.float32
    rise: np.float32
    top: np.float32


@helper
def _bend(values: Array, terms: _Terms) -> None:
    zero, one = np.float32(0), np.float32(1)
    for i in range(len(values)):
        values[i] = clamp(values[i] * terms.scale + terms.offset, zero, one)
    for i in range(len(values) if terms.gamma != 1 else 0):
        lifted = (exp(log(values[i] + np.float32(_TOE)) * terms.gamma) - terms.floor) * terms.rise
        values[i] = clamp(lifted, values[i], one) if values[i] > 0 else zero  # exact at both ends
    for i in range(len(values)):
        values[i] *= terms.top


@kernel
def _bend_all(values: Array, terms: _Terms) -> None:
    _bend(values, terms)


@dataclass(frozen=True)
class Tone:
    """The intensities from `black` to `white` over the whole range, then the shadows lifted by `gamma`."""

    black: float
    white: float
    gamma: float

    @property
    def _rise(self) -> float:
        return 1 / ((1 + _TOE) ** self.gamma - _TOE**self.gamma)

    @property
    def steepest_slope(self) -> float:
        return self.gamma * _TOE ** (self.gamma - 1) * self._rise / (self.white - self.black)

    @property
    def assignment(self) -> Assignment:
        """Chroma follows the stretch in full and the lift in part: deep shadows have more noise than colour."""
        return Assignment(self.gamma, (1 - self.gamma) / (self.white - self.black), self.black)

    def terms(self, old_white: float, new_white: float) -> _Terms:
        gain = 1 / (self.white - self.black)
        terms = gain / old_white, -self.black * gain, self.gamma, _TOE**self.gamma, self._rise, new_white
        return _Terms(*map(np.float32, terms))

    def bend(self, values: Array, old_white: float, new_white: float) -> None:
        """Apply the curve to float32 values in place."""
        _bend_all(values.reshape(-1), self.terms(old_white, new_white))


@kernel
def _write(
    samples: Array, channels: int, terms: _Terms, values: Array, finish: Finish, colors: Array, out: Array
) -> None:
    for left in range(0, len(samples) // channels, RUN):
        _bend(values[: read_run(samples, left, channels, 1, values)], terms)
        write_run(samples, left, channels, 1, values, finish, colors, out)


def write_tone(frame: Frame, tone: Tone, out: Array) -> None:
    terms, finish = tone.terms(frame.top, frame.top), tone.assignment.finish(frame)

    def write(rows: slice) -> None:
        samples, target = frame.pixels[rows].reshape(-1), out[rows].reshape(-1)
        _write(samples, frame.channels, terms, aligned((3 * RUN,)), finish, color_scratch(frame), target)

    map_bands(write, frame.shape)
