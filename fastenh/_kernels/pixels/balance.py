"""The simplest colour balance: a share `saturation` of the values is clipped, and the rest fill the range."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._image.output import Output
from ..._runtime.buffers import Array
from .assign import Assignment, write_intensity
from .extremes import array_extremes
from .ranks import clipped_count, float_percentiles, locate_clipping

Limits = tuple[float, float]  # the values that become black and white

LEAST_RANGE = 1e-30  # limits that lie closer than this leave nothing to stretch
_SMALL_PLANE = 1 << 17  # pixels; selecting among them is quicker than clearing the tables of a count


def clipping_limits(find_limits: Callable[[float], list[Limits]], saturation: float) -> list[Limits]:
    """Each plane's limits, which `find_limits` gives for a saturation.

    If clipping would leave nothing between a plane's limits, nothing is clipped in that plane.
    """
    limits = find_limits(saturation)
    flat_planes = [plane for plane, (black, white) in enumerate(limits) if black == white]
    if saturation and flat_planes:
        unclipped = find_limits(0)
        for plane in flat_planes:
            limits[plane] = unclipped[plane]
    return limits


def histogram_limits(histograms: Array, saturation: float) -> list[Limits]:
    """The limits, as levels, of each row of `histograms`."""

    def find_limits(share: float) -> list[Limits]:
        positions = [locate_clipping(counts, share) for counts in histograms]
        return [(dark.bin, bright.bin) for dark, bright in positions]

    return clipping_limits(find_limits, saturation)


def float_limits(source: PixelSource, planes: int, saturation: float) -> list[Limits]:
    """The limits of each channel of a source of floats, or with one plane, of all its channels together."""
    return clipping_limits(partial(float_percentiles, source, planes), saturation)


def _selected_limits(values: Array, saturation: float) -> list[Limits]:
    clipped = clipped_count(len(values), saturation)
    darker_first = np.partition(values, clipped)
    return [(float(darker_first[clipped]), float(np.partition(darker_first, -1 - clipped)[-1 - clipped]))]


def _plane_limits(plane: Array, valid: Array | None, saturation: float) -> Limits:
    if valid is None and clipped_count(plane.size, saturation) == 0:
        return array_extremes(plane)
    if plane.size <= _SMALL_PLANE:
        return clipping_limits(partial(_selected_limits, plane.ravel() if valid is None else plane[valid]), saturation)[
            0
        ]
    return float_limits(Frame.of(plane[..., None], top=1, valid=valid), 1, saturation)[0]


def write_plane(frame: Frame, plane: Array, color: str | float, out: Output, saturation: float | None = None) -> None:
    """Write the frame with `plane` as its intensity: balanced, or from 0 to 1 if `saturation` is None."""
    black, white = (0.0, 1.0) if saturation is None else _plane_limits(plane, frame.valid, saturation)
    if white - black < LEAST_RANGE:
        out.keep()
    else:
        write_intensity(frame, plane, Assignment.named(color), out, white, black)
