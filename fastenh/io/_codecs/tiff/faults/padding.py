"""Segments that hold fewer samples than their tags say. From 2026.11.12 on, tifffile fills them up and only logs it."""

import math
from typing import Any

import imagecodecs
from tifffile import COMPRESSION, FILLORDER, PREDICTOR, TIFF

from ....._runtime.buffers import Array
from ...errors import MISSING_ROWS

# These give plain bytes. The others give a picture, which knows its shape.
OF_BYTES = (
    COMPRESSION.NONE,
    COMPRESSION.LZW,
    COMPRESSION.DEFLATE,
    COMPRESSION.ADOBE_DEFLATE,
    COMPRESSION.PIXTIFF,
    COMPRESSION.PACKBITS,
    COMPRESSION.LZMA,
    COMPRESSION.ZSTD,
    COMPRESSION.ZSTD_DEPRECATED,
)
_FROM_THE_LEFT = PREDICTOR.HORIZONTAL, PREDICTOR.FLOATINGPOINT


def _may_end_in_padding(tiff_page: Any, segment: Array) -> bool:
    """Whether its last stored byte is zero. That spares most segments a second decompression."""
    last = segment[-1, -1, -2:, -1]
    low_bytes = last.astype(last.dtype.newbyteorder("<")).tobytes()[:: last.itemsize]
    if tiff_page.predictor == PREDICTOR.NONE:
        return low_bytes[-1] == 0
    return tiff_page.predictor not in _FROM_THE_LEFT or low_bytes[0] == low_bytes[-1]


def stored_size(tiff_page: Any, columns: int, samples: int) -> int:
    """The bytes of a row."""
    bits = tiff_page.bitspersample
    pixel_bits = sum(bits) if isinstance(bits, tuple) else bits * samples
    return math.ceil(columns * pixel_bits / 8)


def decompressed(tiff_page: Any, encoded: bytes) -> bytes:
    if tiff_page.fillorder == FILLORDER.LSB2MSB:
        encoded = imagecodecs.bitorder_decode(encoded)
    return encoded if tiff_page.compression == COMPRESSION.NONE else TIFF.DECOMPRESSORS[tiff_page.compression](encoded)


def _is_short(tiff_page: Any, encoded: bytes, segment: Array) -> bool:
    slices, rows, columns, samples = segment.shape
    return len(decompressed(tiff_page, encoded)) < slices * rows * stored_size(tiff_page, columns, samples)


def refuse_padding(tiff_page: Any) -> None:
    """Make the page's decoder raise for a short segment."""
    if tiff_page.compression not in OF_BYTES:
        return
    if all(tiff_page.databytecounts):
        tiff_page.nodata = 0  # what it would be filled with
    decode = tiff_page.decode

    def decode_whole(encoded: bytes | None, index: int, **options: Any) -> Any:
        segment, *place = decode(encoded, index, **options)
        is_suspect = segment is not None and (tiff_page.nodata or _may_end_in_padding(tiff_page, segment))
        if encoded and is_suspect and _is_short(tiff_page, encoded, segment):
            raise ValueError(MISSING_ROWS)
        return segment, *place

    tiff_page.decode = decode_whole
