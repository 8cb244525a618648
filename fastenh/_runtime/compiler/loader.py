"""From machine code to a function that Python can call. It takes llvmlite's linker, and nothing of Numba."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

from .. import turnstile
from .kinds import classes_of
from .source import MachineCode, Variant

_OLDEST_LLVMLITE = 0, 44  # that has been seen to load the object files of the later ones

linked: dict[Variant, MachineCode] = {}  # what this process has, without its object file
_addresses: dict[Variant, int] = {}  # of their definitions as Python methods


class CannotLoad(Exception):
    """This process cannot take that machine code."""


@functools.cache
def _linker() -> Any:
    import llvmlite
    import llvmlite.binding as llvm

    if tuple(map(int, llvmlite.__version__.split(".")[:2])) < _OLDEST_LLVMLITE:
        raise CannotLoad(f"llvmlite {llvmlite.__version__} is too old")
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)


def _link(code: MachineCode) -> int:
    import llvmlite.binding as llvm

    linker = _linker()
    for name in code.imports:  # LLVM ends the process if one is missing
        if not llvm.address_of_symbol(name):
            llvm.add_symbol(name, ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value)
    linker.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    linker.finalize_object()
    address = linker.get_global_value_address(code.variant.symbol)
    if not address:
        raise CannotLoad(f"it does not define {code.variant.symbol}")
    return address


def function_for(code: MachineCode, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """The code's entry, for arguments of the same classes as these. For any others it returns NotImplemented."""
    try:
        if code.variant not in linked:
            _addresses[code.variant] = _link(code)
            linked[code.variant] = code._replace(object_file=b"")
        prototype = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
        new_function = prototype(("PyCFunction_NewEx", ctypes.pythonapi))
    except Exception as error:  # a later llvmlite may lack any part of this
        raise CannotLoad(str(error)) from error
    classes = [cls for argument in arguments for cls in classes_of(argument)]
    # In the order that `backend.entry` expects.
    constants = NotImplemented, None, IndexError, turnstile.memory, *classes
    return new_function(_addresses[code.variant], constants, None)
