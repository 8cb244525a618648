"""NumPy's own format."""

import math
import os
from typing import BinaryIO

import numpy as np

from .._metadata.items import later_pages, trailer_items
from .._metadata.records import MOST_CHANNELS, Metadata, Page, PageLayout, as_pages, has_bands, series_of
from .errors import DAMAGED, Unsupported, check_size


def _check_header(file: BinaryIO, max_pixels: int) -> None:
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.kind not in "buif":
        raise Unsupported(f"an array of {dtype}", "convert it with astype")
    if len(shape) not in (2, 3, 4) or 0 in shape:
        raise ValueError(f"an image has the shape (H, W) or (H, W, C), and a stack one more axis, not {shape}")
    check_size(max(shape[0] * shape[1], math.prod(shape) // MOST_CHANNELS), max_pixels)
    end = file.tell() + math.prod(shape) * dtype.itemsize
    if end > file.seek(0, os.SEEK_END):
        raise ValueError(DAMAGED)


def read(file: BinaryIO, max_pixels: int) -> list[Page]:
    _check_header(file, max_pixels)
    file.seek(0)
    pixels = np.load(file, allow_pickle=False)
    if pixels.dtype == bool:
        pixels = pixels * np.uint8(255)
    if pixels.ndim == 4:
        pages = as_pages(pixels)
    elif has_bands(pixels.shape):
        pages = [Page(pixels, Metadata(has_bands=True, stack=PageLayout(may_be_volume=True)))]
    else:
        pages = [Page(pixels)]
    pages[0] = pages[0].with_metadata(items=trailer_items(file.read()))
    return pages


def write(file: BinaryIO, pages: list[Page], quality: int) -> list[str]:
    are_alike = len({(page.pixels.shape, page.pixels.dtype) for page in pages}) == 1
    is_stacked = pages[0].metadata.stack.is_array_axis and are_alike
    array = np.stack([page.pixels for page in pages]) if is_stacked else pages[0].pixels
    if is_stacked and pages[0].metadata.stack.is_volume and (series := series_of(pages)):
        array = array[series]
    np.save(file, array, allow_pickle=False)
    return [] if is_stacked or len(pages) == 1 else [later_pages(len(pages) - 1)]
