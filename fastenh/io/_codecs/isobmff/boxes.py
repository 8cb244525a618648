"""Boxes: a size, a name of four letters, and a value, which may be further boxes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

HEADER_SIZE = 8
_LONG_HEADER_SIZE = 16
# Two sizes have a meaning of their own.
_REACHES_THE_END = 0
_LONG_SIZE_FOLLOWS = 1

_MOST_FIELDS = 1 << 20  # the counts of extents, links and properties are the file's word alone


class Box(NamedTuple):
    name: bytes
    start: int  # of its value
    stop: int


def boxes(data: Any, start: int = 0, stop: int | None = None) -> Iterator[Box]:
    """The boxes from `start` to `stop`. What is no whole box ends the list, as one without a name."""
    if stop is None:
        stop = len(data)
    while start < stop:
        size = int.from_bytes(data[start : start + 4])
        header_size = HEADER_SIZE
        if size == _LONG_SIZE_FOLLOWS:
            size = int.from_bytes(data[start + HEADER_SIZE : start + _LONG_HEADER_SIZE])
            header_size = _LONG_HEADER_SIZE
        if size == _REACHES_THE_END:
            size = stop - start
        if not header_size <= size <= stop - start:
            yield Box(b"", start, stop)
            return
        yield Box(bytes(data[start + 4 : start + HEADER_SIZE]), start + header_size, start + size)
        start += size


def named_values(data: bytes, start: int = 0, stop: int | None = None) -> Iterator[tuple[bytes, bytes]]:
    """The name of each box, with a copy of its value."""
    return ((each.name, data[each.start : each.stop]) for each in boxes(data, start, stop))


def box(name: bytes, *parts: bytes) -> bytes:
    return (HEADER_SIZE + sum(map(len, parts))).to_bytes(4) + name + b"".join(parts)


class Fields:
    """Reads a box's big-endian numbers, one after the other."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0
        self._count = 0

    def take(self, size: int) -> int:
        self._position += size
        self._count += 1
        if self._position > len(self._data) or self._count > _MOST_FIELDS:
            raise ValueError("it is damaged: a box ends early")
        return int.from_bytes(self._data[self._position - size : self._position])

    def rest(self) -> bytes:
        return self._data[self._position :]
