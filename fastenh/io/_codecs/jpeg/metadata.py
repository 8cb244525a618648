"""A JPEG's segments as metadata."""

import struct
from collections import defaultdict
from typing import Any

from ..._metadata import exif, tags
from ..._metadata.items import Content, Item, printable
from ..._metadata.records import Metadata
from . import photoshop, trailer
from .segments import APP0, COMMENT, FORMAT_NAME, PER_CENTIMETER, PER_INCH, Kind, Segment

_SINGLE = Kind.EXIF, Kind.XMP, Kind.INDEX, Kind.REMARK  # any after the first is copied, as an unknown segment is
_DENSITY = struct.Struct(">7xBHH")  # JFIF's unit and its densities, after the signature and the version
_TO_DPI = {PER_INCH: tags.PER_INCH[tags.INCH], PER_CENTIMETER: tags.PER_INCH[tags.CENTIMETER]}


def _unknown(segment: Segment) -> Item:
    if segment.marker == COMMENT:
        name = "a comment"
    else:
        name = f"the segment APP{segment.marker - APP0} {printable(segment.payload)}".strip()
    return Item(name, FORMAT_NAME, segment.marker, segment.payload)


def _sort(segments: list[Segment]) -> tuple[dict[Kind, list[Segment]], list[Item]]:
    """The metadata segments of each kind that we know, and the items that those and the others make."""
    known: dict[Kind, list[Segment]] = defaultdict(list)
    items = []
    for segment in segments:
        if not segment.is_metadata:
            continue
        kind = Kind.of(segment)
        is_short = kind is Kind.JFIF and len(segment.payload) < _DENSITY.size
        if kind is None or is_short or (kind in _SINGLE and known[kind]):
            items.append(_unknown(segment))
            continue
        known[kind].append(segment)
        if kind is Kind.EXTENDED_XMP:  # it mostly holds a depth map or an original
            items.append(Item(Content("the extended XMP"), FORMAT_NAME, segment.marker, segment.payload))
        elif kind is Kind.BOXES:  # signatures and residuals hold for the old bytes alone
            items.append(Item("the APP11 boxes (content credentials or JPEG XT)"))
    return known, items


def _dpi_and_aspect(jfif: list[Segment]) -> tuple[Any, Any]:
    dpi = None
    aspect = None
    for segment in jfif:
        unit, across, down = _DENSITY.unpack_from(segment.payload)
        if across == 0 or down == 0:
            continue
        if unit in _TO_DPI:
            dpi = across * _TO_DPI[unit], down * _TO_DPI[unit]
        elif across != down:
            aspect = across, down
    return dpi, aspect


def _icc_profile(parts: list[bytes]) -> bytes:
    """Each part starts with its number and the count of all."""
    return b"".join(part[2:] for part in sorted(parts, key=lambda part: part[:1]))


def read_metadata(content: bytes, segments: list[Segment], end: int | None) -> Metadata:
    known, items = _sort(segments)

    def bodies(kind: Kind) -> list[bytes]:
        return [kind.body(segment) for segment in known[kind]]

    exif_block = known[Kind.EXIF][0].payload if known[Kind.EXIF] else None
    dpi, aspect = _dpi_and_aspect(known[Kind.JFIF])
    resources = photoshop.read_metadata(b"".join(bodies(Kind.PHOTOSHOP)))
    index = known[Kind.INDEX][0] if known[Kind.INDEX] else None
    appended = trailer.read_trailer(content, index, end or len(content))
    has_overlay = (
        bool(known[Kind.EXTENDED_XMP]) or resources.keeps_stored_orientation or appended.keeps_stored_orientation
    )
    return Metadata(
        icc_profile=_icc_profile(bodies(Kind.ICC_PROFILE)),
        exif=exif_block,
        xmp=b"".join(bodies(Kind.XMP)),
        iptc=resources.iptc,
        comment=b"".join(bodies(Kind.REMARK)),
        items=[*items, *resources.items, *appended.items],
        dpi=dpi or exif.resolution(exif_block),
        aspect=aspect,
        keeps_stored_orientation=has_overlay,
    )
