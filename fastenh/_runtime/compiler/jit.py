"""The decorators that make kernels, and the few operations that nearly all of them use."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .cpu import numba_switch
from .dispatch import Kernel
from .intrinsics import cast as cast
from .intrinsics import greater as greater
from .intrinsics import lesser as lesser
from .intrinsics import on_stack as on_stack
from .intrinsics import stack_like as stack_like
from .native import Portion as Portion

Real = Any  # a float32 or float64 scalar: its type sets the precision of the kernel that takes it
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _decorate(function: Any, keeps_gil: bool = False, regroups_sums: bool = False, is_inline: bool = False) -> Any:
    if numba_switch("DISABLE_JIT"):
        return function
    return Kernel(function, keeps_gil=keeps_gil, regroups_sums=regroups_sums, is_inline=is_inline)


def kernel(function: _Function) -> _Function:
    """A serial worker that Python calls, and that runs without the GIL."""
    return _decorate(function)


def pass_kernel(function: _Function) -> _Function:
    """A worker whose first argument is a `Portion`, and that returns nothing. A `Pass` runs it on several threads."""
    return _decorate(function)


def job_kernel(function: _Function) -> _Function:
    """A worker that other kernels call as a job: see `jobs.bound`. It does nothing with an empty request."""
    return _decorate(function)


def brief_kernel(function: _Function) -> _Function:
    """A worker that keeps the GIL, as it is done sooner than it could win that back from another thread."""
    return _decorate(function, keeps_gil=True)


def summing_kernel(function: _Function) -> _Function:
    """A worker whose sums may be regrouped, which lets them be vectorised."""
    return _decorate(function, regroups_sums=True)


def inline(function: _Function) -> _Function:
    """A function that only kernels call. It becomes a part of each."""
    return _decorate(function, is_inline=True)


def summing_inline(function: _Function) -> _Function:
    """An `inline` function whose sums may be regrouped."""
    return _decorate(function, regroups_sums=True, is_inline=True)


# at(index) says that an index is not negative: Numba's wrap-around for those that are would block vectorising.
at: Callable[[Any], Any] = np.uint64


@inline
def clamp(value: Real, low: Real, high: Real) -> Real:
    return lesser(greater(value, low), high)


@inline
def clear(values: Any) -> None:
    for i in range(len(values)):
        values[i] = 0
