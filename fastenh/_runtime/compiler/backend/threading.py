"""The LLVM code of `native`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, overload, type_callable

from .. import native
from .numba_private import check_bounds
from .scalars import declared, element, flat_array, lower

_INT = ir.IntType(32)
_LONG = ir.IntType(64)
_POINTER = ir.IntType(8).as_pointer()
_WORD_SIZE = 8  # bytes
_WORDS = types.Array(types.int64, 1, "C")

# A job starts with the address of a function of this type. It takes the addresses of the job and of a request.
JOB_FUNCTION = ir.FunctionType(_INT, [_POINTER, _POINTER])


def _emit_job_status(builder: Any, job: Any, request: Any) -> Any:
    function = builder.load(builder.inttoptr(job, JOB_FUNCTION.as_pointer().as_pointer()))
    address = builder.bitcast(cgutils.alloca_once_value(builder, request), _POINTER)
    return builder.call(function, [builder.inttoptr(job, _POINTER), address])


def _emit_run_job(_: Any, builder: Any, sig: Any, job: Any, request: Any) -> Any:
    return builder.trunc(_emit_job_status(builder, job, request), ir.IntType(1))


lower(native.run_job, lambda job, request: types.boolean, _emit_run_job)


@type_callable(native.call_job)
def _type_of_call(_: Any) -> Any:
    return lambda job, request: types.void if isinstance(job, types.Integer) else None


@lower_builtin(native.call_job, types.Integer, types.Any)
def _emit_call_job(context: Any, builder: Any, sig: Any, arguments: Any) -> Any:
    status = builder.zext(_emit_job_status(builder, *arguments), _LONG)
    check_bounds(context, builder, status, _LONG(1))  # only an index out of bounds makes a job fail
    return context.get_dummy_value()


@overload(native.call_job)
def _call_plain_job(job: Any, request: Any) -> Any:
    return None if isinstance(job, types.Integer) else native.call_job


def _emit_acquire(_: Any, builder: Any, sig: Any, lock: Any, waits: Any) -> Any:
    function = declared(builder, "PyThread_acquire_lock", ir.FunctionType(_INT, [_POINTER, _INT]))
    status = builder.call(function, [builder.inttoptr(lock, _POINTER), builder.zext(waits, _INT)])
    return builder.icmp_signed("==", status, _INT(1))


lower(native.acquire, lambda lock, waits: types.boolean, _emit_acquire)


def _emit_release(context: Any, builder: Any, sig: Any, lock: Any) -> Any:
    function = declared(builder, "PyThread_release_lock", ir.FunctionType(ir.VoidType(), [_POINTER]))
    builder.call(function, [builder.inttoptr(lock, _POINTER)])
    return context.get_dummy_value()


lower(native.release, lambda lock: types.void, _emit_release)


def _emit_swap_if(context: Any, builder: Any, sig: Any, words: Any, index: Any, expected: Any, new: Any) -> Any:
    outcome = builder.cmpxchg(element(context, builder, sig, words, index), expected, new, "seq_cst")
    return builder.extract_value(outcome, 0)


lower(native.swap_if, lambda words, index, expected, new: types.int64, _emit_swap_if)


def _emit_read_word(context: Any, builder: Any, sig: Any, words: Any, index: Any) -> Any:
    return builder.load_atomic(element(context, builder, sig, words, index), "acquire", _WORD_SIZE)


lower(native.read_word, lambda words, index: types.int64, _emit_read_word)


def _emit_write_word(context: Any, builder: Any, sig: Any, words: Any, index: Any, value: Any) -> Any:
    builder.store_atomic(value, element(context, builder, sig, words, index), "release", _WORD_SIZE)
    return context.get_dummy_value()


lower(native.write_word, lambda words, index, value: types.void, _emit_write_word)


def _emit_words_at(context: Any, builder: Any, sig: Any, address: Any, count: Any) -> Any:
    return flat_array(context, builder, _WORDS, builder.inttoptr(address, _LONG.as_pointer()), count)


lower(native.words_at, lambda address, count: _WORDS, _emit_words_at)
