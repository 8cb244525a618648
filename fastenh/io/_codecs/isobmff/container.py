"""A HEIC or AVIF file as its items, each with its data, its properties and its links to others."""

import struct
from dataclasses import dataclass, field

from ..._metadata.items import HeifItem, Property
from . import names
from .boxes import HEADER_SIZE, Fields, box, boxes, named_values

# Most boxes in META start with a version of one byte and flags of three. Later versions have wider numbers.
_VERSION_SIZE = 4
_VERSION_0 = bytes(_VERSION_SIZE)
_IS_HIDDEN = 1  # a flag of an item's entry
_HAS_WIDE_INDICES = 1  # a flag of the associations
_IS_ESSENTIAL = 1 << 15  # the top bit of a wide index
_FOUR_BYTE_EXTENTS = b"\x44\0"  # the sizes of an offset, a length, a base and an index, in four bits each


@dataclass
class Heif:
    brands: bytes = b""
    primary: int = 0  # the number of the main image
    items: dict[int, HeifItem] = field(default_factory=dict)
    others: list[tuple[bytes, bytes]] = field(default_factory=list)  # boxes that hold nothing of the above

    @classmethod
    def parse(cls, content: bytes) -> "Heif":
        file = cls()
        meta: dict[bytes, bytes] = {}
        for name, start, stop in boxes(content):
            if name == names.BRANDS:
                file.brands = content[start:stop]
            elif name == names.META and not meta:
                meta = dict(named_values(content, start + _VERSION_SIZE, stop))
            elif name not in (names.MEDIA_DATA, names.FREE, names.SKIP):
                file.others.append((name, content[start:stop]))
        file.primary = int.from_bytes(meta.pop(names.PRIMARY_ITEM, b"")[_VERSION_SIZE : _VERSION_SIZE + 4])
        file._read_entries(meta.pop(names.ITEM_INFO, b""))
        file._read_data(meta.pop(names.ITEM_LOCATIONS, b""), content, meta.pop(names.ITEM_DATA, b""))
        file._read_links(meta.pop(names.ITEM_LINKS, b""))
        file._read_properties(meta.pop(names.ITEM_PROPERTIES, b""))
        needless = names.HANDLER, names.DATA_INFO, names.FREE
        file.others += [(name, value) for name, value in meta.items() if name not in needless]
        return file

    def _item(self, number: int) -> HeifItem:
        return self.items.setdefault(number, HeifItem(b""))

    def _read_entries(self, data: bytes) -> None:
        count_size = 2 if data[:1] == b"\0" else 4
        for _, entry in named_values(data, _VERSION_SIZE + count_size):
            fields = Fields(entry)
            version = fields.take(1)
            flags = fields.take(3)
            number = fields.take(4 if version > 2 else 2)
            fields.take(2)  # its protection
            kind = fields.take(4).to_bytes(4)
            self.items[number] = HeifItem(kind, fields.rest(), is_hidden=bool(flags & _IS_HIDDEN))

    def _read_data(self, locations: bytes, content: bytes, inline: bytes) -> None:
        """An item's data lies in extents, either of the file's `content` or of the `inline` box."""
        if not locations:
            return
        fields = Fields(locations)
        version = fields.take(1)
        fields.take(3)  # the flags
        offset_size, length_size = divmod(fields.take(1), 16)
        base_size, index_size = divmod(fields.take(1), 16)
        number_size = 4 if version > 1 else 2
        budget = 2 * len(content)  # extents may overlap
        for _ in range(fields.take(number_size)):
            item = self._item(fields.take(number_size))
            is_inline = version > 0 and fields.take(2) & 0xF
            source = inline if is_inline else content
            fields.take(2)  # the file that holds it
            base = fields.take(base_size)
            extents = []
            for _ in range(fields.take(2)):
                fields.take(index_size if version else 0)
                start = base + fields.take(offset_size)
                length = fields.take(length_size) or len(source)
                extents.append(source[start : start + length])
                budget -= len(extents[-1])
                if budget < 0:
                    raise ValueError("it is damaged: its items overlap")
            item.data = b"".join(extents)

    def _read_links(self, data: bytes) -> None:
        number_size = 2 if data[:1] == b"\0" else 4
        for name, value in named_values(data, _VERSION_SIZE):
            fields = Fields(value)
            item = self._item(fields.take(number_size))
            count = fields.take(2)
            item.links.append((name, [fields.take(number_size) for _ in range(count)]))

    def _read_properties(self, data: bytes) -> None:
        listed: list[Property] = []
        for name, value in named_values(data):
            if name == names.PROPERTY_LIST:
                listed = [Property(inner_name, inner_value) for inner_name, inner_value in named_values(value)]
            elif name == names.PROPERTY_ASSOCIATIONS:
                self._associate(Fields(value), listed)

    def _associate(self, fields: Fields, listed: list[Property]) -> None:
        """Items name their properties by an index from 1, whose top bit marks an essential one."""
        version = fields.take(1)
        index_size = 2 if fields.take(3) & _HAS_WIDE_INDICES else 1
        top_bit = 1 << (8 * index_size - 1)
        for _ in range(fields.take(4)):
            item = self._item(fields.take(4 if version else 2))
            for _ in range(fields.take(1)):
                is_essential, index = divmod(fields.take(index_size), top_bit)
                if 0 < index <= len(listed):
                    item.properties.append(listed[index - 1]._replace(is_essential=bool(is_essential)))

    def add(self, item: HeifItem) -> None:
        """Add an item that describes the primary image."""
        item.links = [(names.DESCRIBES, [self.primary])]
        self.items[max(self.items) + 1] = item

    def _entries_box(self) -> bytes:
        version = 2
        entries = [
            box(
                names.ITEM_INFO_ENTRY,
                struct.pack(">BxxBHxx", version, item.is_hidden, number),
                item.kind,
                item.description,
            )
            for number, item in self.items.items()
        ]
        return box(names.ITEM_INFO, _VERSION_0, len(entries).to_bytes(2), *entries)

    def _locations_box(self, start: int) -> bytes:
        """The items' data lie one after the other from `start`, each in one extent."""
        locations = []
        for number, item in self.items.items():
            locations.append(struct.pack(">HxxHII", number, 1, start, len(item.data)))
            start += len(item.data)
        return box(names.ITEM_LOCATIONS, _VERSION_0, _FOUR_BYTE_EXTENTS, len(locations).to_bytes(2), *locations)

    def _links_box(self) -> bytes:
        links = [
            box(name, struct.pack(f">HH{len(targets)}H", number, len(targets), *targets))
            for number, item in self.items.items()
            for name, targets in item.links
        ]
        return box(names.ITEM_LINKS, _VERSION_0, *links) if links else b""

    def _properties_box(self) -> bytes:
        listed: dict[tuple[bytes, bytes], int] = {}  # the index of each name and value
        associations = []
        for number, item in self.items.items():
            indices = []
            for name, value, is_essential in item.properties:
                index = listed.setdefault((name, value), len(listed) + 1)
                indices.append(index | _IS_ESSENTIAL if is_essential else index)
            if indices:
                associations.append(struct.pack(f">HB{len(indices)}H", number, len(indices), *indices))
        header = struct.pack(">II", _HAS_WIDE_INDICES, len(associations))
        return box(
            names.ITEM_PROPERTIES,
            box(names.PROPERTY_LIST, *(box(name, value) for name, value in listed)),
            box(names.PROPERTY_ASSOCIATIONS, header, *associations),
        )

    def _meta_box(self, data_start: int) -> bytes:
        return box(
            names.META,
            _VERSION_0,
            box(names.HANDLER, bytes(8), b"pict", bytes(13)),
            box(names.PRIMARY_ITEM, _VERSION_0, self.primary.to_bytes(2)),
            self._locations_box(data_start),
            self._entries_box(),
            self._links_box(),
            self._properties_box(),
        )

    def __bytes__(self) -> bytes:
        brands = box(names.BRANDS, self.brands)
        meta_size = len(self._meta_box(0))  # it does not depend on where the data lies
        meta = self._meta_box(len(brands) + meta_size + HEADER_SIZE)
        data = box(names.MEDIA_DATA, *(item.data for item in self.items.values()))
        return b"".join([brands, meta, data, *(box(name, value) for name, value in self.others)])
