"""Sixteen float32 numbers as one value in a kernel, for loops that the compiler vectorises badly or not at all.

They take + - * /, `abs`, `lesser` and `greater`, with each other or with a scalar. LLVM splits them into whatever
registers the CPU has. Arrays are flat and contiguous.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from .intrinsics import declared, element, lowered
from .jit import aligned
from .pool import map_bands

LANES = 16
Lanes = Any
_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}


class _LanesType(types.Type):
    pass


LANES_TYPE, _VECTOR, _INDEX = _LanesType("lanes"), ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


class _InPython(np.ndarray):
    """What they are under NUMBA_DISABLE_JIT: values, which += does not change for others who hold them."""

    __iadd__, __isub__, __imul__, __itruediv__ = (getattr(np.ndarray, f"__{name}__") for name in _ARITHMETIC)


def in_python(values: Any) -> Lanes:
    return np.array(values, np.float32).view(_InPython)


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


@lowered(
    lambda value: LANES_TYPE, lambda context, builder, sig, value: context.cast(builder, value, sig.args[0], LANES_TYPE)
)
def every_lane(value: Any) -> Lanes:
    return in_python([value] * LANES)


def _emit_load(context: Any, builder: Any, sig: Any, array: Any, index: Any) -> Any:
    return _load(builder, element(context, builder, sig, array, index, count=LANES))


@lowered(lambda array, index: LANES_TYPE, _emit_load)
def load(array: Any, index: Any) -> Lanes:
    return in_python(array.ravel()[index : index + LANES])


def _emit_store(context: Any, builder: Any, sig: Any, array: Any, index: Any, value: Any) -> Any:
    address = element(context, builder, sig, array, index, count=LANES)
    builder.store(value, builder.bitcast(address, _VECTOR.as_pointer()), align=4)
    return context.get_dummy_value()


@lowered(lambda array, index, value: types.void, _emit_store)
def store(array: Any, index: Any, value: Lanes) -> None:
    array.ravel()[index : index + LANES] = value


@lowered(lambda value: LANES_TYPE, lambda _, builder, sig, value: _call(builder, "sqrt", value))
def root(value: Lanes) -> Lanes:
    return np.sqrt(value)


def _emit_if_less(context: Any, builder: Any, sig: Any, *args: Any) -> Any:
    a, b, then, other = (
        context.cast(builder, value, kind, LANES_TYPE) for value, kind in zip(args, sig.args, strict=True)
    )
    return builder.select(builder.fcmp_ordered("<", a, b), then, other)


@lowered(lambda first, second, then, otherwise: LANES_TYPE, _emit_if_less)
def if_less(first: Lanes, second: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return in_python(np.where(first < second, then, otherwise))


def _emit_total(_: Any, builder: Any, sig: Any, value: Any) -> Any:
    while (half := value.type.count // 2) > 0:
        value = builder.fadd(*(shuffle(builder, value, value, range(start, start + half)) for start in (0, half)))
    return builder.extract_element(value, _INDEX(0))


@lowered(lambda value: types.float32, _emit_total)
def total(value: Lanes) -> Any:
    return np.float32(value.sum())


def _picking(picks: list[int]) -> Any:
    """A function of two values that takes these of their lanes, numbered on through the second."""

    def pick(first: Lanes, second: Lanes) -> Lanes:
        return in_python(np.append(first, second)[picks])

    return lowered(lambda first, second: LANES_TYPE, lambda _, builder, sig, a, b: shuffle(builder, a, b, picks))(pick)


left_neighbours = _picking([LANES - 1 + lane for lane in range(LANES)])  # of the second, which follows the first
interleave_low = _picking([lane // 2 + lane % 2 * LANES for lane in range(LANES)])
interleave_high = _picking([(LANES + lane) // 2 + lane % 2 * LANES for lane in range(LANES)])
even_lanes = _picking([2 * lane for lane in range(LANES)])
odd_lanes = _picking([2 * lane + 1 for lane in range(LANES)])
swap_pairs = _picking([lane ^ 1 for lane in range(LANES)])  # of the first


def _emit_quads(context: Any, builder: Any, sig: Any, table: Any, starts: Any, index: Any) -> Any:
    # Plain loads and shuffles within groups of four lanes: the CPUs' gather instructions are slower.
    first, quads = element(context, builder, sig, starts, index, count=LANES, first=1), []
    lookup = types.void(sig.args[0], sig.args[1].dtype)
    for lane in range(LANES):
        start = builder.load(builder.gep(first, [_INDEX(lane)]))
        quads.append(_load(builder, element(context, builder, lookup, table, start, count=4), 4))

    def join(first: Any, second: Any) -> Any:
        return shuffle(builder, first, second, range(2 * first.type.count))

    def mix(first: Any, second: Any, pattern: tuple[int, ...]) -> Any:
        picks = [group + pick % 4 + pick // 4 * LANES for group in range(0, LANES, 4) for pick in pattern]
        return shuffle(builder, first, second, picks)

    rows = [join(join(quads[k], quads[k + 4]), join(quads[k + 8], quads[k + 12])) for k in range(4)]
    halves = [[mix(rows[k], rows[k + 1], pattern) for k in (0, 2)] for pattern in ((0, 4, 1, 5), (2, 6, 3, 7))]
    columns = [mix(a, b, pattern) for a, b in halves for pattern in ((0, 1, 4, 5), (2, 3, 6, 7))]
    return context.make_tuple(builder, sig.return_type, columns)


@lowered(lambda table, starts, index: types.UniTuple(LANES_TYPE, 4), _emit_quads)
def load_quads(table: Any, starts: Any, index: Any) -> tuple[Lanes, ...]:
    """For each lane, four neighbouring entries of the table, from where its entry of `starts` says."""
    return tuple(table[starts[index : index + LANES] + offset] for offset in range(4))


def padded_planes(count: int, shape: tuple[int, int]) -> list[Any]:
    """Uncleared float32 planes whose rows start on cache lines, and end in a whole set of lanes of zeros."""
    height, width = shape
    planes = [aligned((height, (-(-width // LANES) + 1) * LANES)) for _ in range(count)]
    for plane in planes:
        map_bands(lambda rows, plane=plane: plane[rows, width:].fill(0), shape)  # type: ignore[misc]
    return planes
