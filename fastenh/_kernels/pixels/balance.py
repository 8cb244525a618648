"""The simplest colour balance: a share `saturation` of the values is clipped, and the rest fill the range."""

from collections.abc import Callable
from functools import partial

from ..._image.frame import Frame, PixelSource
from ..._image.values import extremes
from ..._runtime.buffers import Array
from .assign import Assignment, write_intensity_plane
from .ranks import clipped_count, count_float_digits, float_percentiles, locate_clipping

Limits = tuple[float, float]  # the values that become black and white

LEAST_RANGE = 1e-30  # limits that lie closer than this leave nothing to stretch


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


def _array_limits(values: Array, valid: Array | None, saturation: float) -> Limits:
    """The limits of a plane of floats, or of all channels of an image together."""

    def find_limits(share: float) -> list[Limits]:
        if valid is None and clipped_count(values.size, share) == 0:
            return [extremes(values)]
        return [float_percentiles(partial(count_float_digits, values, valid), values.dtype, share)]

    return clipping_limits(find_limits, saturation)[0]


def _frame_digits(shift: int, prefixes: list[int], frame: Frame) -> Array:
    return count_float_digits(frame.pixels, frame.valid, shift, prefixes)


def balance_limits(source: PixelSource, saturation: float) -> Limits:
    """The limits of all channels of a source of floats together."""
    if isinstance(source, Frame):
        return _array_limits(source.pixels, source.valid, saturation)

    def count_digits(shift: int, prefixes: list[int]) -> Array:
        return source.gather(partial(_frame_digits, shift, prefixes))

    def find_limits(share: float) -> list[Limits]:
        return [float_percentiles(count_digits, source.dtype, share)]

    return clipping_limits(find_limits, saturation)[0]


def write_plane(frame: Frame, plane: Array, color: str | float, out: Array, saturation: float | None = None) -> None:
    """Write the frame with `plane` as its intensity: balanced, or from 0 to 1 if `saturation` is None."""
    black, white = (0.0, 1.0) if saturation is None else _array_limits(plane, frame.valid, saturation)
    if white - black < LEAST_RANGE:
        out[...] = frame.pixels
        return
    write_intensity_plane(frame, plane, Assignment.named(color), out, white, black)
