"""How often an animated AVIF plays. Its edit list says whether it repeats, and its track's duration how long."""

from collections.abc import Iterator

from ..animation import FOR_EVER
from .boxes import Box, boxes

_MOVIE_HEADER = b"moov", b"mvhd"
_TRACK_HEADER = b"moov", b"trak", b"tkhd"
_EDIT_LIST = b"moov", b"trak", b"edts", b"elst"

# Where the duration lies in each box, in version 0 and in version 1.
_DURATION_PLACES = {b"mvhd": (16, 24), b"tkhd": (20, 28), b"elst": (8, 8)}
_FLAGS_PLACE = 3
_REPEATS = 1  # a flag of the edit list


def _find(content: bytes, path: tuple[bytes, ...], start: int = 0, stop: int | None = None) -> Iterator[Box]:
    for box in boxes(content, start, stop):
        if box.name == path[0] and path[1:]:
            yield from _find(content, path[1:], box.start, box.stop)
        elif box.name == path[0] and box.stop - box.start > _FLAGS_PLACE:
            yield box


def _duration_field(content: bytes, box: Box) -> slice:
    is_wide = content[box.start] == 1
    start = box.start + _DURATION_PLACES[box.name][is_wide]
    return slice(start, start + (8 if is_wide else 4))


def read_plays(content: bytes) -> int:
    edits = next(_find(content, _EDIT_LIST), None)
    track = next(_find(content, _TRACK_HEADER), None)
    if edits is None or track is None:
        return FOR_EVER  # as browsers have it
    if not content[edits.start + _FLAGS_PLACE] & _REPEATS:
        return 1
    one_play = int.from_bytes(content[_duration_field(content, edits)])
    total = content[_duration_field(content, track)]
    is_endless = not total.strip(b"\xff")
    return FOR_EVER if is_endless or not one_play else -(-int.from_bytes(total) // one_play)


def with_plays(endless: bytes, plays: int) -> bytes:
    """An encoder's endless animation, changed to play that often. No box changes its size."""
    if plays == FOR_EVER:
        return endless
    content = bytearray(endless)
    for edits in _find(endless, _EDIT_LIST):  # alpha has a track of its own
        content[edits.start + _FLAGS_PLACE] = _REPEATS if plays > 1 else 0
        total = plays * int.from_bytes(endless[_duration_field(endless, edits)])
    for header in *_find(endless, _MOVIE_HEADER), *_find(endless, _TRACK_HEADER):
        field = _duration_field(endless, header)
        content[field] = total.to_bytes(field.stop - field.start)
    return bytes(content)
