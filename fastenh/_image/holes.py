"""Stand-ins: values mirrored from valid pixels, which take the place of those that a method must ignore."""

import numpy as np

from .._runtime.buffers import Array
from .._runtime.compiler.jit import inline, kernel
from .._runtime.threads.strips import map_strips


@inline
def _reflect(distance: int, length: int) -> int:
    folded = distance % (2 * length)
    return folded if folded < length else 2 * length - 1 - folded


@kernel
def _mirror_sources(valid: Array, sources: Array) -> None:
    """For each place in each row, the valid place that it mirrors. A gap is shared by the runs on its two sides."""
    width = valid.shape[1]
    for y in range(valid.shape[0]):
        x = 0
        length_before = 0  # of the valid run before the gap
        while x < width:
            gap_start = x
            while x < width and not valid[y, x]:
                x += 1
            gap_stop = x
            while x < width and valid[y, x]:
                sources[y, x] = x
                x += 1
            length_after = x - gap_stop
            for hole in range(gap_start, gap_stop):
                is_nearer_start = hole - gap_start < gap_stop - hole
                if length_before and (is_nearer_start or not length_after):
                    sources[y, hole] = gap_start - 1 - _reflect(hole - gap_start, length_before)
                elif length_after:
                    sources[y, hole] = gap_stop + _reflect(gap_stop - 1 - hole, length_after)
                else:
                    sources[y, hole] = hole
            length_before = length_after


def _sources(valid: Array) -> Array:
    sources = np.empty(valid.shape, np.intp)
    _mirror_sources(valid, sources)
    return sources


def row_sources(usable: Array) -> Array:
    """For each row, the usable one that it mirrors."""
    return _sources(usable[None])[0]


def fill_holes(pixels: Array, valid: Array) -> None:
    """Overwrite the invalid pixels with valid ones, mirrored as at the image's border: along rows, then across."""

    def fill(rows: slice) -> None:
        y, x = np.nonzero(~valid[rows])
        if len(y):
            strip = pixels[rows]
            strip[y, x] = strip[y, _sources(valid[rows])[y, x]]

    map_strips(fill, valid.shape)
    usable = np.asarray(valid.any(axis=1))
    pixels[~usable] = pixels[row_sources(usable)[~usable]]
