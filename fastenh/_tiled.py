"""One image larger than memory."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, Unpack

import numpy as np

from ._image.arrays import nodata_of
from ._image.chunks import DaskArray, chunked, is_dask, sliceable
from ._image.contract import ArrayOptions, InputImage, is_in_use, quietly
from ._image.frame import Frame
from ._image.output import Output
from ._image.tiles import Tiles, range_of_tiles
from ._runtime.buffers import Array
from ._runtime.extras import require
from ._runtime.notices import notify_all_ignored
from .solvers._core.solver import Solver


def _hide(block: Array, mask: Array) -> Array:
    return np.ma.array(block, mask=np.broadcast_to(~mask, block.shape), keep_mask=True, copy=True)


def _unchanged(frame: Frame, out: Output) -> None:
    out.keep()


def _check(array: Any, layout: ArrayOptions) -> None:
    """Refuse what a call would refuse, by trying an array of the same shape and type that holds no memory."""
    if any(math.isnan(side) for side in array.shape):
        raise ValueError("the array's chunk sizes are unknown; call compute_chunk_sizes() first")
    blanks: Any = {**layout}
    if (mask := layout.get("mask")) is not None:
        mask = sliceable(mask)
        blanks["mask"] = np.broadcast_to(np.zeros((), mask.dtype), mask.shape)
    InputImage(np.broadcast_to(np.zeros((), array.dtype), array.shape), **blanks)


@quietly
def enhance_blocks(solver: Solver, blocks: Callable[[bool], DaskArray], layout: ArrayOptions) -> DaskArray:
    """`blocks(in_strips)` gives the image as `chunked` does, with its holes masked."""
    import dask.array as da

    tiles = blocks(False)
    strips = cache(partial(blocks, True))
    groups = [slice(band, band + 1) for band in range(tiles.shape[2])] if layout.get("bands") else [slice(None)]
    of_a_tile: Any = {name: value for name, value in layout.items() if name not in ("mask", "channel_axis", "bands")}
    valid_counts = []

    def enhance_group(group_solver: Solver, group: slice) -> DaskArray:
        options = of_a_tile
        if is_in_use(layout.get("value_range")):
            options = {**options, "value_range": range_of_tiles(tiles[..., group], options), "outside": "clip"}
        source = Tiles.of(tiles[..., group], lambda: strips()[..., group], options)
        valid_counts.append(source.valid_count)
        if not source.valid_count:
            return source.map(_unchanged, halo=0)
        writer, halo = group_solver._for_tiles(source)
        return source.map(writer, halo)

    results = list(map(enhance_group, solver._for_bands(len(groups)), groups))
    if not any(valid_counts):
        notify_all_ignored()
    return da.concatenate(results, axis=2).rechunk({2: -1})


def tiled(solver: Solver, array: Any, **layout: Unpack[ArrayOptions]) -> DaskArray:
    """Enhance an image that is larger than memory, tile by tile. It needs the extra `dask`.

    Dask counts the tiles now, on its current scheduler, and the mapping is solved once.

    Parameters
    ----------
    solver : Solver
        A method that can fit, or a fitted one.
    array : array
        A Dask, Zarr or memory-mapped array.
    **layout
        The keywords of `Solver.solve`. `mask` may be as large and as lazy as the image.

    Returns
    -------
    dask.array.Array
        The lazy result, which is within one level of `solver(array)`.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> import dask.array
    >>> huge = dask.array.from_array(data.camera(), chunks=128)
    >>> fastenh.tiled(fastenh.CLAHE(), huge)[:100].compute().shape
    (100, 512)
    """
    if not isinstance(solver, Solver):
        raise TypeError(f"tiled takes a solver, such as fastenh.CLAHE(), not {solver!r}")
    solver._check_can_fit("work in tiles")
    da = require("dask.array", "dask", "working in tiles")
    array = sliceable(array)
    _check(array, layout)
    axis: Any = layout.get("channel_axis", -1)

    def blocks(in_strips: bool) -> DaskArray:
        pixels = chunked(array, axis, in_strips)
        if layout.get("mask") is None:
            return pixels
        valid = chunked(sliceable(layout["mask"]), -1, in_strips).rechunk((*pixels.chunks[:2], 1))
        return da.map_blocks(_hide, pixels, valid, dtype=pixels.dtype, meta=np.ma.empty((0, 0, 0), pixels.dtype))

    result = enhance_blocks(solver, blocks, layout)
    original = chunked(array, axis, in_strips=result.numblocks[1] == 1)
    if np.ma.isMaskedArray(original._meta):
        hidden = da.ma.getmaskarray(original).rechunk(result.chunks)
        nodata = None if layout.get("dtype") else nodata_of(np.ma.asarray(original[:1, :1].compute()))
        result = da.ma.masked_array(result, hidden, fill_value=nodata)
    result = result[..., 0] if len(array.shape) == 2 else da.moveaxis(result, -1, axis)
    return result.rechunk(array.chunks) if is_dask(array) else result
