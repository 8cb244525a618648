"""CLAHE with tiles along any number of axes."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..._image.frame import Frame
from ..._image.volume import Volume
from ..._runtime.buffers import Array
from ..local.clahe import BINS, counting_of, equalized_tiles, reflected_lines, tile_centres, tile_histograms
from .table import Index, VolumeTable, map_slices, slice_frame


def count_tiles(array: Array, sizes: Sequence[int], bins: int, scale: float, valid: Array | None = None) -> Array:
    """The histograms of an array's tiles, as (tiles along each axis, bins). A value times `scale` is its bin."""
    tiles = [math.ceil(side / size) for side, size in zip(array.shape, sizes, strict=True)]
    outer_lines = [
        reflected_lines(*axis).reshape(axis[1:]) for axis in zip(array.shape, tiles, sizes[:-2], strict=False)
    ]
    first = slice_frame(array, (0,) * len(outer_lines), top=1)
    counting = counting_of(first, (tiles[-2], tiles[-1]), (sizes[-2], sizes[-1]), bins, scale)
    counts = np.zeros((*tiles, bins), np.int64)

    def histograms(plane: Array) -> Array:
        return tile_histograms(Frame(plane[..., None], top=1), 1, counting).reshape(counts.shape[-3:])

    def count_slab(slab: Index) -> None:
        for index in itertools.product(*(lines[tile] for lines, tile in zip(outer_lines, slab, strict=True))):
            if valid is None:
                counts[slab] += histograms(array[index])
            else:  # the others are counted as black, and then taken out
                counts[slab] += histograms(array[index] * valid[index])
                counts[slab][..., 0] -= histograms(valid[index].astype(array.dtype))[..., 0]

    map_slices(count_slab, counts.shape[:-3], first.pixel_count)
    return counts


def clahe_table(volume: Volume, clip: float, tiles: Sequence[int], whole_counts: bool) -> VolumeTable:
    """`tiles` along the volume's axes are as small as can cover it, and so may be a few less."""
    sizes = [math.ceil(side / count) for side, count in zip(volume.sides, tiles, strict=True)]
    counts = count_tiles(volume.voxels, sizes, BINS, (BINS - 1) / volume.top, volume.valid_voxels)
    if volume.valid is not None:  # a tile with no valid voxel still lies beside some
        counts[~counts.any(axis=-1)] = counts.sum(axis=(0, 1, 2))
    curves = equalized_tiles(counts.reshape(-1), math.prod(sizes), clip, whole_counts).reshape(counts.shape)
    centres = tuple(map(tile_centres, volume.sides, counts.shape, sizes))
    return VolumeTable(curves, centres, low=0, high=1, white=BINS - 1)
