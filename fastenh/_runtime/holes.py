"""Stand-ins for the pixels that a method must ignore."""

import numpy as np

from .jit import Array, helper, kernel, readonly
from .pool import map_strips


@helper
def _reflect(distance: int, length: int) -> int:
    folded = distance % (2 * length)
    return folded if folded < length else 2 * length - 1 - folded


@kernel
def _mirror_sources(valid: Array, sources: Array) -> None:
    """For each place in each row, the valid place that it mirrors. A gap is shared by the runs on its two sides."""
    width = valid.shape[1]
    for y in range(valid.shape[0]):
        before = x = 0  # the length of the valid run before the gap
        while x < width:
            gap = x
            while x < width and not valid[y, x]:
                x += 1
            run = x
            while x < width and valid[y, x]:
                sources[y, x] = x
                x += 1
            for hole in range(gap, run):
                if before and (x == run or hole - gap < run - hole):
                    sources[y, hole] = gap - 1 - _reflect(hole - gap, before)
                else:
                    sources[y, hole] = run + _reflect(run - 1 - hole, x - run) if x > run else hole
            before = x - run


def _sources(valid: Array) -> Array:
    sources = np.empty(valid.shape, np.intp)
    _mirror_sources(readonly(valid), sources)
    return sources


def row_sources(usable: Array) -> Array:
    """For each row, the usable one that it mirrors."""
    return _sources(usable[None])[0]


def fill_holes(pixels: Array, valid: Array) -> None:
    """Overwrite the invalid pixels with valid ones, mirrored as at the image's border: along rows, then across."""

    def fill(rows: slice) -> None:
        y, x = np.nonzero(~valid[rows])
        if len(y):
            pixels[rows][y, x] = pixels[rows][y, _sources(valid[rows])[y, x]]

    map_strips(fill, valid.shape)
    usable = np.asarray(valid.any(axis=1))
    pixels[~usable] = pixels[row_sources(usable)[~usable]]
