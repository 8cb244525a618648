"""The compile options of every kernel."""

import ctypes
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .intrinsics import cast as cast
from .intrinsics import greater as greater
from .intrinsics import lesser as lesser
from .numba_private import compiled

Array = np.ndarray[Any, Any]
Real = Any  # a float32 or float64 scalar: its type sets the precision of the kernel that takes it
_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_LINE, _PAGE, _SMALL = 64, 4096, 1 << 18  # bytes
_SUMMING = {"contract", "reassoc", "nsz"}


def kernel(function: _Function) -> _Function:
    """Compile a serial worker that Python calls, without the GIL."""
    return compiled(function, is_helper=False, fastmath={"contract"}, **_OPTIONS)


def brief_kernel(function: _Function) -> _Function:
    """Compile a worker that keeps the GIL, as it is done sooner than it could win that back from another thread."""
    return compiled(function, is_helper=False, fastmath={"contract"}, **_OPTIONS | {"nogil": False})


def summing_kernel(function: _Function) -> _Function:
    """Compile a worker whose sums may be regrouped, which lets them be vectorised."""
    return compiled(function, is_helper=False, fastmath=_SUMMING, **_OPTIONS)


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    return compiled(function, is_helper=True, fastmath={"contract"}, forceinline=True, **_OPTIONS)


def summing_helper(function: _Function) -> _Function:
    """A `helper` whose sums may be regrouped."""
    return compiled(function, is_helper=True, fastmath=_SUMMING, forceinline=True, **_OPTIONS)


# at(index) says that an index is not negative: Numba's wrap-around for those that are would block vectorising.
at: Callable[[Any], Any] = np.uint64


@helper
def clamp(value: Real, low: Real, high: Real) -> Real:
    return lesser(greater(value, low), high)


def readonly(array: Array) -> Array:
    """A read-only view: kernels would be compiled twice for inputs that are only sometimes writable."""
    view = array.view()
    view.flags.writeable = False
    return view


def zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """`np.zeros`, which gives up the GIL, but not for a small array: see `brief_kernel`."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    return np.ndarray(shape, dtype, bytearray(size)) if size <= _SMALL else np.zeros(shape, dtype)


def aligned(shape: tuple[int, ...], dtype: Any = np.float32, allocate: Callable[..., Array] = np.empty) -> Array:
    """An array that starts on a cache line: a vector that straddles two takes twice as long."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = allocate((size + _LINE,), np.uint8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory.data))  # `memory.ctypes` takes longer than all the rest
    return np.ndarray(shape, dtype, memory, -address % _LINE)


def scratch_rows(count: int, width: int) -> Array:
    """Rows of at least `width` float32 zeros, each on a cache line of its own."""
    line, page = _LINE // 4, _PAGE // 4
    stride = -(-width // line) * line
    if stride > page // 2:  # three lines off whole pages apart, or a load from one row waits for a store to another
        stride += (-3 * line - stride) % page
    return aligned((count, stride), allocate=zeros)
