"""The default quality of a lossy file: the best at which it stays within twice the size of its lossy source."""

import bisect
import os
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from ..._runtime.buffers import Array
from .._metadata.records import Metadata, Page

Write = Callable[[BinaryIO, list[Page], int], list[str]]

MOST_GROWTH = 2
_NEGLIGIBLE_SIZE = 1024  # bytes; such a file is mostly headers

# A large picture is tried on a mosaic of its tiles. Their side is a multiple of every encoder's blocks.
_TILE_SIDE = 128
_TILES_ACROSS = 4
_MOSAIC_SIDE = _TILE_SIDE * _TILES_ACROSS
_LEAST_AREA_FOR_MOSAIC = 2 * _MOSAIC_SIDE**2


def _area(pages: list[Page]) -> int:
    return sum(page.pixels.shape[0] * page.pixels.shape[1] for page in pages)


def _metadata_size(metadata: Metadata, format_name: str) -> int:
    blocks = [metadata.icc_profile, metadata.exif, metadata.xmp, metadata.iptc]
    blocks += [item.value for item in metadata.carried(format_name)]
    return sum(len(block) for block in blocks if isinstance(block, bytes))


def bytes_per_pixel(file_size: int, pages: list[Page], format_name: str) -> float:
    """What a file spends on its pixels. It is a rate, so that it still holds for a picture that is cropped."""
    return max(file_size - _metadata_size(pages[0].metadata, format_name), 0) / _area(pages)


def _tile_starts(length: int) -> list[int]:
    """The tile in the middle of each of some equal parts."""
    tile_count = length // _TILE_SIDE
    return [int((part + 0.5) / _TILES_ACROSS * tile_count) * _TILE_SIDE for part in range(_TILES_ACROSS)]


def _mosaic(pixels: Array) -> Array:
    rows = np.add.outer(_tile_starts(pixels.shape[0]), np.arange(_TILE_SIDE))
    columns = np.add.outer(_tile_starts(pixels.shape[1]), np.arange(_TILE_SIDE))
    return pixels[np.ix_(rows.ravel(), columns.ravel())]


def _is_large_still(pages: list[Page]) -> bool:
    return len(pages) == 1 and _area(pages) > _LEAST_AREA_FOR_MOSAIC and min(pages[0].pixels.shape[:2]) >= _TILE_SIDE


def write_within_budget(
    write: Write, file: BinaryIO, pages: list[Page], qualities: tuple[int, ...], format_name: str
) -> list[str]:
    """Write at the first of the falling `qualities` that is within the budget, or else at the last."""
    budget = MOST_GROWTH * (pages[0].metadata.bytes_per_pixel or 0)

    def write_anew(written: list[Page], quality: int) -> list[str]:
        file.seek(0)
        file.truncate()
        return write(file, written, quality)

    def fits(written: list[Page]) -> bool:
        size = file.seek(0, os.SEEK_END)
        return size <= _NEGLIGIBLE_SIZE or bytes_per_pixel(size, written, format_name) <= budget

    first = 0
    if _is_large_still(pages):
        stated = pages[0].metadata
        mosaic = [Page(_mosaic(pages[0].pixels), Metadata(bits=stated.bits, jpeg=stated.jpeg))]

        def mosaic_fits(quality: int) -> bool:
            write_anew(mosaic, quality)
            return fits(mosaic)

        first = bisect.bisect_left(qualities[:-1], True, key=mosaic_fits)
    for quality in qualities[first:]:
        lost = write_anew(pages, quality)
        if fits(pages):
            break
    return lost
