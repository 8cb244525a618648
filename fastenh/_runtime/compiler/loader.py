"""From machine code to a function that Python can call. An object file takes llvmlite's linker, but not Numba."""

import ctypes
import functools
import sys
from collections.abc import Callable
from typing import Any

from .. import turnstile
from .kinds import classes_of
from .source import MachineCode

_OLDEST_LLVMLITE = 0, 44  # that has been seen to load the object files of the later ones


class CannotLoad(Exception):
    """This process cannot take that machine code."""


def may_make_code() -> bool:
    """Whether memory that was written may then be run. Where it may not, LLVM says nothing, and the call crashes."""
    if sys.platform != "linux":
        return True
    import mmap

    with mmap.mmap(-1, mmap.PAGESIZE, mmap.MAP_PRIVATE) as page:
        address = ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(page)))
        return ctypes.CDLL(None).mprotect(address, ctypes.c_size_t(len(page)), mmap.PROT_READ | mmap.PROT_EXEC) == 0


@functools.cache
def _linker() -> Any:
    import llvmlite
    import llvmlite.binding as llvm

    if tuple(map(int, llvmlite.__version__.split(".")[:2])) < _OLDEST_LLVMLITE:
        raise CannotLoad(f"llvmlite {llvmlite.__version__} is too old")
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    # llvmlite's own memory manager keeps an object's code near its constants, which it addresses from there.
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine, use_lmm=sys.platform != "win32")


def _link(code: MachineCode) -> int:
    import llvmlite.binding as llvm

    linker = _linker()
    for name in code.imports:  # LLVM ends the process if one is missing
        if not llvm.address_of_symbol(name):
            llvm.add_symbol(name, ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value)
    linker.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    linker.finalize_object()
    return linker.get_global_value_address(code.variant.symbol)


def link(code: MachineCode) -> int:
    """Put an object file into this process, and return the address of its kernel's definition as a Python method."""
    if not may_make_code():
        raise CannotLoad("this process may not make machine code")
    try:
        address = _link(code)
    except Exception as error:  # llvmlite may be absent, and a later one may lack any part of this
        raise CannotLoad(str(error)) from error
    if not address:
        raise CannotLoad(f"it does not define {code.variant.symbol}")
    return address


@functools.cache
def _new_function() -> Any:
    prototype = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    return prototype(("PyCFunction_NewEx", ctypes.pythonapi))


def function_at(address: int, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    """A kernel's entry, for arguments of the same classes as these. For any others it returns NotImplemented."""
    classes = [cls for argument in arguments for cls in classes_of(argument)]
    # In the order that `backend.entry` expects.
    constants = NotImplemented, None, IndexError, turnstile.memory, *classes
    return _new_function()(address, constants, None)
