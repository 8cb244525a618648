"""The pixels of a PNG, and of each frame of an animated one."""

import contextlib
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import imagecodecs
import numpy as np

from ..._metadata.items import SURPLUS, Content, Item
from ..._metadata.records import PLAYS, Animation, Chunk, Metadata, Page
from ..animation import Disposal, Patch, composite
from ..errors import DAMAGED, check_size
from ..pillow import decode, open_image
from . import chunks

_DATA = b"IDAT"
_TRANSPARENCY = b"tRNS"
_ANIMATION = b"acTL"
_FRAME_CONTROL = b"fcTL"
_FRAME_DATA = b"fdAT"

_HEADER_FIELDS = struct.Struct(">IIBBxxB")  # width, height, depth, colour type and interlacing
_SIZE_FIELDS = struct.Struct(">II")
_ANIMATION_FIELDS = struct.Struct(">II")  # frames and plays
_FRAME_FIELDS = struct.Struct(">4xIIIIHHBB")  # width, height, left, top, the delay as a fraction, disposal and blending
_FIELDS = {chunks.HEADER: _HEADER_FIELDS, _ANIMATION: _ANIMATION_FIELDS, _FRAME_CONTROL: _FRAME_FIELDS}
_SEQUENCE_NUMBER_SIZE = 4
_USUAL_DENOMINATOR = 100
_DISPOSALS = {1: Disposal.CLEAR, 2: Disposal.RESTORE}
_SAMPLES = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # of a pixel, by colour type
# The first column and row of each pass, and its steps across and down.
_ONE_PASS = ((0, 0, 1, 1),)
_ADAM7 = (0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2)

_USUAL_COMPRESSION = 16  # a file that claims more has its rows counted before any memory is set aside for them
_INFLATED_AT_ONCE = 1 << 12  # bytes of compressed data, which give at most 4 MB


@dataclass
class _Frame:
    control: bytes
    data: list[bytes] = field(default_factory=list)


