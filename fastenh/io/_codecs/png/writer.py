"""Writing a PNG."""

import zlib
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs
import numpy as np

from ..._metadata import exif
from ..._metadata.items import TRAILER, values_of
from ..._metadata.records import Chunk, Metadata, Page, PngInfo
from ..animation import for_encoder
from ..pillow import encode
from . import chunks

_MOST_PLAYS = 2**31 - 1
_PROFILE_HEADER = b"ICC Profile\0\0"  # a name, and the method of compression
_FULL_RANGE_RGB = 0, 1  # what follows the primaries and transfer: no matrix, and the full range
_PLAIN_UNICODE = bytes(5)  # what follows the key: no compression, no language, and no translated key


def _color_chunks(metadata: Metadata) -> Iterator[Chunk]:
    if metadata.png.color_chunks:
        yield from metadata.png.color_chunks.items()
    if metadata.icc_profile is not None:
        yield chunks.ICC_PROFILE, _PROFILE_HEADER + zlib.compress(metadata.icc_profile)
    elif metadata.png.srgb_chunks:
        yield from metadata.png.srgb_chunks.items()
    if metadata.cicp is not None:
        yield chunks.CICP, bytes([*metadata.cicp, *_FULL_RANGE_RGB])


def _text_chunk(key: str, text: str) -> Chunk:
    if text.isascii() and key != chunks.XMP_KEY:
        return chunks.LATIN_TEXT, f"{key}\0{text}".encode("latin-1", "replace")
    return chunks.UNICODE_TEXT, key.encode("latin-1", "replace") + _PLAIN_UNICODE + text.encode()


def _text_chunks(info: PngInfo) -> list[Chunk]:
    """Text is copied, with its language and its repeated keys, unless the caller has changed it."""
    texts = info.text or {}
    stored = info.text_chunks or []
    unchanged = {key for key, text, _ in stored if texts.get(key) == text}
    copied = [chunk for key, _, chunk in stored if key in unchanged]
    return copied + [_text_chunk(key, text) for key, text in texts.items() if key not in unchanged]


def _metadata_chunks(page: Page, bits: int) -> Iterator[Chunk]:
    metadata = page.metadata
    yield from _color_chunks(metadata)
    if metadata.dpi is not None:
        per_meter = [round(value / chunks.METERS_PER_INCH) for value in metadata.dpi]
        yield chunks.RESOLUTION, chunks.RESOLUTION_FIELDS.pack(*per_meter, True)
    elif metadata.aspect is not None:
        yield chunks.RESOLUTION, chunks.RESOLUTION_FIELDS.pack(*metadata.aspect, False)
    if metadata.png.background is not None:
        is_color = page.pixels.shape[2:] > (2,)
        shares = metadata.png.background[: 3 if is_color else 1]
        yield chunks.BACKGROUND, b"".join(round(share * (2**bits - 1)).to_bytes(2) for share in shares)
    if metadata.exif is not None:
        yield chunks.EXIF, metadata.exif.removeprefix(exif.PREFIX)
    if metadata.xmp is not None:
        yield chunks.UNICODE_TEXT, chunks.XMP_KEY.encode() + _PLAIN_UNICODE + metadata.xmp
    yield from _text_chunks(metadata.png)
    yield from ((item.key, item.value) for item in metadata.carried(chunks.FORMAT_NAME) if item.key != TRAILER)


def write(file: BinaryIO, pages: list[Page], quality: int) -> list[str]:
    lost: list[str] = []
    pages = for_encoder(pages, _MOST_PLAYS, lost)
    first = pages[0]
    image = imagecodecs.png_encode(first.pixels) if first.pixels.dtype == np.uint16 else encode("PNG", pages)
    inserted = chunks.joined(_metadata_chunks(first, image[chunks.DEPTH_PLACE]))
    trailer = values_of(first.metadata.carried(chunks.FORMAT_NAME), TRAILER)
    file.writelines([image[: chunks.HEADER_END], inserted, image[chunks.HEADER_END :], *trailer])
    return lost
