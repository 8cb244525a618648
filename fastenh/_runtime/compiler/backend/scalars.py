"""The LLVM code of `intrinsics`."""

import inspect
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from .. import intrinsics
from .numba_private import check_bounds

Emitter = Callable[..., Any]  # (context, builder, signature, *arguments) -> an LLVM value


def lower(function: Callable[..., Any], result: Callable[..., Any], emit: Emitter) -> None:
    """Let kernels call a function: `result` gives its type from those of the arguments, and `emit` its code."""
    anything = [types.Any] * len(inspect.signature(result).parameters)
    type_callable(function)(lambda _: result)
    lower_builtin(function, *anything)(lambda context, builder, sig, args: emit(context, builder, sig, *args))


def declared(builder: Any, name: str, kind: Any) -> Any:
    """One of LLVM's own functions, or of Python's."""
    return builder.module.globals.get(name) or ir.Function(builder.module, kind, name)


def element(context: Any, builder: Any, sig: Any, array: Any, index: Any, count: int = 1, first: int = 0) -> Any:
    """The address of `count` elements of a flat array. The array and the index are arguments `first` and the next."""
    struct = context.make_array(sig.args[first])(context, builder, array)
    index = context.cast(builder, index, sig.args[first + 1], types.intp)
    if count:
        check_bounds(context, builder, index, struct.nitems)
        check_bounds(context, builder, builder.add(index, index.type(count - 1)), struct.nitems)
    return builder.gep(struct.data, [index])


def flat_array(context: Any, builder: Any, kind: Any, data: Any, count: Any) -> Any:
    """An array over memory that it does not own."""
    array = context.make_array(kind)(context, builder)
    itemsize = count.type(kind.dtype.bitwidth // 8)
    context.populate_array(array, data=data, shape=[count], strides=[itemsize], itemsize=itemsize, meminfo=None)
    return array._getvalue()


def _stack_array(context: Any, builder: Any, kind: Any) -> tuple[Any, Any]:
    """Its first element, and their number."""
    count = context.get_constant(types.intp, intrinsics.STACK_ARRAY)
    with builder.goto_entry_block():
        data = builder.alloca(context.get_value_type(kind.dtype), count)
    data.align = intrinsics.CACHE_LINE
    return data, count


def _emit_stack_like(context: Any, builder: Any, sig: Any, _: Any) -> Any:
    return flat_array(context, builder, sig.return_type, *_stack_array(context, builder, sig.return_type))


lower(intrinsics.stack_like, lambda array: types.Array(array.dtype, 1, "C"), _emit_stack_like)


def _emit_on_stack(context: Any, builder: Any, sig: Any, value: Any) -> Any:
    data, count = _stack_array(context, builder, sig.return_type)
    with cgutils.for_range(builder, count) as loop:
        builder.store(value, builder.gep(data, [loop.index]))
    return flat_array(context, builder, sig.return_type, data, count)


lower(intrinsics.on_stack, lambda value: types.Array(value, 1, "C"), _emit_on_stack)


lower(
    intrinsics.cast,
    lambda value, like: like,
    lambda context, builder, sig, value, _: context.cast(builder, value, *sig.args),
)


def _select(comparison: str) -> Emitter:
    def emit(context: Any, builder: Any, sig: Any, first: Any, second: Any) -> Any:
        second = context.cast(builder, second, sig.args[1], sig.args[0])
        return builder.select(builder.fcmp_ordered(comparison, first, second), first, second)

    return emit


lower(intrinsics.lesser, lambda first, second: first, _select("<"))


lower(intrinsics.greater, lambda first, second: first, _select(">"))


def _emit_sample(context: Any, builder: Any, sig: Any, value: Any, _: Any) -> Any:
    if isinstance(sig.return_type, types.Integer):
        # Through int32, for which there is a vector instruction.
        whole = builder.fptosi(builder.fadd(value, value.type(0.5)), ir.IntType(32))
        return context.cast(builder, whole, types.int32, sig.return_type)
    return context.cast(builder, value, sig.args[0], sig.return_type)


lower(intrinsics.to_sample, lambda value, samples: samples.dtype, _emit_sample)


def _emit_prefetch(context: Any, builder: Any, sig: Any, array: Any, index: Any) -> Any:
    address = element(context, builder, sig, array, index, count=0)
    word = ir.IntType(32)
    anywhere = ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [anywhere, word, word, word])
    function = declared(builder, "llvm.prefetch.p0", kind)
    to_read = word(0)
    into_second_cache = word(2)
    as_data = word(1)
    builder.call(function, [builder.bitcast(address, anywhere), to_read, into_second_cache, as_data])
    return context.get_dummy_value()


lower(intrinsics.prefetch, lambda array, index: types.void, _emit_prefetch)


def _emit_in_a_line(context: Any, _: Any, sig: Any, array: Any) -> Any:
    return context.get_constant(types.intp, 8 * intrinsics.CACHE_LINE // sig.args[0].dtype.bitwidth)


lower(intrinsics.in_a_line, lambda array: types.intp, _emit_in_a_line)


lower(intrinsics.lowest_bit, lambda word: word, lambda _, builder, sig, word: builder.cttz(word, ir.IntType(1)(1)))


def _emit_signs(context: Any, builder: Any, sig: Any, array: Any, index: Any) -> Any:
    words = ir.VectorType(ir.IntType(32), 64)
    address = element(context, builder, sig, array, index, count=64)
    values = builder.load(builder.bitcast(address, words.as_pointer()), align=4)
    return builder.bitcast(builder.icmp_signed("<", values, words(None)), ir.IntType(64))


lower(intrinsics.sign_bits, lambda array, index: types.uint64, _emit_signs)
