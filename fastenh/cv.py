"""OpenCV's `createCLAHE` and `equalizeHist`, with its names, its arguments and, as on x86-64, its very bits."""

import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._kernels.exposure import opencv
from ._runtime.buffers import Array

__all__ = ["createCLAHE", "equalizeHist"]

_MOST_TILES = 1 << 24


def _gray(src: Any, dtypes: tuple[type, ...]) -> Array:
    """A packed array of rows."""
    if not isinstance(src, np.ndarray):
        raise TypeError(f"src must be a NumPy array, not {type(src).__name__}")
    if src.dtype.type not in dtypes:
        names = " or ".join(dtype.__name__ for dtype in dtypes)
        raise TypeError(f"src must be {names}, not {src.dtype}; fastenh.enhance takes other types")
    image = src[..., 0] if src.shape[2:] == (1,) else src
    if image.ndim < 2:
        image = image.reshape(1, -1)
    if image.ndim != 2:
        raise ValueError(f"src must have one channel, not the shape {src.shape}; fastenh.enhance takes colour")
    if not image.size:
        raise ValueError(f"src is empty: its shape is {src.shape}")
    image = np.ascontiguousarray(image, src.dtype.type)
    return image if image.flags.aligned else image.copy()


def _into(dst: Any, image: Array, write: Callable[[Array], None]) -> Array:
    """As in OpenCV, a `dst` of another shape or type is left alone, and the result is a new array."""
    if dst is not None and not isinstance(dst, np.ndarray):
        raise TypeError(f"dst must be a NumPy array, not {type(dst).__name__}")
    if dst is not None and not dst.flags.writeable:
        raise ValueError("dst is read-only")
    if dst is None or dst.dtype != image.dtype or dst.shape not in (image.shape, (*image.shape, 1)):
        write(result := np.empty_like(image))
        return result
    if dst.flags.carray and (dst is image or not np.may_share_memory(dst, image)):
        write(np.asarray(dst).reshape(image.shape))
    else:
        dst[...] = _into(None, image, write).reshape(dst.shape)
    return dst


class _CLAHE:
    """What `createCLAHE` returns. It keeps no buffers, so threads may share it."""

    _clip_limit: float
    _grid: tuple[int, int]
    _bit_shift: int

    def __init__(self, clipLimit: float, tileGridSize: Sequence[int]) -> None:
        self.setClipLimit(clipLimit)
        self.setTilesGridSize(tileGridSize)
        self.setBitShift(0)

    def __repr__(self) -> str:
        return f"createCLAHE({self._clip_limit}, {self._grid})"

    def __reduce__(self) -> Any:
        return createCLAHE, (self._clip_limit, self._grid), {"_bit_shift": self._bit_shift}

    def apply(self, src: Array, dst: Array | None = None) -> Array:
        """Equalize a gray image of uint8 or uint16."""
        image = _gray(src, (np.uint8, np.uint16))
        if min(self._grid) < 1 or self._grid[0] * self._grid[1] > _MOST_TILES:
            raise ValueError(f"tileGridSize must give from 1 to {_MOST_TILES} tiles, not {self._grid}")
        bits, shift = 8 * image.itemsize, self._bit_shift
        if not 0 <= shift < bits:
            raise ValueError(f"bitShift must be from 0 to {bits - 1} for {image.dtype}, not {shift}")

        def write(result: Array) -> None:
            coarse = image >> shift if shift else image
            opencv.equalize_adaptively(coarse, self._clip_limit, self._grid, 1 << (bits - shift), result)
            if shift:
                result <<= shift

        return _into(dst, image, write)

    def getClipLimit(self) -> float:
        return self._clip_limit

    def setClipLimit(self, clipLimit: float) -> None:
        if not isinstance(clipLimit, numbers.Real):
            raise TypeError(f"clipLimit must be a number, not {clipLimit!r}")
        self._clip_limit = float(clipLimit)

    def getTilesGridSize(self) -> tuple[int, int]:
        return self._grid

    def setTilesGridSize(self, tileGridSize: Sequence[int]) -> None:
        is_pair = np.shape(tileGridSize) == (2,)
        if not is_pair or not all(isinstance(tiles, numbers.Integral) for tiles in tileGridSize):
            raise TypeError(f"tileGridSize must be two integers, across and down, not {tileGridSize!r}")
        self._grid = int(tileGridSize[0]), int(tileGridSize[1])

    def getBitShift(self) -> int:
        return self._bit_shift

    def setBitShift(self, bitShift: int) -> None:
        if not isinstance(bitShift, numbers.Integral):
            raise TypeError(f"bitShift must be an integer, not {bitShift!r}")
        self._bit_shift = int(bitShift)

    def collectGarbage(self) -> None:
        """There is none."""


def createCLAHE(clipLimit: float = 40.0, tileGridSize: Sequence[int] = (8, 8)) -> _CLAHE:
    """OpenCV's contrast-limited adaptive histogram equalization.

    Parameters
    ----------
    clipLimit : float, default 40.0
        The most that a bin may hold, as a multiple of the mean bin. 0 sets no limit.
    tileGridSize : (int, int), default (8, 8)
        The number of tiles across and down.

    Returns
    -------
    object
        Its `apply(src, dst=None)` takes a gray image of uint8 or uint16. It has OpenCV's getters and setters.

    Examples
    --------
    >>> from fastenh import cv
    >>> from skimage import data
    >>> cv.createCLAHE(2.0, (8, 8)).apply(data.moon()).shape
    (512, 512)
    """
    return _CLAHE(clipLimit, tileGridSize)


def equalizeHist(src: Array, dst: Array | None = None) -> Array:
    """OpenCV's histogram equalization.

    Parameters
    ----------
    src : array
        A gray image of uint8.
    dst : array, optional
        It gets the result, if it has the same shape and type. It may be `src`.

    Returns
    -------
    array
        The result.

    Examples
    --------
    >>> from fastenh import cv
    >>> from skimage import data
    >>> int(cv.equalizeHist(data.moon()).max())
    255
    """
    image = _gray(src, (np.uint8,))
    return _into(dst, image, lambda result: opencv.equalize(image, result))
