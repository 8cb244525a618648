"""A JPEG file as its segments, and the kinds of segment that we know."""

import enum
import re
import struct
from typing import NamedTuple

from ..._metadata import exif
from ..errors import DAMAGED

FORMAT_NAME = "JPEG"
START = b"\xff\xd8"
END = b"\xff\xd9"
HEADER_SIZE = 4  # a marker and a length come before each payload
LONGEST_PAYLOAD = 65533

# Markers, without the 0xFF that starts each.
SCAN = 0xDA
APP0 = 0xE0
APP1 = 0xE1
APP2 = 0xE2
APP11 = 0xEB
APP13 = 0xED
APP14 = 0xEE
APP15 = 0xEF
COMMENT = 0xFE

# The units of JFIF's density.
NO_UNIT = 0
PER_INCH = 1
PER_CENTIMETER = 2

_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")  # but none that stands alone within a scan
_BETWEEN_SCANS = 0xC4, 0xCC, 0xDB, 0xDC, 0xDD  # tables, the number of lines, and the restart interval
_SCAN_HEADER_SIZES = 6, 8, 10, 12  # for one to four components
_LENGTH_SIZE = 2  # a length counts its own bytes
_MOST_SEGMENTS = 1 << 16


class Segment(NamedTuple):
    marker: int
    payload: bytes
    start: int = 0  # of the payload, in its file

    @property
    def end(self) -> int:
        return self.start + len(self.payload)

    @property
    def is_metadata(self) -> bool:
        return APP0 <= self.marker <= APP15 or self.marker == COMMENT

    def __bytes__(self) -> bytes:
        return struct.pack(">BBH", 0xFF, self.marker, len(self.payload) + _LENGTH_SIZE) + self.payload


class Kind(enum.Enum):
    """A kind of metadata: its marker, and the signature with which its payload starts."""

    JFIF = APP0, b"JFIF\0"
    JFIF_THUMBNAIL = APP0, b"JFXX\0"
    EXIF = APP1, exif.PREFIX
    XMP = APP1, b"http://ns.adobe.com/xap/1.0/\0"
    EXTENDED_XMP = APP1, b"http://ns.adobe.com/xmp/extension/\0"
    ICC_PROFILE = APP2, b"ICC_PROFILE\0"
    INDEX = APP2, b"MPF\0"
    BOXES = APP11, b"JP"
    PHOTOSHOP = APP13, b"Photoshop 3.0\0"
    ADOBE = APP14, b"Adobe"
    REMARK = COMMENT, b""

    def __init__(self, marker: int, signature: bytes) -> None:
        self.marker = marker
        self.signature = signature

    @classmethod
    def of(cls, segment: Segment) -> "Kind | None":
        for kind in cls:
            if segment.marker == kind.marker and segment.payload.startswith(kind.signature):
                return kind
        return None

    @property
    def capacity(self) -> int:
        """The bytes that one segment holds after the signature."""
        return LONGEST_PAYLOAD - len(self.signature)

    def segment(self, body: bytes) -> Segment:
        return Segment(self.marker, self.signature + body)

    def body(self, segment: Segment) -> bytes:
        return segment.payload.removeprefix(self.signature)


def _can_follow_scan(segment: Segment, content: bytes) -> bool:
    """If it cannot, the end marker is missing, and these bytes belong to whatever lies behind the picture."""
    if segment.marker == SCAN:
        return len(segment.payload) in _SCAN_HEADER_SIZES
    is_allowed = segment.marker in _BETWEEN_SCANS or segment.is_metadata
    return is_allowed and content.startswith(b"\xff", segment.end)


def next_marker(content: bytes, position: int) -> int:
    """Where the next marker starts, or else the file ends. A scan reaches no further."""
    marker = _MARKER.search(content, position)
    return marker.start() if marker else len(content)


def split(content: bytes) -> tuple[list[Segment], int | None]:
    """The segments, and where the image ends; None if its end marker is missing."""
    segments: list[Segment] = []
    position = len(START)
    has_scan = False
    while marker := _MARKER.search(content, position):
        if marker[0] == END:
            return segments, marker.end()
        start = marker.end() + _LENGTH_SIZE
        length = int.from_bytes(content[marker.end() : start])
        position = marker.end() + max(length, _LENGTH_SIZE)
        segment = Segment(marker[0][1], content[start:position], start)
        if has_scan and not _can_follow_scan(segment, content):
            break
        if position > len(content) or len(segments) == _MOST_SEGMENTS:
            raise ValueError(DAMAGED)
        segments.append(segment)
        has_scan |= segment.marker == SCAN
    return segments, None


def without(content: bytes, dropped: list[Segment]) -> bytes:
    """The file without some of its segments."""
    starts = [0, *(segment.end for segment in dropped)]
    stops = [*(segment.start - HEADER_SIZE for segment in dropped), len(content)]
    return b"".join(content[start:stop] for start, stop in zip(starts, stops, strict=True))
