"""Writing a JPEG."""

import struct
from typing import BinaryIO

import imagecodecs

from ..._metadata.items import TRAILER
from ..._metadata.orientation import as_stored
from ..._metadata.records import Metadata, Page
from .. import resolution
from . import photoshop, subsampling, trailer
from .segments import FORMAT_NAME, NO_UNIT, PER_CENTIMETER, PER_INCH, START, Kind, Segment

_JFIF_VERSION = b"\1\1"
_PART_NUMBERS_SIZE = 2  # each part of a profile starts with its number and the count of all


def _parts(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _jfif(metadata: Metadata) -> Segment:
    stated = None if metadata.dpi is None else resolution.densities(metadata.dpi, FORMAT_NAME)
    if stated is None:
        fields = NO_UNIT, *(metadata.aspect or (1, 1))
    else:
        dpi_of_unit, densities = stated
        fields = PER_INCH if dpi_of_unit == 1 else PER_CENTIMETER, *densities
    return Kind.JFIF.segment(_JFIF_VERSION + struct.pack(">BHHxx", *fields))


def _metadata_segments(metadata: Metadata) -> tuple[list[Segment], list[str]]:
    """The segments for the metadata, and the names of the blocks that are too large for one."""
    segments = [_jfif(metadata)]
    lost = []
    # Each of these must fit in one segment.
    blocks = (
        ("EXIF", Kind.EXIF, metadata.exif),
        ("XMP", Kind.XMP, metadata.xmp),
        ("COMMENT", Kind.REMARK, metadata.comment),
    )
    for name, kind, block in blocks:
        if block is None:
            continue
        body = block.encode() if isinstance(block, str) else block
        body = body.removeprefix(kind.signature)
        if len(body) <= kind.capacity:
            segments.append(kind.segment(body))
        else:
            lost.append(f"{name} of this size")

    profile = _parts(metadata.icc_profile or b"", Kind.ICC_PROFILE.capacity - _PART_NUMBERS_SIZE)
    for number, part in enumerate(profile, 1):
        segments.append(Kind.ICC_PROFILE.segment(bytes([number, len(profile)]) + part))
    segments += map(Kind.PHOTOSHOP.segment, _parts(photoshop.block_of(metadata), Kind.PHOTOSHOP.capacity))
    # An item that is a whole segment has its marker as its key.
    carried = metadata.carried(FORMAT_NAME)
    segments += [Segment(item.key, item.value) for item in carried if isinstance(item.key, int)]
    return segments, lost


def _encoded(page: Page, quality: int) -> memoryview:
    """All that the encoder writes after its own JFIF segment."""
    chroma = subsampling.name_for(page.metadata) if page.pixels.ndim == 3 else None
    # Unlike Pillow's, this encoder takes the array without a copy and lets other threads run.
    image = imagecodecs.jpeg8_encode(page.pixels, quality, subsampling=chroma)
    length_place = len(START) + 2
    return memoryview(image)[length_place + int.from_bytes(image[length_place : length_place + 2]) :]


def write(file: BinaryIO, pages: list[Page], quality: int) -> list[str]:
    page = as_stored(pages[0]) if pages[0].metadata.keeps_stored_orientation else pages[0]
    body = _encoded(page, quality)
    segments, lost = _metadata_segments(page.metadata)
    header = START + b"".join(map(bytes, segments))
    carried = {item.key: item.value for item in page.metadata.carried(FORMAT_NAME)}
    if carried.get(trailer.INDEX_KEY):
        header += bytes(trailer.index_segment(carried[trailer.INDEX_KEY], len(header), len(body)))
    file.writelines([header, body, carried.get(TRAILER, b"")])
    if trailer.MASK_KEY in carried:
        footer = file.tell().to_bytes(trailer.MASK_FOOTER_SIZE, "little")
        file.write(carried[trailer.MASK_KEY] + footer)
    return lost
