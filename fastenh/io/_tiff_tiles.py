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

from .._runtime.chunks import UNIT
from .._runtime.jit import Array
from . import _tiff, _tiff_pixels, _tiff_stacks, _tiff_tags
from ._atomic import drafting
from ._display import present
from ._exif import ORIENTATION
from ._formats import Unsupported
from ._items import Content, Item
from ._picture import Picture

Tiles = dict[tuple[int, int, int], bytes]  # by their page, and their place in a block

_OFFSETS, _BYTE_COUNTS, _COMPRESSION = 324, 325, 259
_OF_A_WINDOW = "mask", "ignored"
_opening = threading.Lock()


@functools.lru_cache(maxsize=2)
def _image_and_mask(path: str, version: object) -> tuple[Any, Any]:
    with _tiff.open_tiff(path) as tiff:
        (page, *_), masks, _ = _tiff.sort_pages(tiff)
        for own in page, *masks.values():  # while the file is open
            own.init_decode()
            own.tags.valueof(_tiff_tags.COLOR_MAP)
        return page, masks.get(page.offset)


class TiffWindows:
    """The first image as (H, W, C). It holds only the file's name, so it can go to a worker."""

    def __init__(self, path: Path) -> None:
        self._path, self._version = str(path.absolute()), (path.stat().st_mtime_ns, path.stat().st_size)
        with path.open("rb") as file, _tiff.open_tiff(file) as tiff:
            (page, *later), masks, others = _tiff.sort_pages(tiff)
            if page.imagedepth > 1 or _tiff_stacks.truncated_series(tiff):
                raise Unsupported("a stack in one page", "leave out --tiled")
            self._stored = _tiff.page_metadata(file, page)
            blank = np.zeros((1, 1, page.samplesperpixel), page.dtype)
            metadata = dict(self._stored)
            sample = _tiff_pixels.displayed(page, blank, metadata)
            metadata["orientation"] = page.tags.valueof(ORIENTATION)
        if later:
            others.append(Item(Content(f"the {len(later)} pages after the first")))
        self.shape, self.dtype = (page.imagelength, page.imagewidth, sample.size), sample.dtype
        stored = Picture(np.broadcast_to(sample, self.shape[: sample.ndim]), metadata)
        _tiff_stacks.note_layout([stored] * (1 + len(later)))
        metadata |= {"items": [*metadata.get("items", ()), *others], "bits": None}
        self.metadata = present(metadata | ({"mask": True} if page.offset in masks or "mask" in metadata else {}))
        self.has_holes = (
            "mask" in self.metadata
            or not all(page.databytecounts)
            or b"NODATA_VALUES" in _tiff_tags.gdal_text(metadata)
        )
        # Rows that are stored as they are can be read one by one, however long their strip.
        self._is_raw = not page.is_tiled and page.is_final and page.planarconfig == 1
        height, width = _tiff_pixels.segment_shape(page)
        self.chunks = (1 if self._is_raw else height, width, self.shape[2])

    def _raw(self, page: Any, file: Any, rows: range, columns: range) -> Array:
        size = page.imagewidth * page.samplesperpixel
        file.seek(page.dataoffsets[0] + rows.start * size * page.dtype.itemsize)
        if (samples := np.fromfile(file, page.dtype.newbyteorder(page.parent.byteorder), len(rows) * size)).size < len(
            rows
        ) * size:
            raise ValueError("it is cut short")
        return samples.reshape(len(rows), page.imagewidth, -1)[:, columns.start : columns.stop].astype(page.dtype)

    def picture(self, rows: range, columns: range) -> Picture:
        """A window, with those of its masks."""
        with _opening:
            page, mask = _image_and_mask(self._path, self._version)
        metadata, absent = dict(self._stored), None
        try:
            with open(self._path, "rb") as file:
                if self._is_raw:
                    samples = self._raw(page, file, rows, columns)
                else:
                    samples, absent = _tiff_pixels.read_window(page, file, rows, columns, metadata.get("nodata"))
                if mask is not None:
                    metadata["mask"] = _tiff_pixels.read_window(mask, file, rows, columns, 0)[0][..., 0] > 0
        except ValueError as error:
            raise ValueError(f"cannot read {self._path}: {error}") from error
        pixels = np.atleast_3d(_tiff_pixels.displayed(page, samples, metadata))
        hidden = [own for own in (absent, _tiff_tags.all_bands_nodata(metadata, pixels)) if own is not None]
        metadata |= {"ignored": np.logical_or.reduce(hidden)} if hidden else {}
        return Picture(pixels, {key: metadata[key] for key in _OF_A_WINDOW if key in metadata})


