"""Reading a whole TIFF."""

from dataclasses import replace
from typing import Any, BinaryIO

from ..._metadata import tags
from ..._metadata.orientation import stated_orientation, upright
from ..._metadata.records import MOST_CHANNELS, Metadata, Page
from ..errors import check_size
from . import stacks
from .contents import contents_of, open_tiff
from .decoding import as_slices, read_slices
from .display import check_supported, displayed
from .faults.padding import refuse_padding
from .faults.surplus import surplus_items
from .faults.wholeness import check_links, check_segments
from .metadata import all_bands_nodata, read_metadata


def _pixel_count(images: list[Any], series: Any) -> int:
    """Many bands count as more pixels."""
    count = sum(image.size // min(image.samplesperpixel, MOST_CHANNELS) for image in images)
    return count if series is None else count * (series.size // images[0].size)


def _for_later_slices(metadata: Metadata) -> Metadata:
    """Without what only the first slice of a page is to state."""
    return replace(metadata, exif=None, items=(), stack=replace(metadata.stack, description=None))


def _read_image(file: BinaryIO, image: Any, mask: Any, series: Any) -> list[Page]:
    """One of the file's pages has several slices if it is a volume, or the start of a truncated series."""
    metadata = read_metadata(file, image)
    refuse_padding(image)
    if mask is not None:
        refuse_padding(mask)
        metadata = replace(metadata, mask=mask.asarray().reshape(image.imagelength, image.imagewidth) > 0)
    if series is None:
        slices, absent = read_slices(image, file, metadata.nodata)
        if absent is not None and metadata.nodata is None:
            metadata = metadata.ignoring(absent)
    else:
        slices = as_slices(image, series.asarray())

    orientation = stated_orientation(metadata, image.tags.valueof(tags.ORIENTATION))
    pages: list[Page] = []
    for samples in slices:
        if len(pages) == 1:
            metadata = _for_later_slices(metadata)
        page = displayed(image, Page(samples, metadata))
        hidden = all_bands_nodata(page)
        if hidden is not None:
            page = Page(page.pixels, page.metadata.ignoring(hidden))
        pages.append(upright(page, orientation))
    return pages


def read(file: BinaryIO, max_pixels: int) -> list[Page]:
    pages: list[Page] = []
    numbers = {}  # of the first page that comes from each image, by its offset
    with open_tiff(file) as tiff:
        images, masks, left_out = contents_of(tiff)
        series = stacks.truncated_series(tiff)
        check_size(_pixel_count(images, series), max_pixels)
        check_links(tiff)
        for image in images:
            check_supported(image)
        check_segments(tiff, [*images, *masks.values()])
        for image in images:
            if image.offset not in numbers:  # a damaged file may point to one folder twice
                numbers[image.offset] = len(pages)
                pages += _read_image(file, image, masks.get(image.offset), series)
        if series is None:
            left_out += surplus_items(images[0], tiff.filehandle)
    if len(pages) > 1:
        pages = stacks.with_axes(file, pages, numbers)
    first, *others = stacks.with_layout(pages)
    return [Page(first.pixels, first.metadata.with_items(left_out)), *others]
