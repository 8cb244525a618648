"""Complex FFTs of small blocks: the one module that touches pyFFTW.

Plans are estimated (measuring takes many seconds and varies between runs) and single-threaded (FFTW's threads can hang
a forked child). SciPy stands in where pyFFTW is absent or FASTENH_FFT=scipy, and NumPy where both are absent.
"""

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

from .buffers import Array, aligned
from .forks import FFT_LOCK

_MOST_IDLE_BYTES = 1 << 25
_MOST_IDLE_PLANS = 64


@dataclass(frozen=True, eq=False)
class Plan:
    """`execute` transforms the complex64 `source`, which it may spoil, into `target`, unscaled."""

    source: Array
    target: Array
    execute: Callable[[], None]


_idle: list[tuple[tuple[Any, ...], Plan]] = []  # the most recently used last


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


def _stand_in(backward: bool) -> Callable[..., Array]:
    try:
        library = importlib.import_module("scipy.fft")
        options = {"workers": 1}
    except ImportError:
        library = importlib.import_module("numpy.fft")
        options = {}
    if backward:
        return functools.partial(library.ifftn, norm="forward", **options)
    return functools.partial(library.fftn, **options)


def _make_plan(
    backend: str, shape: tuple[int, ...], axes: tuple[int, ...], used: tuple[int, ...], backward: bool
) -> Plan:
    source = aligned(shape, np.complex64, np.zeros)
    target = aligned(shape, np.complex64, np.zeros)
    corner = tuple(map(slice, used))
    pyfftw = None if backend == "scipy" else _pyfftw()
    if pyfftw is None:
        transform = _stand_in(backward)
        return Plan(source, target, lambda: np.copyto(target[corner], transform(source[corner], axes=axes)))
    direction = "FFTW_BACKWARD" if backward else "FFTW_FORWARD"
    flags = "FFTW_ESTIMATE", "FFTW_DESTROY_INPUT"
    fftw = pyfftw.FFTW(source[corner], target[corner], axes=axes, direction=direction, flags=flags, threads=1)
    return Plan(source, target, fftw.execute)


def _drop_oldest_plans() -> None:
    while len(_idle) > _MOST_IDLE_PLANS or sum(2 * plan.source.nbytes for _, plan in _idle) > _MOST_IDLE_BYTES:
        del _idle[0]


@contextlib.contextmanager
def borrow_plan(
    shape: tuple[int, ...], axes: tuple[int, ...], used: tuple[int, ...] = (), backward: bool = False
) -> Iterator[Plan]:
    """A plan for this thread alone, until the block ends. With `used`, it works on a corner of that shape."""
    backend = os.environ.get("FASTENH_FFT") or "pyfftw"
    if backend not in ("pyfftw", "scipy"):
        raise ValueError(f"FASTENH_FFT must be 'pyfftw' or 'scipy', not {backend!r}")
    key = backend, shape, axes, used, backward
    with FFT_LOCK:  # it also keeps a fork from falling into pyFFTW's import or its planner
        idle_index = next((index for index, (other, _) in enumerate(_idle) if other == key), None)
        plan = _make_plan(*key) if idle_index is None else _idle.pop(idle_index)[1]
    try:
        yield plan
    finally:
        with FFT_LOCK:
            _idle.append((key, plan))
            if idle_index is None:
                _drop_oldest_plans()
