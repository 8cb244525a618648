"""Telling a blank field, which holds only noise, from a faint picture."""

from functools import partial

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from .outliers import tails

# The distances at which pixels are compared.
_NEAR = 4  # far enough to step out of the blur of compression
_FAR = 16
_COMPARED_ROWS = 16  # At most this many rows are compared.

# Noise spans no more than this share of the range, and than so many mean differences between near pixels.
_WIDEST_NOISE = 0.15
_DIFFERENCES_IN_NOISE = 10
_TEXTURE = 1.3  # far pixels of a picture differ this many times as much as near ones, or more


def _differences(rows: Array, valid: Array | None, distance: int) -> Array:
    """How much each valid pixel differs from the one `distance` to its right."""
    differences = abs(rows[:, distance:] - rows[:, :-distance])
    return differences if valid is None else differences[valid[:, :-distance]]


def _sum_differences(span: float, frame: Frame) -> Array:
    """The sum and the number of each kind of `_mean_differences`, in a few rows."""
    spacing = frame.extent[0] // _COMPARED_ROWS + 1
    chosen = slice(-frame.origin[0] % spacing, None, spacing)
    rows = frame.pixels[chosen].sum(axis=2, dtype=np.float32) / (frame.top * frame.channels)
    valid = None if frame.valid is None else frame.valid[chosen]
    near = _differences(rows, valid, _NEAR)
    far = _differences(rows, valid, _FAR)
    return np.array([[kind.sum(dtype=float), kind.size] for kind in (near, near[near <= span], far[far <= span])])


def _mean_differences(source: PixelSource, span: float) -> list[float]:
    """How much pixels differ, as shares of the range: all near ones, then the near and the far ones within `span`."""
    totals, counts = source.gather(partial(_sum_differences, span), halo=_FAR).T
    return (totals / np.maximum(counts, 1)).tolist()


def intensity_span(source: PixelSource, sums: Array) -> float:
    """The share of the range that all but the tails lie in. `sums` is the histogram of the sums of the channels."""
    dark_tail, bright_tail = tails(source, sums, sums)
    return 1 - (dark_tail + bright_tail) / (len(sums) - 1)


def is_only_noise(source: PixelSource, span: float, level: float) -> bool:
    """Whether the `intensity_span` is narrow, and near pixels span it nearly as widely as far ones.

    Each comparison has some slack, in units of a `level` of the histogram.
    """
    if span > _WIDEST_NOISE or min(source.shape) <= _NEAR:
        return False
    all_near, near, far = _mean_differences(source, span + level / 2)
    is_narrow = span <= _DIFFERENCES_IN_NOISE * all_near + 2 * level
    # In a small photograph near pixels differ much too, but far ones differ more.
    has_texture = far > _TEXTURE * near + level / 10
    return is_narrow and not has_texture
