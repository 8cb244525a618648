"""Single operations for kernels. Each is a Python function that says what it does, and the LLVM code that does it."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from .numba_private import check_bounds

_Function = TypeVar("_Function", bound=Callable[..., Any])
Emitter = Callable[..., Any]  # (context, builder, signature, *arguments) -> an LLVM value


def lowered(result: Callable[..., Any], emit: Emitter) -> Callable[[_Function], _Function]:
    """Let kernels call a function: `result` gives its type from those of the arguments, and `emit` its code."""

    def register(function: _Function) -> _Function:
        anything = [types.Any] * len(inspect.signature(result).parameters)
        type_callable(function)(lambda _: result)
        lower_builtin(function, *anything)(lambda context, builder, sig, args: emit(context, builder, sig, *args))
        return function

    return register


def declared(builder: Any, name: str, kind: Any) -> Any:
    """One of LLVM's own functions."""
    return builder.module.globals.get(name) or ir.Function(builder.module, kind, name)


def element(context: Any, builder: Any, sig: Any, array: Any, index: Any, count: int = 1, first: int = 0) -> Any:
    """The address of `count` elements of a flat array. The array and the index are arguments `first` and the next."""
    struct = context.make_array(sig.args[first])(context, builder, array)
    index = context.cast(builder, index, sig.args[first + 1], types.intp)
    for end in (index, builder.add(index, index.type(count - 1))) if count else ():
        check_bounds(context, builder, end, struct.nitems)
    return builder.gep(struct.data, [index])


@lowered(lambda value, like: like, lambda context, builder, sig, value, _: context.cast(builder, value, *sig.args))
def cast(value: Any, like: Any) -> Any:
    """The value in the type of `like`: Numba would widen float32 to float64 beside any integer or literal."""
    return type(like)(value)


def _select(comparison: str) -> Emitter:
    def emit(context: Any, builder: Any, sig: Any, first: Any, second: Any) -> Any:
        second = context.cast(builder, second, sig.args[1], sig.args[0])
        return builder.select(builder.fcmp_ordered(comparison, first, second), first, second)

    return emit


@lowered(lambda first, second: first, _select("<"))
def lesser(first: Any, second: Any) -> Any:
    """The minimum in one instruction, in the type of `first`. If that is NaN, it is `second`."""
    return np.fmin(first, second)


@lowered(lambda first, second: first, _select(">"))
def greater(first: Any, second: Any) -> Any:
    """The maximum, as `lesser` is the minimum."""
    return np.fmax(first, second)


def _emit_sample(context: Any, builder: Any, sig: Any, value: Any, top: Any, _: Any) -> Any:
    real = sig.args[0]
    if isinstance(sig.return_type, types.Integer):
        # Through int32, for which there is a vector instruction.
        whole = builder.fptosi(builder.fadd(value, value.type(0.5)), ir.IntType(32))
        return context.cast(builder, whole, types.int32, sig.return_type)
    for comparison, end in (">", value.type(0)), ("<", context.cast(builder, top, sig.args[1], real)):
        value = builder.select(builder.fcmp_ordered(comparison, value, end), value, end)
    return context.cast(builder, value, real, sig.return_type)


@lowered(lambda value, top, samples: samples.dtype, _emit_sample)
def to_sample(value: Any, top: Any, samples: Any) -> Any:
    """A value from 0 to `top`, give or take rounding errors, as an element of `samples`."""
    return min(max(value, 0), top) if samples.dtype.kind == "f" else int(value + 0.5)


def _emit_prefetch(context: Any, builder: Any, sig: Any, array: Any, index: Any) -> Any:
    address, word = element(context, builder, sig, array, index, count=0), ir.IntType(32)
    anywhere = ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [anywhere, word, word, word])
    function = declared(builder, "llvm.prefetch.p0", kind)
    to_read, into_second_cache, as_data = word(0), word(2), word(1)
    builder.call(function, [builder.bitcast(address, anywhere), to_read, into_second_cache, as_data])
    return context.get_dummy_value()


@lowered(lambda array, index: types.void, _emit_prefetch)
def prefetch(array: Any, index: Any) -> None:
    """Start to fetch an element's cache line. The index may lie beyond the array."""


@lowered(lambda word: word, lambda _, builder, sig, word: builder.cttz(word, ir.IntType(1)(1)))
def lowest_bit(word: Any) -> Any:
    """The number of the lowest bit that is set. There must be one."""
    return (int(word) & -int(word)).bit_length() - 1


def _emit_signs(context: Any, builder: Any, sig: Any, array: Any, index: Any) -> Any:
    words = ir.VectorType(ir.IntType(32), 64)
    values = builder.load(
        builder.bitcast(element(context, builder, sig, array, index, 64), words.as_pointer()), align=4
    )
    return builder.bitcast(builder.icmp_signed("<", values, words(None)), ir.IntType(64))


@lowered(lambda array, index: types.uint64, _emit_signs)
def sign_bits(array: Any, index: Any) -> Any:
    """A bit for each of 64 int32 elements, the first lowest: whether it is negative."""
    return np.packbits(array[index : index + 64] < 0, bitorder="little").view("<u8")[0]
