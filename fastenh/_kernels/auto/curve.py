"""The formula of the tone curve, and the pass that applies it to each pixel alone.

An intensity is stretched from black and white to v between 0 and 1. It is then lifted to (v + toe)^gamma, which is
shifted and scaled so that 0 and 1 stay in place.
"""

from typing import NamedTuple

import numpy as np

from ..._image.frame import Frame
from ..._image.output import Output
from ..._runtime.buffers import Array
from ..._runtime.compiler.elementary import exp, log
from ..._runtime.compiler.jit import Portion, at, brief_kernel, clamp, inline, lesser, on_stack, pass_kernel
from ..pixels.assign import Assignment
from ..pixels.runs import RUN, Writing, begin_run, finish_run

_TOE = 0.01  # keeps the slope at black finite, and with it the noise


class CurveParams(NamedTuple):
    """The curve's constants, as kernels take them."""

    scale: np.float32  # of the stretch
    offset: np.float32
    gamma: np.float32
    power_at_black: np.float32
    power_scale: np.float32
    top: np.float32  # the value that white gets


def _power_scale(gamma: float) -> float:
    """The factor that makes the power rise by 1 from black to white."""
    return 1 / ((1 + _TOE) ** gamma - _TOE**gamma)


def curve_params(black: float, white: float, gamma: float, old_top: float, new_top: float) -> CurveParams:
    """The curve from values between 0 and `old_top` to values between 0 and `new_top`."""
    gain = 1 / (white - black)
    return CurveParams(
        scale=np.float32(gain / old_top),
        offset=np.float32(-black * gain),
        gamma=np.float32(gamma),
        power_at_black=np.float32(_TOE**gamma),
        power_scale=np.float32(_power_scale(gamma)),
        top=np.float32(new_top),
    )


def steepest_slope(black: float, white: float, gamma: float) -> float:
    """The curve's slope just above black."""
    return gamma * _TOE ** (gamma - 1) * _power_scale(gamma) / (white - black)


@inline
def apply_curve(values: Array, curve: CurveParams) -> None:
    """Apply the curve to float32 values in place."""
    zero, one = np.float32(0), np.float32(1)
    for i in range(len(values)):
        values[i] = clamp(values[i] * curve.scale + curve.offset, zero, one)
    if curve.gamma != 1:
        for i in range(len(values)):
            power = exp(log(values[i] + np.float32(_TOE)) * curve.gamma)
            lifted = (power - curve.power_at_black) * curve.power_scale
            values[i] = clamp(lifted, values[i], one) if values[i] > 0 else zero  # exact at black and at white
    for i in range(len(values)):
        values[i] *= curve.top


@brief_kernel
def _tabulate(step: np.float32, curve: CurveParams, table: Array) -> None:
    for i in range(len(table)):
        table[i] = np.float32(i) * step
    apply_curve(table, curve)


@inline
def _look_up(intensities: Array, channels: int, table: Array, sums: Array) -> None:
    """Replace each intensity by the table's entry for the sum of its pixel's channels."""
    last = np.float32(len(table) - 1)
    for i in range(len(intensities)):
        sums[i] = lesser(intensities[i] * np.float32(channels) + np.float32(0.5), last)
    for i in range(len(intensities)):
        intensities[i] = table[at(np.int32(sums[i]))]


@pass_kernel
def _write(portion: Portion, writing: Writing, curve: CurveParams, table: Array) -> None:
    values = on_stack(np.float32(0))
    colors = on_stack(writing.params.top)
    for y in range(portion.start, portion.stop):
        for left in range(0, writing.source.width, RUN):
            count = begin_run(writing, y, left, 1, values, colors)
            if len(table):
                _look_up(values[:count], writing.source.channels, table, values[RUN:])
            else:
                apply_curve(values[:count], curve)
            finish_run(writing, y, left, 1, values, colors, portion.thread)


def write_curve(frame: Frame, curve: CurveParams, assignment: Assignment, out: Output, *, tabulate: bool) -> None:
    """Write the frame through the curve. For bytes, `tabulate` computes it once for each sum of a pixel's channels."""
    table = np.empty(255 * frame.channels + 1 if tabulate else 0, np.float32)
    if tabulate:
        _tabulate(np.float32(1 / frame.channels), curve, table)
    out.last_pass().run(_write, assignment.writing(frame, out), curve, table)
