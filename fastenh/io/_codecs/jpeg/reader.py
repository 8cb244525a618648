"""Reading a JPEG."""

from dataclasses import replace
from typing import BinaryIO

from ..._metadata.items import SURPLUS
from ..._metadata.orientation import stated_orientation, upright
from ..._metadata.records import JpegInfo, Page
from ..._metadata.samples import inks_to_rgb
from ..errors import MISSING_ROWS, check_size
from . import subsampling
from .decoding import Decoder
from .frame import frame_of
from .metadata import read_metadata
from .segments import split
from .trailer import with_gdal_mask

_INKS = 4


def _stored_page(content: bytes, max_pixels: int) -> Page:
    segments, end = split(content)
    frame = frame_of(segments)
    check_size(frame.height * frame.width, max_pixels)
    if (end or len(content)) - frame.scans[0].end < frame.least_size:
        raise ValueError(MISSING_ROWS)
    decoder = Decoder(content, segments, frame, max_pixels)
    if end is None:
        samples, end = decoder.samples_and_end()
    else:
        samples = decoder.samples()
    metadata = read_metadata(content, segments, end).with_items([SURPLUS] if decoder.has_surplus else [])
    page = Page(samples, replace(metadata, jpeg=JpegInfo(subsampling.number_of(frame.factors))))
    if len(frame.factors) == _INKS and frame.is_for_pillow:
        page = inks_to_rgb(page)
    return with_gdal_mask(page, content, end)


def read(file: BinaryIO, max_pixels: int) -> list[Page]:
    page = _stored_page(file.read(), max_pixels)
    return [upright(page, stated_orientation(page.metadata))]
