"""A TIFF page's tags as metadata. A tag that has no meaning to us becomes an item, and is copied."""

import contextlib
import io
import mmap
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, BinaryIO

from tifffile import COMPRESSION, PHOTOMETRIC, PLANARCONFIG

from ...._runtime.buffers import Array
from ..._metadata import exif, tags
from ..._metadata.ifd import ASCII, BYTE, IFD, IFD8, RATIONAL, UNDEFINED, UTF8, Dialect, Entry
from ..._metadata.items import Item
from ..._metadata.records import ExtraTag, Metadata, Page, PageLayout, TiffInfo
from ..._metadata.samples import nodata_in
from . import roles, stacks

_UNITS = tags.NO_UNIT, tags.INCH, tags.CENTIMETER, tags.MILLIMETER, tags.MICROMETER
_UNWRITABLE_TYPES = IFD, IFD8, UTF8
_LIBRARYS_NAME = b"tifffile.py\0"  # what tifffile states as the software unless it is told otherwise


def as_extra_tag(entry: Entry) -> ExtraTag:
    value = entry.value if entry.kind in (BYTE, ASCII, UNDEFINED) else tuple(entry.numbers)
    return entry.code, entry.kind, entry.length, value


@contextlib.contextmanager
def _content_of(file: BinaryIO) -> Iterator[Any]:
    """All its bytes, without a copy."""
    if isinstance(file, io.BytesIO):
        yield file.getvalue()
        return
    place = os.lseek(file.fileno(), 0, os.SEEK_CUR)
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        yield data
    os.lseek(file.fileno(), place, os.SEEK_SET)  # on Windows, mapping a file moves its place behind its buffer's back


def _entries(file: BinaryIO, tiff_page: Any) -> tuple[list[Entry], set[int]]:
    """The page's sound entries, and the codes of the others."""
    dialect = Dialect(tiff_page.parent.byteorder, tiff_page.parent.is_bigtiff)
    with _content_of(file) as data:
        entries, end = dialect.read(data, tiff_page.offset)
        places = range(tiff_page.offset + dialect.tally.size, end, dialect.entry.size)
        codes = {dialect.entry.unpack_from(data, place)[0] for place in places}
    return entries, codes - {entry.code for entry in entries}


def _resolution(entries: list[Entry]) -> tuple[Any, Any, int] | None:
    """The dots per inch, if the unit gives them, with the two ratios and the unit as they are stored."""
    by_code = {entry.code: entry for entry in entries}
    ratios = []
    for code in tags.X_RESOLUTION, tags.Y_RESOLUTION:
        entry = by_code.get(code)
        if entry is None or entry.kind != RATIONAL or entry.length != 1 or 0 in entry.numbers:
            return None
        ratios.append(tuple(entry.numbers))
    stated = by_code.get(tags.RESOLUTION_UNIT)
    unit = stated.numbers[0] if stated and stated.value else tags.INCH
    if unit not in _UNITS:
        return None
    dpi = None
    if unit in tags.PER_INCH:
        dpi = tuple(numerator / denominator * tags.PER_INCH[unit] for numerator, denominator in ratios)
    return dpi, tuple(ratios), unit


def _aspect(resolution: tuple[Any, Any, int] | None) -> tuple[int, int] | None:
    """What a resolution with no unit says of the pixels' shape, unless they are square."""
    if resolution is None or resolution[0] is not None:
        return None
    across, down = (Fraction(*ratio) for ratio in resolution[1])
    return None if across == down else (across / down).as_integer_ratio()


def _as_item(entry: Entry, tiff_page: Any) -> Item:
    if entry.code in roles.OUTDATED:
        return Item(roles.OUTDATED[entry.code])
    name = f"the tag {entry.code}"
    label = getattr(tiff_page.tags.get(entry.code), "name", str(entry.code))
    if not label.isdigit():
        name += f" ({label})"
    is_portable = entry.code not in roles.POINTING and entry.kind not in _UNWRITABLE_TYPES
    return Item(name, roles.FORMAT_NAME if is_portable else "", entry.code, entry)


