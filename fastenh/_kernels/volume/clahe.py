"""CLAHE with tiles along any number of axes."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..._image.frame import Frame
from ..._image.volume import Volume
from ..._runtime.buffers import Array
from ..local.clahe import BINS, counting_of, equalized_tiles, reflected_lines, tile_centres, tile_histograms
from .table import Index, Slices, VolumeTable, map_slices, slices_of


def count_tiles(slices: Slices, sizes: Sequence[int], bins: int, scale: float) -> Array:
    """The histograms of an array's tiles, as (tiles along each axis, bins). A value times `scale` is its bin."""
    tiles = [math.ceil(side / size) for side, size in zip(slices.shape, sizes, strict=True)]
    outer_lines = [
        reflected_lines(*axis).reshape(axis[1:]) for axis in zip(slices.shape, tiles, sizes[:-2], strict=False)
    ]
    first = slices.at((0,) * len(outer_lines))
    counting = counting_of(first, (tiles[-2], tiles[-1]), (sizes[-2], sizes[-1]), bins, scale)
    counts = np.zeros((*tiles, bins), np.int64)

    def histograms(frame: Frame) -> Array:
        return tile_histograms(frame, 1, counting).reshape(counts.shape[-3:])

    def count_slab(slab: Index) -> None:
        for index in itertools.product(*(lines[tile] for lines, tile in zip(outer_lines, slab, strict=True))):
            frame = slices.at(index)
            if frame.valid is None:
                counts[slab] += histograms(frame)
            else:  # the others are counted as black, and then taken out
                valid = frame.valid[..., None]
                counts[slab] += histograms(Frame.of(frame.packed() * valid, top=1))
                counts[slab][..., 0] -= histograms(Frame.of(valid.astype(frame.dtype), top=1))[..., 0]

    map_slices(count_slab, counts.shape[:-3], first.pixel_count)
    return counts


def clahe_table(volume: Volume, clip: float, tiles: Sequence[int], whole_counts: bool) -> VolumeTable:
    """`tiles` along the volume's axes are as small as can cover it, and so may be a few less."""
    sizes = [math.ceil(side / count) for side, count in zip(volume.sides, tiles, strict=True)]
    counts = count_tiles(slices_of(volume), sizes, BINS, (BINS - 1) / volume.top)
    if volume.valid is not None:  # a tile with no valid voxel still lies beside some
        counts[~counts.any(axis=-1)] = counts.sum(axis=(0, 1, 2))
    curves = equalized_tiles(counts.reshape(-1), math.prod(sizes), clip, whole_counts).reshape(counts.shape)
    centres = tuple(map(tile_centres, volume.sides, counts.shape, sizes))
    return VolumeTable(curves, centres, low=0, high=1, white=BINS - 1)
