"""An image too large to hold, as Dask arrays."""

import math
import mmap
import os
import uuid
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import as_array
from .jit import Array

DaskArray = Any

UNIT = 256  # our own chunks are multiples of it, so that they hold whole tiles of an output file
_SIDE = 2048
_STRIP_PIXELS = 1 << 23


@dataclass(frozen=True)
class MappedFile:
    """A raw array on disk. Each window is mapped afresh, so that memory does not fill with the pages seen."""

    path: str
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    offset: int
    is_fortran: bool

    @classmethod
    def of(cls, array: Any) -> "MappedFile":
        return cls(os.fspath(array.filename), array.dtype, array.shape, array.offset, not array.flags.c_contiguous)

    def __getitem__(self, window: Any) -> Array:
        whole = np.memmap(self.path, self.dtype, "r", self.offset, self.shape, "F" if self.is_fortran else "C")
        return np.array(whole[window])


class _Windows:
    """An array that Dask may only slice: it would copy one that has a `copy`."""

    def __init__(self, array: Any) -> None:
        self._array, self.shape, self.ndim, self.dtype = array, tuple(array.shape), len(array.shape), array.dtype

    def __getitem__(self, window: Any) -> Array:
        return np.asanyarray(self._array[window])


def sliceable(array: Any) -> Any:
    """The array in a form whose windows can be read one by one, also on another machine."""
    if isinstance(array, np.memmap) and isinstance(array.base, mmap.mmap) and array.mode != "c" and array.filename:
        return MappedFile.of(array)
    is_stored = isinstance(getattr(array, "dtype", None), np.dtype) and hasattr(array, "__getitem__")
    return array if is_stored else as_array(array)


def is_dask(array: Any) -> bool:
    return hasattr(array, "__dask_graph__") and hasattr(array, "rechunk")


def _covering(least: int, stored: int) -> int:
    """A multiple of `UNIT`, of at least `least`, that cuts through no stored chunk if that can be had."""
    common = math.lcm(stored, UNIT)
    step = common if common <= 2 * _SIDE else UNIT
    return -(-max(least, stored) // step) * step


def chunked(array: Any, channel_axis: int, in_strips: bool = False) -> DaskArray:
    """A `sliceable` array as (H, W, C), with all channels in each chunk, and perhaps all columns."""
    import dask.array as da

    axes = [axis for axis in range(len(array.shape)) if len(array.shape) == 2 or axis != channel_axis % 3]
    width = array.shape[axes[1]]
    rows = max(_STRIP_PIXELS // width // UNIT, 1) * UNIT
    if not is_dask(array):
        stored = getattr(array, "chunks", None) or (1,) * len(array.shape)
        across = -1 if in_strips else _covering(_SIDE, stored[axes[1]])
        down = _covering(_SIDE if 0 < across < width or width <= _SIDE else UNIT, stored[axes[0]])
        chunks = [{axes[0]: down, axes[1]: across}.get(axis, -1) for axis in range(len(array.shape))]
        is_masked = np.ma.isMaskedArray(array) or getattr(array, "is_masked", False)
        sample = (np.ma.empty if is_masked else np.empty)(0, array.dtype)
        options = {"name": f"image-{uuid.uuid4().hex}", "asarray": False, "fancy": False, "lock": False}
        array = da.from_array(_Windows(array), tuple(chunks), meta=sample, **options)
    array = array[..., None] if array.ndim == 2 else da.moveaxis(array, channel_axis, -1)
    if in_strips and array.numblocks[1] > 1:
        heights = (min(rows, height - start) for height in array.chunks[0] for start in range(0, height, rows))
        return array.rechunk((tuple(heights), -1, -1))
    # Dask allows chunks of no pixels.
    return array.rechunk((*(tuple(filter(None, sizes)) for sizes in array.chunks[:2]), -1))
