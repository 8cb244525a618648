"""A stretch and a gamma: the curve of `auto`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, aligned, at, brief_kernel, clamp, helper, kernel, lesser
from ..._runtime.pool import map_bands
from ..pixels.assign import Assignment, color_scratch
from ..pixels.elementary import exp, log
from ..pixels.runs import RUN, Finish, read_run, write_run

_TOE = 0.01  # keeps the slope at black finite, and with it the noise


class Terms(NamedTuple):
    scale: np.float32
    offset: np.float32
    gamma: np.float32
    floor: np.float32
    rise: np.float32
    top: np.float32


@helper
def bend(values: Array, terms: Terms) -> None:
    """Apply the curve to float32 values in place."""
    zero, one = np.float32(0), np.float32(1)
    for i in range(len(values)):
        values[i] = clamp(values[i] * terms.scale + terms.offset, zero, one)
    for i in range(len(values) if terms.gamma != 1 else 0):
        lifted = (exp(log(values[i] + np.float32(_TOE)) * terms.gamma) - terms.floor) * terms.rise
        values[i] = clamp(lifted, values[i], one) if values[i] > 0 else zero  # exact at both ends
    for i in range(len(values)):
        values[i] *= terms.top


@brief_kernel
def _tabulate(step: np.float32, terms: Terms, table: Array) -> None:
    for i in range(len(table)):
        table[i] = np.float32(i) * step
    bend(table, terms)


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

    def terms(self, old_white: float, new_white: float) -> Terms:
        gain = 1 / (self.white - self.black)
        terms = gain / old_white, -self.black * gain, self.gamma, _TOE**self.gamma, self._rise, new_white
        return Terms(*map(np.float32, terms))


@kernel
def _write(
    samples: Array, channels: int, terms: Terms, table: Array, values: Array, finish: Finish, colors: Array, out: Array
) -> None:
    last = np.float32(len(table) - 1)
    for left in range(0, len(samples) // channels, RUN):
        run = values[: read_run(samples, left, channels, 1, values)]
        if len(table):
            sums = values[RUN:]
            for i in range(len(run)):
                sums[i] = lesser(run[i] * np.float32(channels) + np.float32(0.5), last)
            for i in range(len(run)):
                run[i] = table[at(np.int32(sums[i]))]
        else:
            bend(run, terms)
        write_run(samples, left, channels, 1, values, finish, colors, out)


def _table(frame: Frame, tone: Tone, terms: Terms) -> Array:
    """The new intensity for each sum of a pixel's bytes, which is quicker to look up than a power. Else empty."""
    if frame.dtype != np.uint8 or tone.gamma == 1:
        return np.empty(0, np.float32)
    table = np.empty(255 * frame.channels + 1, np.float32)
    _tabulate(np.float32(1 / frame.channels), terms, table)
    return table


def write_tone(frame: Frame, tone: Tone, out: Array) -> None:
    terms, finish = tone.terms(frame.top, frame.top), tone.assignment.finish(frame)
    table = _table(frame, tone, terms)

    def write(rows: slice) -> None:
        samples, target = frame.pixels[rows].reshape(-1), out[rows].reshape(-1)
        _write(samples, frame.channels, terms, table, aligned((2 * RUN,)), finish, color_scratch(frame), target)

    map_bands(write, frame.shape)
