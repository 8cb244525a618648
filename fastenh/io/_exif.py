"""EXIF, changed field by field where it lies: maker notes point into it, and break if anything moves."""

from collections.abc import Sequence

from ._ifd import ASCII, EXPOSURE, LONG, RATIONAL, SHORT, Dialect, Entry, dialect_of
from ._turns import Turn

PREFIX = b"Exif\0\0"
ORIENTATION = 274
_RESOLUTIONS, _RESOLUTION_UNIT = (282, 283), 296
_PAIRS = (256, 257), _RESOLUTIONS, (40962, 40963), (41486, 41487)  # fields for across, and their twins for down
_SUBJECTS = 37396, 41492  # a point, perhaps with a diameter or with a width and height
_THUMBNAILS = (513, 514), (273, 279)  # the fields that hold its place and its length
PER_INCH = {2: 1.0, 3: 2.54}


def entries(exif: bytes) -> list[Entry]:
    block = exif.removeprefix(PREFIX)
    dialect, start = dialect_of(block)
    return dialect.read(block, start)[0]


def from_entries(chosen: Sequence[Entry]) -> bytes:
    order = chosen[0].order
    return PREFIX + (b"II*\0\x08\0\0\0" if order == "<" else b"MM\0*\0\0\0\x08") + Dialect(order).pack(chosen, 8)


def _whole_numbers(folder: Sequence[Entry], kinds: tuple[int, ...] = (SHORT, LONG)) -> dict[int, list[int]]:
    return {entry.code: entry.numbers for entry in folder if entry.kind in kinds and entry.value}


def orientation(exif: bytes) -> int | None:
    return _whole_numbers(entries(exif)).get(ORIENTATION, [None])[0]  # type: ignore[list-item]


def resolution(exif: bytes) -> tuple[float, ...] | None:
    """In dots per inch."""
    folder = entries(exif)
    ratios = [_whole_numbers(folder, (RATIONAL,)).get(code, [0])[:2] for code in _RESOLUTIONS]
    unit = PER_INCH.get(_whole_numbers(folder).get(_RESOLUTION_UNIT, [2])[0])
    return tuple(unit * above / below for above, below in ratios) if unit and all(map(all, ratios)) else None


def _turn_folder(block: bytearray, folder: Sequence[Entry], turn: Turn) -> None:
    fields = {entry.code: entry for entry in folder if entry.kind != ASCII}
    for across, down in _PAIRS if turn.swaps else ():
        if across in fields and down in fields:  # all but their codes
            first, second = (slice(fields[code].place + 2, fields[code].place + 12) for code in (across, down))
            block[first], block[second] = block[second], block[first]
    for code, numbers in _whole_numbers(folder).items():
        if code == ORIENTATION:
            numbers[0] = turn.stated
        elif code in _SUBJECTS and len(numbers) > 1:
            numbers[:2] = (max(place, 0) for place in turn.point(numbers[0], numbers[1], turn.last_pixel))
            numbers[2:] = numbers[:1:-1] if turn.swaps else numbers[2:]
        else:
            continue
        entry = next(
            entry for entry in reversed(folder) if entry.code == code and entry.kind in (SHORT, LONG) and entry.value
        )
        block[entry.value_place : entry.value_place + len(entry.value)] = entry.holding(numbers).value


def turned(exif: bytes, turn: Turn) -> bytes:
    block, first = bytearray(exif.removeprefix(PREFIX)), entries(exif)
    for folder in first, *(entry.children for entry in first if entry.code == EXPOSURE):
        _turn_folder(block, folder, turn)
    return exif[: len(exif) - len(block)] + block


def without_thumbnail(exif: bytes) -> bytes:
    """It would show the picture as it was."""
    block = bytearray(exif.removeprefix(PREFIX))
    (dialect, start), prefix = dialect_of(bytes(block)), exif[: len(exif) - len(block)]
    first, link = dialect.read(block, start)
    if link + 4 > len(block):
        return exif
    fields = _whole_numbers(dialect.read(block, dialect.offset.unpack_from(block, link)[0], depth=0)[0])
    used = [*first, *(child for entry in first for child in entry.children)]
    block[link : link + 4] = bytes(4)
    for place, length in _THUMBNAILS:
        if place in fields and length in fields:
            begin, end = fields[place][0], min(fields[place][0] + sum(fields[length]), len(block))
            if link < begin < end and not any(
                begin < e.value_place + len(e.value) and e.value_place < end for e in used
            ):
                block[begin:end] = bytes(end - begin) if end < len(block) else b""
    return prefix + block
