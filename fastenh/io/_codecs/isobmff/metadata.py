"""What HEIC and AVIF files hold beside their pictures."""

import struct
from collections.abc import Iterator
from dataclasses import replace

from ..._metadata import exif
from ..._metadata.items import Content, HeifItem, Item, Property, printable, trailer_items
from ..._metadata.records import Metadata
from . import names
from .container import Heif

# Codes for the primaries and the transfer function.
SRGB = 1, 13
_AS_GOOD_AS_SRGB = SRGB, (2, 2), (1, 2), (2, 13)  # 2 says nothing
_COLOR_CODES = struct.Struct(">4xHH")

# The keys of items.
_ITEM = "item"
_PROPERTY = "property"
_BOX = "box"

_ALPHA_TYPES = b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1"
_DEPTH_TYPE = b":auxid:2"
_XMP_TYPE = b"application/rdf+xml"
_EXIF_HEADERS = b"II*\0", b"MM\0*"
_EXIF_HEADER_SIZE = 8
_DEEPEST_PART = 3  # the tiles of the alpha of a thumbnail
# Properties that the decoders act on and the encoders write anew.
_GEOMETRY = names.SIZE, names.ROTATION, names.MIRROR, b"rloc"
_CODING = *_GEOMETRY, names.COLOR, names.AV1_CONFIGURATION, names.HEVC_CONFIGURATION, b"pixi", b"a1lx", b"a1op", b"lsel"


def _targets(item: HeifItem, link: bytes) -> set[int]:
    return {number for name, numbers in item.links if name == link for number in numbers}


def _is_alpha(item: HeifItem) -> bool:
    return any(item.property(names.AUXILIARY_TYPE, bytes(4) + urn) for urn in _ALPHA_TYPES)


def _parts(file: Heif, pictures: set[int]) -> set[int]:
    """The pictures with their tiles, their alpha, and their thumbnails, which would show them as they were."""
    parts = set(pictures)
    for _ in range(_DEEPEST_PART):
        for number, item in file.items.items():
            serving = (names.THUMBNAIL_OF, names.AUXILIARY_OF) if _is_alpha(item) else (names.THUMBNAIL_OF,)
            for name, targets in item.links:
                if name == names.DERIVED_FROM and number in parts:
                    parts.update(targets)
                elif name in serving and parts.intersection(targets):
                    parts.add(number)
    return parts


def _tiles(file: Heif) -> set[int]:
    grids = (item for item in file.items.values() if item.kind != names.GAIN_MAP)
    return {tile for grid in grids for tile in _targets(grid, names.DERIVED_FROM)}


def shown_alone(file: Heif) -> set[int]:
    """The images that are no part of another."""
    numbers = set()
    for number, item in file.items.items():
        is_picture = item.property(names.SIZE) and not item.is_hidden and item.kind != names.GAIN_MAP
        if is_picture and not any(name in (names.THUMBNAIL_OF, names.AUXILIARY_OF) for name, _ in item.links):
            numbers.add(number)
    return numbers - _tiles(file)


def _image_name(item: HeifItem) -> Content:
    purpose = item.property(names.AUXILIARY_TYPE)
    if purpose:
        name = "depth" if _DEPTH_TYPE in purpose else printable(purpose[4:].rpartition(b":")[2])
        return Content(f"the auxiliary image ({name})")
    return Content("the gain map" if item.kind == names.GAIN_MAP else f"a further image ({printable(item.kind)})")


def _unknown_item(item: HeifItem, format_name: str) -> Item:
    words = map(printable, [item.kind, *item.description.split(b"\0")[:2]])
    name = " ".join(word for word in words if word)
    is_portable = all(link == names.DESCRIBES for link, _ in item.links) and item.kind not in (names.REGION, b"")
    return Item(f"the item {name}", format_name if is_portable else "", _ITEM, item)


def _exif_of(item: HeifItem) -> bytes:
    """Its data starts with the number of bytes to skip."""
    start = 4 + int.from_bytes(item.data[:4])
    return exif.PREFIX + item.data[start:].removeprefix(exif.PREFIX)


