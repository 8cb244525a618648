"""The tiles of a Dask array as a source of pixels. Each is seen as it lies in the whole image."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add, attrgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._runtime.buffers import Array
from .._runtime.threads.limit import threads
from .borders import Lines, Window, area_of, inner_window, inside, spacing_along
from .chunks import DaskArray
from .contract import ArrayOptions, InputImage
from .door.holes import row_sources
from .door.strided import reading
from .door.survey import Bounds
from .door.view import View
from .frame import Frame, Merge, PixelSource
from .output import FrameWriter, Output
from .values import ValueRange

_Value = TypeVar("_Value")
_MOST_WHOLE = 1 << 26  # pixels of an image that is loaded if a grid cannot follow its descent
_FAN_IN = 8  # counts that one task merges


class _Cuts(NamedTuple):
    """The edges of the tiles, and the margin that they are read with."""

    edges: tuple[Array, ...]
    halo: int

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.edges[0][-1]), int(self.edges[1][-1])

    def origin(self, index: tuple[int, ...]) -> tuple[int, int]:
        top, left = (max(int(edges[k]) - self.halo, 0) for edges, k in zip(self.edges, index, strict=False))
        return top, left

    def inner(self, index: tuple[int, ...]) -> tuple[slice, ...]:
        """Where a tile lies in the block that holds it and its halo."""
        places = zip(self.edges, index, self.origin(index), strict=False)
        return tuple(slice(edges[k] - start, edges[k + 1] - start) for edges, k, start in places)


def _cut(blocks: DaskArray, halo: int) -> tuple[DaskArray, _Cuts]:
    from dask.array import overlap

    if halo:  # no tile may be narrower than the halo that its neighbour takes from it
        widened = [overlap.ensure_minimum_chunksize(min(halo, sum(sizes)), sizes) for sizes in blocks.chunks[:2]]
        blocks = blocks.rechunk((*widened, -1))
    cuts = _Cuts(tuple(np.cumsum([0, *sizes]) for sizes in blocks.chunks[:2]), halo)
    depths = {axis: halo if count > 1 else 0 for axis, count in enumerate(blocks.numblocks)}
    if any(depths.values()):
        blocks = overlap.overlap(blocks, depths, "none")
    return blocks, cuts


def _reduced(task: Callable[..., _Value], blocks: DaskArray, merge: Merge, only_middle: bool = False) -> _Value:
    """`task(index, block)` of the blocks, merged in a tree."""
    import dask

    pieces = blocks.to_delayed()
    indices = [tuple(side // 2 for side in pieces.shape)] if only_middle else np.ndindex(pieces.shape)
    parts = [dask.delayed(partial(task, index), pure=False, name=_name("count"))(pieces[index]) for index in indices]
    while len(parts) > 1:
        groups = (parts[start : start + _FAN_IN] for start in range(0, len(parts), _FAN_IN))
        parts = [dask.delayed(partial(reduce, merge), pure=False, name=_name("merge"))(group) for group in groups]
    return parts[0].compute()


def _name(purpose: str) -> str:
    return f"fastenh-{purpose}-{uuid.uuid4().hex}"


def _line_samples(frame: Frame) -> list[tuple[Array, Array]]:
    """A tile's part of the pixels by which borders are found: some of every row, and some of every column."""
    top, left = frame.origin
    height, width = frame.shape
    down, across = map(spacing_along, frame.extent)
    of_rows = frame.take(np.arange(height)[:, None], np.arange(-left % across, width, across))
    of_columns = frame.take(np.arange(-top % down, height, down)[:, None], np.arange(width))
    return [(of_rows, of_columns)]


def _joined(parts: Sequence[Array], across: int) -> View:
    """A part of each tile, put together as the tiles lie. A row has `across` of them."""
    rows = [np.hstack(parts[start : start + across]) for start in range(0, len(parts), across)]
    return reading(np.vstack(rows).astype(np.float32))


def _bounds_in_block(options: ArrayOptions, index: tuple[int, ...], block: Array) -> list[Bounds | None]:
    image = InputImage(block, **options)
    with threads(1):
        return [image.bounds_in_use(group) for group in image.groups]


def range_of_tiles(tiles: DaskArray, options: ArrayOptions) -> tuple[float, float]:
    """What `value_range="image"` finds, but that each tile judges its lone pixels by its own span."""
    found = _reduced(partial(_bounds_in_block, {**options, "value_range": "image"}), tiles, add)
    span = ValueRange.around(tiles.dtype, found)
    return span.low, span.high


