"""Writing the tiles of a TIFF in any order.

tifffile takes tiles only in order. So it writes empty ones, ours are added behind its tags, and the tags are then
pointed to them.
"""

import contextlib
import itertools
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
import tifffile

from ..._image.chunks import UNIT
from ..._runtime.buffers import Array
from .._adapting import adapt_metadata
from .._atomic import drafting
from .._codecs import TIFF
from .._codecs.tiff.descriptions import with_true_description
from .._codecs.tiff.options import MASK_OPTIONS, byte_order, page_options, takes_predictor
from .._codecs.tiff.writer import MOST_CLASSIC_BYTES, append_folders, stored_samples
from .._metadata import tags
from .._metadata.records import Page
from .interface import Sink, Store

Tiles = dict[tuple[int, int, int], Any]  # bytes or samples, by their page, and their top and left within a block

_IMAGE_PAGE = 0
_MASK_PAGE = 1
_TILE_SHAPE = UNIT, UNIT


def _tiles(plane: Array) -> Iterator[tuple[int, int, Array]]:
    """Each with its top and left. Tiles at the edges are filled up with zeros."""
    for y, x in itertools.product(range(0, plane.shape[0], UNIT), range(0, plane.shape[1], UNIT)):
        part = plane[y : y + UNIT, x : x + UNIT]
        if part.shape[:2] == _TILE_SHAPE:
            yield y, x, part
        else:
            tile = np.zeros(_TILE_SHAPE + plane.shape[2:], plane.dtype)
            tile[: part.shape[0], : part.shape[1]] = part
            yield y, x, tile


def _encode_tiles(block: Page) -> Tiles:
    tiles = {}
    is_compressed = not block.metadata.tiff.is_uncompressed
    for y, x, tile in _tiles(stored_samples(block)):
        if is_compressed and takes_predictor(tile.dtype):
            tile = imagecodecs.delta_encode(np.ascontiguousarray(tile), axis=1)
        tile = np.ascontiguousarray(tile, tile.dtype.newbyteorder(byte_order(block.metadata)))
        tiles[_IMAGE_PAGE, y, x] = imagecodecs.deflate_encode(tile) if is_compressed else tile
    if block.metadata.mask is not None:
        for y, x, tile in _tiles(block.metadata.mask):
            tiles[_MASK_PAGE, y, x] = imagecodecs.deflate_encode(np.packbits(tile))
    return tiles


def _write_tags(path: Path, blank: Page, tile_count: int, is_big: bool) -> None:
    """A file whose tiles are all empty. Only a compressed one may have such tiles."""
    shape = blank.pixels.shape
    empty = [b""] * tile_count
    options = page_options(blank, is_big) | {"compression": "zlib"}
    with tifffile.TiffWriter(path, bigtiff=is_big, byteorder=byte_order(blank.metadata), ome=False) as writer:
        writer.write(iter(empty), shape=shape, dtype=blank.pixels.dtype, tile=_TILE_SHAPE, **options)
        if blank.metadata.mask is not None:
            writer.write(iter(empty), shape=shape[:2], dtype=bool, tile=_TILE_SHAPE, **MASK_OPTIONS)
    with path.open("r+b") as file:
        append_folders(file, [blank])


def _point_to_tiles(path: Path, offsets: Array, sizes: Array, is_uncompressed: bool) -> None:
    with tifffile.TiffFile(path, mode="r+") as tiff:
        offset_type = "Q" if tiff.is_bigtiff else "I"
        for tiff_page, its_offsets, its_sizes in zip(tiff.pages, offsets, sizes, strict=True):
            tiff_page.tags[tags.TILE_OFFSETS].overwrite(its_offsets.ravel().tolist(), dtype=offset_type)
            tiff_page.tags[tags.TILE_BYTE_COUNTS].overwrite(its_sizes.ravel().tolist(), dtype="I")
        if is_uncompressed:
            tiff.pages.first.tags[tags.COMPRESSION].overwrite(tifffile.COMPRESSION.NONE.value)


def _send_to_disk(file: BinaryIO, start: int) -> None:
    """Let the system write from `start` on now, so that the end of the run need not wait for the whole file."""
    if hasattr(os, "posix_fadvise"):
        with contextlib.suppress(OSError):
            os.posix_fadvise(file.fileno(), start, 0, os.POSIX_FADV_DONTNEED)


@contextlib.contextmanager
def _writing(path: Path, blank: Page) -> Iterator[Store]:
    page_count = 1 if blank.metadata.mask is None else 2
    tiles_down = math.ceil(blank.pixels.shape[0] / UNIT)
    tiles_across = math.ceil(blank.pixels.shape[1] / UNIT)
    tile_count = tiles_down * tiles_across
    offsets = np.zeros((page_count, tiles_down, tiles_across), np.int64)
    sizes = np.zeros_like(offsets)
    is_big = tile_count * UNIT**2 * blank.pixels[0, 0].nbytes > MOST_CLASSIC_BYTES
    with drafting(path) as draft:
        _write_tags(draft, blank, tile_count, is_big)
        with draft.open("r+b") as file:

            def store(top: int, left: int, tiles: Tiles) -> None:
                start = file.seek(0, os.SEEK_END)
                for (page, y, x), encoded in tiles.items():
                    place = page, (top + y) // UNIT, (left + x) // UNIT
                    offsets[place] = file.tell()
                    sizes[place] = file.write(encoded)
                _send_to_disk(file, start)

            yield store
        _point_to_tiles(draft, offsets, sizes, blank.metadata.tiff.is_uncompressed)


def tiff_sink(path: Path, blank: Page) -> Sink:
    metadata, lost = adapt_metadata(blank, TIFF)
    # Our tiles hold all channels together, so a description of planes would be untrue.
    has_same_shapes = metadata.stack.page_shapes == [blank.pixels.shape] and not metadata.tiff.has_planes
    blank = with_true_description(Page(blank.pixels, metadata), has_same_shapes, lost)
    return Sink(_writing(path, blank), _encode_tiles, lost)
