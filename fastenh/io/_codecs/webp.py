"""WebP, through Pillow, with the chunks that it passes over."""

from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

from PIL import Image

from .._metadata.items import TRAILER, Item, printable, trailer_items, values_of
from .._metadata.records import PLAYS, Animation, Chunk, Metadata, Page, has_alpha
from .animation import for_encoder, is_opaque
from .codec import BEST_QUALITY, stays_lossless
from .errors import Unsupported
from .pillow import block_options, decode_frames, encode, open_image, stated

_FORMAT_NAME = "WEBP"

_EXTENDED_HEADER = b"VP8X"
_LOSSY_PIXELS = b"VP8 "
_FRAME = b"ANMF"
_PICTURE = _EXTENDED_HEADER, _LOSSY_PIXELS, b"VP8L", b"ALPH", b"ANIM", _FRAME  # Pillow reads and writes these
_ICC_PROFILE = b"ICCP"
_EXIF = b"EXIF"
_XMP = b"XMP "

_CHUNK_HEADER_SIZE = 8  # a name and a size
_FILE_HEADER_SIZE = 12  # "RIFF", a size, and "WEBP"
_FRAME_HEADER_SIZE = 16

# The flags of the extended header.
_FLAGS_PLACE = _FILE_HEADER_SIZE + _CHUNK_HEADER_SIZE
_HAS_ALPHA = 0x10
_IS_ANIMATED = 0x02

_MOST_PLAYS = 0xFFFF
# By default, Pillow stores every fifth frame whole, and spends less effort on frames than on a still.
_ANIMATION_OPTIONS = {"kmin": 0, "kmax": 0, "method": 4}


def _chunks(content: bytes) -> Iterator[Chunk]:
    position = 0
    while position + _CHUNK_HEADER_SIZE <= len(content):
        start = position + _CHUNK_HEADER_SIZE
        size = int.from_bytes(content[position + 4 : start], "little")
        yield content[position : position + 4], content[start : start + size]
        position = start + size + size % 2


def _chunk(name: bytes, value: bytes) -> bytes:
    return name + len(value).to_bytes(4, "little") + value + bytes(len(value) % 2)


def _read_metadata(content: bytes) -> Metadata:
    end = _CHUNK_HEADER_SIZE + int.from_bytes(content[4:8], "little")
    items = trailer_items(content[end:], _FORMAT_NAME)
    blocks: dict[bytes, bytes] = {}
    names = set()
    for name, value in _chunks(content[_FILE_HEADER_SIZE:end]):
        names.add(name)
        if name == _FRAME:
            inner_names = [inner for inner, _ in _chunks(value[_FRAME_HEADER_SIZE:])]
            names.update(inner_names)
            items += [Item(f"a frame's chunk {printable(inner)}") for inner in inner_names if inner not in _PICTURE]
        elif name in (_ICC_PROFILE, _EXIF, _XMP) and name not in blocks:
            blocks[name] = value
        elif name not in _PICTURE:
            items.append(Item(f"the chunk {printable(name)}", _FORMAT_NAME, name, value))
    return Metadata(
        icc_profile=blocks.get(_ICC_PROFILE),
        exif=blocks.get(_EXIF),
        xmp=blocks.get(_XMP),
        items=items,
        lossless_format=None if _LOSSY_PIXELS in names else _FORMAT_NAME,
    )


def _with_alpha_flag(content: bytes) -> bytes:
    """Opaque frames may leave part of the canvas clear. Encoders then set no flag, and Pillow shows that part black."""
    return content[:_FLAGS_PLACE] + bytes([content[_FLAGS_PLACE] | _HAS_ALPHA]) + content[_FLAGS_PLACE + 1 :]


def _flags(content: bytes) -> int:
    is_extended = content.startswith(_EXTENDED_HEADER, _FILE_HEADER_SIZE)
    return int.from_bytes(content[_FLAGS_PLACE : _FLAGS_PLACE + 1]) if is_extended else 0


def read(file: BinaryIO, max_pixels: int) -> list[Page]:
    content = file.read()
    metadata = _read_metadata(content)
    may_hide_alpha = _flags(content) & (_IS_ANIMATED | _HAS_ALPHA) == _IS_ANIMATED
    try:
        image = open_image("WebP", _with_alpha_flag(content) if may_hide_alpha else content, max_pixels)
    except Image.DecompressionBombError:  # here Pillow applies its own limit, which is not ours to change
        raise Unsupported("a WebP of more pixels than Pillow decodes") from None
    animation = Animation(canvas=image.info.get("background"), loop_unit=PLAYS)
    pages = decode_frames(image, replace(metadata, animation=animation))
    if may_hide_alpha and all(is_opaque(page.pixels) for page in pages):
        return [Page(page.pixels[..., :3].copy(), page.metadata) for page in pages]
    return pages


def _extended_header(shape: tuple[int, ...]) -> bytes:
    height, width = shape[:2]
    flags = _HAS_ALPHA if has_alpha(shape) else 0
    value = flags.to_bytes(4, "little") + (width - 1).to_bytes(3, "little") + (height - 1).to_bytes(3, "little")
    return _chunk(_EXTENDED_HEADER, value)


def write(file: BinaryIO, pages: list[Page], quality: int) -> list[str]:
    lost: list[str] = []
    pages = for_encoder(pages, _MOST_PLAYS, lost)
    first = pages[0]
    options = block_options(first.metadata) | stated(background=first.metadata.animation.canvas)
    is_lossless = quality == BEST_QUALITY or stays_lossless(first, _FORMAT_NAME, quality)
    if len(pages) > 1:
        options |= _ANIMATION_OPTIONS
    content = encode("WEBP", pages, quality=int(quality), exact=True, lossless=is_lossless, **options)
    if _flags(content) & _IS_ANIMATED and not all(is_opaque(page.pixels) for page in pages):
        content = _with_alpha_flag(content)
    body = content[_FILE_HEADER_SIZE:]
    items = first.metadata.carried(_FORMAT_NAME)
    other_chunks = b"".join(_chunk(item.key, item.value) for item in items if item.key != TRAILER)
    if other_chunks and not body.startswith(_EXTENDED_HEADER):  # only the extended layout has room for them
        body = _extended_header(first.pixels.shape) + body
    file.write(_chunk(b"RIFF", b"WEBP" + body + other_chunks) + b"".join(values_of(items, TRAILER)))
    return lost
