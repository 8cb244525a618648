"""One file too large to hold, from start to end, on Dask's current scheduler."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._runtime.chunks import UNIT, DaskArray, chunked
from .._runtime.extras import require
from .._runtime.jit import Array
from .._tiled import enhance_blocks
from ..io._files import check_size
from ..io._huge import Sink, open_huge, sink_for
from ..io._picture import Picture
from ..io._ranges import has_usual_range, own_range, used_range
from .jobs import Job
from .settings import Settings

Progress = Callable[[int, int], None]  # takes the blocks written, and their total

_BYTES_A_THREAD = 1 << 25  # of results, which wait in memory until their turn is complete


def _masked(metadata: dict[str, Any], block: Array) -> Array:
    return Picture(block, metadata)._image()


def _finished(metadata: dict[str, Any], layout: dict[str, Any], result: Array, original: Array) -> Array:
    return Picture(original, metadata)._beside_nodata(np.array(result), layout)


def _write(result: DaskArray, sink: Sink, threads: int, progress: Progress) -> None:
    import dask

    tops, lefts = (np.cumsum([0, *sizes]).tolist() for sizes in result.chunks[:2])
    blocks, encode = result.to_delayed()[..., 0], dask.delayed(sink.encode, pure=False)
    places = list(np.ndindex(blocks.shape))
    at_once = threads * max(_BYTES_A_THREAD * len(places) // result.nbytes, 1)
    with sink.storing as store:
        for start in range(0, len(places), at_once):
            turn = places[start : start + at_once]
            for (y, x), encoded in zip(turn, dask.compute(*(encode(blocks[place]) for place in turn)), strict=True):
                store(tops[y], lefts[x], encoded)
            progress(start + len(turn), len(places))


def enhance_huge(job: Job, settings: Settings, threads: int, progress: Progress) -> list[str]:
    """Enhance the file with that many threads at work, and return the warnings."""
    dask, da = require("dask", "dask", "--tiled"), require("dask.array", "dask", "--tiled")
    array, axis, metadata, lost = open_huge(job.source)
    metadata = dict(metadata)
    whole = chunked(array, axis)
    check_size(whole.shape[0] * whole.shape[1], settings.max_pixels or whole.size)

    def blocks(in_strips: bool) -> DaskArray:
        pixels = chunked(array, axis, in_strips)
        if "nodata" not in metadata:
            return pixels
        return pixels.map_blocks(partial(_masked, metadata), meta=np.ma.empty((0, 0, 0), pixels.dtype))

    value_range = settings.range_of(whole.dtype)
    if value_range is None and not has_usual_range(whole.dtype):
        ends = dask.compute(*map(dask.delayed(used_range), blocks(False).to_delayed().ravel()))
        value_range = own_range(whole.dtype, ends)
    layout: Any = {"bands": metadata.get("bands", False), "value_range": value_range, "outside": settings.outside}
    result = enhance_blocks(settings.solver_of(0), blocks, layout)
    if any(size % UNIT for sizes in result.chunks[:2] for size in sizes[:-1]):
        result = result.rechunk(whole.chunks)
    if "nodata" in metadata:
        original = chunked(array, axis, result.numblocks[1] == 1).rechunk(result.chunks)
        result = da.map_blocks(partial(_finished, metadata, layout), result, original, meta=result._meta)
    shape = whole.shape[:2] if whole.shape[2] == 1 else whole.shape
    blank = Picture(np.broadcast_to(np.zeros((), whole.dtype), shape), metadata)
    _write(result, sink := sink_for(job.target, blank, axis == 0 and len(shape) == 3), threads, progress)
    return [f"not kept in this file: {', '.join(lost + sink.lost)}"] if lost or sink.lost else []
