"""A PNG file as its chunks, and the names of those that we know."""

import struct
import zlib
from collections.abc import Iterable

from ..._metadata.records import Chunk

FORMAT_NAME = "PNG"
SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER_END = 33  # the signature and the header chunk come first in every file
DEPTH_PLACE = 24  # of the bits per sample, in the file

HEADER = b"IHDR"
PALETTE = b"PLTE"
END = b"IEND"
PICTURE = HEADER, PALETTE, b"tRNS", b"IDAT", b"acTL", b"fcTL", b"fdAT", END  # with transparency and animation

ICC_PROFILE = b"iCCP"
GAMMA = b"gAMA"
PRIMARIES = b"cHRM"
SRGB = b"sRGB"
CICP = b"cICP"
BACKGROUND = b"bKGD"
RESOLUTION = b"pHYs"
EXIF = b"eXIf"
LATIN_TEXT = b"tEXt"
COMPRESSED_TEXT = b"zTXt"
UNICODE_TEXT = b"iTXt"

XMP_KEY = "XML:com.adobe.xmp"  # XMP is a text with this key
RESOLUTION_FIELDS = struct.Struct(">IIB")  # pixels across and down, and whether those are per metre
METERS_PER_INCH = 0.0254

_FRAMING_SIZE = 12  # a size and a name before the value, and a checksum after it


def _checksum(name: bytes, value: bytes) -> bytes:
    return zlib.crc32(value, zlib.crc32(name)).to_bytes(4)


def split(content: bytes) -> tuple[list[Chunk], bytes]:
    """The whole chunks, and what follows the last."""
    chunks: list[Chunk] = []
    position = len(SIGNATURE)
    while True:
        end = position + _FRAMING_SIZE + int.from_bytes(content[position : position + 4])
        if end > len(content):  # the decoder will tell whether pixels are missing
            return [*chunks, (END, b"")], b""
        name = content[position + 4 : position + 8]
        value = content[position + 8 : end - 4]
        if name in PICTURE and _checksum(name, value) != content[end - 4 : end]:
            raise ValueError(f"it is damaged: its {name.decode()} chunk has a wrong checksum")
        chunks.append((name, value))
        if name == END:
            return chunks, content[end:]
        position = end


def joined(chunks: Iterable[Chunk]) -> bytes:
    parts = []
    for name, value in chunks:
        parts += [len(value).to_bytes(4), name, value, _checksum(name, value)]
    return b"".join(parts)
