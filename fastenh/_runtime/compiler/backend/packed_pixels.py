"""The LLVM code of `packed`. Four pixels go to each group of sixteen bytes, within which a shuffle is quick."""

from typing import Any

from llvmlite import ir
from numba import types

from .. import packed
from ..lanes import LANES
from ..packed import SAMPLES
from .scalars import element, lower
from .vectors import LANES_TYPE, shuffle

_BYTE = ir.IntType(8)
_WORD = ir.IntType(32)
_WORDS = ir.VectorType(_WORD, LANES)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_GROUP = 16  # bytes


def _emit_is_packed(context: Any, _: Any, sig: Any, samples: Any) -> Any:
    return context.get_constant(types.boolean, sig.args[0].dtype == types.uint8)


lower(packed.is_packed, lambda samples: types.boolean, _emit_is_packed)


def _bytes_at(builder: Any, address: Any, offset: int, count: int) -> Any:
    return builder.bitcast(builder.gep(address, [_WORD(offset)]), ir.VectorType(_BYTE, count).as_pointer())


def _emit_load(context: Any, builder: Any, sig: Any, samples: Any, index: Any) -> Any:
    address = element(context, builder, sig, samples, index, count=SAMPLES)
    starts = 0, 12, 24, SAMPLES - _GROUP  # the last group starts early, so as not to read beyond the pixels
    groups = [builder.load(_bytes_at(builder, address, start, _GROUP), align=1) for start in starts]
    halves = [shuffle(builder, groups[first], groups[first + 1], range(2 * _GROUP)) for first in (0, 2)]
    joined = shuffle(builder, halves[0], halves[1], range(4 * _GROUP))
    zero = 4 * _GROUP  # as a pick: the first byte of a second vector, of zeros
    reds = [lane // 4 * _GROUP + 3 * lane - starts[lane // 4] for lane in range(LANES)]

    def channel(number: int) -> Any:
        picks = [pick for red in reds for pick in (red + number, zero, zero, zero)]
        return builder.sitofp(builder.bitcast(shuffle(builder, joined, joined.type(None), picks), _WORDS), _FLOATS)

    return context.make_tuple(builder, sig.return_type, [channel(number) for number in range(3)])


lower(packed.load_colors, lambda samples, index: types.UniTuple(LANES_TYPE, 3), _emit_load)


def _emit_store(context: Any, builder: Any, sig: Any, samples: Any, index: Any, *colors: Any) -> Any:
    address = element(context, builder, sig, samples, index, count=SAMPLES)
    words = _WORDS(None)
    for channel, color in enumerate(colors):
        words = builder.or_(words, builder.shl(builder.fptosi(color, _WORDS), _WORDS([8 * channel] * LANES)))
    padded = builder.bitcast(words, ir.VectorType(_BYTE, 4 * LANES))
    closed = shuffle(builder, padded, padded, [byte // 3 * 4 + byte % 3 for byte in range(SAMPLES)])
    builder.store(closed, _bytes_at(builder, address, 0, SAMPLES), align=1)
    return context.get_dummy_value()


lower(packed.store_colors, lambda samples, index, red, green, blue: types.void, _emit_store)
