"""The values at the two ranks where a balance clips, found from histograms and without sorting."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import at, cast, kernel
from ..._runtime.threads.strips import add_up, strips_of

# The bits of a float are read as digits. A prefix is the digits that are known so far.
_DIGIT_BITS = 16
_DIGITS = 1 << _DIGIT_BITS
_LAST_DIGIT = _DIGITS - 1
_SIGN = _DIGITS // 2  # the sign bit in a leading digit
_RUN = 128

DigitCounter = Callable[[int, list[int]], Array]  # `count_float_digits`, given only the shift and the prefixes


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


@kernel
def _count_leading(bits: Array, counts: Array) -> None:
    shift = 8 * bits.itemsize - _DIGIT_BITS
    for i in range(len(bits)):
        # Use two tables in turn: neighbours mostly share a digit, and would wait for each other's count.
        counts[i & 1, at(bits[i] >> shift)] += 1


@kernel
def _count_following(bits: Array, shift: int, low_prefix: int, high_prefix: int, counts: Array) -> None:
    prefix_shift = at(shift + _DIGIT_BITS)
    mask = cast(~at(0) << prefix_shift, bits.dtype.type(0))
    low_bits = cast(at(low_prefix) << prefix_shift, mask)
    high_bits = cast(at(high_prefix) << prefix_shift, mask)
    for start in range(0, len(bits), _RUN):
        run = bits[start : start + _RUN]
        # Few values lie near either limit, and a whole run is searched for them in a few instructions.
        matches = np.int32(0)
        for i in range(len(run)):
            prefix = cast(run[i] & mask, mask)
            matches = np.int32(matches + ((prefix == low_bits) | (prefix == high_bits)))
        for i in range(len(run) if matches else 0):
            digit = at((run[i] >> shift) & _LAST_DIGIT)
            if run[i] & mask == low_bits:
                counts[0, digit] += 1
            if run[i] & mask == high_bits:
                counts[1, digit] += 1


def count_float_digits(values: Array, valid: Array | None, shift: int, prefixes: list[int]) -> Array:
    """Two histograms of the digit `shift` bits up in the valid floats of an image, one for each of two prefixes.

    For the leading digit there are no prefixes, and the two histograms are to be added.
    """
    bits = values.view(f"u{values.itemsize}")

    def count_band(band: slice, counts: Array) -> None:
        for rows in strips_of(band, bits.shape[1]):
            strip = bits[rows] if valid is None else bits[rows][valid[rows]]
            strip = strip.reshape(-1)
            if prefixes:
                _count_following(strip, shift, prefixes[0], prefixes[1], counts)
            else:
                _count_leading(strip, counts)

    return add_up(count_band, bits.shape, (2, _DIGITS))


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


def float_percentiles(count_digits: DigitCounter, dtype: np.dtype[Any], saturation: float) -> tuple[float, float]:
    """The floats that become black and white, exactly. Each histogram gives one more of their digits."""
    leading_shift, *following_shifts = range(8 * dtype.itemsize - _DIGIT_BITS, -1, -_DIGIT_BITS)
    dark, bright = _locate_leading(count_digits(leading_shift, []).sum(axis=0), saturation)
    is_dark_negative = dark.bin >= _SIGN
    is_bright_negative = bright.bin >= _SIGN
    for shift in following_shifts:
        dark_counts, bright_counts = count_digits(shift, [dark.bin, bright.bin])
        dark = _append_digit(dark, dark_counts, is_dark_negative)
        bright = _append_digit(bright, bright_counts, is_bright_negative)
    black, white = np.array([dark.bin, bright.bin], f"u{dtype.itemsize}").view(dtype).tolist()
    return black, white
