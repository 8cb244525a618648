"""One image larger than memory."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, Unpack

import numpy as np

from ._runtime.chunks import DaskArray, chunked, is_dask, sliceable
from ._runtime.contract import Layout, Source, quietly
from ._runtime.extras import require
from ._runtime.frame import Frame
from ._runtime.jit import Array
from ._runtime.tiles import Tiles
from .solvers import Solver


def _hide(block: Array, mask: Array) -> Array:
    return np.ma.array(block, mask=np.broadcast_to(~mask, block.shape), keep_mask=True, copy=True)


def _unchanged(frame: Frame, out: Array) -> bool:
    return False


def _check(array: Any, layout: Layout) -> None:
    """By a source of the array's shape and type that holds no memory."""
    if not all(side == side for side in array.shape):
        raise ValueError("the array's chunk sizes are unknown; call compute_chunk_sizes() first")
    blanks: Any = {**layout}
    if (mask := layout.get("mask")) is not None:
        mask = sliceable(mask)
        blanks["mask"] = np.broadcast_to(np.zeros((), mask.dtype), mask.shape)
    Source(np.broadcast_to(np.zeros((), array.dtype), array.shape), **blanks)


@quietly
def enhance_blocks(solver: Solver, blocks: Callable[[bool], DaskArray], layout: Layout) -> DaskArray:
    """`blocks(in_strips)` gives the image as `chunked` does, with its holes masked."""
    import dask.array as da

    tiles, strips = blocks(False), cache(partial(blocks, True))
    groups = [slice(band, band + 1) for band in range(tiles.shape[2])] if layout.get("bands") else [slice(None)]
    of_a_tile: Layout = {"value_range": layout.get("value_range"), "outside": layout.get("outside", "raise")}
    results = []
    for own, group in zip(solver._for_bands(len(groups)), groups, strict=True):
        scene = Tiles.of(tiles[..., group], lambda: strips()[..., group], of_a_tile)  # noqa: B023
        results.append(scene.map(*own._for_tiles(scene)) if scene.valid_count else scene.map(_unchanged, 0))
    return da.concatenate(results, axis=2).rechunk({2: -1})


def tiled(solver: Solver, array: Any, **layout: Unpack[Layout]) -> DaskArray:
    """Enhance a Dask, Zarr or memory-mapped array tile by tile, to within one level of `solver(array)`.

    Dask counts the tiles now, on its current scheduler, and the mapping is solved once. The result is a lazy Dask
    array. The keywords are those of `Solver.solve`; `mask` may be as large and as lazy as the image.
    """
    if not isinstance(solver, Solver):
        raise TypeError(f"tiled takes a solver, such as fastenh.CLAHE(), not {solver!r}")
    solver._check_can_fit("work in tiles")
    da, array = require("dask.array", "dask", "working in tiles"), sliceable(array)
    _check(array, layout)
    axis: Any = layout.get("channel_axis", -1)

    def blocks(in_strips: bool) -> DaskArray:
        pixels = chunked(array, axis, in_strips)
        if layout.get("mask") is None:
            return pixels
        valid = chunked(sliceable(layout["mask"]), -1, in_strips).rechunk((*pixels.chunks[:2], 1))
        return da.map_blocks(_hide, pixels, valid, dtype=pixels.dtype, meta=np.ma.empty((0, 0, 0), pixels.dtype))

    result = enhance_blocks(solver, blocks, layout)
    if np.ma.isMaskedArray((original := chunked(array, axis, result.numblocks[1] == 1))._meta):
        result = da.ma.masked_array(result, da.ma.getmaskarray(original).rechunk(result.chunks))
    result = result[..., 0] if len(array.shape) == 2 else da.moveaxis(result, -1, axis)
    return result.rechunk(array.chunks) if is_dask(array) else result
