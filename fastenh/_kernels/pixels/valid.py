"""The pixels that count in statistics, and their means. The others hold stand-ins, which only filters may read."""

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from ..._runtime.threads.strips import map_strips

_FEWEST_ROWS = 64  # A strip has at least this many rows, for it is summed down its columns first.


def valid_of(frame: Frame) -> Array:
    """The frame's valid pixels for a kernel, which takes no None. Its rows are empty if all pixels are valid."""
    if frame.valid is None:
        return np.empty((frame.shape[0], 0), bool)
    return frame.valid


def _channel_sums(frame: Frame) -> Array:
    """The sum of each channel's valid samples."""
    height, width = frame.shape
    # Strips for at least two columns are never taller than 2¹⁶, so a column of 16-bit samples fits 32 bits.
    strip_shape = height, max(width, 2)
    column_type = np.uint32 if frame.is_integer else np.float64

    def sum_strip(rows: slice) -> Array:
        strip = frame.packed(rows) if frame.valid is None else frame.packed(rows) * frame.valid[rows, :, None]
        return strip.sum(axis=0, dtype=column_type).sum(axis=0, dtype=float)

    return np.sum(map_strips(sum_strip, strip_shape, _FEWEST_ROWS), axis=0)


def valid_mean(plane: Array, valid: Array | None) -> float:
    """The mean of a plane's valid values, on its own scale."""
    frame = Frame.of(plane[..., None], top=1, valid=valid)
    return float(_channel_sums(frame)[0] / frame.valid_count)


def _sums_and_count(frame: Frame) -> Array:
    return np.append(_channel_sums(frame), frame.valid_count)


def valid_means(source: PixelSource, planes: int) -> list[float]:
    """The mean, from 0 to 1, of each channel's valid pixels, or with one plane, of their intensity."""
    totals = source.gather(_sums_and_count)
    sums = totals[:-1].reshape(planes, -1).mean(axis=1)
    count = totals[-1]
    return (sums / (count * source.top)).tolist()
