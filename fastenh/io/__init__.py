"""Image files as they display, with their depth and metadata. Codecs are loaded when a file needs them."""

import os
import warnings

from .._runtime.jit import Array
from ._files import read_file, write_file
from ._formats import MAX_PIXELS, QUALITY
from ._picture import Picture

__all__ = ["Picture", "read", "write"]


def read(path: str | os.PathLike[str], *, max_pixels: int = MAX_PIXELS) -> Picture:
    """Read a file by its content, upright, with every page.

    Raises OSError if it cannot be opened, ValueError if it is no whole image or claims more than `max_pixels`, and
    ImportError if its codec is not installed.
    """
    return read_file(path, max_pixels)


def write(path: str | os.PathLike[str], picture: Picture | Array, *, quality: int = QUALITY) -> None:
    """Write a picture, or an array, in the format that the name ends in: whole, or not at all.

    `quality`, from 1 to 100, is for JPEG, WebP, AVIF and HEIC; without it, a lossless file stays lossless.
    A UserWarning names what the format cannot hold.
    """
    if lost := write_file(path, picture if isinstance(picture, Picture) else Picture(picture), quality):
        warnings.warn(f"{os.fspath(path)}: {lost}", stacklevel=2)
