"""Folders of tags (IFDs), as TIFF and EXIF have them. Values stay bytes, so that nothing changes on the way."""

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .tags import FOLDERS

# The types of a value.
BYTE = 1
ASCII = 2
SHORT = 3
LONG = 4
RATIONAL = 5
SIGNED_BYTE = 6
UNDEFINED = 7
SIGNED_SHORT = 8
SIGNED_LONG = 9
SIGNED_RATIONAL = 10
FLOAT = 11
DOUBLE = 12
IFD = 13
LONG8 = 16
SIGNED_LONG8 = 17
IFD8 = 18
UTF8 = 129

# What one value of each type is made of, in the letters of `struct`.
_PARTS = {
    BYTE: "B",
    ASCII: "B",
    SHORT: "H",
    LONG: "I",
    RATIONAL: "II",
    SIGNED_BYTE: "b",
    UNDEFINED: "B",
    SIGNED_SHORT: "h",
    SIGNED_LONG: "i",
    SIGNED_RATIONAL: "ii",
    FLOAT: "f",
    DOUBLE: "d",
    IFD: "I",
    LONG8: "Q",
    SIGNED_LONG8: "q",
    IFD8: "Q",
    UTF8: "B",
}
_OFFSET_TYPES = LONG, IFD, LONG8, IFD8
_MOST_ENTRIES = 0xFFFF

HEADER_SIZE = 8  # the byte order, the number 42, and the place of the first folder


class Entry(NamedTuple):
    """A tag with its value. Pickles of pictures hold it, so its fields must stay as they are."""

    code: int
    kind: int
    value: bytes
    order: str  # of the bytes in a number: < or >
    place: int = 0  # of the entry, in what it was read from
    value_place: int = 0
    children: tuple["Entry", ...] = ()  # the folder that it points to

    @property
    def length(self) -> int:
        """The number of its values."""
        return len(self.value) // struct.calcsize(_PARTS[self.kind])

    @property
    def value_end(self) -> int:
        return self.value_place + len(self.value)

    @property
    def numbers(self) -> list[Any]:
        """A rational gives two."""
        return np.frombuffer(self.value, self.order + _PARTS[self.kind][0]).tolist()

    def encode(self, numbers: Sequence[float]) -> bytes:
        """Other numbers, in its type and byte order."""
        return np.array(numbers).astype(self.order + _PARTS[self.kind][0]).tobytes()

    def value_in(self, order: str) -> bytes:
        if order == self.order:
            return self.value
        return np.frombuffer(self.value, _PARTS[self.kind][0]).byteswap().tobytes()


class Folder(NamedTuple):
    entries: list[Entry]
    link_place: int  # of its link to the next folder, which follows the last entry


class Dialect(NamedTuple):
    """How a file lays out its folders: in which byte order, and whether as BigTIFF."""

    order: str
    is_big: bool = False

    @property
    def tally(self) -> struct.Struct:
        """The number of entries, with which a folder starts."""
        return struct.Struct(self.order + ("Q" if self.is_big else "H"))

    @property
    def offset(self) -> struct.Struct:
        return struct.Struct(self.order + ("Q" if self.is_big else "I"))

    @property
    def entry(self) -> struct.Struct:
        """A code, a type, a count, and the value if it fits, or else its offset."""
        return struct.Struct(self.order + ("HHQ8s" if self.is_big else "HHI4s"))

    def read(self, data: Any, start: int, depth: int = 2) -> Folder:
        """The sound entries of the folder at `start`, with the folders that they point to, down to `depth`."""
        layout = self.entry
        offset = self.offset
        first = start + self.tally.size
        if start <= 0 or first > len(data):
            return Folder([], len(data))
        count = min(self.tally.unpack_from(data, start)[0], (len(data) - first) // layout.size, _MOST_ENTRIES)
        end = first + count * layout.size

        # Values may overlap, and folders may point to each other. Neither must cost unbounded time or memory.
        budget = 2 * len(data)
        followed = set()
        entries = []
        for place in range(first, end, layout.size):
            code, kind, length, inline = layout.unpack_from(data, place)
            if kind not in _PARTS:
                continue
            size = length * struct.calcsize(_PARTS[kind])
            value_place = place + layout.size - offset.size if size <= offset.size else offset.unpack(inline)[0]
            if value_place + size > len(data) or size > budget:
                continue
            budget -= size
            entry = Entry(code, kind, bytes(data[value_place : value_place + size]), self.order, place, value_place)
            is_pointer = code in FOLDERS and kind in _OFFSET_TYPES and length == 1
            if is_pointer and depth and code not in followed:
                followed.add(code)
                inner = self.read(data, entry.numbers[0], depth - 1)
                entry = entry._replace(children=tuple(inner.entries))
            entries.append(entry)
        return Folder(entries, end)

    def pack(self, entries: Sequence[Entry], start: int) -> bytes:
        """A folder that is to lie at `start`, with its values and inner folders behind it."""
        kept = [entry for entry in entries if entry.children or entry.code not in FOLDERS]
        kept.sort(key=lambda entry: entry.code)
        table = bytearray(self.tally.pack(len(kept)))
        values = bytearray()
        values_start = start + len(table) + len(kept) * self.entry.size + self.offset.size
        for entry in kept:
            place = values_start + len(values)
            if entry.children:
                kind = LONG8 if self.is_big else LONG
                length = 1
                value = self.pack(entry.children, place)
            else:
                kind = entry.kind
                length = entry.length
                value = entry.value_in(self.order)
            if len(value) > self.offset.size:
                values += value + bytes(len(value) % 2)
                value = self.offset.pack(place)
            table += self.entry.pack(entry.code, kind, length, value)
        return bytes(table + self.offset.pack(0) + values)


def dialect_of(block: bytes | bytearray) -> Dialect:
    """The dialect that a block's TIFF header states."""
    return Dialect(">" if block[:2] == b"MM" else "<")


def first_folder(block: bytes | bytearray, depth: int = 2) -> Folder:
    """The folder that a block's TIFF header points to. It is empty if there is no such header."""
    dialect = dialect_of(block)
    has_header = block[:2] in (b"II", b"MM") and len(block) >= HEADER_SIZE
    start = dialect.offset.unpack_from(block, 4)[0] if has_header else 0
    return dialect.read(block, start, depth)
