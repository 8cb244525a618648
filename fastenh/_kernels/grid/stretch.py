"""The closing stretch: the percentiles of a result that is never stored, from a second count of the pixels.

A value's key is its place in the range that the result can have, in two digits. Each count computes the result again,
so the second digit is counted only if the first is too coarse.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import at, clamp, inline
from ..pixels.balance import Limits
from ..pixels.ranks import Position, locate_clipping, locate_rank

# The two digits have 24 bits, for float32 holds no more.
_FIRST_BITS = 13
_SECOND_BITS = 11
_FIRST_DIGITS = 1 << _FIRST_BITS
_SECOND_DIGITS = 1 << _SECOND_BITS
_KEYS = _FIRST_DIGITS * _SECOND_DIGITS
_IGNORED = _KEYS  # the key of a pixel that is not valid

# A plane's tally is two sets of counters. They leave room for the ignored pixels, and do not lie whole pages apart.
_SPACING = _FIRST_DIGITS + 48
TALLY_SIZE = 2 * _SPACING

_DIGITS_PER_LEVEL = 4  # with so many first digits to a level, the middle of one is within an eighth of a level
_NARROWEST_BOUNDS = 1e-20


class Digits(NamedTuple):
    """Which digit of a plane's keys to count: the first, or the second behind the first digits `dark` and `bright`."""

    low: np.float32  # a value's key is (value - low) × scale
    scale: np.float32
    dark: int = -1
    bright: int = -1


@inline
def _count_first_digits(keys: Array, tally: Array) -> None:
    # Use the two sets of counters in turn: neighbours mostly share a digit, and would wait for each other's count.
    for i in range(len(keys)):
        keys[i] = (keys[i] >> _SECOND_BITS) + (i & 1) * _SPACING
    for i in range(len(keys)):
        tally[keys[i]] += 1


@inline
def _count_second_digits(keys: Array, digits: Digits, tally: Array) -> None:
    for i in range(len(keys)):
        first = np.int64(keys[i] >> _SECOND_BITS)
        second = at(keys[i] % _SECOND_DIGITS)
        if first == digits.dark:
            tally[second] += 1
        if first == digits.bright:
            tally[at(_SPACING) + second] += 1


@inline
def count_digits(values: Array, valid: Array, digits: Digits, keys: Array, tally: Array) -> None:
    """Add a run of one plane to its tally. `valid` is empty if all are valid, and `keys` is scratch."""
    for i in range(len(values)):
        keys[i] = np.int32(clamp((values[i] - digits.low) * digits.scale, np.float32(0), np.float32(_KEYS - 1)))
    if len(valid):
        for i in range(len(values)):
            keys[i] = keys[i] if valid[i] else _IGNORED
    if digits.dark < 0:
        _count_first_digits(keys[: len(values)], tally)
    else:
        _count_second_digits(keys[: len(values)], digits, tally)


class _Search:
    """The search for the limits of one plane, whose values lie from `low` to `high`."""

    def __init__(self, low: float, high: float) -> None:
        self._step = max(high - low, _NARROWEST_BOUNDS) / _KEYS
        self.digits = Digits(np.float32(low), np.float32(1 / self._step))

    def read_first_digits(self, tally: Array, saturation: float) -> None:
        counts = tally.reshape(2, _SPACING)[:, :_FIRST_DIGITS].sum(axis=0)
        self._dark, self._bright = locate_clipping(counts, saturation)
        self.digits = self.digits._replace(dark=self._dark.bin, bright=self._bright.bin)

    def is_too_coarse(self, levels: int) -> bool:
        return self._bright.bin - self._dark.bin < _DIGITS_PER_LEVEL * levels

    def coarse_limits(self) -> Limits:
        """The middles of the two first digits."""
        middle = _SECOND_DIGITS / 2
        return self._value(self._dark, middle), self._value(self._bright, middle)

    def fine_limits(self, tally: Array) -> Limits:
        """The middles of the two keys, from the tally of the second digits."""
        dark_counts, bright_counts = tally.reshape(2, _SPACING)
        dark = locate_rank(dark_counts.cumsum(), self._dark.rank)
        bright = locate_rank(bright_counts.cumsum(), self._bright.rank)
        return self._value(self._dark, dark.bin + 0.5), self._value(self._bright, bright.bin + 0.5)

    def _value(self, first: Position, second_digit: float) -> float:
        key = first.bin * _SECOND_DIGITS + second_digit
        return float(self.digits.low) + key * self._step


def percentiles(
    count: Callable[[list[Digits]], Array], bounds: Sequence[tuple[float, float]], saturation: float, levels: int
) -> list[Limits]:
    """For each plane, the values that clip a share `saturation`, to an eighth of one of `levels` between them.

    `count` gives the planes' tallies, by `count_digits`. `bounds` enclose their values.
    """
    searches = [_Search(low, high) for low, high in bounds]
    tallies = count([search.digits for search in searches])
    for search, tally in zip(searches, tallies, strict=True):
        search.read_first_digits(tally, saturation)
    limits = [search.coarse_limits() for search in searches]
    coarse_planes = [plane for plane, search in enumerate(searches) if search.is_too_coarse(levels)]
    if coarse_planes:
        tallies = count([search.digits for search in searches])
        for plane in coarse_planes:
            limits[plane] = searches[plane].fine_limits(tallies[plane])
    return limits
