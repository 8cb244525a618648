"""From a kernel's source to machine code, for any kind of CPU."""

import functools
import inspect
import pkgutil
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import types
from numba.core import event
from numba.extending import intrinsic, typeof_impl

from ..cpu import Target
from ..kinds import Kind
from ..source import KernelSource, MachineCode, Variant
from . import numba_private, packed_pixels, scalars, threading, vectors  # noqa: F401  (they register their operations)
from .entry import entry_module

_target: Target | None = None  # of the compilation under way, which holds Numba's lock; None in a plain one


class Unsupported(Exception):
    """This Numba cannot make code that can be stored."""


def _options(kernel: KernelSource) -> dict[str, Any]:
    fastmath = {"contract", "reassoc", "nsz"} if kernel.regroups_sums else {"contract"}
    return {"fastmath": fastmath, "error_model": "numpy", "forceinline": kernel.is_inline}


def _numba_type(kind: Kind) -> Any:
    if kind[0] == "number":
        return numba.from_dtype(np.dtype(kind[1]))
    if kind[0] == "array":
        _, dtype, dimensions, is_contiguous = kind
        return types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C" if is_contiguous else "A")
    _, class_path, items = kind
    cls = pkgutil.resolve_name(class_path) if class_path else None
    return types.BaseTuple.from_types([_numba_type(item) for item in items], cls)


_context_for = functools.cache(numba_private.context_for)


@functools.cache
def _compile(kernel: KernelSource, argument_types: tuple[Any, ...], target: Target) -> Any:
    options = _options(kernel) | {"boundscheck": target.checks_bounds}
    return numba_private.compile_function(_context_for(target), kernel.py_func, argument_types, options)


@functools.cache
def _as_callee(kernel: KernelSource) -> Any:
    """What stands for a kernel in the source of another. Numba's own dispatcher would compile it for this CPU."""

    def type_call(_: Any, *given: Any, **named: Any) -> tuple[Any, Callable[..., Any]]:
        argument_types = signature.bind(*given, **named).args

        def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            return numba_private.emit_inner_call(context, builder, _compile(kernel, argument_types, _target), arguments)

        return _compile(kernel, argument_types, _target).signature, emit

    signature = inspect.signature(kernel.py_func)
    typing_context = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    type_call.__signature__ = inspect.Signature([typing_context, *signature.parameters.values()])  # type: ignore[attr-defined]
    type_call.__name__ = kernel.py_func.__name__
    return intrinsic(type_call)


@functools.cache
def plain_dispatcher(kernel: KernelSource) -> Any:
    """The kernel through Numba's public interface alone, which stores nothing."""
    return numba.njit(kernel.py_func, nogil=not kernel.keeps_gil, **_options(kernel))


@typeof_impl.register(KernelSource)
def _type_of_kernel(kernel: KernelSource, _: Any) -> Any:
    if _target is None:
        return numba.typeof(plain_dispatcher(kernel))
    return numba_private.type_of_global(_as_callee(kernel))


def _machine_code(kernel: KernelSource, variant: Variant) -> MachineCode:
    context = _context_for(variant.target)
    compiled = _compile(kernel, tuple(map(_numba_type, variant.kinds)), variant.target)
    module = llvm.parse_assembly(str(entry_module(context, compiled, variant.symbol, kernel.keeps_gil)))
    module.link_in(llvm.parse_assembly(numba_private.optimised_ir(compiled)))
    imports = []
    for value in *module.functions, *module.global_variables:
        if value.is_declaration and not value.name.startswith("llvm."):
            imports.append(value.name)
        elif not value.is_declaration and value.name != variant.symbol:
            value.linkage = "internal"  # the files of one process must not define a name twice
    return MachineCode(variant, tuple(imports), numba_private.emit_object(context, module))


def compile_variant(kernel: KernelSource, variant: Variant) -> MachineCode:
    global _target
    if numba_private.MISSING:
        raise Unsupported(f"Numba {numba.__version__} lacks {', '.join(numba_private.MISSING)}")
    details = {"dispatcher": kernel, "args": variant.kinds, "return_type": None}
    with numba_private.compiler_lock(), event.trigger_event("numba:compile", data=details):
        _target = variant.target
        try:
            return _machine_code(kernel, variant)
        finally:
            _target = None
