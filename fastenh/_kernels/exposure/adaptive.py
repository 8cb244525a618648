"""CLAHE with scikit-image's tiles and limit: tiles of a given size, and a limit that is a share of a tile's pixels."""

import math
from collections.abc import Sequence

import numpy as np

from ..._image.output import Output
from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.jit import Portion, inline, pass_kernel
from ..._runtime.compiler.lanes import LANES
from ..._runtime.threads.passes import Pass
from ..volume.clahe import count_tiles
from ..volume.table import Slices, VolumeTable
from .tables import look_up, range_of

GRAYS = 1 << 14  # An image is stretched over so many levels, and its result has as many.
_ROUNDING_DOWN = 0.499  # taken off a value before it is rounded


@inline
def _share_out_evenly(counts: Array, limit: int) -> int:
    """Cut the counts at the limit, give each an equal part of the excess, and return what is left of that."""
    excess = 0
    for k in range(len(counts)):
        excess += max(counts[k] - limit, 0)
    part = excess // len(counts)
    for k in range(len(counts)):
        kept = min(counts[k], limit)
        # A count that comes within one more part of the limit is filled up to it.
        counts[k] = limit if kept + 2 * part >= limit else kept + part
        excess -= counts[k] - kept
    return excess


@inline
def _share_out_rest(counts: Array, limit: int, rest: int) -> None:
    """Add single pixels at even steps, from one bin after the other on, until none is left or all bins are full."""
    open_bins = 0
    for count in counts:
        open_bins += count < limit
    first = 0
    while rest > 0 and open_bins > 0:
        for k in range(first, len(counts), max(open_bins // rest, 1)):
            if counts[k] < limit:
                counts[k] += 1
                rest -= 1
                open_bins -= counts[k] == limit
        first = (first + 1) % len(counts)


@pass_kernel
def _equalize(portion: Portion, counts: Array, area: int, limit: int, curves: Array) -> None:
    scale = (GRAYS - 1) / area
    for tile in range(portion.start, portion.stop):
        histogram = counts[tile]
        _share_out_rest(histogram, limit, _share_out_evenly(histogram, limit))
        total = 0
        for k in range(curves.shape[1]):
            total += histogram[k] if k < len(histogram) else 0
            curves[tile, k] = min(int(total * scale), GRAYS - 1)


def _to_bins(levels: Array, bins: int) -> None:
    low, high = range_of(levels)
    every_level = np.arange(high + 1)
    grays = np.rint((every_level - low) / (high - low) * (GRAYS - 1)) if low < high else every_level
    look_up(levels, (grays.clip(0, GRAYS - 1) // (1 + GRAYS // bins)).astype(np.uint16), out=levels)


def equalize_levels(levels: Array, sizes: Sequence[int], clip_limit: float, bins: int) -> None:
    """Replace 16-bit levels, in two or more axes, by their equalized ones, which lie below `GRAYS`."""
    _to_bins(levels, bins)
    top = GRAYS - 1
    slices = Slices.of(levels, top)
    counts = count_tiles(slices, sizes, bins, scale=1)
    area = math.prod(sizes)
    limit = int(min(max(clip_limit * area, 1), area)) if clip_limit > 0 else area
    curves = aligned((*counts.shape[:-1], math.ceil(min(bins, GRAYS) / LANES) * LANES))
    work = Pass((counts.size // bins, bins))
    work.run(_equalize, counts.reshape(-1, bins), area, limit, curves.reshape(-1, curves.shape[-1]))

    # A tile's curve holds fully at the first pixel of its second half.
    centres = tuple(
        tuple(((tile + 1) * size - size // 2 + 0.5) / side for tile in range(tiles))
        for side, size, tiles in zip(levels.shape, sizes, counts.shape, strict=False)
    )
    table = VolumeTable(curves, centres, 0, (curves.shape[-1] - 1) / top, _ROUNDING_DOWN, top + _ROUNDING_DOWN)
    table.write(slices, Output.of(levels.reshape(-1, levels.shape[-1], 1)))  # a table reads no neighbour