@dataclass
class _SortedTags:
    """A page's tags, by where they go."""

    description: bytes | None = None  # of a stack
    blocks: dict[int, bytes] = field(default_factory=dict)
    nodata: float | None = None
    geo: list[ExtraTag] = field(default_factory=list)
    exif: list[Entry] = field(default_factory=list)
    items: list[Item] = field(default_factory=list)

    def add(self, entry: Entry, tiff_page: Any, is_first: bool) -> None:
        """`is_first` is false for a tag whose code the page has had before."""
        code = entry.code
        nodata = nodata_in(entry.value, tiff_page.dtype) if code == tags.GDAL_NODATA else None
        if is_first and code == tags.IMAGE_DESCRIPTION and stacks.describes_layout(tiff_page):
            self.description = entry.value.rstrip(b"\0") or None
        elif is_first and code in roles.BLOCKS:
            self.blocks[code] = entry.value.rstrip(b"\0") if entry.kind == ASCII else entry.value
        elif nodata is not None:
            self.nodata = nodata
        elif code in roles.GEO:
            self.geo.append(as_extra_tag(entry))
        elif is_first and (entry.children or (code in roles.IN_EXIF and entry.kind == ASCII)):
            if entry.value.strip(b"\0") and entry.value != _LIBRARYS_NAME:
                self.exif.append(entry)
        else:
            self.items.append(_as_item(entry, tiff_page))


def _sort(entries: list[Entry], tiff_page: Any) -> _SortedTags:
    sorted_tags = _SortedTags()
    seen = set()
    for entry in entries:
        is_palette = entry.code == tags.COLOR_MAP and tiff_page.photometric == PHOTOMETRIC.PALETTE
        if entry.code not in roles.STORAGE and not is_palette:
            sorted_tags.add(entry, tiff_page, is_first=entry.code not in seen)
        seen.add(entry.code)
    return sorted_tags


def read_metadata(file: BinaryIO, tiff_page: Any) -> Metadata:
    """The metadata of the page as it is stored."""
    entries, unsound = _entries(file, tiff_page)
    sorted_tags = _sort(entries, tiff_page)
    resolution = _resolution(entries)
    tiff = tiff_page.parent
    is_in_stack = tiff.is_ome or tiff.is_imagej or tiff.is_shaped
    return Metadata(
        icc_profile=sorted_tags.blocks.get(tags.ICC_PROFILE),
        exif=exif.from_entries(sorted_tags.exif) if sorted_tags.exif else None,
        xmp=sorted_tags.blocks.get(tags.XMP),
        iptc=sorted_tags.blocks.get(tags.IPTC),
        items=[Item(f"the unreadable tag {code}") for code in unsound - roles.STORAGE] + sorted_tags.items,
        dpi=None if resolution is None else resolution[0],
        aspect=_aspect(resolution),
        keeps_stored_orientation=bool(sorted_tags.geo) or stacks.describes_layout(tiff_page),
        nodata=sorted_tags.nodata,
        stack=PageLayout(description=sorted_tags.description),
        tiff=TiffInfo(
            geotiff=sorted_tags.geo or None,
            resolution=resolution,
            byte_order=tiff.byteorder,
            is_uncompressed=tiff_page.compression == COMPRESSION.NONE,
            has_planes=bool(tiff_page.planarconfig == PLANARCONFIG.SEPARATE and is_in_stack),
            colormap=stacks.lookup_table(tiff_page),
            display_ranges=stacks.display_ranges(tiff_page),
        ),
    ).without_empty_blocks()


def gdal_text(metadata: Metadata) -> bytes:
    geotiff = metadata.tiff.geotiff or []
    return b"".join(value for code, _, _, value in geotiff if code == tags.GDAL_METADATA and isinstance(value, bytes))


def all_bands_nodata(page: Page) -> Array | None:
    """The pixels that have GDAL's nodata value for all bands together, if the file states one."""
    stated = re.search(rb'name="NODATA_VALUES"[^<>]*>([^<]*)', gdal_text(page.metadata))
    if stated is None:
        return None
    values = [nodata_in(word, page.pixels.dtype) for word in stated[1].split()]
    if page.pixels.shape[2:] != (len(values),) or None in values:
        return None
    return (page.pixels == values).all(axis=2)
