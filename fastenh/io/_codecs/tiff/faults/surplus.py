"""Pixels that a TIFF holds beyond the size that its tags state."""

import math
from typing import Any

from ...._metadata import tags
from ...._metadata.items import SURPLUS, Item, is_padding
from .padding import OF_BYTES, decompressed, stored_size


def _has_more_segments(tiff_page: Any) -> bool:
    sizes = tiff_page.tags.valueof(tags.TILE_BYTE_COUNTS if tiff_page.is_tiled else tags.STRIP_BYTE_COUNTS)
    return isinstance(sizes, tuple) and any(sizes[math.prod(tiff_page.chunked) :])


def _has_larger_segments(tiff_page: Any, file: Any) -> bool:
    """The first tells: the last may be filled up with anything. A size that leaves the file is merely misstated."""
    start, size = tiff_page.dataoffsets[0], tiff_page.databytecounts[0]
    if tiff_page.compression not in OF_BYTES or not size or start + size > file.size or tiff_page.imagedepth > 1:
        return False
    rows, columns = (tiff_page.tilelength, tiff_page.tilewidth) if tiff_page.is_tiled else tiff_page.shaped[2:4]
    rows = rows if tiff_page.is_tiled else min(rows, tiff_page.rowsperstrip)
    row_size = stored_size(tiff_page, columns, tiff_page.shaped[-1])
    if tiff_page.is_final and size < (rows + 1) * row_size:
        return False
    file.seek(start)
    rest = decompressed(tiff_page, file.read(size))[rows * row_size :]
    return len(rest) >= min(rows, row_size) and not is_padding(rest)


def surplus_items(tiff_page: Any, file: Any) -> list[Item]:
    return [SURPLUS] if _has_more_segments(tiff_page) or _has_larger_segments(tiff_page, file) else []
