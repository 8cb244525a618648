"""A JPEG's samples, all of them. libjpeg fills in gray where a scan ends early, and its callers do not tell."""

import bisect
import sys
from typing import Any

import imagecodecs
import numpy as np

from ...._runtime.buffers import Array
from ..._metadata.samples import full_range
from ..errors import DAMAGED, MISSING_ROWS
from ..pillow import Watched, open_image
from .frame import ARITHMETIC, SEQUENTIAL, Frame
from .segments import END, Kind, Segment, next_marker, without

_COLOR_SIGNATURES = Kind.JFIF.signature, Kind.ADOBE.signature  # the decoder needs these to tell the colour space
_RESTART = 0xD0  # the first of eight markers
_LOOKAHEAD = b"\xff\0" * 8  # 64 bits that are no code, for the decoder reads so far ahead
_IDLE_BYTES = 3  # so many at the end of a scan may have no effect on the pixels
_LEAST_SURPLUS = 32  # bytes. Some encoders leave a few at the end of a scan
_BLOCK_ROWS = 16  # the most in a row of blocks
_WIPED = bytes(32)


def _filler(byte: bytes, first_restart: int) -> bytes:
    """A decoder that awaits a restart marker passes over all else, and skips ahead if it meets one of the next two."""
    restarts = (bytes([0xFF, _RESTART + (first_restart + step) % 8]) for step in range(8))
    return b"".join(byte * 256 + restart for restart in restarts)


_FILLERS = _filler(b"\0", 0), _filler(b"\xb6", 4)  # two different endings for a scan, which a whole one does not read


class Decoder:
    """It decodes a file up to some place, with any ending."""

    def __init__(self, content: bytes, segments: list[Segment], frame: Frame, max_pixels: int) -> None:
        self._content = content
        self._frame = frame
        self._max_pixels = max_pixels
        self.has_surplus = False  # whether the samples did not need all of a scan
        self._needless = [
            each for each in segments if each.is_metadata and not each.payload.startswith(_COLOR_SIGNATURES)
        ]

    def _stream(self, stop: int, ending: bytes) -> bytes:
        start = self._content[:stop].rstrip(END[:1])  # or it would make a marker with the ending
        return without(start, [each for each in self._needless if each.end <= stop]) + ending

    def _open(self, stream: bytes | Watched) -> Any:
        image = open_image("Jpeg", stream, self._max_pixels)
        image.decodermaxblock = sys.maxsize  # the arithmetic decoder cannot wait for more
        return image

    def _samples(self, stop: int, ending: bytes) -> Array:
        stream = self._stream(stop, ending)
        if self._frame.is_for_pillow:
            return np.array(self._open(stream))
        return full_range(imagecodecs.jpeg8_decode(stream), 2**self._frame.bits - 1)

    def _tail_size(self, stop: int) -> int:
        """The bytes before `stop` that are padding, and half a row of blocks before those, in the first scan."""
        scan = self._content[self._frame.scans[0].end : stop]
        size = len(scan.rstrip(b"\0\xff"))
        return (
            len(scan)
            - size
            + min(max(size * _BLOCK_ROWS // (2 * self._frame.height + _BLOCK_ROWS), _LEAST_SURPLUS), size)
        )

    def _samples_of_one_scan(self, stop: int) -> Array:
        """With no marker, Pillow says if the decoder asks for more."""
        stream = self._stream(stop, _LOOKAHEAD)
        file = Watched(stream, len(stream) - len(_LOOKAHEAD) - self._tail_size(stop))
        samples = np.array(self._open(file))
        self.has_surplus = not file.is_tail_read
        return samples

    def _samples_if_whole(self, stop: int) -> Array | None:
        """A scan is whole if the samples do not depend on what follows it."""
        first, second = (self._samples(stop, filler + END) for filler in _FILLERS)
        return first if np.array_equal(first, second) else None

    def _has_whole_first_scan(self) -> bool:
        """The same test for a progressive file's first scan, which has one value a block and so costs little."""
        stop = next_marker(self._content, self._frame.scans[0].end)
        previews = []
        for end, filler in (stop, _FILLERS[0]), (stop, _FILLERS[1]), (stop - self._tail_size(stop), _FILLERS[1]):
            image = self._open(self._stream(end, filler + END))
            image.draft(None, (1, 1))
            previews.append(image.tobytes())
        self.has_surplus = previews[0] == previews[2] and len(set(previews[0])) > 3  # a blank has nothing to tell by
        return previews[0] == previews[1]

    def _last_stop(self) -> int:
        """Where the last scan ends at the latest, without the bytes that may pad a marker."""
        stop = next_marker(self._content, self._frame.scans[-1].end)
        return len(self._content[:stop].rstrip(END[:1]))

    def samples(self) -> Array:
        """Of a file that has its end marker. Ordinary ones are decoded only once."""
        frame = self._frame
        stop = self._last_stop()
        if not (frame.is_progressive or frame.has_all_scans):
            raise ValueError(DAMAGED)
        if frame.marker in ARITHMETIC:  # its encoder may leave out the last bytes
            return self._samples(stop, END)
        if frame.is_for_pillow and frame.marker in SEQUENTIAL and len(frame.scans) == 1:
            return self._samples_of_one_scan(stop)
        if frame.is_for_pillow and frame.is_progressive and frame.has_all_scans:
            samples = self._samples(stop, END) if self._has_whole_first_scan() else None
        else:
            samples = self._samples_if_whole(stop)
        if samples is None:
            raise ValueError(MISSING_ROWS)
        return samples

    def samples_and_end(self) -> tuple[Array, int]:
        """Of a file with no end marker. The picture ends with the last byte on which its samples depend."""
        stop = self._last_stop()
        samples = self._samples_if_whole(stop) if self._frame.has_all_scans else None
        if samples is None:
            raise ValueError(DAMAGED)

        def is_enough(place: int) -> bool:
            return all(np.array_equal(self._samples(place, filler + END), samples) for filler in _FILLERS)

        # Each try decodes the picture, and the end is mostly near, so the search starts with short steps back.
        scan_start = self._frame.scans[-1].end
        reach = _IDLE_BYTES + 1
        while stop - reach > scan_start and is_enough(stop - reach):
            reach *= 8
        if reach == _IDLE_BYTES + 1:
            return samples, stop
        end = bisect.bisect_left(range(stop), True, max(stop - reach, scan_start), key=is_enough)
        # Zeros in place of the rest of a file decode too.
        if self._content.endswith(_WIPED, 0, end) and self._content.startswith(_WIPED, end):
            raise ValueError(DAMAGED)
        return samples, end
