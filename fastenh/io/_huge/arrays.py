"""Any array on disk as a huge image, and the writing of a .npy file."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._runtime.buffers import Array
from .._atomic import drafting
from .._metadata.records import MOST_CHANNELS, Metadata, Page, has_bands
from .interface import HugeImage, Store


def _window(array: Any, has_planes: bool, rows: range, columns: range) -> Page:
    window = slice(rows.start, rows.stop), slice(columns.start, columns.stop)
    if has_planes:
        return Page(np.moveaxis(array[:, *window], 0, 2))
    return Page(np.atleast_3d(array[window]))


def _channels_last(sizes: tuple[int, ...], has_planes: bool) -> tuple[int, ...]:
    return (*sizes[1:], sizes[0]) if has_planes else (*sizes, 1)[:3]


def _is_one_image(shape: tuple[int, ...]) -> bool:
    """An image with its channels last has few of them, or at least fewer than it has rows and columns."""
    if len(shape) != 3:
        return len(shape) == 2
    return shape[2] <= MOST_CHANNELS or shape[2] < min(shape[:2])


def image_of_array(array: Any, metadata: Metadata) -> HugeImage:
    has_planes = len(array.shape) == 3 and array.shape[0] <= MOST_CHANNELS < array.shape[2]
    if not (has_planes or _is_one_image(array.shape)):
        raise ValueError(
            f"--tiled takes one image, of the shape (H, W), (H, W, C) or (C, H, W), not the stack {array.shape}"
        )
    shape = _channels_last(array.shape, has_planes)
    return HugeImage(
        shape=shape,
        dtype=array.dtype,
        chunks=_channels_last(getattr(array, "chunks", (1, 1, 1)), has_planes),
        read=partial(_window, array, has_planes),
        metadata=replace(metadata, has_bands=has_bands(shape)),
        has_planes=has_planes,
    )


def stored_shape(pixels: Array, has_planes: bool) -> tuple[int, ...]:
    return (pixels.shape[2], *pixels.shape[:2]) if has_planes else pixels.shape


@contextlib.contextmanager
def writing_npy(path: Path, blank: Array, has_planes: bool) -> Iterator[Store]:
    """By plain writes: in a mapped file, a full disk would kill the process."""
    height, width = blank.shape[:2]
    with drafting(path) as draft, draft.open("r+b") as file:
        header = {"descr": blank.dtype.str, "fortran_order": False, "shape": stored_shape(blank, has_planes)}
        np.lib.format.write_array_header_1_0(file, header)
        start = file.tell()

        def store(top: int, left: int, block: Array) -> None:
            planes = np.moveaxis(block, 2, 0) if has_planes else [block]
            for number, plane in enumerate(planes):
                pixel_size = plane[:1, :1].nbytes
                for y, row in enumerate(plane, number * height + top):
                    file.seek(start + (y * width + left) * pixel_size)
                    file.write(row.tobytes())

        yield store
