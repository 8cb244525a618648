"""Arrays in the forms that kernels are quickest on."""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]

_BYTE = np.dtype(np.uint8)
_CACHE_LINE = 64  # bytes
_PAGE = 4096  # bytes
_SMALL_ARRAY = 1 << 18  # bytes, which are cleared sooner than the GIL can be won back

# glibc keeps free memory only up to twice the largest block that was ever freed. In a process that sees only small
# images, each call would otherwise fault its scratch in again, which can take as long as the call itself.
_KEPT_BLOCK = 1 << 23  # bytes. It is never touched
np.empty(_KEPT_BLOCK, _BYTE)


def readonly(array: Array) -> Array:
    """A view through which NumPy cannot change the caller's array."""
    view = array.view()
    view.flags.writeable = False
    return view


def zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """Like `np.zeros`, which gives up the GIL, except that a small array does not."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size <= _SMALL_ARRAY:
        return np.ndarray(shape, dtype, bytearray(size))
    return np.zeros(shape, dtype)


def aligned(shape: tuple[int, ...], dtype: Any = np.float32, allocate: Callable[..., Array] = np.empty) -> Array:
    """An array that starts on a cache line: a vector that straddles two takes twice as long."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory: Any = allocate((size + _CACHE_LINE,), _BYTE)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory))  # `memory.ctypes` takes longer than all the rest
    return np.ndarray(shape, dtype, memory, -address % _CACHE_LINE)


def scratch_rows(count: int, width: int) -> Array:
    """Rows of at least `width` float32 zeros, each on a cache line of its own."""
    line = _CACHE_LINE // 4  # in floats
    page = _PAGE // 4
    stride = math.ceil(width / line) * line
    if stride > page // 2:
        # If rows lay whole pages apart, a load from one would wait for a store to another. Keep them three lines off.
        stride += (-3 * line - stride) % page
    return aligned((count, stride), allocate=zeros)
