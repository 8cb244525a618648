"""The closing stretch: the extremes or the percentiles of a result that is never stored, from a second count."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, aligned, at, clamp, greater, helper, lesser, readonly
from ..pixels.balance import clipped_ranks
from ..pixels.runs import RUN

# A value's key is its place in the range that the result can have, in two digits. float32 holds no more.
_FIRST_BITS, _SECOND_BITS = 13, 11
_KEYS = 1 << _FIRST_BITS + _SECOND_BITS
_COUNTERS = 1 << _FIRST_BITS
_SPACING = _COUNTERS + 48  # between two sets of counters: room for ignored pixels, and not whole pages apart
TALLY_SHAPE = 2 * _SPACING


class Digits(NamedTuple):
    """Which digit of a plane's keys to count: the first, or the second behind two given first digits."""

    low: np.float32
    scale: np.float32
    dark: int = -1
    bright: int = -1


def valid_of(frame: Frame) -> Array:
    """The frame's valid pixels for a kernel; empty rows if all are."""
    return readonly(np.empty((frame.shape[0], 0), bool) if frame.valid is None else frame.valid)


def new_ends(planes: int) -> Array:
    """For each plane, a run of least values and one of greatest."""
    ends = aligned((planes, 2, RUN))
    ends[:, 0], ends[:, 1] = np.inf, -np.inf
    return ends


def merge_ends(ends: Sequence[Array]) -> Array:
    """(planes, 2) extremes, the least negated so that maxima merge them further."""
    return (np.array(ends) * np.array([[-1], [1]], np.float32)).max(axis=(0, 3)).astype(float)


@helper
def widen_ends(values: Array, valid: Array, ends: Array) -> None:
    lows, highs = ends[0], ends[1]
    for i in range(len(values) if len(valid) else 0):
        values[i] = values[i] if valid[i] else np.float32(np.nan)
    for i in range(len(values)):
        lows[i], highs[i] = lesser(values[i], lows[i]), greater(values[i], highs[i])


@helper
def count_digits(values: Array, valid: Array, digits: Digits, keys: Array, tally: Array) -> None:
    for i in range(len(values)):
        keys[i] = np.int32(clamp((values[i] - digits.low) * digits.scale, np.float32(0), np.float32(_KEYS - 1)))
    for i in range(len(values) if len(valid) else 0):
        keys[i] = keys[i] if valid[i] else _KEYS
    if digits.dark < 0:
        # Two sets of counters in turn: neighbours mostly share a digit, and would wait for each other's count.
        for i in range(len(values)):
            keys[i] = (keys[i] >> _SECOND_BITS) + (i & 1) * _SPACING
        for i in range(len(values)):
            tally[keys[i]] += 1
        return
    for i in range(len(values)):
        first, second = np.int64(keys[i] >> _SECOND_BITS), at(keys[i] % (1 << _SECOND_BITS))
        if first == digits.dark:
            tally[second] += 1
        if first == digits.bright:
            tally[at(_SPACING) + second] += 1


def _locate(counts: Array, rank: int) -> tuple[int, int]:
    """The bin that holds a rank, and the rank within it."""
    cumulative = counts.cumsum()
    place = int(cumulative.searchsorted(rank, side="right"))
    return place, rank - int(cumulative[place - 1]) if place else rank


def percentiles(
    count: Callable[[list[Digits]], Array], bounds: Sequence[tuple[float, float]], saturation: float, levels: int
) -> list[tuple[float, float]]:
    """For each plane, the values that clip a share `saturation`, to an eighth of one of `levels` between them.

    `count` gives the planes' tallies. `bounds` enclose their values.
    """
    steps = [max(high - low, 1e-20) / _KEYS for low, high in bounds]
    digits = [Digits(np.float32(low), np.float32(1 / step)) for (low, _), step in zip(bounds, steps, strict=True)]
    firsts = count(digits).reshape(-1, 2, _SPACING)[..., :_COUNTERS].sum(axis=1)
    found = [[_locate(counts, rank) for rank in clipped_ranks(int(counts.sum()), saturation)] for counts in firsts]
    keys = np.array([[place + 0.5 for place, _ in ends] for ends in found]) * (1 << _SECOND_BITS)
    if unsure := [plane for plane, (dark, bright) in enumerate(found) if bright[0] - dark[0] < 4 * levels]:
        digits = [own._replace(dark=ends[0][0], bright=ends[1][0]) for own, ends in zip(digits, found, strict=True)]
        seconds = count(digits).reshape(-1, 2, _SPACING)
        for plane in unsure:
            for end, (place, rank) in enumerate(found[plane]):
                keys[plane, end] = (place << _SECOND_BITS) + _locate(seconds[plane, end], rank)[0] + 0.5
    return [tuple((own.low + pair * step).tolist()) for own, pair, step in zip(digits, keys, steps, strict=True)]
