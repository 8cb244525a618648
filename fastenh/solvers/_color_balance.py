from dataclasses import dataclass

import numpy as np

from .._kernels.pixels.balance import balance_limits, histogram_limits
from .._kernels.pixels.channels import apply_tables, channel_histograms
from .._runtime.frame import Frame
from .._runtime.jit import Array
from .._runtime.parameters import choice, parameter
from .._runtime.pool import map_strips
from . import _shared
from ._base import Log, Solver


@dataclass(frozen=True)
class ColorBalance(Solver):
    """The simplest colour balance: clip a few pixels at each end, and stretch the rest over the whole range.

    Limare, Lisani, Morel, Petro and Sbert, "Simplest color balance", 2011.
    """

    saturation: float | None = _shared.saturation_parameter(0.001)
    color: str = parameter(
        "channelwise",
        choice("channelwise", "joint"),
        "stretch each channel, which removes casts, or all alike, which keeps hue",
    )

    @property
    def _is_identity(self) -> bool:
        return self.saturation is None

    def _is_channelwise(self, frame: Frame) -> bool:
        return self.color == "channelwise" and not frame.is_integer  # tables do all three channels in one pass

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        if not frame.is_integer:
            black, white = balance_limits(frame.pixels, frame.valid, self.saturation or 0)
            map_strips(lambda rows: _stretch(frame.pixels[rows], black, white, 1, out[rows]), frame.shape)
            return
        counts, tables = channel_histograms(frame), np.empty((frame.channels, frame.levels))
        for own, table in zip(counts, tables, strict=True):
            black, white = histogram_limits(counts.sum(axis=0) if self.color == "joint" else own, self.saturation or 0)
            _stretch(np.arange(frame.levels), black, white, frame.top, table)
        apply_tables(frame, tables, out)


def _stretch(values: Array, black: float, white: float, top: float, out: Array) -> None:
    black, span = (black, white - black) if black < white else (0, top)
    np.subtract(values, black, out=out)
    out /= span / top
    out.clip(0, top, out=out)
