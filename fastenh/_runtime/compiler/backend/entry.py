"""A kernel's entry: the C function by which Python calls it.

It checks that the arguments are of its kinds, reads them, runs the kernel and returns its value. Numba's own wrapper
would need Numba's extension modules and one version of Python. This one needs only Python's stable interface, and the
layout of an array, which NumPy keeps within a major version.

Machine code can hold no address of a Python object, so the function gets those that it needs as its `self`: a tuple
of `_CONSTANTS`, and then the classes that `kinds.classes_of` lists.
"""

import contextlib
import itertools
import sys
from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ... import turnstile
from ..native import BINDING_THREAD
from .numba_private import emit_outer_call
from .scalars import declared
from .threading import JOB_FUNCTION

_CONSTANTS = "NotImplemented", "None", "IndexError", "turnstile"

_BYTE = ir.IntType(8)
_INT = ir.IntType(32)
_LONG = ir.IntType(64)
_DOUBLE = ir.DoubleType()
_VOID = ir.VoidType()
_POINTER = _BYTE.as_pointer()
_POINTER_SIZE = 8

_METH_FASTCALL = 0x80
_FOREIGN_ORDER = ">" if sys.byteorder == "little" else "<"
_C_CONTIGUOUS = 1  # among an array's flags

# Where fields lie, in bytes. Every object starts with a head, which ends with its class.
_HEAD = object.__basicsize__
_CLASS = _HEAD - _POINTER_SIZE
_ARRAY_FIELDS = "data", "ndim", "shape", "strides", "base", "dtype", "flags"
_ARRAY = {name: _HEAD + index * _POINTER_SIZE for index, name in enumerate(_ARRAY_FIELDS)}
_DTYPE_SCALAR_CLASS = _HEAD
_DTYPE_BYTE_ORDER = _HEAD + _POINTER_SIZE + 2


