"""Photoshop's block of resources, in which a JPEG also keeps its IPTC."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from ..._metadata.items import Item, values_of
from ..._metadata.records import Metadata
from .segments import FORMAT_NAME

_KEY = "resource"
_SIGNATURE = b"8BIM"
_NAME_PLACE = 6  # after the signature and the number
_LEAST_SIZE = 12

# The numbers of resources.
_IPTC = 0x404
_THUMBNAILS = 0x409, 0x40C
_PATHS = range(2000, 3000)


class _Resource(NamedTuple):
    number: int | None  # None for bytes that are no resource
    value: bytes
    whole: bytes


def _even(size: int) -> int:
    return size + size % 2


def _padded(data: bytes) -> bytes:
    return data + bytes(len(data) % 2)


def _resources(block: bytes) -> Iterator[_Resource]:
    position = 0
    while block.startswith(_SIGNATURE, position) and position + _LEAST_SIZE <= len(block):
        name_place = position + _NAME_PLACE
        number = int.from_bytes(block[position + len(_SIGNATURE) : name_place])
        size_place = name_place + _even(1 + block[name_place])  # a name starts with its length
        start = size_place + 4
        size = int.from_bytes(block[size_place:start])
        end = start + _even(size)
        yield _Resource(number, block[start : start + size], block[position:end])
        position = end
    if block[position:].strip(b"\0"):
        yield _Resource(None, b"", block[position:])


def read_metadata(block: bytes) -> Metadata:
    """The IPTC, and all other resources as items. Thumbnails are dropped, and a path is an overlay."""
    iptc = None
    items = []
    has_path = False
    for resource in _resources(block):
        if resource.number == _IPTC and iptc is None:
            iptc = resource.value
        elif resource.number not in _THUMBNAILS:
            items.append(Item("Photoshop's resources", FORMAT_NAME, _KEY, _padded(resource.whole)))
            has_path |= resource.number in _PATHS
    return Metadata(iptc=iptc, items=items, keeps_stored_orientation=has_path)


def block_of(metadata: Metadata) -> bytes:
    others = b"".join(values_of(metadata.carried(FORMAT_NAME), _KEY))
    if not metadata.iptc:
        return others
    return _SIGNATURE + struct.pack(">HxxI", _IPTC, len(metadata.iptc)) + _padded(metadata.iptc) + others
