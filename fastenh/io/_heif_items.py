"""What HEIC and AVIF files hold beside their pictures."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from . import _exif
from ._boxes import Heif, HeifItem, Property
from ._items import Content, Item, carried, printable, trailer

_ALPHA = b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1"
_XMP = b"application/rdf+xml"
# Properties that the decoders act on and the encoders write anew.
_CODING = b"ispe", b"pixi", b"hvcC", b"av1C", b"colr", b"irot", b"imir", b"a1lx", b"a1op", b"lsel", b"rloc"
_STANDARD = (1, 13), (2, 2), (1, 2), (2, 13)  # sRGB, or no word on primaries and transfer


def _parts(file: Heif, pictures: set[int]) -> set[int]:
    """The pictures with their tiles, their alpha, and their thumbnails, which would show them as they were."""
    parts = set(pictures)
    for _ in range(3):  # as deep as tiles of the alpha of a thumbnail
        for number, item in file.items.items():
            is_alpha = any(item.property(b"auxC", bytes(4) + urn) for urn in _ALPHA)
            for name, others in item.links:
                if name == b"dimg" and number in parts:
                    parts.update(others)
                elif (name == b"thmb" or (name == b"auxl" and is_alpha)) and parts.intersection(others):
                    parts.add(number)
    return parts


def _image_name(item: HeifItem) -> Content:
    if purpose := item.property(b"auxC"):
        name = "depth" if b":auxid:2" in purpose else printable(purpose[4:].rpartition(b":")[2])
        return Content(f"the auxiliary image ({name})")
    return Content("the gain map" if item.kind == b"tmap" else f"a further image ({printable(item.kind)})")


def _tiles(file: Heif) -> set[int]:
    grids = (item for item in file.items.values() if item.kind != b"tmap")
    return {other for item in grids for name, others in item.links if name == b"dimg" for other in others}


def shown_alone(file: Heif) -> set[int]:
    """The images that are no part of another."""
    return {
        number
        for number, item in file.items.items()
        if item.property(b"ispe") and not item.is_hidden and item.kind != b"tmap"
        if not any(name in (b"thmb", b"auxl") for name, _ in item.links)
    } - _tiles(file)


def _other_items(file: Heif, home: str, pictures: set[int], metadata: dict[str, Any]) -> Iterator[Item]:
    """Those that are no part of the pictures. EXIF and XMP go to the metadata."""
    parts, tiles = _parts(file, pictures), _tiles(file)
    for number, item in file.items.items():
        subjects = {other for name, others in item.links if name == b"cdsc" for other in others} or {file.primary}
        key = "exif" if item.kind == b"Exif" else "xmp" if item.kind == b"mime" and _XMP in item.description else ""
        if number in parts or number in tiles or (key and file.primary not in subjects):
            continue  # it shares the fate of what it belongs to
        if item.property(b"ispe") or item.kind == b"tmap":
            yield Item(_image_name(item))
        elif key == "exif" and key not in metadata:
            metadata[key] = _exif.PREFIX + item.data[4 + int.from_bytes(item.data[:4]) :].removeprefix(_exif.PREFIX)
        elif key == "xmp" and key not in metadata:
            metadata[key] = item.data
        else:
            name = " ".join(filter(None, map(printable, [item.kind, *item.description.split(b"\0")[:2]])))
            is_portable = all(link == b"cdsc" for link, _ in item.links) and item.kind not in (b"rgan", b"")
            yield Item(f"the item {name}", home if is_portable else "", "item", item)


def _other_boxes(file: Heif, home: str) -> Iterator[Item]:
    for name, value in file.others:
        if name == b"mpvd" or (name == b"moov" and (home == "HEIF" or b"avis" not in file.brands)):
            yield Item(Content("the video"))
        elif not name:
            yield from trailer(value)
        elif name != b"moov":
            yield Item(f"the box {printable(name)}", home if name == b"uuid" else "", "box", (name, value))


def take_stock(file: Heif, home: str, pictures: set[int], applied: tuple[bytes, ...] = ()) -> dict[str, Any]:
    """The primary image's metadata, and all that is no part of `pictures`. The decoder `applied` some properties."""
    metadata: dict[str, Any] = {}
    primary = file.items.get(file.primary, HeifItem(b""))
    items = [*_other_items(file, home, pictures, metadata), *_other_boxes(file, home)]
    for own in (own for own in primary.properties if own.name not in _CODING + applied):
        is_portable = not own.is_essential and not (own.name == b"pasp" and primary.property(b"irot"))
        items.append(Item(f"the property {printable(own.name)}", home if is_portable else "", "property", own))
    color = primary.property(b"colr", b"nclx") or b""
    if len(color) >= 10:
        primaries, transfer, matrix = struct.unpack_from(">3H", color, 4)
        if (primaries, transfer) not in _STANDARD and max(primaries, transfer) < 256:
            metadata["cicp"] = primaries, transfer
        metadata["lossless"] = home if matrix == 0 else None  # RGB is stored as it is for no other reason
    return metadata | {"items": items}


def with_items(encoded: bytes, metadata: dict[str, Any], home: str, keys: tuple[str, ...] = ()) -> bytes:
    """An encoder's file with the items that are at home in it, and with those `keys` of the metadata."""
    items, wanted = carried(metadata, home), [key for key in keys if key in metadata]
    if not items and not wanted:
        return encoded
    file = Heif.parse(encoded)
    properties = file.items[file.primary].properties
    if "icc_profile" in wanted:
        properties.append(Property(b"colr", b"prof" + metadata["icc_profile"]))
    if "exif" in wanted:
        file.add(HeifItem(b"Exif", data=bytes(4) + metadata["exif"].removeprefix(_exif.PREFIX)))
    if "xmp" in wanted:
        file.add(HeifItem(b"mime", b"\0" + _XMP + b"\0", metadata["xmp"]))
    for item in items:
        if item.key == "item":
            file.add(replace(item.value))
        elif item.key == "property":
            properties.insert(0, item.value)  # those that describe come before those that transform
        else:
            file.others.append(item.value)
    return bytes(file)
