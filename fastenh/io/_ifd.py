"""Folders of tags, as TIFF and EXIF have them. Values stay bytes, so that nothing changes on the way."""

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

EXPOSURE, GPS, INTEROPERABILITY = 34665, 34853, 40965
POINTERS = EXPOSURE, GPS, INTEROPERABILITY
ASCII, SHORT, LONG, RATIONAL, LONG8 = 2, 3, 4, 5, 16
# For each type, what one value is made of.
_PARTS = {1: "B", 2: "B", 3: "H", 4: "I", 5: "II", 6: "b", 7: "B", 8: "h", 9: "i", 10: "ii", 11: "f", 12: "d", 13: "I"}
_PARTS |= {16: "Q", 17: "q", 18: "Q", 129: "B"}


class Entry(NamedTuple):
    code: int
    kind: int
    value: bytes
    order: str  # of the bytes in a number: < or >
    place: int = 0  # of the entry, in what it was read from
    value_place: int = 0
    children: tuple["Entry", ...] = ()  # the folder that it points to

    @property
    def length(self) -> int:
        return len(self.value) // struct.calcsize(_PARTS[self.kind])

    @property
    def numbers(self) -> list[Any]:
        return np.frombuffer(self.value, self.order + _PARTS[self.kind][0]).tolist()

    def holding(self, numbers: Sequence[float], order: str = "") -> "Entry":
        order = order or self.order
        return self._replace(value=np.array(numbers).astype(order + _PARTS[self.kind][0]).tobytes(), order=order)

    def in_order(self, order: str) -> "Entry":
        swapped = np.frombuffer(self.value, _PARTS[self.kind][0]).byteswap().tobytes()
        return self if order == self.order else self._replace(value=swapped, order=order)


class Dialect(NamedTuple):
    order: str
    is_big: bool = False

    @property
    def tally(self) -> struct.Struct:
        return struct.Struct(self.order + ("Q" if self.is_big else "H"))

    @property
    def offset(self) -> struct.Struct:
        return struct.Struct(self.order + ("Q" if self.is_big else "I"))

    @property
    def entry(self) -> struct.Struct:
        return struct.Struct(self.order + ("HHQ8s" if self.is_big else "HHI4s"))

    def read(self, data: Any, start: int, depth: int = 2) -> tuple[list[Entry], int]:
        """The sound entries of a folder, with those that they point to, and the place of its link to the next."""
        entries, layout, offset, first = list[Entry](), self.entry, self.offset, start + self.tally.size
        if not 0 < start <= len(data) - self.tally.size:
            return [], len(data)
        count = min(self.tally.unpack_from(data, start)[0], (len(data) - first) // layout.size, 0xFFFF)
        budget, followed = 2 * len(data), set()  # values may overlap, and folders point to each other
        for place in range(first, first + count * layout.size, layout.size):
            code, kind, length, inline = layout.unpack_from(data, place)
            size = length * struct.calcsize(_PARTS.get(kind, "B"))
            at = place + layout.size - offset.size if size <= offset.size else offset.unpack(inline)[0]
            if kind not in _PARTS or at + size > len(data) or size > budget:
                continue
            budget -= size
            entry = Entry(code, kind, bytes(data[at : at + size]), self.order, place, at)
            if code in POINTERS and code not in followed and depth and kind in (LONG, 13, LONG8, 18) and length == 1:
                followed.add(code)
                entry = entry._replace(children=tuple(self.read(data, entry.numbers[0], depth - 1)[0]))
            entries.append(entry)
        return entries, first + count * layout.size

    def pack(self, entries: Sequence[Entry], start: int) -> bytes:
        """A folder that is to lie at `start`, with its values and inner folders behind it."""
        kept = sorted((e for e in entries if e.children or e.code not in POINTERS), key=lambda entry: entry.code)
        table, values = bytearray(self.tally.pack(len(kept))), bytearray()
        end = start + len(table) + len(kept) * self.entry.size + self.offset.size
        for entry in kept:
            kind, length, place = entry.kind, entry.length, end + len(values)
            value = self.pack(entry.children, place) if entry.children else entry.in_order(self.order).value
            if entry.children:
                kind, length = LONG8 if self.is_big else LONG, 1
            if len(value) > self.offset.size:
                values += value + bytes(len(value) % 2)
                value = self.offset.pack(place)
            table += self.entry.pack(entry.code, kind, length, value)
        return bytes(table + self.offset.pack(0) + values)


def dialect_of(data: bytes) -> tuple[Dialect, int]:
    """That of a block with a TIFF header, and where its first folder is; 0 if it has no such header."""
    dialect = Dialect(">" if data[:2] == b"MM" else "<")
    return dialect, dialect.offset.unpack_from(data, 4)[0] if data[:2] in (b"II", b"MM") and len(data) >= 8 else 0