def _filtered_size(header: bytes) -> int:
    """The bytes of all rows, each of which starts with its filter."""
    width, height, depth, color_type, is_interlaced = _HEADER_FIELDS.unpack_from(header)
    size = 0
    for left, top, across, down in _ADAM7 if is_interlaced else _ONE_PASS:
        row_bits = len(range(left, width, across)) * depth * _SAMPLES[color_type]
        if row_bits:
            size += len(range(top, height, down)) * (1 + (row_bits + 7) // 8)
    return size


def _inflated_size(data: bytes, size: int) -> int:
    """As far as a little beyond `size`. Raises if there is less, without holding it all."""
    inflater = zlib.decompressobj()
    found = 0
    for start in range(0, len(data), _INFLATED_AT_ONCE):
        found += len(inflater.decompress(data[start : start + _INFLATED_AT_ONCE]))
        if found > size or inflater.eof:
            break
    if found < size:
        raise ValueError(f"{DAMAGED}: only {100 * found // size}% of its rows are there")
    return found


def _checked_rows(data: bytes, size: int) -> tuple[bytes, bool]:
    """The rows for a decoder, and whether there are more than `size` bytes. Decoders tell neither of more nor of less.

    They are inflated here, by a quicker library, and handed on without compression.
    """
    if size <= _USUAL_COMPRESSION * len(data):
        with contextlib.suppress(imagecodecs.DeflateError):
            rows = imagecodecs.deflate_decode(data, out=size)
            if len(rows) == size:
                return imagecodecs.deflate_encode(rows, 0), False
    return data, _inflated_size(data, size) > size


def _decode(header: bytes, palette: list[Chunk], data: bytes, metadata: Metadata, max_pixels: int) -> Page:
    """One image, from its header, its palette and transparency, and its compressed rows."""
    width, height, depth, color_type, _ = _HEADER_FIELDS.unpack_from(header)
    if color_type not in _SAMPLES:
        raise ValueError(f"it is damaged: no PNG has the colour type {color_type}")
    check_size(width * height, max_pixels)
    data, has_surplus = _checked_rows(data, _filtered_size(header))
    metadata = metadata.with_items([SURPLUS] if has_surplus else [])
    content = chunks.SIGNATURE + chunks.joined([(chunks.HEADER, header), *palette, (_DATA, data), (chunks.END, b"")])
    image = open_image("Png", content, max_pixels)
    # Pillow cuts colour to 8 bits, and misses the transparent level of a gray image under 8 bits.
    if depth == 16 or (image.mode == "L" and "transparency" in image.info):
        try:
            return Page(imagecodecs.png_decode(content), metadata)
        except (imagecodecs.PngError, UnicodeDecodeError):  # its message is garbled
            raise ValueError("it is damaged: its rows cannot be decoded") from None
    return decode(image, metadata)


def _frames(picture: list[Chunk]) -> list[_Frame]:
    frames = []
    for name, value in picture:
        if name == _FRAME_CONTROL:
            frames.append(_Frame(value))
        elif name == _DATA and frames:
            frames[-1].data.append(value)
        elif name == _FRAME_DATA and frames:
            frames[-1].data.append(value[_SEQUENCE_NUMBER_SIZE:])
    return frames


def _patches(header: bytes, palette: list[Chunk], frames: list[_Frame], max_pixels: int) -> Iterator[Patch]:
    full_width, full_height = _SIZE_FIELDS.unpack_from(header)
    for frame in frames:
        width, height, left, top, _, _, disposal, blending = _FRAME_FIELDS.unpack_from(frame.control)
        if left + width > full_width or top + height > full_height:
            raise ValueError("it is damaged: a frame lies outside the picture")
        frame_header = _SIZE_FIELDS.pack(width, height) + header[_SIZE_FIELDS.size :]
        pixels = _decode(frame_header, palette, b"".join(frame.data), Metadata(), max_pixels).pixels
        if pixels.itemsize > 1:
            pixels = np.rint(pixels / np.float32(257)).astype(np.uint8)
        yield Patch(pixels, top, left, _DISPOSALS.get(disposal, Disposal.KEEP), is_blended=bool(blending))


def _duration(frame: _Frame) -> float:
    numerator, denominator = _FRAME_FIELDS.unpack_from(frame.control)[4:6]
    return numerator / (denominator or _USUAL_DENOMINATOR) * 1000


def read_pages(picture: list[Chunk], metadata: Metadata, max_pixels: int) -> list[Page]:
    """The image or the frames that these chunks make, as they are stored."""
    values = dict(picture)
    if chunks.HEADER not in values:
        raise ValueError(f"{DAMAGED}: it has no header")
    for name, value in picture:
        if name in _FIELDS and len(value) < _FIELDS[name].size:
            raise ValueError(f"it is damaged: its {name.decode()} chunk is too short")
    header = values[chunks.HEADER]
    width, height, depth, _, _ = _HEADER_FIELDS.unpack_from(header)
    palette = [(name, values[name]) for name in (chunks.PALETTE, _TRANSPARENCY) if name in values]
    names = [name for name, _ in picture]
    frames = _frames(picture) if _ANIMATION in values else []
    has_still = bool(frames) and _DATA in names[: names.index(_FRAME_CONTROL)]
    frame_count, plays = _ANIMATION_FIELDS.unpack_from(values.get(_ANIMATION, bytes(_ANIMATION_FIELDS.size)))
    if len(frames) < frame_count:
        raise ValueError(f"{DAMAGED}: {len(frames)} of {frame_count} frames are there")
    if len(frames) <= 1 and not has_still:
        return [
            _decode(header, palette, b"".join(value for name, value in picture if name == _DATA), metadata, max_pixels)
        ]

    check_size(width * height * len(frames), max_pixels)
    if has_still:
        metadata = metadata.with_items([Item(Content("the still image beside the animation"))])
    if depth == 16:
        metadata = metadata.with_items([Item("the animation's 16 bits")])
    shown = composite(_patches(header, palette, frames, max_pixels), height, width)
    return [
        Page(pixels, replace(metadata, animation=Animation(_duration(frame), plays, loop_unit=PLAYS)))
        for pixels, frame in zip(shown, frames, strict=True)
    ]
