"""Reading a PNG."""

import struct
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import BinaryIO

from ..._metadata import exif
from ..._metadata.items import Item, printable, trailer_items
from ..._metadata.orientation import stated_orientation, upright
from ..._metadata.records import Chunk, Metadata, Page, PngInfo
from ..errors import Unsupported
from . import chunks
from .pixels import read_pages

_OUTDATED = b"sBIT", b"hIST", b"sPLT", b"iDOT"  # they describe the old values, or how those were stored
_STILL_TRUE = b"tIME", b"sCAL", b"sTER", b"mDCV", b"cLLI", b"mDCv", b"cLLi"  # though not marked as safe to copy
_MOST_INFLATED = 1 << 26  # bytes, of a profile or of all texts together
_DEPTH_IN_HEADER = 8
_MALFORMED = ValueError, LookupError, ArithmeticError, struct.error, zlib.error


def _inflated(data: bytes, limit: int) -> bytes:
    inflated = zlib.decompressobj().decompress(data, max(limit, 1))
    if len(inflated) >= limit:
        raise ValueError("the chunk inflates beyond the limit")
    return inflated


def _key_and_text(name: bytes, value: bytes, limit: int) -> tuple[str, bytes]:
    """The text is in UTF-8."""
    key, _, rest = value.partition(b"\0")
    if name == chunks.UNICODE_TEXT:
        is_compressed = rest[0]
        text = rest[2:].split(b"\0", 2)[2]  # after the method of compression, the language and the translated key
        return key.decode("latin-1"), _inflated(text, limit) if is_compressed else text
    if name == chunks.COMPRESSED_TEXT:
        rest = _inflated(rest[1:], limit)
    return key.decode("latin-1"), rest.decode("latin-1").encode()


class _Collector:
    """The metadata of the chunks seen so far. A method for a chunk raises if it cannot make use of that."""

    def __init__(self, picture: dict[bytes, bytes]) -> None:
        self._picture = picture
        self._metadata = Metadata()
        self._texts: list[tuple[str, str, Chunk]] = []
        self._text_budget = _MOST_INFLATED
        self._color_chunks: dict[bytes, bytes] = {}
        self._background: list[float] | None = None

    def text(self, name: bytes, value: bytes) -> None:
        key, text = _key_and_text(name, value, self._text_budget)
        self._text_budget -= len(text)
        if key == chunks.XMP_KEY:
            self._metadata = replace(self._metadata, xmp=text)
        else:
            self._texts.append((key, text.decode(errors="replace"), (name, value)))

    def icc_profile(self, name: bytes, value: bytes) -> None:
        if self._metadata.icc_profile is not None:
            raise ValueError("the file has a second profile")
        compressed = value.partition(b"\0")[2][1:]  # after the profile's name and the method of compression
        self._metadata = replace(self._metadata, icc_profile=_inflated(compressed, _MOST_INFLATED))

    def exif(self, name: bytes, value: bytes) -> None:
        self._metadata = replace(self._metadata, exif=exif.PREFIX + value.removeprefix(exif.PREFIX))

    def resolution(self, name: bytes, value: bytes) -> None:
        across, down, is_metric = chunks.RESOLUTION_FIELDS.unpack(value)
        if across == 0 or down == 0:
            return
        if is_metric:
            dpi = across * chunks.METERS_PER_INCH, down * chunks.METERS_PER_INCH
            self._metadata = replace(self._metadata, dpi=dpi)
        elif across != down:
            self._metadata = replace(self._metadata, aspect=(across, down))

    def cicp(self, name: bytes, value: bytes) -> None:
        self._metadata = replace(self._metadata, cicp=(value[0], value[1]))

    def color(self, name: bytes, value: bytes) -> None:
        self._color_chunks[name] = value

    def background(self, name: bytes, value: bytes) -> None:
        """It is an index into the palette, a gray level, or three levels."""
        if len(value) == 1:
            palette = self._picture[chunks.PALETTE]
            self._background = [palette[3 * value[0] + channel] / 255 for channel in range(3)]
        else:
            levels = struct.unpack(">3H", value * 3 if len(value) == 2 else value)
            white = 2 ** self._picture[chunks.HEADER][_DEPTH_IN_HEADER] - 1
            self._background = [min(level / white, 1) for level in levels]

    def metadata(self) -> Metadata:
        # Every other format means sRGB by saying nothing, so those chunks are no loss there.
        is_srgb = chunks.SRGB in self._color_chunks
        info = PngInfo(
            text={key: text for key, text, _ in self._texts} or None,
            text_chunks=self._texts or None,
            color_chunks=None if is_srgb else self._color_chunks or None,
            srgb_chunks=self._color_chunks if is_srgb else None,
            background=self._background,
        )
        return replace(self._metadata, png=info)


_READERS: dict[bytes, Callable[[_Collector, bytes, bytes], None]] = {
    chunks.LATIN_TEXT: _Collector.text,
    chunks.COMPRESSED_TEXT: _Collector.text,
    chunks.UNICODE_TEXT: _Collector.text,
    chunks.ICC_PROFILE: _Collector.icc_profile,
    chunks.EXIF: _Collector.exif,
    chunks.RESOLUTION: _Collector.resolution,
    chunks.CICP: _Collector.cicp,
    chunks.GAMMA: _Collector.color,
    chunks.PRIMARIES: _Collector.color,
    chunks.SRGB: _Collector.color,
    chunks.BACKGROUND: _Collector.background,
}


def _as_item(name: bytes, value: bytes) -> Item:
    """A chunk that we cannot make use of. The case of its letters says how to treat it."""
    is_critical = name.isalpha() and name[:1].isupper()
    if is_critical:
        raise Unsupported(f"a PNG that depends on the chunk {printable(name)}")
    # The last letter says whether a chunk stays true when the pixels change.
    is_safe = name.isalpha() and (name[3:].islower() or name in _STILL_TRUE)
    return Item(f"the chunk {printable(name)}", chunks.FORMAT_NAME if is_safe else "", name, value)


def read_metadata(all_chunks: list[Chunk]) -> Metadata:
    collector = _Collector({name: value for name, value in all_chunks if name in chunks.PICTURE})
    items = []
    for name, value in all_chunks:
        if name in _READERS:
            try:
                _READERS[name](collector, name, value)
            except _MALFORMED:
                items.append(_as_item(name, value))
        elif name not in chunks.PICTURE and name not in _OUTDATED:
            items.append(_as_item(name, value))
    return collector.metadata().with_items(items)


def read(file: BinaryIO, max_pixels: int) -> list[Page]:
    all_chunks, trailer = chunks.split(file.read())
    metadata = read_metadata(all_chunks).with_items(trailer_items(trailer, chunks.FORMAT_NAME))
    picture = [(name, value) for name, value in all_chunks if name in chunks.PICTURE]
    orientation = stated_orientation(metadata)
    return [upright(page, orientation) for page in read_pages(picture, metadata, max_pixels)]
