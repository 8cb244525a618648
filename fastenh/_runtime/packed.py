"""Sixteen RGB pixels of bytes, to and from `lanes`. Without AVX-512, the compiler's own shuffles take twice as long.

Four pixels go to each group of sixteen bytes, within which a shuffle is one instruction.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from .intrinsics import element, lowered
from .lanes import LANES, LANES_TYPE, Lanes, in_python, shuffle

_BYTE, _WORD = ir.IntType(8), ir.IntType(32)
_WORDS, _FLOATS = ir.VectorType(_WORD, LANES), ir.VectorType(ir.FloatType(), LANES)
_GROUP, _SAMPLES = 16, 3 * LANES  # bytes


def _emit_is_packed(context: Any, _: Any, sig: Any, samples: Any) -> Any:
    return context.get_constant(types.boolean, sig.args[0].dtype == types.uint8)


@lowered(lambda samples: types.boolean, _emit_is_packed)
def is_packed(samples: Any) -> bool:
    """Whether the functions below may be used. It is known when a kernel is compiled."""
    return bool(samples.dtype == np.uint8)


def _bytes_at(builder: Any, address: Any, offset: int, count: int) -> Any:
    return builder.bitcast(builder.gep(address, [_WORD(offset)]), ir.VectorType(_BYTE, count).as_pointer())


def _emit_load(context: Any, builder: Any, sig: Any, samples: Any, index: Any) -> Any:
    address = element(context, builder, sig, samples, index, count=_SAMPLES)
    starts = 0, 12, 24, _SAMPLES - _GROUP  # the last group starts early, so as not to read beyond the pixels
    groups = [builder.load(_bytes_at(builder, address, start, _GROUP), align=1) for start in starts]
    halves = [shuffle(builder, groups[first], groups[first + 1], range(2 * _GROUP)) for first in (0, 2)]
    joined, zero = shuffle(builder, halves[0], halves[1], range(4 * _GROUP)), 4 * _GROUP
    reds = [lane // 4 * _GROUP + 3 * lane - starts[lane // 4] for lane in range(LANES)]

    def channel(number: int) -> Any:
        picks = [pick for red in reds for pick in (red + number, zero, zero, zero)]
        return builder.sitofp(builder.bitcast(shuffle(builder, joined, joined.type(None), picks), _WORDS), _FLOATS)

    return context.make_tuple(builder, sig.return_type, [channel(number) for number in range(3)])


@lowered(lambda samples, index: types.UniTuple(LANES_TYPE, 3), _emit_load)
def load_colors(samples: Any, index: Any) -> tuple[Lanes, ...]:
    """The red, green and blue of the pixels from sample `index` on."""
    return tuple(in_python(samples[index + channel : index + _SAMPLES : 3]) for channel in range(3))


def _emit_store(context: Any, builder: Any, sig: Any, samples: Any, index: Any, *colors: Any) -> Any:
    address, words = element(context, builder, sig, samples, index, count=_SAMPLES), _WORDS(None)
    for channel, color in enumerate(colors):
        words = builder.or_(words, builder.shl(builder.fptosi(color, _WORDS), _WORDS([8 * channel] * LANES)))
    padded = builder.bitcast(words, ir.VectorType(_BYTE, 4 * LANES))
    closed = shuffle(builder, padded, padded, [byte // 3 * 4 + byte % 3 for byte in range(_SAMPLES)])
    builder.store(closed, _bytes_at(builder, address, 0, _SAMPLES), align=1)
    return context.get_dummy_value()


@lowered(lambda samples, index, red, green, blue: types.void, _emit_store)
def store_colors(samples: Any, index: Any, red: Lanes, green: Lanes, blue: Lanes) -> None:
    """Write the pixels from sample `index` on. The values lie from 0 to below 256, and are rounded down."""
    samples[index : index + _SAMPLES] = np.stack([red, green, blue], axis=1).ravel()
