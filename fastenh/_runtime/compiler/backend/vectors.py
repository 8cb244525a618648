"""The LLVM code of `lanes`."""

import functools
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from .. import lanes
from ..lanes import LANES
from .scalars import declared, element, lower

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}


class _LanesType(types.Type):
    pass


LANES_TYPE = _LanesType("lanes")
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)
_WORDS = ir.VectorType(_INDEX, LANES)
_SHORTS = ir.VectorType(ir.IntType(16), LANES)
_ROUNDER = 1.5 * 2**23  # Added to a float, it leaves the nearest whole number in the last bits.
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, len(picks)), list(picks)))


def _load(builder: Any, address: Any, count: int = LANES) -> Any:
    return builder.load(builder.bitcast(address, ir.VectorType(ir.FloatType(), count).as_pointer()), align=4)


def _call(builder: Any, name: str, value: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(declared(builder, f"llvm.{name}.v{LANES}f32", kind), [value])


@lower_cast(types.Number, _LanesType)
def _broadcast(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    one = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float32), _INDEX(0))
    return shuffle(builder, one, one, [0] * LANES)


def _register_arithmetic(function: Any, instruction: str) -> None:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        both = (context.cast(builder, value, kind, LANES_TYPE) for value, kind in zip(args, sig.args, strict=True))
        return getattr(builder, instruction)(*both)

    type_callable(function)(lambda _: lambda first, second: LANES_TYPE if LANES_TYPE in (first, second) else None)
    for kinds in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(function, *kinds)(emit)


for _name, _instruction in _ARITHMETIC.items():
    _register_arithmetic(getattr(operator, _name), _instruction)
    _register_arithmetic(getattr(operator, "i" + _name), _instruction)
type_callable(abs)(lambda _: lambda value: LANES_TYPE if value == LANES_TYPE else None)
lower_builtin(abs, _LanesType)(lambda _, builder, sig, args: _call(builder, "fabs", args[0]))


lower(
    lanes.every_lane,
    lambda value: LANES_TYPE,
    lambda context, builder, sig, value: context.cast(builder, value, sig.args[0], LANES_TYPE),
)


def _emit_load(context: Any, builder: Any, sig: Any, array: Any, index: Any) -> Any:
    return _load(builder, element(context, builder, sig, array, index, count=LANES))


lower(lanes.load, lambda array, index: LANES_TYPE, _emit_load)


def _emit_store(context: Any, builder: Any, sig: Any, array: Any, index: Any, value: Any) -> Any:
    address = element(context, builder, sig, array, index, count=LANES)
    builder.store(value, builder.bitcast(address, _VECTOR.as_pointer()), align=4)
    return context.get_dummy_value()


lower(lanes.store, lambda array, index, value: types.void, _emit_store)


lower(lanes.root, lambda value: LANES_TYPE, lambda _, builder, sig, value: _call(builder, "sqrt", value))
lower(lanes.floor, lambda value: LANES_TYPE, lambda _, builder, sig, value: _call(builder, "floor", value))


def _shorts_at(context: Any, builder: Any, sig: Any, array: Any, index: Any) -> Any:
    return builder.bitcast(element(context, builder, sig, array, index, LANES), _SHORTS.as_pointer())


def _register_shorts(load: Any, to_floats: Any, store: Any, to_words: Any) -> None:
    def emit_load(context: Any, builder: Any, sig: Any, array: Any, index: Any) -> Any:
        shorts = builder.load(_shorts_at(context, builder, sig, array, index), align=2)
        return to_floats(builder, builder.sext(shorts, _WORDS))

    def emit_store(context: Any, builder: Any, sig: Any, array: Any, index: Any, value: Any) -> Any:
        shorts = builder.trunc(to_words(builder, value), _SHORTS)
        builder.store(shorts, _shorts_at(context, builder, sig, array, index), align=2)
        return context.get_dummy_value()

    lower(load, lambda array, index: LANES_TYPE, emit_load)
    lower(store, lambda array, index, value: types.void, emit_store)


