"""A TIFF too large to hold: windows of it are read, and tiles are written in any order."""

import contextlib
import functools
import itertools
import math
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from PIL import Image

from .._runtime.chunks import UNIT
from .._runtime.jit import Array
from . import _tiff
from ._atomic import drafting
from ._display import ORIENTATION
from ._picture import Picture

_OFFSETS, _BYTE_COUNTS, _COMPRESSION = 324, 325, 259
_CLASSIC_BYTES = 3.8e9  # leaves room for tiles that grow when they are compressed
_opening = threading.Lock()


@functools.lru_cache(maxsize=2)
def _first_page(path: str, version: object) -> Any:
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        page.init_decode()
        page.colormap  # noqa: B018  read while the file is open
        return page


class TiffWindows:
    """The first page as (H, W, C). It holds only the file's name, so it can go to a worker."""

    def __init__(self, path: Path) -> None:
        self._path, self._version = str(path.absolute()), (path.stat().st_mtime_ns, path.stat().st_size)
        with path.open("rb") as file, tifffile.TiffFile(file) as tiff:
            page = tiff.pages.first
            self._stored = _tiff.page_metadata(file, page)
            others = len(tiff.pages) - 1 + len(page.subifds or ())
        self.metadata = dict(self._stored)
        sample = np.atleast_3d(_tiff.displayed(page, np.zeros((1, 1, page.samplesperpixel), page.dtype), self.metadata))
        self.metadata = {key: value for key, value in self.metadata.items() if value is not None and key != "bits"}
        self.metadata["orientation"] = page.tags.valueof(ORIENTATION)
        self.lost = [f"the {others} pages, overviews or masks after the first image"] * bool(others)
        self.shape, self.dtype = (page.imagelength, page.imagewidth, sample.shape[2]), sample.dtype
        self._segment = (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, page.imagewidth)
        # Rows that are stored as they are can be read one by one, however long their strip.
        self._is_raw = not page.is_tiled and page.is_final and page.planarconfig == 1
        self.chunks = (1 if self._is_raw else self._segment[0], self._segment[1], self.shape[2])

    def _decode(self, page: Any, file: Any, index: int) -> Array | None:
        if not page.databytecounts[index]:
            return None
        file.seek(page.dataoffsets[index])
        if len(encoded := file.read(page.databytecounts[index])) < page.databytecounts[index]:
            raise ValueError("the file is cut short")
        return page.decode(encoded, index, jpegtables=page.jpegtables, jpegheader=page.jpegheader)[0][0]

    def _read(self, page: Any, file: Any, rows: range, columns: range) -> Array:
        shape, (height, width) = (len(rows), len(columns), page.samplesperpixel), self._segment
        if self._is_raw:
            file.seek(page.dataoffsets[0] + rows.start * page.nbytes // self.shape[0])
            if (samples := np.fromfile(file, page.dtype, len(rows) * width * shape[2])).size < len(
                rows
            ) * width * shape[2]:
                raise ValueError(f"cannot read {self._path}: it is cut short")
            return samples.reshape(len(rows), width, -1)[:, columns.start : columns.stop]
        samples = np.full(shape, self._stored.get("nodata") or 0, page.dtype)
        down, across = math.ceil(self.shape[0] / height), math.ceil(self.shape[1] / width)
        tops, lefts = (
            range(own.start // size * size, own.stop, size) for own, size in ((rows, height), (columns, width))
        )
        for plane, top, left in itertools.product(range(page.shaped[0]), tops, lefts):
            try:
                segment = self._decode(page, file, (plane * down + top // height) * across + left // width)
            except Exception as error:  # each codec has its own kinds
                place = f"the {'tile' if page.is_tiled else 'strip'} at row {top}, column {left}"
                raise ValueError(f"cannot read {self._path}: {place} is damaged ({error})") from error
            if segment is not None:
                y, x = max(rows.start - top, 0), max(columns.start - left, 0)
                part = segment[y : rows.stop - top, x : columns.stop - left]
                target = samples[top + y - rows.start :, left + x - columns.start :, plane:]
                target[: part.shape[0], : part.shape[1], : part.shape[2]] = part
        return samples

    def __getitem__(self, window: tuple[slice, ...]) -> Array:
        rows, columns = (range(side)[part] for side, part in zip(self.shape, window[:2], strict=False))
        with _opening:
            page = _first_page(self._path, self._version)
        with open(self._path, "rb") as file:
            samples = self._read(page, file, rows, columns)
        return np.atleast_3d(_tiff.displayed(page, samples, dict(self._stored)))[..., window[2]]


def encode_tiles(is_compressed: bool, block: Array) -> dict[tuple[int, int], bytes]:
    """A block's tiles, by their place in it."""
    tiles = {}
    for y, x in itertools.product(range(0, block.shape[0], UNIT), range(0, block.shape[1], UNIT)):
        part, tile = (
            block[y : y + UNIT, x : x + UNIT],
            np.zeros((UNIT, UNIT, block.shape[2]), block.dtype.newbyteorder("<")),
        )
        tile[: part.shape[0], : part.shape[1]] = part
        if is_compressed and tile.dtype.kind in "ui":
            tile = imagecodecs.delta_encode(tile, axis=1)
        tiles[y, x] = imagecodecs.deflate_encode(tile) if is_compressed else tile.tobytes()
    return tiles


@contextlib.contextmanager
def writing(path: Path, blank: Picture) -> Iterator[Callable[[int, int, Any], None]]:
    """A function that stores what `encode_tiles` made of the block at (top, left). `blank` has the image's shape."""
    (height, width), is_compressed = blank.pixels.shape[:2], not blank.metadata.get("uncompressed")
    offsets, sizes = np.zeros((2, math.ceil(height / UNIT), math.ceil(width / UNIT)), np.int64)
    (exif := Image.Exif()).load(blank.metadata.get("exif", b""))
    is_big = offsets.size * UNIT**2 * blank.pixels[0, 0].nbytes > _CLASSIC_BYTES
    with drafting(path) as draft:
        # tifffile takes tiles only in order. So it writes none, and they are added behind its tags.
        with tifffile.TiffWriter(draft, bigtiff=is_big, byteorder="<") as writer:
            layout = {"shape": blank.pixels.shape, "dtype": blank.pixels.dtype.newbyteorder("<"), "tile": (UNIT, UNIT)}
            _tiff.write_page(writer, blank, exif, data=iter([b""] * offsets.size), compression="zlib", **layout)
        _tiff.append_folders(draft, [exif])
        with draft.open("r+b") as file:

            def store(top: int, left: int, tiles: dict[tuple[int, int], bytes]) -> None:
                for (y, x), encoded in tiles.items():
                    place = (top + y) // UNIT, (left + x) // UNIT
                    offsets[place], sizes[place] = file.seek(0, os.SEEK_END), file.write(encoded)

            yield store
        with tifffile.TiffFile(draft, mode="r+") as tiff:
            tags = tiff.pages.first.tags
            tags[_OFFSETS].overwrite(offsets.ravel().tolist(), dtype="Q" if is_big else "I")
            tags[_BYTE_COUNTS].overwrite(sizes.ravel().tolist(), dtype="I")
            tags[_COMPRESSION].overwrite(tags[_COMPRESSION].value if is_compressed else 1)
