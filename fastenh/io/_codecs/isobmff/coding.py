"""How the pixels of a HEIC or AVIF file are coded: their codec, depth and chroma, and whether anything was lost."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._runtime.buffers import Array
from ..._metadata.items import HeifItem
from ..._metadata.records import JpegInfo, Metadata
from . import av1, hevc, names
from .container import Heif

IDENTITY_MATRIX = 0  # the code of the matrix that stores RGB as it is

# Subsampling, as `JpegInfo` numbers it.
_FULL_CHROMA = 0
_HALF_WIDTH = 1
_HALF_SIDES = 2
_CHROMA_NAMES = {_HALF_WIDTH: "422", _HALF_SIDES: "420"}
_FIRST_TRANSPOSING_ORIENTATION = 5

_MATRIX_FIELD = slice(8, 10)  # of the colour codes
# The third byte of the AV1 configuration.
_AV1_FLAGS = 2
_IS_DEEP = 0x40
_HAS_TWELVE_BITS = 0x20
_IS_GRAY = 0x10
_HAS_HALF_WIDTH = 0x08
_HAS_HALF_HEIGHT = 0x04
# Bytes of the HEVC configuration.
_HEVC_CHROMA = 16
_HEVC_DEPTH = 17
_HEVC_SUBSAMPLINGS = None, _HALF_SIDES, _HALF_WIDTH, _FULL_CHROMA


class Coding(NamedTuple):
    bits: int = 8
    subsampling: int | None = None  # None for gray
    is_exact: bool = False  # the codec lost nothing of the planes that it was given


def coded_item(file: Heif) -> HeifItem:
    """The primary image, or the first of the tiles that it is made of."""
    primary = file.items.get(file.primary, HeifItem(b""))
    tiles = [number for name, numbers in primary.links if name == names.DERIVED_FROM for number in numbers]
    return file.items.get(tiles[0], primary) if tiles else primary


def av1_coding(configuration: bytes, data: bytes = b"") -> Coding:
    flags = configuration[_AV1_FLAGS]
    bits = 8 if not flags & _IS_DEEP else 12 if flags & _HAS_TWELVE_BITS else 10
    subsampling = _HALF_SIDES if flags & _HAS_HALF_HEIGHT else _HALF_WIDTH if flags & _HAS_HALF_WIDTH else _FULL_CHROMA
    is_exact = bool(data) and av1.quantizer(data) in (av1.LOSSLESS, None)  # in doubt, nothing is thrown away
    return Coding(bits, None if flags & _IS_GRAY else subsampling, is_exact)


def read_coding(file: Heif) -> Coding | None:
    """None if the primary image is neither AV1 nor HEVC."""
    item = coded_item(file)
    configuration = item.property(names.AV1_CONFIGURATION) or b""
    if len(configuration) > _AV1_FLAGS:
        return av1_coding(configuration, item.data)
    configuration = item.property(names.HEVC_CONFIGURATION) or b""
    if len(configuration) > _HEVC_DEPTH:
        subsampling = _HEVC_SUBSAMPLINGS[configuration[_HEVC_CHROMA] & 3]
        return Coding(8 + (configuration[_HEVC_DEPTH] & 7), subsampling, hevc.is_lossless(configuration))
    return None


def with_coding(metadata: Metadata, file: Heif, coding: Coding, format_name: str) -> Metadata:
    """The metadata with the subsampling, and with whether the picture is lossless."""
    primary = file.items.get(file.primary, HeifItem(b""))
    codes = primary.property(names.COLOR, names.COLOR_CODES) or coded_item(file).property(
        names.COLOR, names.COLOR_CODES
    )
    is_rgb = codes is not None and codes[_MATRIX_FIELD] == IDENTITY_MATRIX.to_bytes(2)
    if coding.is_exact and (is_rgb or coding.subsampling is None):  # any other matrix has rounded the colours
        metadata = replace(metadata, lossless_format=format_name)
    is_transposed = int.from_bytes(primary.property(names.ROTATION) or b"") & 1
    subsampling = _FULL_CHROMA if is_transposed and coding.subsampling == _HALF_WIDTH else coding.subsampling
    return replace(metadata, jpeg=JpegInfo(subsampling))


def chroma_to_write(metadata: Metadata, usual: str) -> str:
    """The source's subsampling, as "444", "422" or "420", or else the `usual` one."""
    subsampling = metadata.jpeg.subsampling
    if subsampling is None:
        return usual
    is_transposed = (metadata.stored_orientation or 0) >= _FIRST_TRANSPOSING_ORIENTATION
    if is_transposed and subsampling == _HALF_WIDTH:  # it is the height that is halved now, and no codec has that
        return "444"
    return _CHROMA_NAMES.get(subsampling, "444")


def levels_of(pixels: Array, bits: int) -> Array:
    """Pixels of 8 or 16 bits as the levels of that depth."""
    if bits == 8:
        return pixels
    return np.rint(pixels * np.float32((2**bits - 1) / 65535)).astype(np.uint16)
