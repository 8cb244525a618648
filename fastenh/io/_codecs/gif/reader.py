"""Reading a GIF."""

from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np

from ..._metadata.items import Content, Item, printable, trailer_items
from ..._metadata.records import PLAYS, REPEATS, Animation, Metadata, Page
from ..animation import USUAL_DURATION, Disposal, Patch, composite
from ..errors import DAMAGED, check_size
from ..pillow import decode, open_image
from . import blocks

_TIMING = blocks.CONTROL, blocks.LOOP, blocks.OTHER_LOOP  # extensions that are written anew
_APPLICATION_NAME = slice(3, 14)
_DISPOSALS = {blocks.RESTORE_BACKGROUND: Disposal.CLEAR, blocks.RESTORE_PREVIOUS: Disposal.RESTORE}
_MOST_STRAY_BYTES = 16  # Encoders leave a few. More could hold a frame.
_ONCE = Animation(loop=1, loop_unit=PLAYS)  # a GIF plays once by stating no loop


class _Frame(NamedTuple):
    control: bytes  # the extension with its delay, disposal and transparent index; empty if it has none
    image: bytes
    left: int
    top: int
    width: int
    height: int

    @property
    def duration(self) -> int:
        return blocks.CONTROL_FIELDS.unpack_from(self.control)[1] * blocks.TICK if self.control else USUAL_DURATION

    @property
    def disposal(self) -> Disposal:
        flags = blocks.CONTROL_FIELDS.unpack_from(self.control)[0] if self.control else 0
        return _DISPOSALS.get(flags >> 2 & 7, Disposal.KEEP)


def _frames(all_blocks: list[bytes]) -> list[_Frame]:
    frames = []
    control = b""
    for block in all_blocks:
        if block.startswith(blocks.CONTROL):
            control = block
        elif block.startswith(blocks.IMAGE):
            frames.append(_Frame(control, block, *blocks.IMAGE_PLACE.unpack_from(block)))
            control = b""
    if not frames:
        raise ValueError(f"{DAMAGED}: it holds no frame")
    return frames


def _stated_loop(all_blocks: list[bytes]) -> Animation | None:
    for block in all_blocks:
        data = block[len(blocks.LOOP) :]
        if block.startswith((blocks.LOOP, blocks.OTHER_LOOP)) and data.startswith(blocks.REPEATS_START):
            return Animation(loop=int.from_bytes(data[2:4], "little"), loop_unit=REPEATS)
    return None


def _patch(header: bytes, frame: _Frame, max_pixels: int) -> Patch:
    """The frame is decoded as a file of its own."""
    if frame.width == 0 or frame.height == 0:  # it only takes time
        return Patch(np.zeros((1, 1, 2), np.uint8), 0, 0, Disposal.KEEP, is_blended=True)
    screen = blocks.SCREEN.pack(blocks.SIGNATURE, frame.width, frame.height, header[blocks.SCREEN_FLAGS])
    palette = header[blocks.SCREEN.size :]
    place = blocks.IMAGE_PLACE.pack(0, 0, frame.width, frame.height)[len(blocks.IMAGE) :]
    parts = screen, palette, frame.control, blocks.IMAGE, place, frame.image[blocks.IMAGE_PLACE.size :], blocks.END
    pixels = decode(open_image("Gif", b"".join(parts), max_pixels), Metadata()).pixels
    return Patch(pixels, frame.top, frame.left, frame.disposal, is_blended=True)


def read_metadata(content: bytes) -> list[Item]:
    parts = blocks.split(content)
    items = []
    if not parts.has_end:
        items.append(Item(Content("any frames behind these (it has no end, and may be cut short)")))
    if parts.stray_bytes > _MOST_STRAY_BYTES:
        items.append(Item(Content(f"what is damaged ({parts.stray_bytes:,} bytes belong to no frame)")))
    for block in parts.blocks:
        if not block.startswith((blocks.IMAGE, *_TIMING)):
            is_comment = block.startswith(blocks.COMMENT)
            name = "the comment" if is_comment else f"the extension {printable(block[_APPLICATION_NAME])}"
            items.append(Item(name, blocks.FORMAT_NAME, blocks.EXTENSION_KEY, block))
    return items + trailer_items(parts.trailer, blocks.FORMAT_NAME)


def read(file: BinaryIO, max_pixels: int) -> list[Page]:
    content = file.read()
    header, all_blocks, *_ = blocks.split(content)
    frames = _frames(all_blocks)
    metadata = Metadata(items=read_metadata(content))
    loop = _stated_loop(all_blocks)
    if len(frames) == 1:
        return [decode(open_image("Gif", content, max_pixels), replace(metadata, animation=loop or Animation()))]

    _, width, height, _ = blocks.SCREEN.unpack_from(header)
    width = max(width, *(frame.left + frame.width for frame in frames))
    height = max(height, *(frame.top + frame.height for frame in frames))
    check_size(width * height * len(frames), max_pixels)
    shown = composite((_patch(header, frame, max_pixels) for frame in frames), height, width)
    return [
        Page(pixels, replace(metadata, animation=replace(loop or _ONCE, duration=frame.duration)))
        for pixels, frame in zip(shown, frames, strict=True)
    ]
