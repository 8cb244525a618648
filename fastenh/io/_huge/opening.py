"""Choosing the reader or the writer for a huge file. Those for TIFF are loaded only when they are needed."""

from functools import partial
from pathlib import Path

import numpy as np

from ..._image.chunks import MappedFile
from ..._runtime.buffers import Array
from .._adapting import lost_metadata
from .._codecs import NPY, TIFF
from .._codecs.codec import Holds
from .._codecs.errors import MAX_PIXELS
from .._enhancing import is_black
from .._files import read_file, reading
from .._metadata.items import trailer_in
from .._metadata.records import Metadata, Page
from .._metadata.turns import UPRIGHT, Turn
from .arrays import image_of_array, writing_npy
from .interface import HugeImage, Sink
from .names import SUFFIXES, is_zarr
from .zarr_arrays import open_zarr, writing_zarr

_ZARR_HOLDS = Holds.NODATA | Holds.ATTRIBUTES | Holds.AXIS_NAMES


def open_huge(path: Path, is_size_trusted: bool = False) -> HugeImage:
    if is_zarr(path):
        return open_zarr(path, is_size_trusted)
    with reading(path) as (file, codec):
        if codec is NPY:
            mapped = np.load(path.absolute(), "r")
            file.seek(mapped.offset + mapped.nbytes)
            return image_of_array(MappedFile.of(mapped), Metadata(items=trailer_in(file)))
        if codec is not TIFF:
            raise ValueError(f"--tiled takes a TIFF, a Zarr array or a .npy, not {codec.name}")
        from .tiff_windows import open_huge_tiff

        return open_huge_tiff(path)


def _spanning(first: int, second: int) -> range:
    return range(min(first, second), max(first, second) + 1)


def _turned_window(image: HugeImage, turn: Turn, rows: range, columns: range) -> Page:
    back = Turn.back_to(turn.orientation, turn.turned_shape)
    first_x, first_y = back.point(columns[0], rows[0], back.last_pixel)
    last_x, last_y = back.point(columns[-1], rows[-1], back.last_pixel)
    window = image.read(_spanning(first_y, last_y), _spanning(first_x, last_x))
    return Page(turn.pixels(window.pixels))


def _turned(image: HugeImage, orientation: int) -> HugeImage:
    """The image's pixels alone, turned as the orientation asks."""
    turn = Turn(orientation, image.shape)
    return HugeImage(turn.turned_shape, image.dtype, image.chunks, partial(_turned_window, image, turn), Metadata())


def open_mask(path: Path, image: HugeImage) -> HugeImage:
    """A mask of the image as that displays, in any format, turned as the image is stored."""
    if is_zarr(path) or path.suffix.lower() in SUFFIXES:
        mask = open_huge(path, is_size_trusted=True)  # it must have the image's size
    else:
        valid = ~is_black(read_file(path, MAX_PIXELS)[0])
        mask = image_of_array(valid.astype(np.uint8), Metadata())
    upright = _turned(mask, mask.orientation)
    return _turned(upright, Turn.back_to(image.orientation).orientation)


def _pixels(block: Page) -> Array:
    return block.pixels


def _lost_in_array(metadata: Metadata, holds: Holds) -> list[str]:
    lost = lost_metadata(metadata, "an array", holds)  # no item belongs to such a format
    if metadata.orientation not in (None, UPRIGHT):
        lost.append("the orientation")
    return lost


def sink_for(path: Path, blank: Page, has_planes: bool) -> Sink:
    """`blank` has the output's metadata, its type, and its shape with the channels last."""
    suffix = path.suffix.lower()
    if suffix == ".npy":
        return Sink(writing_npy(path, blank.pixels, has_planes), _pixels, _lost_in_array(blank.metadata, Holds.NOTHING))
    if suffix == ".zarr":
        return Sink(writing_zarr(path, blank, has_planes), _pixels, _lost_in_array(blank.metadata, _ZARR_HOLDS))
    from .tiff_tiles import tiff_sink

    return tiff_sink(path, blank)