@dataclass(frozen=True)
class _Reader:
    """From a block to its frame. It goes to the workers, so it holds no Dask array."""

    options: ArrayOptions
    usable_rows: Array | None = None  # the others arrive as copies of the rows that they mirror
    channel: int | None = None
    window: Window | None = None  # outside it lies a border

    def frame(self, cuts: _Cuts, index: tuple[int, ...], block: Array, hides_halo: bool) -> Frame:
        frame = InputImage(block, **self.options).whole_frame()
        top, left = cuts.origin(index)
        valid = frame.valid
        if self.usable_rows is not None or hides_halo:
            valid = np.zeros(frame.shape, bool)
            inner = cuts.inner(index) if hides_halo else ...
            valid[inner] = True if frame.valid is None else frame.valid[inner]
            if self.usable_rows is not None:
                valid &= self.usable_rows[top : top + len(valid), None]
        if self.window is not None:
            in_window = inside(self.window, (top, left), frame.shape)
            valid = in_window if valid is None else in_window & valid
        frame = replace(frame, valid=valid, origin=(top, left), image_shape=cuts.shape)
        return frame if self.channel is None else frame.channel(self.channel)

    def survey(self, cuts: _Cuts, index: tuple[int, ...], block: Array) -> Array:
        """The valid pixels in each row of the image."""
        image = InputImage(block, **self.options)
        with threads(1):
            frame = image.frame(image.groups[0])
        counts = np.zeros(cuts.shape[0], np.int64)
        if frame is not None:
            top, _ = cuts.origin(index)
            counts[top : top + len(block)] = frame.shape[1] if frame.valid is None else frame.valid.sum(axis=1)
        return counts

    def count(self, task: Callable[[Frame], _Value], cuts: _Cuts, index: tuple[int, ...], block: Array) -> _Value:
        with threads(1):  # Dask fills the cores
            return task(self.frame(cuts, index, block, hides_halo=cuts.halo > 0))

    def write(
        self, writer: FrameWriter, cuts: _Cuts, block: Array, filled: Array | None = None, block_id: Any = ()
    ) -> Array:
        def placed(frame: Frame, out: Output) -> None:
            if filled is not None:
                writer(self.frame(cuts, block_id, filled, hides_halo=False), out)
            else:
                writer(replace(frame, origin=cuts.origin(block_id), image_shape=cuts.shape), out)

        with threads(1):
            return np.asarray(InputImage(block, **self.options).transform([placed]))[cuts.inner(block_id)]


@dataclass(frozen=True)
class Tiles(PixelSource):
    """A gray or colour image. If it has holes, it is counted in strips: stand-ins come from anywhere in their row."""

    tiles: DaskArray
    strips: DaskArray | None  # the image in whole rows, if it has holes
    filled: DaskArray  # what is counted: a row with no valid pixel is replaced by the one that it mirrors
    reader: _Reader
    valid_pixels: int

    @classmethod
    def of(cls, tiles: DaskArray, strips: Callable[[], DaskArray], options: ArrayOptions) -> "Tiles":
        height, width, channels = tiles.shape
        reader = _Reader(options)
        complete = cls(tiles, None, tiles, reader, height * width)
        may_have_holes = tiles.dtype.kind == "f" or channels in (2, 4) or np.ma.isMaskedArray(tiles._meta)
        if not may_have_holes:
            return complete
        blocks, cuts = _cut(tiles, 0)
        valid_in_rows = _reduced(partial(reader.survey, cuts), blocks, add)
        valid_pixels = int(valid_in_rows.sum())
        if valid_pixels == height * width:
            return complete
        whole_rows = strips()
        usable = valid_in_rows > 0
        if usable.all() or not usable.any():
            return cls(tiles, whole_rows, whole_rows, reader, valid_pixels)
        filled = whole_rows[row_sources(usable)].rechunk(whole_rows.chunks)
        return cls(tiles, whole_rows, filled, _Reader(options, usable), valid_pixels)

    @property
    def _range(self) -> ValueRange:
        return ValueRange.of(self.tiles.dtype, self.reader.options.get("value_range"))

    @property
    def top(self) -> float:  # type: ignore[override]
        return self._range.top

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._range.kernel_dtype

    @property
    def shape(self) -> tuple[int, int]:
        return self.tiles.shape[:2]

    @property
    def channels(self) -> int:
        return 3 if self.tiles.shape[2] > 2 and self.reader.channel is None else 1

    @property
    def valid_count(self) -> int:
        return self.valid_pixels

    def channel(self, index: int) -> "Tiles":
        return replace(self, reader=replace(self.reader, channel=index))

    def gather(self, task: Callable[[Frame], _Value], merge: Merge = add, halo: int = 0) -> _Value:
        blocks, cuts = _cut(self.filled, halo)
        return _reduced(partial(self.reader.count, task, cuts), blocks, merge)

    def is_constant(self) -> bool:
        blocks, cuts = _cut(self.filled, 0)
        is_possible = _reduced(partial(self.reader.count, Frame.is_constant, cuts), blocks, min, only_middle=True)
        return is_possible and super().is_constant()

    def whole(self) -> Frame | None:
        if self.shape[0] * self.shape[1] > _MOST_WHOLE:
            return None
        frame = InputImage(self.tiles.compute(), **self.reader.options).whole_frame()
        return frame if self.reader.channel is None else frame.channel(self.reader.channel)

    def without_border(self) -> "Tiles":
        of_rows, of_columns = zip(*self.gather(_line_samples), strict=True)
        tiles_across = self.filled.numblocks[1]
        rows = Lines.of(_joined(of_rows, tiles_across), axis=0, spacing=1)
        columns = Lines.of(_joined(of_columns, tiles_across), axis=1, spacing=1)
        window = inner_window(rows, columns, self.top)
        if window is None:
            return self
        picture = replace(self, reader=replace(self.reader, window=window))
        count = area_of(window) if self.strips is None else picture.gather(attrgetter("valid_count"))
        return replace(picture, valid_pixels=count) if count else self

    def map(self, writer: FrameWriter, halo: int) -> DaskArray:
        """The lazy result of a writer that looks no further than `halo` from a pixel."""
        import dask.array as da

        sees_holes = halo > 0 and self.strips is not None
        blocks, cuts = _cut(self.strips if sees_holes else self.tiles, halo)
        others = [_cut(self.filled, halo)[0]] if sees_holes else []
        chunks = (*(tuple(np.diff(edges).tolist()) for edges in cuts.edges), blocks.chunks[2])
        write = partial(self.reader.write, writer, cuts)
        meta = np.empty((0, 0, 0), self.reader.options.get("dtype") or blocks.dtype)
        return da.map_blocks(write, blocks, *others, name=_name("enhance"), chunks=chunks, dtype=meta.dtype, meta=meta)
