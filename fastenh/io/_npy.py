"""NumPy's own format."""

import math
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .._runtime.jit import Array
from ._formats import Unsupported, check_size
from ._items import Content, trailer
from ._picture import Picture


def read(file: BinaryIO, max_pixels: int) -> list[Picture]:
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (
        np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    )(file)
    if dtype.kind not in "buif":
        raise Unsupported(f"an array of {dtype}", "convert it with astype")
    if len(shape) not in (2, 3, 4) or 0 in shape:
        raise ValueError(f"an image has the shape (H, W) or (H, W, C), and a stack one more axis, not {shape}")
    check_size(max(shape[0] * shape[1], math.prod(shape) // 4), max_pixels)
    if file.tell() + math.prod(shape) * dtype.itemsize > file.seek(0, 2):
        raise ValueError("it is damaged or cut short")
    file.seek(0)
    pixels = np.load(file, allow_pickle=False)
    pixels = pixels * np.uint8(255) if pixels.dtype == bool else pixels
    is_bands = {"bands": True, "may_be_volume": True} if shape[2:] > (4,) else {}
    pages = as_pages(pixels) if pixels.ndim == 4 else [Picture(pixels, is_bands)]
    items = trailer(file.read())
    if items:
        pages[0].metadata["items"] = items
    return pages


def as_pages(array: Array) -> list[Picture]:
    """The array's first axis as pages."""
    return [Picture(page, {"is_axis": True} | ({"bands": True} if page.shape[2:] > (4,) else {})) for page in array]


def write(path: Path, pages: list[Picture], quality: int) -> list[str]:
    is_axis = pages[0].metadata.get("is_axis") and len({(page.pixels.shape, page.pixels.dtype) for page in pages}) == 1
    with path.open("wb") as file:
        np.save(file, np.stack([page.pixels for page in pages]) if is_axis else pages[0].pixels, allow_pickle=False)
    return [Content(f"the {len(pages) - 1} pages after the first")] if len(pages) > 1 and not is_axis else []
