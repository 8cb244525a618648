"""An image too large to hold, as Dask arrays."""

import contextlib
import functools
import math
import mmap
import os
import uuid
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._runtime.buffers import Array
from .arrays import as_array

DaskArray = Any

UNIT = 256  # our own chunks are multiples of it, so that they hold whole tiles of an output file
_SIDE = 2048  # of a chunk
_ALL = -1  # as the size of a chunk: the whole axis
_STRIP_PIXELS = 1 << 23


def _version(path: str) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_ino, status.st_size


@dataclass(frozen=True)
class MappedFile:
    """A raw array on disk. Each window is mapped afresh, so that memory does not fill with the pages seen."""

    path: str
    version: tuple[int, int]
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    offset: int
    is_fortran: bool

    @classmethod
    def of(cls, array: Any) -> "MappedFile":
        """The file that now has the name of a memory map."""
        path = os.fspath(array.filename)
        return cls(path, _version(path), array.dtype, array.shape, array.offset, not array.flags.c_contiguous)

    def __getitem__(self, window: Any) -> Array:
        whole = np.memmap(self.path, self.dtype, "r", self.offset, self.shape, "F" if self.is_fortran else "C")
        if _version(self.path) != self.version:
            raise ValueError(f"{self.path} was replaced while it was being read")
        return np.array(whole[window])


class _MemoryMap:
    """A caller's memory map. Its name may have come to mean another file, so it is read through the map itself."""

    def __init__(self, array: Any) -> None:
        self._array = array
        self.shape = array.shape
        self.dtype = array.dtype

    def __getitem__(self, window: Any) -> Array:
        block = np.array(self._array[window])
        if hasattr(mmap, "MADV_DONTNEED"):  # so that memory does not fill with the pages seen
            self._array.base.madvise(mmap.MADV_DONTNEED)
        return block

    def _is_held_by(self, file: MappedFile) -> bool:
        axis = -1 if file.is_fortran else 0
        step = max(_STRIP_PIXELS * self.shape[axis] // self._array.size, 1)
        parts = (slice(start, start + step) for start in range(0, self.shape[axis], step))
        windows = ((..., part) if file.is_fortran else part for part in parts)
        return all(self[window].tobytes("A") == file[window].tobytes("A") for window in windows)

    @functools.cached_property
    def _for_other_processes(self) -> Any:
        """They can only go by the name. If the file of that name holds other pixels, they get the pixels themselves."""
        with contextlib.suppress(OSError, ValueError):
            file = MappedFile.of(self._array)
            if self._is_held_by(file):
                return file
        return np.asarray(self._array)

    def __reduce__(self) -> tuple[Any, ...]:
        return sliceable, (self._for_other_processes,)


class _Windows:
    """An array that Dask may only slice: it would copy one that has a `copy`."""

    def __init__(self, array: Any) -> None:
        self._array = array
        self.shape = tuple(array.shape)
        self.ndim = len(array.shape)
        self.dtype = array.dtype

    def __getitem__(self, window: Any) -> Array:
        return np.asanyarray(self._array[window])


def sliceable(array: Any) -> Any:
    """The array in a form whose windows can be read one by one, also on another machine."""
    if hasattr(array, "dims") and hasattr(array, "__dask_graph__") and array.__dask_graph__() is not None:
        return array.data  # xarray's labels around a Dask array
    if isinstance(array, np.memmap) and isinstance(array.base, mmap.mmap) and array.mode != "c" and array.filename:
        return _MemoryMap(array)
    is_stored = isinstance(getattr(array, "dtype", None), np.dtype) and hasattr(array, "__getitem__")
    return array if is_stored else as_array(array)


def is_dask(array: Any) -> bool:
    return hasattr(array, "__dask_graph__") and hasattr(array, "rechunk")


def _covering(least: int, stored: int) -> int:
    """A multiple of `UNIT`, of at least `least`, that cuts through no stored chunk if that can be had."""
    common = math.lcm(stored, UNIT)
    step = common if common <= 2 * _SIDE else UNIT
    return -(-max(least, stored) // step) * step


def _as_dask(array: Any, row_axis: int, column_axis: int, in_strips: bool) -> DaskArray:
    """With chunks of our own, which follow those that the array is stored in."""
    import dask.array as da

    width = array.shape[column_axis]
    stored = getattr(array, "chunks", None) or (1,) * len(array.shape)
    columns = _ALL if in_strips else _covering(_SIDE, stored[column_axis])
    are_wide_rows = width > _SIDE and not 0 < columns < width
    chunks = [_ALL] * len(array.shape)
    chunks[row_axis] = _covering(UNIT if are_wide_rows else _SIDE, stored[row_axis])
    chunks[column_axis] = columns
    is_masked = np.ma.isMaskedArray(array) or getattr(array, "is_masked", False)
    meta = np.ma.empty(0, array.dtype) if is_masked else np.empty(0, array.dtype)
    name = f"image-{uuid.uuid4().hex}"
    return da.from_array(_Windows(array), tuple(chunks), meta=meta, name=name, asarray=False, fancy=False, lock=False)


def _in_strips(array: DaskArray) -> DaskArray:
    most_rows = max(_STRIP_PIXELS // array.shape[1] // UNIT, 1) * UNIT
    heights = [min(most_rows, height - start) for height in array.chunks[0] for start in range(0, height, most_rows)]
    return array.rechunk((tuple(heights), _ALL, _ALL))


def chunked(array: Any, channel_axis: int, in_strips: bool = False) -> DaskArray:
    """A `sliceable` array as (H, W, C), with all channels in each chunk, and with `in_strips` all columns."""
    import dask.array as da

    is_gray = len(array.shape) == 2
    if not is_dask(array):
        row_axis, column_axis = (0, 1) if is_gray else (axis for axis in range(3) if axis != channel_axis % 3)
        array = _as_dask(array, row_axis, column_axis, in_strips)
    array = array[..., None] if is_gray else da.moveaxis(array, channel_axis, -1)
    if in_strips and array.numblocks[1] > 1:
        return _in_strips(array)
    heights, widths = (tuple(filter(None, sizes)) for sizes in array.chunks[:2])  # Dask allows chunks of no pixels
    return array.rechunk((heights, widths, _ALL))
