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


def _joined(builder: Any, colors: Any) -> Any:
    """A word for each pixel, whose fourth byte is 0."""
    words = _WORDS(None)
    for channel, color in enumerate(colors):
        words = builder.or_(words, builder.shl(builder.fptosi(color, _WORDS), _WORDS([8 * channel] * LANES)))
    return words


def _emit_store(context: Any, builder: Any, sig: Any, samples: Any, index: Any, *colors: Any) -> Any:
    address = element(context, builder, sig, samples, index, count=SAMPLES)
    padded = builder.bitcast(_joined(builder, colors), ir.VectorType(_BYTE, 4 * LANES))
    closed = shuffle(builder, padded, padded, [byte // 3 * 4 + byte % 3 for byte in range(SAMPLES)])
    builder.store(closed, _bytes_at(builder, address, 0, SAMPLES), align=1)
    return context.get_dummy_value()


lower(packed.store_colors, lambda samples, index, red, green, blue: types.void, _emit_store)


def _words_at(context: Any, builder: Any, sig: Any, samples: Any, index: Any, first: int = 0) -> Any:
    return builder.bitcast(element(context, builder, sig, samples, index, 4 * LANES, first), _WORDS.as_pointer())


def _emit_load_words(context: Any, builder: Any, sig: Any, samples: Any, index: Any) -> Any:
    words = builder.load(_words_at(context, builder, sig, samples, index), align=1)
    shifted = [builder.lshr(words, _WORDS([8 * channel] * LANES)) for channel in range(4)]
    channels = [builder.sitofp(builder.and_(each, _WORDS([0xFF] * LANES)), _FLOATS) for each in shifted]
    return context.make_tuple(builder, sig.return_type, channels)


lower(packed.load_words, lambda samples, index: types.UniTuple(LANES_TYPE, 4), _emit_load_words)


def _emit_store_words(context: Any, builder: Any, sig: Any, samples: Any, index: Any, *others: Any) -> Any:
    *colors, old, old_index = others
    old_words = builder.load(_words_at(context, builder, sig, old, old_index, first=5), align=1)
    words = builder.or_(_joined(builder, colors), builder.and_(old_words, _WORDS([0xFF << 24] * LANES)))
    builder.store(words, _words_at(context, builder, sig, samples, index), align=1)
    return context.get_dummy_value()


lower(packed.store_words, lambda samples, index, red, green, blue, old, old_index: types.void, _emit_store_words)
