"""One file too large to hold, from start to end, on Dask's current scheduler."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._image.chunks import UNIT, DaskArray, chunked
from .._image.contract import is_in_use
from .._image.tiles import range_of_tiles
from .._runtime.buffers import Array
from .._runtime.extras import require
from .._tiled import enhance_blocks
from ..io._codecs.errors import check_size
from ..io._enhancing import check_mask_shape, ignoring, is_black, solver_image, with_range, with_result
from ..io._huge.interface import HugeImage, Sink
from ..io._huge.opening import open_huge, open_mask, sink_for
from ..io._metadata import sidecars
from ..io._metadata.items import listed, refuse_loss
from ..io._metadata.records import Page, Range
from ..io._metadata.turns import UPRIGHT, Turn
from ..io._ranges import data_range, has_usual_range, used_range
from ..solvers._core.solver import Solver
from .jobs import Job
from .settings import Settings

Progress = Callable[[int, int], None]  # takes the blocks written, and their total
Encode = Callable[[int, int, Array], Any]  # takes the top, the left and the result of a block, and gives what is stored

_BYTES_A_THREAD = 1 << 25  # of results, which wait in memory until their round is complete
_CHANNELS_LAST = -1


@dataclass(frozen=True)
class _SolverView:
    """A file as the array that a solver is to see, and the way from a block of its result back to the file's form."""

    file: HugeImage
    masks: list[HugeImage]
    settings: Settings

    @property
    def shape(self) -> tuple[int, ...]:
        height, width, channels = self.file.shape
        return height, width, channels if self.file.metadata.alpha_band is None else channels - 1

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.file.dtype

    @property
    def chunks(self) -> tuple[int, ...]:
        return self.file.chunks

    @property
    def is_masked(self) -> bool:
        metadata = self.file.metadata
        has_nodata = self.settings.nodata is not None or metadata.nodata is not None
        return has_nodata or metadata.alpha_band is not None or bool(self.masks) or self.file.has_holes

    def _block(self, rows: range, columns: range) -> Page:
        window = self.file.read(rows, columns)
        metadata = replace(self.file.metadata, mask=window.metadata.mask, ignored=window.metadata.ignored)
        block = Page(window.pixels, metadata)
        for mask in self.masks:
            block = ignoring(block, is_black(mask.read(rows, columns)), "the mask")
        return self.settings.with_nodata(block)

    def __getitem__(self, window: tuple[slice, ...]) -> Array:
        rows, columns, channels = window
        height, width = self.shape[:2]
        image = solver_image(self._block(range(height)[rows], range(width)[columns]))
        if self.is_masked:  # every block must be of one kind, even one in which nothing is hidden
            image = np.ma.asarray(image)
        return image[..., channels]

    def finish(self, value_range: Range | None, top: int, left: int, result: Array) -> Page:
        """A block of the result, with its nodata, alpha and mask again, at the run's depth."""
        if self.is_masked:
            height, width = result.shape[:2]
            before = self._block(range(top, top + height), range(left, left + width))
            result = np.array(result)
        else:  # the result is all that is needed, so the block is not read again
            before = Page(result, self.file.metadata)
        return self.settings.at_depth(with_result(before, result, value_range), may_have_nan=True)

    def blank(self) -> Page:
        """The output's shape, type and metadata, found by taking one pixel through the same steps."""
        metadata = replace(self.file.metadata, is_changed=True, value_range=(0, 1))
        sample = self.settings.with_nodata(Page(np.zeros((1, 1), self.dtype), metadata))
        sample = self.settings.at_depth(sample, may_have_nan=True)
        shape = self.file.shape if self.file.shape[2] > 1 else self.file.shape[:2]
        return Page(np.broadcast_to(sample.pixels[0, 0], shape), sample.metadata)


def _open(source: Path, settings: Settings) -> _SolverView:
    file = open_huge(source, is_size_trusted=settings.max_pixels is not None)
    if settings.max_pixels:
        check_size(file.shape[0] * file.shape[1], settings.max_pixels)
    masks = {}
    if settings.mask is not None:
        masks[settings.mask] = open_mask(settings.mask, file)
    metadata, sidecar_mask = sidecars.read(source, file.metadata, file.dtype)
    if sidecar_mask is not None:
        masks[sidecar_mask] = open_huge(sidecar_mask)
    for path, mask in masks.items():
        check_mask_shape(f"the mask {path}", mask.shape, file.shape)
    return _SolverView(file._replace(metadata=metadata), list(masks.values()), settings)


