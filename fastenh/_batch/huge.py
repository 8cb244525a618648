"""One file too large to hold, from start to end, on Dask's current scheduler."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._runtime.chunks import UNIT, DaskArray, chunked
from .._runtime.extras import require
from .._runtime.jit import Array
from .._tiled import enhance_blocks
from ..io import _sidecars
from ..io._files import add_sidecars
from ..io._formats import check_size
from ..io._huge import Huge, Sink, open_huge, open_mask, sink_for
from ..io._items import listed, refuse_loss
from ..io._picture import Picture
from ..io._ranges import Range, has_usual_range, own_range, used_range
from ..io._turns import Turn
from ..solvers import Solver
from .jobs import Job
from .settings import Settings

Progress = Callable[[int, int], None]  # takes the blocks written, and their total

_BYTES_A_THREAD = 1 << 25  # of results, which wait in memory until their turn is complete
_OF_EVERY_BLOCK = "nodata", "stored_nodata", "is_inverted", "bands", "alpha_band", "uncompressed", "byte_order"


@dataclass(frozen=True)
class _Image:
    """A file as the array that a solver is to see, and the way from a block of its result back to the file's form."""

    file: Huge
    masks: list[Huge]
    settings: Settings

    @property
    def shape(self) -> tuple[int, ...]:
        return *self.file.shape[:2], self.file.shape[2] - ("alpha_band" in self.file.metadata)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.file.dtype

    @property
    def chunks(self) -> tuple[int, ...]:
        return self.file.chunks

    @property
    def is_masked(self) -> bool:
        has_nodata = self.settings.nodata is not None or {"nodata", "alpha_band"} & set(self.file.metadata)
        return bool(has_nodata or self.masks or self.file.has_holes)

    def _block(self, rows: range, columns: range) -> Picture:
        block = self.file.read(rows, columns)
        block.metadata.update({key: self.file.metadata[key] for key in _OF_EVERY_BLOCK if key in self.file.metadata})
        for mask in self.masks:
            block = block._ignoring(mask.read(rows, columns)._is_black(), "the mask")
        return self.settings.with_nodata(block)

    def __getitem__(self, window: tuple[slice, ...]) -> Array:
        image = self._block(*(range(side)[part] for side, part in zip(self.shape[:2], window, strict=False)))._image()
        return (np.ma.asarray(image) if self.is_masked else image)[..., window[2]]

    def finish(self, value_range: Range | None, top: int, left: int, result: Array) -> Picture:
        if self.is_masked:
            before = self._block(range(top, top + result.shape[0]), range(left, left + result.shape[1]))
        else:
            before = Picture(
                result, {key: value for key, value in self.file.metadata.items() if key in _OF_EVERY_BLOCK}
            )
        block = before._with(np.array(result) if self.is_masked else result, value_range)
        return self.settings.at_depth(block, may_have_nan=True)

    def blank(self) -> Picture:
        """The output's shape, type and metadata."""
        sample = Picture(np.zeros((1, 1), self.dtype), self.file.metadata | {"is_changed": True})
        sample = self.settings.with_nodata(sample)
        sample.metadata["value_range"] = 0, 1
        sample = self.settings.at_depth(sample, may_have_nan=True)
        shape = self.file.shape if self.file.shape[2] > 1 else self.file.shape[:2]
        return Picture(np.broadcast_to(sample.pixels[0, 0], shape), sample.metadata)


def _open(source: Path, settings: Settings) -> _Image:
    file = open_huge(source)
    check_size(file.shape[0] * file.shape[1], settings.max_pixels or file.shape[0] * file.shape[1])
    masks = {} if settings.mask is None else {settings.mask: open_mask(settings.mask, file)}
    if sidecar := add_sidecars(source, file.metadata, file.dtype):
        masks[sidecar] = open_huge(sidecar)
    for path, mask in masks.items():
        if mask.shape[:2] != file.shape[:2]:
            raise ValueError(
                f"the mask {path} has the height and width {mask.shape[:2]}, and the image {file.shape[:2]}"
            )
    return _Image(file, list(masks.values()), settings)


def _encode(sink: Callable[[Picture], Any], finish: Callable[..., Picture], top: int, left: int, block: Array) -> Any:
    return sink(finish(top, left, block))


def _write(result: DaskArray, finish: Callable[..., Picture], sink: Sink, threads: int, progress: Progress) -> None:
    import dask

    tops, lefts = (np.cumsum([0, *sizes]).tolist() for sizes in result.chunks[:2])
    blocks, encode = result.to_delayed()[..., 0], dask.delayed(partial(_encode, sink.encode, finish), pure=False)
    places = list(np.ndindex(blocks.shape))
    at_once = threads * max(_BYTES_A_THREAD * len(places) // result.nbytes, 1)
    with sink.storing as store:
        for start in range(0, len(places), at_once):
            turn = places[start : start + at_once]
            encoded = dask.compute(*(encode(tops[y], lefts[x], blocks[y, x]) for y, x in turn))
            for (y, x), block in zip(turn, encoded, strict=True):
                store(tops[y], lefts[x], block)
            progress(start + len(turn), len(places))


def _enhance_upright(solver: Solver, image: _Image, layout: Any) -> DaskArray:
    """The solver sees the image as it displays, as it does without tiles. The result lies as the file does."""
    if (turn := image.file.turn).orientation == 1:
        return enhance_blocks(solver, partial(chunked, image, -1), layout)
    result = enhance_blocks(solver, partial(chunked, turn.view(chunked(image, -1)), -1), layout)
    return Turn.back_to(turn.orientation, result.shape).view(result)


def enhance_huge(job: Job, settings: Settings, threads: int, progress: Progress) -> list[str]:
    """Enhance the file with that many threads at work, and return the warnings."""
    dask, image = require("dask", "dask", "--tiled"), _open(job.source, settings)
    blank = image.blank()
    sink, tiles = sink_for(job.target, blank, image.file.has_planes), chunked(image, -1)
    refuse_loss(sink.lost if settings.keeps_content(job) else [])
    value_range = settings.range_of(image.dtype)
    if value_range is None and not has_usual_range(image.dtype):
        value_range = own_range(image.dtype, dask.compute(*map(dask.delayed(used_range), tiles.to_delayed().ravel())))
    layout: Any = {"bands": "bands" in blank.metadata, "value_range": value_range, "outside": settings.outside}
    result = _enhance_upright(settings.solver_of(0), image, layout)
    if any(size % UNIT for sizes in result.chunks[:2] for size in sizes[:-1]):
        result = result.rechunk(tiles.chunks)
    _write(result, partial(image.finish, value_range), sink, threads, progress)
    _sidecars.write(job.target, blank.metadata, is_turned=False)
    return [f"not kept in this file: {listed(sink.lost)}"] if sink.lost else []
