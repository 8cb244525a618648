"""Complex FFTs of small blocks: the one module that touches pyFFTW.

Plans are estimated (measuring takes many seconds and varies between runs) and single-threaded (FFTW's threads can hang
a forked child). SciPy stands in where pyFFTW is absent or FASTENH_FFT=scipy.
"""

import _thread
import contextlib
import functools
import importlib.machinery
import importlib.util
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .jit import Array, aligned

_MOST_IDLE_BYTES = 1 << 25
_MOST_IDLE_PLANS = 64


@dataclass(frozen=True, eq=False)
class Plan:
    """`execute` transforms the complex64 `source`, which it may spoil, into `target`, unscaled."""

    source: Array
    target: Array
    execute: Callable[[], None]


_idle: list[tuple[tuple[Any, ...], Plan]] = []  # the most recently used last
# A lock that gevent does not replace. It also keeps a fork from falling into pyFFTW's import or its planner.
_lock = _thread.RLock()  # type: ignore[attr-defined]
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def _extension_alone() -> Any:
    """pyFFTW's compiled module without its package, which would import SciPy and Dask: a third of a second."""
    package: Any = importlib.util.find_spec("pyfftw")
    spec: Any = importlib.machinery.PathFinder.find_spec("pyfftw.pyfftw", package.submodule_search_locations)
    extension = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(extension)
    if "pyfftw" not in sys.modules:
        sys.modules.pop(spec.name, None)  # so that a later import of the package binds it as usual
    return extension


@functools.cache
def _pyfftw() -> Any:
    if "pyfftw" not in sys.modules:
        with contextlib.suppress(Exception):
            return _extension_alone()
    try:
        return importlib.import_module("pyfftw")
    except ImportError:
        return None


def _make_plan(
    backend: str, shape: tuple[int, ...], axes: tuple[int, ...], used: tuple[int, ...], backward: bool
) -> Plan:
    own = aligned(shape, np.complex64, np.zeros), aligned(shape, np.complex64, np.zeros)
    corners = [array[tuple(map(slice, used))] for array in own]
    if backend == "scipy" or (pyfftw := _pyfftw()) is None:
        import scipy.fft

        transform = functools.partial(scipy.fft.ifftn, norm="forward") if backward else scipy.fft.fftn
        return Plan(*own, lambda: np.copyto(corners[1], transform(corners[0], axes=axes, workers=1)))
    direction, flags = "FFTW_BACKWARD" if backward else "FFTW_FORWARD", ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
    return Plan(*own, pyfftw.FFTW(*corners, axes=axes, direction=direction, flags=flags, threads=1).execute)


@contextlib.contextmanager
def borrow_plan(
    shape: tuple[int, ...], axes: tuple[int, ...], used: tuple[int, ...] = (), backward: bool = False
) -> Iterator[Plan]:
    """A plan for this thread alone, until the block ends. With `used`, it works on a corner of that shape."""
    backend = os.environ.get("FASTENH_FFT") or "pyfftw"
    if backend not in ("pyfftw", "scipy"):
        raise ValueError(f"FASTENH_FFT must be 'pyfftw' or 'scipy', not {backend!r}")
    key = backend, shape, axes, used, backward
    with _lock:
        found = next((index for index, (other, _) in enumerate(_idle) if other == key), None)
        plan = _make_plan(*key) if found is None else _idle.pop(found)[1]
    try:
        yield plan
    finally:
        with _lock:
            _idle.append((key, plan))
            while found is None and (
                len(_idle) > _MOST_IDLE_PLANS or sum(2 * p.source.nbytes for _, p in _idle) > _MOST_IDLE_BYTES
            ):
                del _idle[0]