def _value_range(view: _SolverView, blocks: DaskArray) -> Range | None:
    """The range that was stated. Without one, signed and float data is read once to find its own."""
    import dask

    stated = view.settings.range_of(view.dtype)
    if isinstance(stated, str):
        return range_of_tiles(blocks, {"bands": view.blank().metadata.has_bands})
    if stated is not None or has_usual_range(view.dtype):
        return stated
    tasks = [dask.delayed(used_range)(block) for block in blocks.to_delayed().ravel()]
    return data_range(view.dtype, dask.compute(*tasks))


def _enhance_upright(solver: Solver, view: _SolverView, layout: Any) -> DaskArray:
    """The solver sees the image as it displays, as it does without tiles. The result lies as the file does."""
    turn = view.file.turn
    if turn.orientation == UPRIGHT:
        return enhance_blocks(solver, partial(chunked, view, _CHANNELS_LAST), layout)
    upright = turn.view(chunked(view, _CHANNELS_LAST))
    result = enhance_blocks(solver, partial(chunked, upright, _CHANNELS_LAST), layout)
    return Turn.back_to(turn.orientation, result.shape).view(result)


def _encode(encode: Callable[[Page], Any], finish: Callable[..., Page], top: int, left: int, result: Array) -> Any:
    return encode(finish(top, left, result))


def _write(result: DaskArray, encode: Encode, sink: Sink, threads: int, progress: Progress) -> None:
    """The workers encode the blocks, a round at a time. Meanwhile this process stores those of the round before."""
    import dask

    tops = np.cumsum([0, *result.chunks[0]]).tolist()
    lefts = np.cumsum([0, *result.chunks[1]]).tolist()
    blocks = result.to_delayed()[..., 0]
    encode_later = dask.delayed(encode, pure=False)
    places = list(np.ndindex(blocks.shape))
    round_size = threads * max(_BYTES_A_THREAD * len(places) // result.nbytes, 1)
    with sink.storing as store, ThreadPoolExecutor(1) as storer:
        storing: list[Future[None]] = []
        for start in range(0, len(places), round_size):
            this_round = places[start : start + round_size]
            encoded = dask.compute(*(encode_later(tops[y], lefts[x], blocks[y, x]) for y, x in this_round))
            _wait_for(storing)
            stored = zip(this_round, encoded, strict=True)
            storing = [storer.submit(store, tops[y], lefts[x], block) for (y, x), block in stored]
            del encoded, stored  # so that each block is freed once it is stored
            progress(start + len(this_round), len(places))
        _wait_for(storing)


def _wait_for(futures: list[Future[None]]) -> None:
    for future in futures:
        future.result()


def enhance_huge(job: Job, settings: Settings, threads: int, progress: Progress) -> list[str]:
    """Enhance the file with that many threads at work, and return the warnings."""
    require("dask", "dask", "--tiled")
    view = _open(job.source, settings)
    blank = view.blank()
    sink = sink_for(job.target, blank, view.file.has_planes)
    blocks = chunked(view, _CHANNELS_LAST)
    if settings.keeps_content(job):
        refuse_loss(sink.lost)

    value_range = _value_range(view, blocks)
    solver = settings.solver_of(0)
    if settings.range_of(view.dtype) is None:
        solver, value_range = with_range(solver, view.dtype, value_range)
    outside = "clip" if is_in_use(settings.value_range) else settings.outside
    layout = {"bands": blank.metadata.has_bands, "value_range": value_range, "outside": outside}
    result = _enhance_upright(solver, view, layout)
    if any(size % UNIT for sizes in result.chunks[:2] for size in sizes[:-1]):  # blocks must start where tiles do
        result = result.rechunk(blocks.chunks)

    _write(result, partial(_encode, sink.encode, partial(view.finish, value_range)), sink, threads, progress)
    sidecars.write(job.target, blank.metadata)
    return [f"not kept in this file: {listed(sink.lost)}"] if sink.lost else []
