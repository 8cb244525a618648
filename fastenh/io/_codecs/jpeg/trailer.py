"""What follows a JPEG's picture: further images with their multi-picture index, a video, or GDAL's mask."""

import struct
import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._metadata import tags
from ..._metadata.ifd import dialect_of, first_folder
from ..._metadata.items import TRAILER, Content, Item, trailer_items
from ..._metadata.records import Metadata, Page
from .segments import FORMAT_NAME, HEADER_SIZE, START, Kind, Segment

INDEX_KEY = "index"
MASK_KEY = "mask"
MASK_FOOTER_SIZE = 4  # GDAL's mask ends with the length of the JPEG

_TYPE_BITS = 0xFF0000  # of an image's attributes
_PREVIEW = 0x010000
_MOST_PREVIEWS = 9  # that are cut out of one file


class _Listed(NamedTuple):
    """An image in a multi-picture index."""

    attributes: int
    size: int
    offset: int  # from the start of the index
    dependents: bytes

    @property
    def is_preview(self) -> bool:
        return self.attributes & _TYPE_BITS == _PREVIEW


def _image_list(index: bytes) -> tuple[struct.Struct, slice]:
    """The layout of one listed image, and the place of them all."""
    layout = struct.Struct(dialect_of(index).order + "III4s")
    for entry in first_folder(index, depth=0).entries:
        if entry.code == tags.MULTI_PICTURE_LIST:
            return layout, slice(entry.value_place, entry.value_end - len(entry.value) % layout.size)
    return layout, slice(0, 0)


def _listed_images(index: bytes) -> list[_Listed]:
    layout, place = _image_list(index)
    return [_Listed._make(fields) for fields in layout.iter_unpack(index[place])]


def _moved(index: bytes, shift: int, first_size: int) -> bytes:
    """The index with a new size for its first image, and the others further on by `shift`."""
    layout, place = _image_list(index)
    first, *others = _listed_images(index)
    images = [first._replace(size=first_size)]
    images += [image._replace(offset=(image.offset + shift) % 2**32) for image in others]
    return index[: place.start] + b"".join(layout.pack(*image) for image in images) + index[place.stop :]


def read_trailer(content: bytes, index_segment: Segment | None, end: int) -> Metadata:
    """What follows `end`, with the index of its images. Previews alone are dropped, as thumbnails are."""
    trailer = content[end:]
    index = b""
    shift = 0  # from the index's offsets to those in `trailer`
    if index_segment is not None:
        index = Kind.INDEX.body(index_segment)
        shift = index_segment.start + len(Kind.INDEX.signature) - end
    images = _listed_images(index)[1:]
    if not all(0 <= image.offset + shift < len(trailer) for image in images):
        images = []  # another program has dropped them already
    if all(image.is_preview for image in images):
        for image in sorted(images, key=lambda image: -image.offset)[:_MOST_PREVIEWS]:
            start = image.offset + shift
            trailer = trailer[:start] + trailer[start + image.size :]
        images = []

    items = trailer_items(trailer, FORMAT_NAME)
    if not items:
        return Metadata()
    if images:
        items.append(Item(items[0].name, FORMAT_NAME, INDEX_KEY, _moved(index, shift, 0)))
    return Metadata(items=items, keeps_stored_orientation=bool(images) or trailer.startswith(START))


def index_segment(index: bytes, header_size: int, body_size: int) -> Segment:
    """A carried index, for its place between a new file's other metadata and its picture."""
    to_end = len(index) + body_size
    picture_size = header_size + HEADER_SIZE + len(Kind.INDEX.signature) + to_end
    return Kind.INDEX.segment(_moved(index, to_end, picture_size))


def with_gdal_mask(page: Page, content: bytes, end: int) -> Page:
    """The page with its mask, if GDAL has appended one: a bit for each pixel, deflated."""
    trailer = content[end:]
    if trailer[-MASK_FOOTER_SIZE:] != end.to_bytes(MASK_FOOTER_SIZE, "little"):
        return page
    height, width = page.pixels.shape[:2]
    try:
        bits = np.frombuffer(zlib.decompressobj().decompress(trailer, height * width // 8 + 1), np.uint8)
        hidden = np.unpackbits(bits, bitorder="little")[: height * width].reshape(height, width) == 0
    except (zlib.error, ValueError):
        return page
    items = [item for item in page.metadata.items if item.key != TRAILER]
    items.append(Item(Content("the mask"), FORMAT_NAME, MASK_KEY, trailer[:-MASK_FOOTER_SIZE]))
    return Page(page.pixels, replace(page.metadata, ignored=hidden, keeps_stored_orientation=True, items=items))
