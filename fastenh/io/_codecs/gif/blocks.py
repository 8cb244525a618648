"""A GIF file as its blocks, and the layout of those that we know."""

import re
import struct
from typing import NamedTuple

FORMAT_NAME = "GIF"
EXTENSION_KEY = "extension"  # of the items that are whole blocks
SIGNATURE = b"GIF89a"

# How each kind of block starts.
EXTENSION = b"!"
IMAGE = b","
END = b";"
COMMENT = b"!\xfe"
CONTROL = b"!\xf9"
LOOP = b"!\xff\x0bNETSCAPE2.0"
OTHER_LOOP = b"!\xff\x0bANIMEXTS1.0"

SCREEN = struct.Struct("<6sHHBxx")  # the signature, width, height and flags
IMAGE_PLACE = struct.Struct("<xHHHH")  # left, top, width and height; the flags follow
CONTROL_FIELDS = struct.Struct("<3xBH")  # flags and delay
REPEATS_START = b"\3\1"  # of the part of a loop block that holds the count

TICK = 10  # milliseconds, the unit of a delay
# Disposal methods.
KEEP = 1
RESTORE_BACKGROUND = 2
RESTORE_PREVIOUS = 3

SCREEN_FLAGS = 10
_IMAGE_HEADER_SIZE = 11  # with the byte that starts the pixels
_EXTENSION_HEADER_SIZE = 2
_BLOCK_AFTER_STRAY_BYTES = re.compile(rb"(?<=\0)[!,;]|!\xf9\x04")
_HAS_PALETTE = 0x80
_PALETTE_BITS = 0x07


def _palette_size(content: bytes, flags_place: int) -> int:
    if flags_place >= len(content) or not content[flags_place] & _HAS_PALETTE:
        return 0
    colors = 2 << (content[flags_place] & _PALETTE_BITS)
    return 3 * colors


def _end_of_data(content: bytes, position: int) -> int:
    """A block's data comes in parts, each after its length. A length of 0 ends them."""
    while position < len(content) and content[position]:
        position += content[position] + 1
    return position + 1


class Parts(NamedTuple):
    header: bytes  # with its palette
    blocks: list[bytes]
    trailer: bytes  # what follows the end, or the last block if the end is not marked
    has_end: bool
    stray_bytes: int  # between the blocks


def split(content: bytes) -> Parts:
    position = SCREEN.size + _palette_size(content, SCREEN_FLAGS)
    header = content[:position]
    blocks: list[bytes] = []
    stray_bytes = 0
    while position < len(content) and not content.startswith(END, position):
        start = position
        if content.startswith(IMAGE, start):
            data_start = start + _IMAGE_HEADER_SIZE + _palette_size(content, start + IMAGE_PLACE.size)
        elif content.startswith(EXTENSION, start):
            data_start = start + _EXTENSION_HEADER_SIZE
        else:  # stray bytes between frames are passed over, as decoders do
            stray = _BLOCK_AFTER_STRAY_BYTES.search(content, start + 1)
            if stray is None:
                return Parts(header, blocks, content[start:], False, stray_bytes)
            position = stray.start()
            stray_bytes += position - start
            continue
        position = _end_of_data(content, data_start)
        if position > len(content) + 1:  # only the last length of 0 may be missing
            raise ValueError("it is damaged or cut short: a block ends early")
        blocks.append(content[start:position])
    return Parts(header, blocks, content[position + len(END) :], position < len(content), stray_bytes)