_register_shorts(
    lanes.load_whole,
    lambda builder, words: builder.sitofp(words, _VECTOR),
    lanes.store_whole,
    lambda builder, value: builder.bitcast(builder.fadd(value, _VECTOR([_ROUNDER] * LANES)), _WORDS),
)
_register_shorts(
    lanes.load_coarse,
    lambda builder, words: builder.bitcast(builder.shl(words, _WORDS([16] * LANES)), _VECTOR),
    lanes.store_coarse,
    lambda builder, value: builder.lshr(
        builder.add(builder.bitcast(value, _WORDS), _WORDS([1 << 15] * LANES)), _WORDS([16] * LANES)
    ),
)


def _emit_if_less(context: Any, builder: Any, sig: Any, *args: Any) -> Any:
    a, b, then, other = (
        context.cast(builder, value, kind, LANES_TYPE) for value, kind in zip(args, sig.args, strict=True)
    )
    return builder.select(builder.fcmp_ordered("<", a, b), then, other)


lower(lanes.if_less, lambda first, second, then, otherwise: LANES_TYPE, _emit_if_less)


def _emit_total(_: Any, builder: Any, sig: Any, value: Any) -> Any:
    while (half := value.type.count // 2) > 0:
        value = builder.fadd(*(shuffle(builder, value, value, range(start, start + half)) for start in (0, half)))
    return builder.extract_element(value, _INDEX(0))


lower(lanes.total, lambda value: types.float32, _emit_total)


def _lower_picking(function: Any, picks: list[int]) -> None:
    lower(function, lambda first, second: LANES_TYPE, lambda _, builder, sig, a, b: shuffle(builder, a, b, picks))


for _function, _picks in lanes.PICKS.items():
    _lower_picking(_function, _picks)


def _neighbours(context: Any, builder: Any, sig: Any, arguments: Any, count: int) -> list[Any]:
    """For each lane, `count` entries. Plain loads and shuffles are quicker than the CPUs' gather instructions."""
    table, starts, index = arguments
    first = element(context, builder, sig, starts, index, count=LANES, first=1)
    lookup = types.void(sig.args[0], sig.args[1].dtype)
    lane_starts = [builder.load(builder.gep(first, [_INDEX(lane)])) for lane in range(LANES)]
    return [_load(builder, element(context, builder, lookup, table, start, count), count) for start in lane_starts]


def _joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [shuffle(builder, first, second, range(2 * first.type.count)) for first, second in pairs]
    return parts[0]


def _mix_in_fours(builder: Any, first: Any, second: Any, pattern: tuple[int, ...]) -> Any:
    """The same shuffle in each group of four lanes, which is one instruction. Picks from 4 on are the second's."""
    picks = [group + pick % 4 + pick // 4 * LANES for group in range(0, LANES, 4) for pick in pattern]
    return shuffle(builder, first, second, picks)


def _emit_pairs(context: Any, builder: Any, sig: Any, *arguments: Any) -> Any:
    pairs = _neighbours(context, builder, sig, arguments, count=2)
    rows = [_joined(builder, [pairs[lane] for lane in range(LANES) if lane % 4 // 2 == half]) for half in (0, 1)]
    columns = [_mix_in_fours(builder, rows[0], rows[1], pattern) for pattern in ((0, 2, 4, 6), (1, 3, 5, 7))]
    return context.make_tuple(builder, sig.return_type, columns)


lower(lanes.load_pairs, lambda table, starts, index: types.UniTuple(LANES_TYPE, 2), _emit_pairs)


def _emit_quads(context: Any, builder: Any, sig: Any, *arguments: Any) -> Any:
    quads = _neighbours(context, builder, sig, arguments, count=4)
    mix = functools.partial(_mix_in_fours, builder)
    rows = [_joined(builder, quads[k::4]) for k in range(4)]
    halves = [[mix(rows[k], rows[k + 1], pattern) for k in (0, 2)] for pattern in ((0, 4, 1, 5), (2, 6, 3, 7))]
    columns = [mix(a, b, pattern) for a, b in halves for pattern in ((0, 1, 4, 5), (2, 3, 6, 7))]
    return context.make_tuple(builder, sig.return_type, columns)


lower(lanes.load_quads, lambda table, starts, index: types.UniTuple(LANES_TYPE, 4), _emit_quads)
