"""The compile options of every kernel."""

import math
import os
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from .cache import KernelCache
from .intrinsics import cast as cast
from .intrinsics import greater as greater
from .intrinsics import lesser as lesser

Array = np.ndarray[Any, Any]
Real = Any  # a float32 or float64 scalar: its type sets the precision of the kernel that takes it
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they do without reference counts (_nrt), which halves the time to compile them.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_LINE, _PAGE = 64, 4096  # bytes
_SUMMING = {"contract", "reassoc", "nsz"}


def _cached(function: _Function, fastmath: set[str]) -> _Function:
    dispatcher = numba.njit(function, fastmath=fastmath, **_OPTIONS)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def kernel(function: _Function) -> _Function:
    """Compile a serial worker that Python calls, without the GIL."""
    return _cached(function, {"contract"})


def summing_kernel(function: _Function) -> _Function:
    """Compile a worker whose sums may be regrouped, which lets them be vectorised."""
    return _cached(function, _SUMMING)


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    return numba.njit(function, fastmath={"contract"}, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)


def summing_helper(function: _Function) -> _Function:
    """A `helper` whose sums may be regrouped."""
    return numba.njit(function, fastmath=_SUMMING, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)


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


def aligned(shape: tuple[int, ...], dtype: Any = np.float32, allocate: Callable[..., Array] = np.empty) -> Array:
    """An array that starts on a cache line: a vector that straddles two takes twice as long."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = allocate(size + _LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _LINE)


def scratch_rows(count: int, width: int) -> Array:
    """Rows of at least `width` float32 zeros, each on a cache line of its own."""
    line, page = _LINE // 4, _PAGE // 4
    stride = -(-width // line) * line
    if stride > page // 2:  # three lines off whole pages apart, or a load from one row waits for a store to another
        stride += (-3 * line - stride) % page
    return aligned((count, stride), allocate=np.zeros)


if hasattr(os, "register_at_fork"):
    # A child forked while another thread compiles would wait for this lock for ever.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )
