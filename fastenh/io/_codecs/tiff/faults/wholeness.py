"""Whether a TIFF holds all that its tags promise. tifffile would fill in what is missing, at any cost in memory."""

import math
from typing import Any

import imagecodecs
from tifffile import COMPRESSION, FILLORDER

from ...._metadata import tags
from ...errors import CUT_SHORT, DAMAGED, MISSING_ROWS
from .. import roles

_FAXES = COMPRESSION.CCITTRLE, COMPRESSION.CCITTFAX3, COMPRESSION.CCITTFAX4
_GDALS_TAGS = *roles.GEO, tags.GDAL_NODATA


def check_links(tiff: Any) -> None:
    """The last folder must link to no other."""
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    if tiff.filehandle.read(4).strip(b"\0"):
        raise ValueError(CUT_SHORT)


def _check_plain_strip(tiff_page: Any, tiff: Any) -> None:
    """Programs often misstate the size of a lone uncompressed strip, so what counts is the room that it has."""
    start = tiff_page.dataoffsets[0]
    end = start + tiff_page.nbytes
    is_understated = tiff_page.databytecounts[0] < tiff_page.nbytes
    if end > tiff.filehandle.size or (is_understated and any(start < other.offset < end for other in tiff.pages)):
        raise ValueError(MISSING_ROWS)


def _is_one_plain_strip(tiff_page: Any) -> bool:
    is_plain = tiff_page.compression == COMPRESSION.NONE and tiff_page.bitspersample in (8, 16, 32, 64)
    is_one = len(tiff_page.dataoffsets) == 1 and not tiff_page.is_tiled
    return is_plain and is_one and all(tiff_page.dataoffsets) and all(tiff_page.databytecounts)


def _may_be_sparse(tiff_page: Any, absent_offsets: list[int]) -> bool:
    """GDAL leaves out segments that hold only nodata, and slide scanners leave out empty tiles."""
    if any(code in tiff_page.tags for code in _GDALS_TAGS):
        return True
    return tiff_page.is_tiled and not any(absent_offsets) and any(tiff_page.databytecounts)


def _check_listed_segments(tiff_page: Any, file_size: int) -> None:
    kind = "tiles" if tiff_page.is_tiled else "strips"
    needed = math.prod(tiff_page.chunked)
    segments = list(zip(tiff_page.dataoffsets, tiff_page.databytecounts, strict=False))[:needed]
    present = [(offset, size) for offset, size in segments if offset and size]
    absent_offsets = [offset for offset, size in segments if not size]
    count = len(present)
    if absent_offsets and _may_be_sparse(tiff_page, absent_offsets):
        count += len(absent_offsets)
    if count < needed:
        raise ValueError(f"{DAMAGED} (it has {count:,} of its {needed:,} {kind})")
    if any(offset + size > file_size for offset, size in present):
        raise ValueError(CUT_SHORT)


def _fax_rows(tiff_page: Any, encoded: bytes) -> int:
    """Without a height, these decoders give the rows that there are."""
    width = tiff_page.chunks[1]
    if tiff_page.fillorder == FILLORDER.LSB2MSB:
        encoded = bytes(imagecodecs.bitorder_decode(encoded))
    if tiff_page.compression == COMPRESSION.CCITTRLE:
        return len(imagecodecs.ccittrle_decode(encoded, width=width))
    if tiff_page.compression == COMPRESSION.CCITTFAX3:
        options = tiff_page.tags.valueof(tags.T4_OPTIONS, 0)
        return len(imagecodecs.ccittfax3_decode(encoded, width=width, t4options=options))
    return len(imagecodecs.ccittfax4_decode(encoded, width=width))


def _check_fax_rows(tiff_page: Any, file: Any) -> None:
    """Other decoders give too few samples for a short segment, which `padding` notices. These fill it up."""
    height = tiff_page.chunks[0]
    for index, (offset, size) in enumerate(zip(tiff_page.dataoffsets, tiff_page.databytecounts, strict=False)):
        needed = height if tiff_page.is_tiled else min(height, tiff_page.imagelength - index * height)
        file.seek(offset)
        if size and _fax_rows(tiff_page, file.read(size)) < needed:
            raise ValueError(MISSING_ROWS)


def check_segments(tiff: Any, tiff_pages: list[Any]) -> None:
    """Every strip or tile of these pages must be listed, and lie within the file."""
    for tiff_page in tiff_pages:
        if tiff_page.size == 0:
            raise ValueError(f"{DAMAGED} (a page has no size)")
        if _is_one_plain_strip(tiff_page):
            _check_plain_strip(tiff_page, tiff)
        else:
            _check_listed_segments(tiff_page, tiff.filehandle.size)
        if tiff_page.compression in _FAXES and tiff_page.samplesperpixel == 1:
            _check_fax_rows(tiff_page, tiff.filehandle)
