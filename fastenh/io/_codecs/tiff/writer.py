"""Writing a whole TIFF."""

import os
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile

from ...._runtime.buffers import Array
from ..._metadata.ifd import Dialect
from ..._metadata.orientation import as_stored
from ..._metadata.records import Metadata, Page
from ..._metadata.samples import inverted, is_bilevel
from .contents import open_tiff
from .descriptions import with_series_description, with_true_description
from .options import MASK_OPTIONS, byte_order, exif_folders, is_stored_inverted, page_options, placeholder_code
from .roles import FORMAT_NAME

MOST_CLASSIC_BYTES = 3.8e9  # of samples, without BigTIFF; this leaves room for those that grow when compressed

_SCANIMAGE_MARK = b"state."  # in its description
_SCANIMAGE_PADDING = bytes(16)  # tifffile misses the last page of a ScanImage file that ends with it


def stored_samples(page: Page) -> Array:
    if not is_stored_inverted(page.metadata):
        return page.pixels
    samples = np.array(page.pixels)
    gray = np.atleast_3d(samples)[..., 0]
    gray[...] = inverted(gray)
    return samples


def append_folders(file: BinaryIO, pages: list[Page]) -> None:
    """Put EXIF's folders behind the file, and point the tags that held their places to them."""
    folders = [exif_folders(page.metadata) for page in pages]
    if not any(folders):
        return
    placeholders = []
    with open_tiff(file) as tiff:
        dialect = Dialect(tiff.byteorder, tiff.is_bigtiff)
        images = (tiff_page for tiff_page in tiff.pages if not tiff_page.is_mask)
        for image, its_folders in zip(images, folders, strict=True):
            placeholders += [(image.tags[placeholder_code(folder)], folder) for folder in its_folders]
    for tag, folder in placeholders:
        end = file.seek(0, os.SEEK_END)
        start = file.seek(end + end % 2)
        file.write(dialect.pack(folder.children, start))
        file.seek(tag.offset)
        file.write(dialect.entry.pack(folder.code, tag.dtype, 1, dialect.offset.pack(start)))


def _write_page(writer: Any, page: Page, is_contiguous: bool) -> None:
    samples = stored_samples(page)
    options = page_options(page, writer.tiff.is_bigtiff)
    if samples.ndim == 2 and is_bilevel(Page(samples, page.metadata)):
        samples = samples > 0
        options["predictor"] = False
    if samples.ndim == 3 and page.metadata.tiff.has_planes:
        samples = np.moveaxis(samples, 2, 0)
        options["planarconfig"] = "separate"
    writer.write(samples, contiguous=is_contiguous, **options)
    if page.metadata.mask is not None:
        writer.write(page.metadata.mask, **MASK_OPTIONS)


def _has_tags_or_mask(metadata: Metadata) -> bool:
    return bool(metadata.carried(FORMAT_NAME)) or metadata.exif is not None or metadata.mask is not None


def _compressed(page: Page) -> Page:
    return page.with_metadata(tiff=replace(page.metadata.tiff, is_uncompressed=False))


def write(file: BinaryIO, pages: list[Page], quality: int) -> list[str]:
    if pages[0].metadata.keeps_stored_orientation:
        pages = [as_stored(page) for page in pages]
    lost: list[str] = []
    has_same_shapes = pages[0].metadata.stack.page_shapes == [page.pixels.shape for page in pages]
    pages = [with_true_description(page, has_same_shapes, lost) for page in pages]
    pages = with_series_description(pages)

    first = pages[0].metadata
    # ImageJ takes uncompressed slices to follow each other, which leaves no room for tags or masks of their own.
    is_imagej = (first.stack.description or b"").startswith(b"ImageJ=")
    is_contiguous = is_imagej and first.tiff.is_uncompressed
    if is_contiguous and any(_has_tags_or_mask(page.metadata) for page in pages[1:]):
        pages = [_compressed(page) for page in pages]
        is_contiguous = False

    is_big = sum(page.pixels.nbytes for page in pages) > MOST_CLASSIC_BYTES
    with tifffile.TiffWriter(file, bigtiff=is_big, byteorder=byte_order(first), ome=False) as writer:
        for page in pages:
            _write_page(writer, page, is_contiguous)
    append_folders(file, pages)
    if len(pages) > 1 and _SCANIMAGE_MARK in (first.exif or b""):
        file.seek(0, os.SEEK_END)
        file.write(_SCANIMAGE_PADDING)
    return lost
