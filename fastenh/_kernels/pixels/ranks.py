"""The values at the two ranks where a balance clips, found from histograms and without sorting."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._image.door.view import PLANES, RUN, View, load_run
from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, at, cast, inline, pass_kernel
from ..._runtime.threads.passes import Pass
from .histogram import add_counts, count_type
from .valid import valid_of

# The bits of a float are read as digits. A prefix is the digits that are known so far.
_DIGIT_BITS = 16
_DIGITS = 1 << _DIGIT_BITS
_LAST_DIGIT = _DIGITS - 1
_SIGN = _DIGITS // 2  # the sign bit in a leading digit


class Position(NamedTuple):
    """Where a rank lies in a histogram."""

    bin: int
    rank: int  # among the values in that bin


def locate_rank(cumulative: Array, rank: int) -> Position:
    """The position of a rank, from the cumulative counts of a histogram."""
    index = int(cumulative.searchsorted(rank, side="right"))
    before = int(cumulative[index - 1]) if index > 0 else 0
    return Position(index, rank - before)


def clipped_count(count: int, saturation: float) -> int:
    """How many of `count` values are clipped at each end, when a share `saturation` is clipped in all."""
    return int(count * saturation / 2)


def locate_clipping(counts: Array, saturation: float) -> tuple[Position, Position]:
    """The positions in a histogram of the values that become black and white."""
    cumulative = counts.cumsum()
    total = int(cumulative[-1])
    clipped = clipped_count(total, saturation)
    return locate_rank(cumulative, clipped), locate_rank(cumulative, total - 1 - clipped)


@inline
def _count_leading(bits: Array, valid: Array, counts: Array) -> None:
    # Two tables take turns: neighbours mostly share a digit, and would wait for each other's count.
    shift = 8 * bits.itemsize - _DIGIT_BITS
    pairs = 0 if len(valid) else len(bits) // 2
    for i in range(pairs):
        counts[at(bits[i] >> shift)] += 1
        counts[at(_DIGITS + np.int64(bits[at(pairs + i)] >> shift))] += 1
    for i in range(2 * pairs, len(bits)):
        counts[at(bits[i] >> shift)] += valid[i] if len(valid) else 1


@inline
def _count_following(bits: Array, valid: Array, shift: int, prefixes: Array, counts: Array) -> None:
    prefix_shift = at(shift + _DIGIT_BITS)
    mask = cast(~at(0) << prefix_shift, bits.dtype.type(0))
    low_bits = cast(at(prefixes[0]) << prefix_shift, mask)
    high_bits = cast(at(prefixes[1]) << prefix_shift, mask)
    # Few values lie near either limit, and a whole run is searched for them in a few instructions.
    matches = np.int32(0)
    for i in range(len(bits)):
        prefix = cast(bits[i] & mask, mask)
        matches = np.int32(matches + ((prefix == low_bits) | (prefix == high_bits)))
    i = 0
    while matches:
        prefix = cast(bits[i] & mask, mask)
        if (prefix == low_bits) | (prefix == high_bits):
            matches -= 1
            digit = np.int64((bits[i] >> at(shift)) & at(_LAST_DIGIT))
            weight = valid[i] if len(valid) else True
            counts[digit] += weight & (prefix == low_bits)
            counts[_DIGITS + digit] += weight & (prefix == high_bits)
        i += 1


@pass_kernel
def _count_digits(
    portion: Portion, view: View, valid: Array, shift: int, prefixes: Array, floats: Array, bits: Array, tables: Array
) -> None:
    """`floats` and `bits` are one scratch."""
    for y in range(portion.start, portion.stop):
        for left in range(0, view.width, RUN):
            count = load_run(view, y, left, floats[portion.thread])
            for channel in range(view.channels):
                plane = channel % len(prefixes)
                run = bits[portion.thread, channel * RUN :][:count]
                counts = tables[portion.thread, 2 * _DIGITS * plane :]
                if prefixes.shape[1]:
                    _count_following(run, valid[y, left:], shift, prefixes[plane], counts)
                else:
                    _count_leading(run, valid[y, left:], counts)


def _frame_digits(shift: int, prefixes: Array, frame: Frame) -> Array:
    """For each plane, a histogram of the digit `shift` bits up in the valid floats that have each of two prefixes.

    For the leading digit there are no prefixes, and the two histograms are to be added.
    """
    work = Pass(frame.shape)
    floats = work.scratch(PLANES * RUN, frame.real)
    arguments = frame.memory.exact, valid_of(frame), shift, prefixes, floats, floats.view(f"u{floats.itemsize}")
    counts = work.add_up(_count_digits, len(prefixes) * 2 * _DIGITS, count_type(frame), *arguments)
    return counts.reshape(-1, 2, _DIGITS)


def _locate_leading(counts: Array, saturation: float) -> list[Position]:
    """The positions of black and white among the leading digits."""
    # Floats sort as their bits do, except that the negative ones come first and backward.
    ascending = np.concatenate([counts[_SIGN:][::-1], counts[:_SIGN]])
    positions = []
    for index, rank in locate_clipping(ascending, saturation):
        digit = _LAST_DIGIT - index if index < _SIGN else index - _SIGN
        positions.append(Position(digit, rank))
    return positions


def _append_digit(position: Position, counts: Array, is_negative: bool) -> Position:
    """A position among prefixes, refined by the histogram of the digits that follow its prefix."""
    if is_negative:
        index, rank = locate_rank(counts[::-1].cumsum(), position.rank)
        digit = _LAST_DIGIT - index
    else:
        digit, rank = locate_rank(counts.cumsum(), position.rank)
    return Position(position.bin << _DIGIT_BITS | digit, rank)


def float_percentiles(source: PixelSource, planes: int, saturation: float) -> list[tuple[float, float]]:
    """The exact values that become black and white: in each channel, or with one plane, in all channels together."""

    def count_digits(shift: int, prefixes: list[list[int]]) -> Array:
        return source.gather(partial(_frame_digits, shift, np.array(prefixes, np.uint64)), add_counts)

    size = source.dtype.itemsize
    leading_shift, *following_shifts = range(8 * size - _DIGIT_BITS, -1, -_DIGIT_BITS)
    ends = [_locate_leading(first + second, saturation) for first, second in count_digits(leading_shift, [[]] * planes)]
    signs = [[end.bin >= _SIGN for end in pair] for pair in ends]
    for shift in following_shifts:
        counts = count_digits(shift, [[end.bin for end in pair] for pair in ends])
        ends = [list(map(_append_digit, *of_plane)) for of_plane in zip(ends, counts, signs, strict=True)]
    bits = np.array([[end.bin for end in pair] for pair in ends], f"u{size}")
    return [(black, white) for black, white in bits.view(source.dtype).tolist()]
