"""A JPEG file as its segments, and those of them that are made of parts."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from ._ifd import dialect_of

START, END = b"\xff\xd8", b"\xff\xd9"
SCAN = 0xDA
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")  # but none that stands alone within a scan
_MOST_SEGMENTS = 1 << 16
_IMAGE_LIST = 0xB002


class Segment(NamedTuple):
    marker: int
    payload: bytes
    start: int = 0  # of the payload, in its file

    @property
    def is_metadata(self) -> bool:
        return 0xE0 <= self.marker <= 0xEF or self.marker == 0xFE

    def __bytes__(self) -> bytes:
        return struct.pack(">BBH", 0xFF, self.marker, len(self.payload) + 2) + self.payload


def split(content: bytes) -> tuple[list[Segment], int | None]:
    """The segments, and where the image ends; None if its end marker is missing."""
    segments, position = list[Segment](), len(START)
    while found := _MARKER.search(content, position):
        if found[0] == END:
            return segments, found.end()
        position = found.end() + max(int.from_bytes(content[found.end() : found.end() + 2]), 2)
        if position > len(content) or len(segments) == _MOST_SEGMENTS:
            raise ValueError("it is damaged or cut short")
        segments.append(Segment(found[0][1], content[found.end() + 2 : position], found.end() + 2))
    return segments, None


def without(content: bytes, dropped: list[Segment]) -> list[bytes]:
    """The stretches of the file between some of its segments."""
    starts = [0, *(segment.start + len(segment.payload) for segment in dropped)]
    stops = [*(segment.start - 4 for segment in dropped), len(content)]
    return [content[start:stop] for start, stop in zip(starts, stops, strict=True)]


def has_all_scans(segments: list[Segment], components: int) -> bool:
    """Whether each component's last coefficient has had its last bit. A progressive file could end after any scan."""
    finished = set()
    for scan in (segment.payload for segment in segments if segment.marker == SCAN and len(segment.payload) > 5):
        if scan[-1] & 0xF == 0:
            finished |= {(component, k) for component in scan[1:-3:2] for k in range(scan[-3], min(scan[-2], 63) + 1)}
    return len(finished) == 64 * components


def resources(block: bytes) -> Iterator[tuple[int | None, bytes, bytes]]:
    """Photoshop's resources: each one's number, its value, and all of its bytes. What is not one has no number."""
    position = 0
    while block[position : position + 4] == b"8BIM" and position + 12 <= len(block):
        value = position + 6 + (block[position + 6] + 2 & ~1) + 4
        size = int.from_bytes(block[value - 4 : value])
        end = value + size + size % 2
        yield int.from_bytes(block[position + 4 : position + 6]), block[value : value + size], block[position:end]
        position = end
    if block[position:].strip(b"\0"):
        yield None, b"", block[position:]


class Listed(NamedTuple):
    """An image in a multi-picture index."""

    attributes: int
    size: int
    offset: int
    dependents: bytes

    @property
    def is_preview(self) -> bool:
        return self.attributes & 0xFF0000 == 0x010000


def _image_list(index: bytes) -> tuple[struct.Struct, slice]:
    dialect, start = dialect_of(index)
    entry = next((entry for entry in dialect.read(index, start, depth=0)[0] if entry.code == _IMAGE_LIST), None)
    place = slice(0, 0) if entry is None else slice(entry.value_place, entry.value_place + len(entry.value) // 16 * 16)
    return struct.Struct(dialect.order + "III4s"), place


def listed_images(index: bytes) -> list[Listed]:
    layout, place = _image_list(index)
    return [Listed(*fields) for fields in layout.iter_unpack(index[place])]


def moved(index: bytes, shift: int, first_size: int) -> bytes:
    """The index with a new size for its first image, and the others further on by `shift`."""
    (layout, place), (first, *others) = _image_list(index), listed_images(index)
    images = [first._replace(size=first_size), *(i._replace(offset=(i.offset + shift) % 2**32) for i in others)]
    return index[: place.start] + b"".join(layout.pack(*image) for image in images) + index[place.stop :]
