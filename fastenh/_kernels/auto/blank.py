"""Telling a blank field, which holds only noise, from a faint picture."""

from functools import partial

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from .ramp import Ramp

# The distances at which pixels are compared.
_NEAR = 4  # far enough to step out of the blur of compression
_FAR = 16
_COMPARED_ROWS = 16  # At most this many rows are compared.

# Noise spans only a small share of the range, and few mean differences between near pixels.
_NARROW = Ramp(off=0.15, on=0.12)
_FEW_DIFFERENCES = Ramp(off=10, on=7)
_NO_TEXTURE = Ramp(off=1.3, on=1.1)  # In a picture, far pixels differ this many times as much as near ones, or more.
_TINY = 1e-30


def _differences(rows: Array, valid: Array | None, distance: int) -> Array:
    """How much each valid pixel differs from the one `distance` to its right."""
    differences = abs(rows[:, distance:] - rows[:, :-distance])
    return differences if valid is None else differences[valid[:, :-distance]]


def _sum_differences(span: float, frame: Frame) -> Array:
    """The sum and the number of each kind of `_mean_differences`, in a few rows."""
    spacing = frame.extent[0] // _COMPARED_ROWS + 1
    chosen = slice(-frame.origin[0] % spacing, None, spacing)
    pixels = np.concatenate(
        [frame.packed(slice(y, y + 1)) for y in range(frame.shape[0])[chosen]] or [frame.packed(slice(0))]
    )
    rows = pixels.sum(axis=2, dtype=np.float32) / (frame.top * frame.channels)
    valid = None if frame.valid is None else frame.valid[chosen]
    near = _differences(rows, valid, _NEAR)
    far = _differences(rows, valid, _FAR)
    return np.array([[kind.sum(dtype=float), kind.size] for kind in (near[near <= span], far[far <= span])])


def _mean_differences(source: PixelSource, span: float) -> list[float]:
    """How much pixels differ, as shares of the range: the near and the far ones within `span`."""
    totals, counts = source.gather(partial(_sum_differences, span), halo=_FAR).T
    return (totals / np.maximum(counts, 1)).tolist()


def blankness(source: PixelSource, span: float, level: float) -> float:
    """From 0 to 1: how surely the intensity's `span` is narrow, and near pixels span it as widely as far ones.

    Each comparison has some slack, in units of a `level` of the histogram.
    """
    if not _NARROW(span) or min(source.shape) <= _NEAR:
        return 0.0
    near, far = _mean_differences(source, span + level / 2)
    span_in_differences = (span - 2 * level) / max(near, _TINY)
    # In a small photograph near pixels differ much too, but far ones differ more.
    far_over_near = (far - level / 10) / max(near, _TINY)
    return _NARROW(span) * _FEW_DIFFERENCES(span_in_differences) * _NO_TEXTURE(far_over_near)
