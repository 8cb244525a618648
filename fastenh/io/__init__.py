"""Image files as they display, with their depth and metadata. Codecs are loaded when a file needs them."""

import os
import warnings
from io import TextIOBase
from typing import BinaryIO

from .._runtime.buffers import Array
from ._codecs import FORMATS, suffix_of
from ._codecs.codec import QUALITY
from ._codecs.errors import MAX_PIXELS
from ._files import codec_named, decode, output_codec, read_file, write_file, write_stream
from ._pickles import _metadata_value as _metadata_value
from ._picture import Picture, pages_of, picture_of

__all__ = ["Picture", "read", "write"]


def _binary(file: BinaryIO, method: str) -> BinaryIO:
    if isinstance(file, TextIOBase) or not hasattr(file, method):
        raise TypeError(f"cannot {method} a {type(file).__name__}: pass a path, or a file object in binary mode")
    return file


def read(
    path: str | os.PathLike[str] | bytes | bytearray | memoryview | BinaryIO, *, max_pixels: int = MAX_PIXELS
) -> Picture:
    """Read an image file by its content: upright, at its own depth, and with every page.

    Parameters
    ----------
    path : str, path, bytes or binary file object
        The file, or its content. A file object is read from its place to its end, and stays open.
    max_pixels : int, default 10**9
        A file that claims more is refused.

    Returns
    -------
    Picture
        The pixels, and what else the file said.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If it is no whole image, or is too large.
    ImportError
        If its codec is not installed.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> fastenh.io.write("coffee.png", data.coffee())
    >>> fastenh.io.read("coffee.png").pixels.shape
    (400, 600, 3)
    """
    if isinstance(path, str | os.PathLike):
        return picture_of(read_file(path, max_pixels))
    if isinstance(path, bytes | bytearray | memoryview):
        return picture_of(decode(bytes(path), max_pixels))
    content = _binary(path, "read").read()
    if not content:
        raise ValueError("the file object is empty, or is at its end and needs seek(0)")
    return picture_of(decode(bytes(content), max_pixels))


def write(
    path: str | os.PathLike[str] | BinaryIO,
    picture: Picture | Array,
    *,
    quality: int = QUALITY,
    format: str | None = None,
) -> None:
    """Write an image file, whole or not at all. A `UserWarning` names what the format cannot hold.

    Parameters
    ----------
    path : str, path or binary file object
        The file. A file object is written at its place, and stays open.
    picture : Picture or array
        What to write.
    quality : int, optional
        From 1 to 100, for JPEG, WebP, AVIF, HEIC and GIF. Without it, a lossless file stays lossless, and a lossy one
        gets 95, or less if it would more than double in size.
    format : str, optional
        A suffix, such as "jpg". By default it is that of the file's name.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> fastenh.io.write("better.jpg", fastenh.enhance(data.coffee()), quality=90)
    """
    if not isinstance(picture, Picture):
        picture = Picture(picture)
    codec = None if format is None else codec_named(format)
    if isinstance(path, str | os.PathLike):
        name = os.fspath(path)
        lost = write_file(path, pages_of(picture), quality, codec=codec)
    else:
        stream = _binary(path, "write")
        name = str(getattr(stream, "name", "the file object"))
        if codec is None and suffix_of(name) not in FORMATS:
            raise ValueError('a file object has no suffix: name its format, as in format="png"')
        lost = write_stream(stream, pages_of(picture), quality, codec or output_codec(name))
    if lost:
        warnings.warn(f"{name}: {lost}", stacklevel=2)