def _other_items(file: Heif, format_name: str, pictures: set[int]) -> Metadata:
    """The primary image's EXIF and XMP, and the other items that are no part of the pictures."""
    parts = _parts(file, pictures) | _tiles(file)
    exif_block = None
    xmp = None
    items = []
    for number, item in file.items.items():
        is_exif = item.kind == names.EXIF
        is_xmp = item.kind == names.MIME and _XMP_TYPE in item.description
        subjects = _targets(item, names.DESCRIBES) or {file.primary}
        if number in parts or ((is_exif or is_xmp) and file.primary not in subjects):
            continue  # it shares the fate of what it belongs to
        if item.property(names.SIZE) or item.kind == names.GAIN_MAP:
            items.append(Item(_image_name(item)))
        elif is_exif and exif_block is None:
            exif_block = _exif_of(item)
        elif is_xmp and xmp is None:
            xmp = item.data
        else:
            items.append(_unknown_item(item, format_name))
    return Metadata(exif=exif_block, xmp=xmp, items=items)


def _other_boxes(file: Heif, format_name: str) -> Iterator[Item]:
    is_animation = format_name == "AVIF" and names.ANIMATED_AVIF in file.brands  # then the movie is what gets decoded
    for name, value in file.others:
        if name == names.MOTION_PHOTO or (name == names.MOVIE and not is_animation):
            yield Item(Content("the video"))
        elif not name:
            yield from trailer_items(value)
        elif name != names.MOVIE:
            yield Item(f"the box {printable(name)}", format_name if name == names.USER_BOX else "", _BOX, (name, value))


def _other_properties(primary: HeifItem, format_name: str, applied: tuple[bytes, ...]) -> Iterator[Item]:
    for other in primary.properties:
        if other.name not in _CODING + applied:
            is_turned_aspect = other.name == names.ASPECT and primary.property(names.ROTATION)
            is_portable = not other.is_essential and not is_turned_aspect
            yield Item(f"the property {printable(other.name)}", format_name if is_portable else "", _PROPERTY, other)


def read_metadata(file: Heif, format_name: str, pictures: set[int], applied: tuple[bytes, ...] = ()) -> Metadata:
    """The primary image's metadata, and all that is no part of `pictures`. The decoder `applied` some properties."""
    primary = file.items.get(file.primary, HeifItem(b""))
    metadata = _other_items(file, format_name, pictures)
    metadata = metadata.with_items(
        [*_other_boxes(file, format_name), *_other_properties(primary, format_name, applied)]
    )
    codes = primary.property(names.COLOR, names.COLOR_CODES) or b""
    if len(codes) < _COLOR_CODES.size:
        return metadata
    primaries, transfer = _COLOR_CODES.unpack_from(codes)
    if (primaries, transfer) not in _AS_GOOD_AS_SRGB and max(primaries, transfer) < 256:
        metadata = replace(metadata, cicp=(primaries, transfer))
    return metadata


def without_unreadable_exif(metadata: Metadata, lost: list[str]) -> Metadata:
    """Decoders refuse a whole file for EXIF that lacks its header. Unless that is empty, it is added to `lost`."""
    if metadata.exif is None:
        return metadata
    block = metadata.exif.removeprefix(exif.PREFIX)
    if block.startswith(_EXIF_HEADERS) and len(block) >= _EXIF_HEADER_SIZE:
        return metadata
    if any(block):
        lost.append("EXIF that cannot be read")
    return replace(metadata, exif=None)


def with_metadata(encoded: bytes, metadata: Metadata, format_name: str) -> bytes:
    """An encoder's file with the ICC profile, EXIF and XMP, and with the items that its format can carry."""
    items = metadata.carried(format_name)
    if not items and metadata.icc_profile is None and metadata.exif is None and metadata.xmp is None:
        return encoded
    file = Heif.parse(encoded)
    properties = file.items[file.primary].properties
    if metadata.icc_profile is not None:
        properties.append(Property(names.COLOR, names.COLOR_PROFILE + metadata.icc_profile))
    if metadata.exif is not None:
        file.add(HeifItem(names.EXIF, data=bytes(4) + metadata.exif.removeprefix(exif.PREFIX)))
    if metadata.xmp is not None:
        file.add(HeifItem(names.MIME, b"\0" + _XMP_TYPE + b"\0", metadata.xmp))
    for item in items:
        if item.key == _ITEM:
            file.add(replace(item.value))  # a copy, since its links change
        elif item.key == _PROPERTY:
            properties.insert(0, item.value)  # those that describe come before those that transform
        else:
            file.others.append(item.value)
    return bytes(file)