class _Entry:
    """Writes the function's code."""

    def __init__(self, context: Any, function: Any) -> None:
        self._context = context
        self._constants = function.args[0]
        self._class_indices = itertools.count(len(_CONSTANTS))
        self.builder = ir.IRBuilder(function.append_basic_block("start"))
        self._refusal = function.append_basic_block("refusal")
        with self.builder.goto_block(self._refusal):
            self.builder.ret(self._new_reference("NotImplemented"))

    def python(self, name: str, result: Any, *arguments: Any) -> Any:
        """Call a function of Python's C interface."""
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        return self.builder.call(declared(self.builder, name, kind), arguments)

    def _item(self, items: Any, index: int) -> Any:
        return self.python("PyTuple_GetItem", _POINTER, items, _LONG(index))

    def _constant(self, name: str) -> Any:
        return self._item(self._constants, _CONSTANTS.index(name))

    def _new_reference(self, constant: str) -> Any:
        value = self._constant(constant)
        self.python("Py_IncRef", _VOID, value)
        return value

    def field(self, address: Any, offset: int, kind: Any = _POINTER) -> Any:
        place = self.builder.gep(address, [_LONG(offset)])
        return self.builder.load(self.builder.bitcast(place, kind.as_pointer()))

    def require(self, first: Any, comparison: str, second: Any) -> None:
        accepted = self.builder.append_basic_block("accepted")
        self.builder.cbranch(self.builder.icmp_unsigned(comparison, first, second), accepted, self._refusal)
        self.builder.position_at_end(accepted)

    def _require_next_class(self, cls: Any) -> None:
        self.require(cls, "==", self._item(self._constants, next(self._class_indices)))

    def read(self, value: Any, kind: Any) -> Any:
        """Numba's form of a Python object."""
        self._require_next_class(self.field(value, _CLASS))
        if isinstance(kind, types.Array):
            return self._read_array(value, kind)
        if isinstance(kind, types.BaseTuple):
            self.require(self.python("PyTuple_Size", _LONG, value), "==", _LONG(len(kind)))
            items = [self.read(self._item(value, index), item_kind) for index, item_kind in enumerate(kind)]
            return self._context.make_tuple(self.builder, kind, items)
        if isinstance(kind, types.Float):
            number = self.python("PyFloat_AsDouble", _DOUBLE, value)
            return self._context.cast(self.builder, number, types.float64, kind)
        if isinstance(kind, types.Boolean):
            return self.builder.trunc(self.python("PyObject_IsTrue", _INT, value), ir.IntType(1))
        number = self.python("PyLong_AsLongLong" if kind.signed else "PyLong_AsUnsignedLongLongMask", _LONG, value)
        return self._context.cast(self.builder, number, types.int64, kind)

    def _read_array(self, value: Any, kind: Any) -> Any:
        builder = self.builder
        dtype = self.field(value, _ARRAY["dtype"])
        self._require_next_class(self.field(dtype, _DTYPE_SCALAR_CLASS))
        self.require(self.field(dtype, _DTYPE_BYTE_ORDER, _BYTE), "!=", _BYTE(ord(_FOREIGN_ORDER)))
        self.require(self.field(value, _ARRAY["ndim"], _INT), "==", _INT(kind.ndim))
        is_contiguous = builder.and_(self.field(value, _ARRAY["flags"], _INT), _INT(_C_CONTIGUOUS))
        self.require(is_contiguous, "!=" if kind.layout == "C" else "==", _INT(0))

        def for_each_axis(name: str) -> list[Any]:
            numbers = self.field(value, _ARRAY[name])
            return [self.field(numbers, axis * _POINTER_SIZE, _LONG) for axis in range(kind.ndim)]

        array = self._context.make_array(kind)(self._context, builder)
        self._context.populate_array(
            array,
            data=builder.bitcast(self.field(value, _ARRAY["data"]), array.data.type),
            shape=for_each_axis("shape"),
            strides=for_each_axis("strides"),
            itemsize=_LONG(self._context.get_abi_sizeof(array.data.type.pointee)),
            meminfo=None,
        )
        return array._getvalue()

    def return_if_raised(self) -> None:
        """An integer may have been too large to read."""
        has_raised = self.builder.icmp_unsigned("!=", self.python("PyErr_Occurred", _POINTER), _POINTER(None))
        with self.builder.if_then(has_raised, likely=False):
            self.builder.ret(_POINTER(None))

    @contextlib.contextmanager
    def without_gil(self) -> Iterator[None]:
        """See `turnstile`."""
        builder = self.builder
        memory = self.python("PyByteArray_AsString", _POINTER, self._constant("turnstile"))
        words = builder.bitcast(memory, _LONG.as_pointer())
        is_taken = builder.gep(words, [_LONG(turnstile.IS_TAKEN)])
        thread = self.python("PyEval_SaveThread", _POINTER)
        builder.store_atomic(_LONG(0), is_taken, "monotonic", _POINTER_SIZE)
        yield
        tries = builder.load_atomic(builder.gep(words, [_LONG(turnstile.TRIES)]), "monotonic", _POINTER_SIZE)
        with cgutils.for_range(builder, tries) as loop:
            was_taken = builder.atomic_rmw("xchg", is_taken, _LONG(1), "monotonic")
            with builder.if_then(builder.icmp_unsigned("==", was_taken, _LONG(0))):
                loop.do_break()
        self.python("PyEval_RestoreThread", _VOID, thread)

    def raise_if(self, has_failed: Any, message: Any) -> None:
        with self.builder.if_then(has_failed, likely=False):
            self.python("PyErr_SetString", _VOID, self._constant("IndexError"), message)
            self.builder.ret(_POINTER(None))

    def to_python(self, value: Any, kind: Any) -> Any:
        kind = types.unliteral(kind)
        if kind == types.none:
            return self._new_reference("None")
        if isinstance(kind, types.BaseTuple):
            items = [self.to_python(self.builder.extract_value(value, index), item) for index, item in enumerate(kind)]
            packed = self.python("PyTuple_New", _POINTER, _LONG(len(items)))
            with self.builder.if_then(self.builder.icmp_unsigned("!=", packed, _POINTER(None))):
                for index, item in enumerate(items):
                    self.python("PyTuple_SetItem", _INT, packed, _LONG(index), item)
            return packed
        if isinstance(kind, types.Float):
            return self.python(
                "PyFloat_FromDouble", _POINTER, self._context.cast(self.builder, value, kind, types.float64)
            )
        number = self._context.cast(self.builder, value, kind, types.int64)
        if isinstance(kind, types.Boolean):
            return self.python("PyBool_FromLong", _POINTER, number)
        return self.python("PyLong_FromLongLong" if kind.signed else "PyLong_FromUnsignedLongLong", _POINTER, number)