def _tiles(plane: Array) -> Iterator[tuple[int, int, Array]]:
    for y, x in itertools.product(range(0, plane.shape[0], UNIT), range(0, plane.shape[1], UNIT)):
        part, tile = plane[y : y + UNIT, x : x + UNIT], np.zeros((UNIT, UNIT, *plane.shape[2:]), plane.dtype)
        tile[: part.shape[0], : part.shape[1]] = part
        yield y, x, tile


def encode_tiles(block: Picture) -> Tiles:
    tiles, is_compressed = {}, not block.metadata.get("uncompressed")
    for y, x, tile in _tiles(_tiff.stored_samples(block.pixels, block.metadata)):
        if is_compressed and tile.dtype.kind in "ui":
            tile = imagecodecs.delta_encode(tile, axis=1)
        tile = tile.astype(tile.dtype.newbyteorder(block.metadata.get("byte_order", "<")), copy=False)
        tiles[0, y, x] = imagecodecs.deflate_encode(tile) if is_compressed else tile.tobytes()
    for y, x, tile in _tiles(block.metadata["mask"]) if "mask" in block.metadata else ():
        tiles[1, y, x] = imagecodecs.deflate_encode(np.packbits(tile))
    return tiles


@contextlib.contextmanager
def writing(path: Path, blank: Picture) -> Iterator[Callable[[int, int, Tiles], None]]:
    """A function that stores what `encode_tiles` made of the block at (top, left). `blank` has the image's shape."""
    shape, metadata = blank.pixels.shape, blank.metadata
    counts = 1 + ("mask" in metadata), math.ceil(shape[0] / UNIT), math.ceil(shape[1] / UNIT)
    offsets, sizes = np.zeros((2, *counts), np.int64)
    is_big = offsets[0].size * UNIT**2 * blank.pixels[0, 0].nbytes > _tiff.CLASSIC_BYTES
    with drafting(path) as draft:
        # tifffile takes tiles only in order. So it writes empty ones, and ours are added behind its tags.
        with tifffile.TiffWriter(draft, bigtiff=is_big, byteorder=metadata.get("byte_order", "<"), ome=False) as writer:
            options, empty = _tiff.page_options(blank, is_big) | {"compression": "zlib"}, [b""] * offsets[0].size
            writer.write(iter(empty), shape=shape, dtype=blank.pixels.dtype, tile=(UNIT, UNIT), **options)
            if "mask" in metadata:
                writer.write(iter(empty), shape=shape[:2], dtype=bool, tile=(UNIT, UNIT), **_tiff.MASK_OPTIONS)
        _tiff.append_folders(draft, [blank])
        with draft.open("r+b") as file:

            def store(top: int, left: int, tiles: Tiles) -> None:
                for (page, y, x), encoded in tiles.items():
                    place = page, (top + y) // UNIT, (left + x) // UNIT
                    offsets[place], sizes[place] = file.seek(0, os.SEEK_END), file.write(encoded)

            yield store
        with tifffile.TiffFile(draft, mode="r+") as tiff:
            for page, own_offsets, own_sizes in zip(tiff.pages, offsets, sizes, strict=True):
                page.tags[_OFFSETS].overwrite(own_offsets.ravel().tolist(), dtype="Q" if is_big else "I")
                page.tags[_BYTE_COUNTS].overwrite(own_sizes.ravel().tolist(), dtype="I")
            if metadata.get("uncompressed"):
                tiff.pages.first.tags[_COMPRESSION].overwrite(1)
