"""Image files as they display, with their depth and metadata. Codecs are loaded when a file needs them."""

import os
import warnings

from .._runtime.buffers import Array
from ._codecs.codec import QUALITY
from ._codecs.errors import MAX_PIXELS
from ._files import read_file, write_file
from ._pickles import _metadata_value as _metadata_value
from ._picture import Picture, pages_of, picture_of

__all__ = ["Picture", "read", "write"]


def read(path: str | os.PathLike[str], *, max_pixels: int = MAX_PIXELS) -> Picture:
    """Read an image file by its content: upright, at its own depth, and with every page.

    Parameters
    ----------
    path : str or path
        The file.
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
    return picture_of(read_file(path, max_pixels))


def write(path: str | os.PathLike[str], picture: Picture | Array, *, quality: int = QUALITY) -> None:
    """Write an image file, whole or not at all. A `UserWarning` names what the format cannot hold.

    Parameters
    ----------
    path : str or path
        The file. Its suffix names the format.
    picture : Picture or array
        What to write.
    quality : int, optional
        From 1 to 100, for JPEG, WebP, AVIF, HEIC and GIF. Without it, a lossless file stays lossless, and a lossy one
        gets 95, or less if it would more than double in size.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> fastenh.io.write("better.jpg", fastenh.enhance(data.coffee()), quality=90)
    """
    if not isinstance(picture, Picture):
        picture = Picture(picture)
    lost = write_file(path, pages_of(picture), quality)
    if lost:
        warnings.warn(f"{os.fspath(path)}: {lost}", stacklevel=2)
