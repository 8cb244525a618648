"""All that we use of Numba that is not public. If any of it is missing, kernels are compiled by plain `njit`."""

import _thread
import contextlib
import importlib
import os
import pickle
import re
import sys
import warnings
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numba
import numpy as np

from . import cache

_NAMES = {
    "NullCache": "caching:NullCache",
    "rebuild": "compiler:CompileResult._rebuild",
    "reduce": "compiler:CompileResult._reduce",
    "dumps": "serialize:dumps",
    "lock": "compiler_lock:global_compiler_lock",
    "check_bounds": "cgutils:do_boundscheck",
    "_nrt": "cpu:CPUTargetOptions._nrt",
    "no_cfunc_wrapper": "cpu:CPUTargetOptions.no_cfunc_wrapper",
    "no_cpython_wrapper": "cpu:CPUTargetOptions.no_cpython_wrapper",
}


def _find(path: str) -> Any:
    module, _, name = path.partition(":")
    with contextlib.suppress(ImportError, AttributeError):
        return reduce(getattr, name.split("."), importlib.import_module(f"numba.core.{module}"))
    return None


_PARTS = {name: _find(path) for name, path in _NAMES.items()}
if _MISSING := [_NAMES[name].replace(":", ".") for name, part in _PARTS.items() if part is None]:
    warnings.warn(
        f"Numba {numba.__version__} lacks {', '.join(_MISSING)}. fastenh works, but compiles its kernels in every "
        "process; an earlier Numba or a later fastenh would store them",
        stacklevel=2,
    )


class _KernelCache(_PARTS["NullCache"] or object):  # type: ignore[misc]
    """The cache of one kernel. Whatever goes wrong with it only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name, self._module = f"{function.__module__.rpartition('.')[2]}.{function.__name__}", function.__module__

    def _key(self, signature: Any, codegen: Any) -> tuple[object, ...]:
        versions = sys.version_info[:], numba.__version__, np.__version__
        return self._module, str(signature), codegen.magic_tuple(), versions, numba.config.BOUNDSCHECK

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            needs_runtime, parts = pickle.loads(cache.load(self._name, self._key(sig, target_context.codegen())))
            if needs_runtime:  # this loads all of Numba's implementations, which is most of a warm start
                target_context.refresh()
            return _PARTS["rebuild"](target_context, *parts)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with contextlib.suppress(Exception):
            needs_runtime = bool(re.search(r"^declare .*@\"?NRT_", cres.library.get_llvm_str(), re.MULTILINE))
            cache.save(
                self._name, self._key(sig, cres.codegen), _PARTS["dumps"]((needs_runtime, _PARTS["reduce"](cres)))
            )


# Under gevent, Numba's lock is one for greenlets, on which real threads can wait for ever. They queue here instead.
_compiling = _thread.RLock()  # type: ignore[attr-defined]


def _in_turn(compile_for: Callable[[Any], Any], signature: Any) -> Any:
    with _compiling:
        return compile_for(signature)


def compiled(function: Callable[..., Any], is_helper: bool, **options: Any) -> Any:
    """`njit`, for a function that allocates nothing. Python cannot call a helper."""
    if _MISSING:
        return numba.njit(function, **options)
    # Without reference counts, compiling takes half the time.
    dispatcher = numba.njit(function, _nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=is_helper, **options)
    if not is_helper and dispatcher is not function:  # which it is under NUMBA_DISABLE_JIT
        dispatcher._cache, dispatcher.compile = _KernelCache(function), partial(_in_turn, dispatcher.compile)
    return dispatcher


def check_bounds(context: Any, builder: Any, index: Any, count: Any) -> None:
    """Emit a check of an index, under NUMBA_BOUNDSCHECK."""
    if not _MISSING and context.enable_boundscheck:
        _PARTS["check_bounds"](context, builder, index, count)


if hasattr(os, "register_at_fork") and (_lock := _PARTS["lock"]) is not None:
    # A child forked while another thread compiles would wait for these locks for ever.
    for _held in _lock, _compiling:  # the last one is taken first
        os.register_at_fork(before=_held.acquire, after_in_parent=_held.release, after_in_child=_held.release)
