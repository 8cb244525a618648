"""All that we use of Numba that is not public. If any of it is missing, kernels are compiled by plain `njit`."""

import contextlib
import functools
import importlib
import sys
from collections.abc import Callable
from typing import Any

from ..cpu import Target

_PATHS = {
    "compile_extra": "compiler.compile_extra",
    "Flags": "compiler.Flags",
    "cpu_target": "registry.cpu_target",
    "lock": "compiler_lock.global_compiler_lock",
    "check_bounds": "cgutils.do_boundscheck",
    "AOTCodegen": "codegen.AOTCPUCodegen",
    "jit_machine_options": "codegen.JITCPUCodegen._customize_tm_options",
    "_nrt": "cpu.CPUTargetOptions._nrt",
    "no_cfunc_wrapper": "cpu.CPUTargetOptions.no_cfunc_wrapper",
    "no_cpython_wrapper": "cpu.CPUTargetOptions.no_cpython_wrapper",
}


def _find(path: str) -> Any:
    module, *names = path.split(".")
    with contextlib.suppress(ImportError, AttributeError):
        return functools.reduce(getattr, names, importlib.import_module(f"numba.core.{module}"))
    return None


_PARTS = {name: _find(path) for name, path in _PATHS.items()}
MISSING = [_PATHS[name] for name, part in _PARTS.items() if part is None]


def compiler_lock() -> Any:
    return _PARTS["lock"]


def context_for(target: Target) -> Any:
    """Numba's context for a CPU of our choice. It optimises for that one, and leaves the code to be emitted by us."""

    base: Any = _PARTS["AOTCodegen"]

    class Codegen(base):
        def _customize_tm_options(self, options: dict[str, Any]) -> None:
            _PARTS["jit_machine_options"](self, options)
            if sys.platform != "win32":  # code that a shared library can hold as well; Windows would need COFF
                options.update(reloc="pic", codemodel="small", jit=False)

        def _get_host_cpu_name(self) -> str:
            return target.cpu

        def _customize_tm_features(self) -> str:
            return target.features

    host = _PARTS["cpu_target"].target_context
    host.refresh()
    return host.subtarget(_internal_codegen=Codegen("fastenh"), aot_mode=True)


def type_of_global(value: Any) -> Any:
    typing = _PARTS["cpu_target"].typing_context
    typing.refresh()
    return typing.resolve_value_type(value)


def compile_function(context: Any, function: Callable[..., Any], argument_types: Any, options: dict[str, Any]) -> Any:
    """Numba's result for a function that allocates nothing. Without reference counts, it takes half the time."""
    cpu_target = _PARTS["cpu_target"]
    flags = _PARTS["Flags"]()
    bare = {"nopython": True, "_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    cpu_target.options.parse_as_flags(flags, options | bare)
    flags.no_compile = True
    result = _PARTS["compile_extra"](cpu_target.typing_context, context, function, argument_types, None, flags, {})
    result.library.finalize()
    return result


def emit_inner_call(context: Any, builder: Any, callee: Any, arguments: Any) -> Any:
    """A call from one kernel to another, whose result `compile_function` gave."""
    context.add_linking_libs([callee.library])
    return context.call_internal(builder, callee.fndesc, callee.signature, arguments)


def emit_outer_call(context: Any, builder: Any, callee: Any, arguments: Any) -> tuple[Any, Any]:
    """A call from code that is not Numba's. Returns whether it failed, and its value."""
    function = context.declare_function(builder.module, callee.fndesc)
    signature = callee.signature
    status, value = context.call_conv.call_function(builder, function, signature.return_type, signature.args, arguments)
    return status.is_error, value


def optimised_ir(result: Any) -> str:
    return result.library.get_llvm_str()


def emit_object(context: Any, module: Any) -> bytes:
    return context.codegen()._tm.emit_object(module)


def check_bounds(context: Any, builder: Any, index: Any, count: Any) -> None:
    """Emit a check of an index, under NUMBA_BOUNDSCHECK."""
    if not MISSING and context.enable_boundscheck:
        _PARTS["check_bounds"](context, builder, index, count)