def _text(module: Any, name: str, text: str) -> Any:
    data = bytearray(text.encode() + b"\0")
    constant = ir.GlobalVariable(module, ir.ArrayType(_BYTE, len(data)), name)
    constant.initializer = constant.value_type(data)
    constant.global_constant = True
    constant.linkage = "internal"
    return constant.bitcast(_POINTER)


def _load_by_words(builder: Any, address: Any, kind: Any) -> Any:
    """A request has just been stored word by word. A plain load would become one of vectors, and wait for those."""
    if not isinstance(kind, ir.Aggregate):
        return builder.load_atomic(address, "monotonic", _POINTER_SIZE)
    value = kind(ir.Undefined)
    for index, item_kind in enumerate(kind.elements):
        item = _load_by_words(builder, builder.gep(address, [_INT(0), _INT(index)]), item_kind)
        value = builder.insert_value(value, item, index)
    return value


def _job_function(context: Any, module: Any, kernel: Any, job_type: Any) -> Any:
    """What `native.run_job` calls: it reads the kernel's arguments from the job, and puts the request before them."""
    function = ir.Function(module, JOB_FUNCTION, "job")
    function.linkage = "internal"
    builder = ir.IRBuilder(function.append_basic_block("start"))
    job_address, request_address = function.args
    job = builder.load(builder.bitcast(job_address, job_type.as_pointer()))
    request_type = context.get_value_type(kernel.signature.args[0])
    request = _load_by_words(builder, builder.bitcast(request_address, request_type.as_pointer()), request_type)
    arguments = [builder.extract_value(job, index) for index in range(1, len(job_type.elements))]
    has_failed, _ = emit_outer_call(context, builder, kernel, [request, *arguments])
    builder.ret(builder.zext(has_failed, _INT))
    return function


def _return_job_if_asked(context: Any, entry: _Entry, kernel: Any, arguments: list[Any]) -> None:
    """See `native.BINDING_THREAD`."""
    builder = entry.builder
    request, *others = arguments
    job_type = ir.LiteralStructType([JOB_FUNCTION.as_pointer(), *(argument.type for argument in others)])
    function = _job_function(context, builder.module, kernel, job_type)
    thread = builder.extract_value(request, len(kernel.signature.args[0]) - 1)
    with builder.if_then(builder.icmp_signed("==", thread, _LONG(BINDING_THREAD))):
        job = cgutils.alloca_once_value(builder, cgutils.pack_struct(builder, [function, *others]))
        size = _LONG(context.get_abi_sizeof(job_type))
        builder.ret(entry.python("PyBytes_FromStringAndSize", _POINTER, builder.bitcast(job, _POINTER), size))


def entry_module(context: Any, kernel: Any, symbol: str, keeps_gil: bool) -> Any:
    """A module whose `symbol` is the `PyMethodDef` of the entry to a compiled kernel."""
    module = context.create_module(symbol)
    function = ir.Function(module, ir.FunctionType(_POINTER, [_POINTER, _POINTER, _LONG]), "entry")
    function.linkage = "internal"
    _, given, given_count = function.args
    kinds = kernel.signature.args

    entry = _Entry(context, function)
    entry.require(given_count, "==", _LONG(len(kinds)))
    arguments = [entry.read(entry.field(given, index * _POINTER_SIZE), kind) for index, kind in enumerate(kinds)]
    entry.return_if_raised()
    if getattr(kinds[0], "fields", ())[-1:] == ("thread",):
        _return_job_if_asked(context, entry, kernel, arguments)
    with contextlib.nullcontext() if keeps_gil else entry.without_gil():
        has_failed, value = emit_outer_call(context, entry.builder, kernel, arguments)
    # Kernels raise nothing themselves. Numba's checks do, of an index or of a slice's length.
    entry.raise_if(has_failed, _text(module, "failure", f"an index is out of bounds in the kernel {symbol}"))
    entry.builder.ret(entry.to_python(value, kernel.signature.return_type))

    fields = [_text(module, "name", symbol), function.bitcast(_POINTER), _INT(_METH_FASTCALL), _POINTER(None)]
    definition = ir.GlobalVariable(module, ir.LiteralStructType([field.type for field in fields]), symbol)
    definition.initializer = definition.value_type(fields)
    return module
