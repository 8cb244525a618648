"""EXIF, changed field by field where it lies: maker notes point into it, and break if anything moves."""

from collections.abc import Sequence

from . import tags
from .ifd import ASCII, HEADER_SIZE, LONG, RATIONAL, SHORT, Dialect, Entry, dialect_of, first_folder
from .turns import Turn

PREFIX = b"Exif\0\0"

_HEADERS = {"<": b"II*\0\x08\0\0\0", ">": b"MM\0*\0\0\0\x08"}
_ACROSS_AND_DOWN = (
    (tags.IMAGE_WIDTH, tags.IMAGE_LENGTH),
    (tags.X_RESOLUTION, tags.Y_RESOLUTION),
    (tags.PIXEL_X_DIMENSION, tags.PIXEL_Y_DIMENSION),
    (tags.FOCAL_PLANE_X_RESOLUTION, tags.FOCAL_PLANE_Y_RESOLUTION),
)
_SUBJECTS = tags.SUBJECT_AREA, tags.SUBJECT_LOCATION  # a point, perhaps with a diameter or with a width and height
# The fields that hold a thumbnail's place and its length.
_THUMBNAILS = (tags.JPEG_OFFSET, tags.JPEG_LENGTH), (tags.STRIP_OFFSETS, tags.STRIP_BYTE_COUNTS)
_CODE_SIZE = 2
_ENTRY_SIZE = 12
_LINK_SIZE = 4


def entries(exif: bytes | None) -> list[Entry]:
    """The entries of the first folder."""
    return first_folder(exif.removeprefix(PREFIX)).entries if exif else []


def from_entries(chosen: Sequence[Entry]) -> bytes:
    order = chosen[0].order
    return PREFIX + _HEADERS[order] + Dialect(order).pack(chosen, HEADER_SIZE)


def _by_code(folder: Sequence[Entry], kinds: tuple[int, ...] = (SHORT, LONG)) -> dict[int, Entry]:
    """The entries of those types that have a value."""
    return {entry.code: entry for entry in folder if entry.kind in kinds and entry.value}


def orientation(exif: bytes | None) -> int | None:
    entry = _by_code(entries(exif)).get(tags.ORIENTATION)
    return None if entry is None else entry.numbers[0]


def resolution(exif: bytes | None) -> tuple[float, ...] | None:
    """Across and down, in dots per inch."""
    folder = entries(exif)
    rationals = _by_code(folder, (RATIONAL,))
    unit = _by_code(folder).get(tags.RESOLUTION_UNIT)
    per_inch = tags.PER_INCH.get(tags.INCH if unit is None else unit.numbers[0])
    if per_inch is None or tags.X_RESOLUTION not in rationals or tags.Y_RESOLUTION not in rationals:
        return None
    ratios = [rationals[code].numbers[:2] for code in (tags.X_RESOLUTION, tags.Y_RESOLUTION)]
    if any(0 in ratio for ratio in ratios):
        return None
    return tuple(per_inch * numerator / denominator for numerator, denominator in ratios)


def _all_but_code(entry: Entry) -> slice:
    return slice(entry.place + _CODE_SIZE, entry.place + _ENTRY_SIZE)


def _swap_sides(block: bytearray, folder: Sequence[Entry]) -> None:
    fields = {entry.code: entry for entry in folder if entry.kind != ASCII}
    for across, down in _ACROSS_AND_DOWN:
        if across in fields and down in fields:
            first = _all_but_code(fields[across])
            second = _all_but_code(fields[down])
            block[first], block[second] = block[second], block[first]


def _turned_subject(numbers: list[int], turn: Turn) -> list[int]:
    x, y = turn.point(numbers[0], numbers[1], turn.last_pixel)
    sizes = numbers[2:]
    if turn.swaps:
        sizes.reverse()
    return [max(x, 0), max(y, 0), *sizes]


def _turn_folder(block: bytearray, folder: Sequence[Entry], turn: Turn) -> None:
    if turn.swaps:
        _swap_sides(block, folder)
    for code, entry in _by_code(folder).items():
        if code == tags.ORIENTATION:
            numbers = [turn.stated, *entry.numbers[1:]]
        elif code in _SUBJECTS and entry.length > 1:
            numbers = _turned_subject(entry.numbers, turn)
        else:
            continue
        block[entry.value_place : entry.value_end] = entry.encode(numbers)


def _split(exif: bytes) -> tuple[bytes, bytearray]:
    """The prefix, if there is one, and the block to which all places refer."""
    prefix = PREFIX if exif.startswith(PREFIX) else b""
    return prefix, bytearray(exif.removeprefix(PREFIX))


def turned(exif: bytes, turn: Turn) -> bytes:
    """With its orientation, its sizes and its subject as they are after the turn."""
    prefix, block = _split(exif)
    first = entries(exif)
    _turn_folder(block, first, turn)
    for entry in first:
        if entry.code == tags.EXIF_FOLDER:
            _turn_folder(block, entry.children, turn)
    return prefix + block


def with_orientation(exif: bytes, stated: int) -> bytes:
    """Its orientation must be there already."""
    prefix, block = _split(exif)
    entry = _by_code(entries(exif))[tags.ORIENTATION]
    block[entry.value_place : entry.value_end] = entry.encode([stated, *entry.numbers[1:]])
    return prefix + block


def without_thumbnail(exif: bytes) -> bytes:
    """A thumbnail would show the picture as it was. Its folder, the second, is unlinked, and its bytes are erased."""
    prefix, block = _split(exif)
    first, link = first_folder(block)
    if link + _LINK_SIZE > len(block):
        return exif
    dialect = dialect_of(block)
    second_start = dialect.offset.unpack_from(block, link)[0]
    fields = _by_code(dialect.read(block, second_start, depth=0).entries)
    block[link : link + _LINK_SIZE] = bytes(_LINK_SIZE)

    in_use = [*first, *(child for entry in first for child in entry.children)]
    for place, length in _THUMBNAILS:
        if place not in fields or length not in fields:
            continue
        begin = fields[place].numbers[0]
        end = min(begin + sum(fields[length].numbers), len(block))
        overlaps = any(begin < entry.value_end and entry.value_place < end for entry in in_use)
        if link < begin < end and not overlaps:
            block[begin:end] = bytes(end - begin) if end < len(block) else b""
    return prefix + block
