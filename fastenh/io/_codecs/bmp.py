"""BMP, through Pillow."""

from functools import partial
from typing import Any, BinaryIO

from .._metadata.items import SURPLUS, Item, is_padding, trailer_items
from .._metadata.records import Metadata, Page
from .errors import MISSING_ROWS
from .pillow import decode_frames, encode, open_image, stated

# The places of the fields that we read. Each has four bytes.
_FILE_SIZE = 2
_PIXELS_START = 10
_HEADER = 14  # it starts with its own size
_PIXELS_SIZE = 34
_COLOR_SPACE = 70
_PROFILE_START = 126  # counted from the header
_PROFILE_SIZE = 130

_V5_HEADER_SIZE = 124  # only this version can have a profile
_EMBEDDED = int.from_bytes(b"MBED")
_LINKED = int.from_bytes(b"LINK")
_MOST_IN_RUNS = 128  # pixels for each byte of a run-length code
_MOST_SKIPPED = 1 << 24  # pixels that such a code may pass over; Pillow fills them in one by one


def _field(content: bytes, place: int) -> int:
    return int.from_bytes(content[place : place + 4], "little")


def _read_metadata(content: bytes, dpi: tuple[float, ...] | None) -> Metadata:
    field = partial(_field, content)
    color_space = field(_COLOR_SPACE) if field(_HEADER) == _V5_HEADER_SIZE else None
    profile_start = _HEADER + field(_PROFILE_START)
    profile = content[profile_start : profile_start + field(_PROFILE_SIZE)] if color_space == _EMBEDDED else b""
    end = max(field(_FILE_SIZE), field(_PIXELS_START) + field(_PIXELS_SIZE))
    if profile:
        end = max(end, profile_start + len(profile))
    items = trailer_items(content[end:]) if end > field(_PIXELS_START) else []  # a file may leave both sizes at 0
    if color_space == _LINKED:
        items.append(Item("the link to a profile"))
    return Metadata(icc_profile=profile, dpi=dpi, items=items)


def _check_rows(image: Any, file_size: int) -> None:
    decoder, _, start, arguments = image.tile[0]
    if decoder == "raw":
        row_size = arguments[1]
        is_whole = start + row_size * (image.height - 1) < file_size  # the decoder sees to the last row
    else:
        is_whole = image.width * image.height <= _MOST_IN_RUNS * (file_size - start) + _MOST_SKIPPED
    if not is_whole:
        raise ValueError(MISSING_ROWS)


def _has_surplus(image: Any, content: bytes) -> bool:
    """Whether another row lies behind the stated ones, where the header says that the pixels go on."""
    decoder, _, start, arguments = image.tile[0]
    if decoder != "raw":
        return False
    row_size = arguments[1]
    stop = start + _field(content, _PIXELS_SIZE) if _field(content, _PIXELS_SIZE) else len(content)
    if _field(content, _HEADER) == _V5_HEADER_SIZE and _field(content, _PROFILE_SIZE):
        stop = min(stop, _HEADER + _field(content, _PROFILE_START))
    rest = content[start + row_size * image.height : stop]
    return len(rest) >= min(row_size, image.height) and not is_padding(rest)


def read(file: BinaryIO, max_pixels: int) -> list[Page]:
    content = file.read()
    image = open_image("Bmp", content, max_pixels)
    _check_rows(image, len(content))
    dpi = tuple(map(float, image.info.get("dpi", [0])))
    metadata = _read_metadata(content, dpi if min(dpi) > 0 else None)
    return decode_frames(image, metadata.with_items([SURPLUS] if _has_surplus(image, content) else []))


def write(file: BinaryIO, pages: list[Page], quality: int) -> list[str]:
    file.write(encode("BMP", pages, **stated(dpi=pages[0].metadata.dpi)))
    return []
