"""The boxes of HEIF, AVIF and MP4 files, and the items that the first two keep in them."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_MOST_PARTS = 1 << 20  # extents, links and properties: their counts are the file's word alone


class Box(NamedTuple):
    name: bytes
    start: int  # of its value
    stop: int


def boxes(data: Any, start: int = 0, stop: int | None = None) -> Iterator[Box]:
    """What is no whole box ends the list, as one without a name."""
    stop = len(data) if stop is None else stop
    while start < stop:
        size, header = int.from_bytes(data[start : start + 4]), 8
        if size == 1:
            size, header = int.from_bytes(data[start + 8 : start + 16]), 16
        if not header <= (size := size or stop - start) <= stop - start:
            yield Box(b"", start, stop)
            return
        yield Box(bytes(data[start + 4 : start + 8]), start + header, start + size)
        start += size


def box(name: bytes, *parts: bytes) -> bytes:
    return (8 + sum(map(len, parts))).to_bytes(4) + name + b"".join(parts)


class _Fields:
    """Big-endian numbers, one after the other."""

    def __init__(self, data: bytes) -> None:
        self._data, self.position, self._taken = data, 0, 0

    def take(self, size: int) -> int:
        self.position, self._taken = self.position + size, self._taken + 1
        if self.position > len(self._data) or self._taken > _MOST_PARTS:
            raise ValueError("it is damaged: a box ends early")
        return int.from_bytes(self._data[self.position - size : self.position])


class Property(NamedTuple):
    name: bytes
    value: bytes
    is_essential: bool = False


@dataclass
class HeifItem:
    kind: bytes
    description: bytes = b"\0"  # its name, and the type of its content
    data: bytes = b""
    is_hidden: bool = False
    properties: list[Property] = field(default_factory=list)
    links: list[tuple[bytes, list[int]]] = field(default_factory=list)  # what it is to other items

    def property(self, name: bytes, prefix: bytes = b"") -> bytes | None:
        return next((own.value for own in self.properties if own.name == name and own.value.startswith(prefix)), None)


@dataclass
class Heif:
    brands: bytes = b""
    primary: int = 0
    items: dict[int, HeifItem] = field(default_factory=dict)
    others: list[tuple[bytes, bytes]] = field(default_factory=list)  # boxes that hold nothing of the above

    @classmethod
    def parse(cls, content: bytes) -> "Heif":
        file, meta = cls(), dict[bytes, bytes]()
        for name, start, stop in boxes(content):
            if name == b"ftyp":
                file.brands = content[start:stop]
            elif name == b"meta" and not meta:
                meta = {own: content[begin:end] for own, begin, end in boxes(content, start + 4, stop)}
            elif name not in (b"mdat", b"free", b"skip"):
                file.others.append((name, content[start:stop]))
        file.primary = int.from_bytes(meta.pop(b"pitm", b"")[4:8])
        file._describe(meta.pop(b"iinf", b""))
        file._locate(meta.pop(b"iloc", b""), content, meta.pop(b"idat", b""))
        file._link(meta.pop(b"iref", b""))
        file._qualify(meta.pop(b"iprp", b""))
        file.others += [(name, value) for name, value in meta.items() if name not in (b"hdlr", b"dinf", b"free")]
        return file

    def _item(self, number: int) -> HeifItem:
        return self.items.setdefault(number, HeifItem(b""))

    def _describe(self, data: bytes) -> None:
        for _, start, stop in boxes(data, 6 if data[:1] == b"\0" else 8):
            entry = data[start:stop]
            fields = _Fields(entry)
            version, flags = fields.take(1), fields.take(3)
            number, _, kind = fields.take(4 if version > 2 else 2), fields.take(2), fields.take(4).to_bytes(4)
            self.items[number] = HeifItem(kind, entry[fields.position :], is_hidden=bool(flags & 1))

    def _locate(self, data: bytes, content: bytes, inline: bytes) -> None:
        fields, room = _Fields(data or bytes(8)), 2 * len(content)  # extents may overlap
        version, _, sizes = fields.take(1), fields.take(3), fields.take(2)
        offset_size, length_size, base_size, index_size = (sizes >> shift & 15 for shift in (12, 8, 4, 0))
        for _ in range(fields.take(4 if version > 1 else 2)):
            item, method = self._item(fields.take(4 if version > 1 else 2)), fields.take(2) & 15 if version else 0
            _, base, source, parts = fields.take(2), fields.take(base_size), inline if method else content, []
            for _ in range(fields.take(2)):
                fields.take(index_size if version else 0)
                start = base + fields.take(offset_size)
                parts.append(source[start : start + (fields.take(length_size) or len(source))])
                if (room := room - len(parts[-1])) < 0:
                    raise ValueError("it is damaged: its items overlap")
            item.data = b"".join(parts)

    def _link(self, data: bytes) -> None:
        size = 2 if data[:1] == b"\0" else 4
        for name, start, stop in boxes(data, 4):
            fields = _Fields(data[start:stop])
            self._item(fields.take(size)).links.append((name, [fields.take(size) for _ in range(fields.take(2))]))

    def _qualify(self, data: bytes) -> None:
        known = list[Property]()
        for name, start, stop in boxes(data):
            if name == b"ipco":
                known = [Property(own, data[begin:end]) for own, begin, end in boxes(data, start, stop)]
            elif name == b"ipma":
                fields = _Fields(data[start:stop])
                version, size = fields.take(1), 1 + (fields.take(3) & 1)
                for _ in range(fields.take(4)):
                    item = self._item(fields.take(4 if version else 2))
                    for is_essential, index in (
                        divmod(fields.take(size), 1 << 8 * size - 1) for _ in range(fields.take(1))
                    ):
                        if 0 < index <= len(known):
                            item.properties.append(known[index - 1]._replace(is_essential=bool(is_essential)))

    def add(self, item: HeifItem) -> None:
        """An item that describes the primary image."""
        item.links = [(b"cdsc", [self.primary])]
        self.items[max(self.items) + 1] = item

    def _meta(self, start: int) -> bytes:
        """For items whose data lie one after the other from `start`."""
        known = list(dict.fromkeys(own[:2] for item in self.items.values() for own in item.properties))
        descriptions, places, links, qualities = [], [], [], []
        for number, item in self.items.items():
            descriptions.append(
                box(b"infe", struct.pack(">BxxBHxx", 2, item.is_hidden, number), item.kind, item.description)
            )
            places.append(struct.pack(">HxxHII", number, 1, start, len(item.data)))
            links += [box(name, struct.pack(f">{len(to) + 2}H", number, len(to), *to)) for name, to in item.links]
            if indices := [known.index(own[:2]) + 1 | own.is_essential << 15 for own in item.properties]:
                qualities.append(struct.pack(f">HB{len(indices)}H", number, len(indices), *indices))
            start += len(item.data)
        version, count = bytes(4), len(self.items).to_bytes(2)
        associations = box(b"ipma", (1).to_bytes(4), len(qualities).to_bytes(4), *qualities)
        return box(
            b"meta",
            version,
            box(b"hdlr", bytes(8), b"pict", bytes(13)),
            box(b"pitm", version, self.primary.to_bytes(2)),
            box(b"iloc", version, b"\x44\0", count, *places),
            box(b"iinf", version, count, *descriptions),
            box(b"iref", version, *links) if links else b"",
            box(b"iprp", box(b"ipco", *(box(*own) for own in known)), associations),
        )

    def __bytes__(self) -> bytes:
        brands = box(b"ftyp", self.brands)
        meta = self._meta(len(brands) + len(self._meta(0)) + 8)
        data = box(b"mdat", *(item.data for item in self.items.values()))
        return b"".join([brands, meta, data, *(box(*other) for other in self.others)])
