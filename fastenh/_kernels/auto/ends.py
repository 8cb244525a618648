"""The two ends of a histogram: where its tails end, and where they would if nothing lay far off."""

from typing import NamedTuple

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import brief_kernel, clamp, greater, inline, lesser
from .spikes import total_of

# The shares of the pixels whose extreme channel may reach black, and white.
_CLIPPED_DARK = 0.0005
_CLIPPED_BRIGHT = 0.001

# The bulk's tail is extended from the mean levels of two bands of ranks. Each runs from this share to twice it.
_OUTER = 0.015
_INNER = 0.1
_EXTENSION = 0.6  # of their distance, as in most photographs
# A tail's end itself does not count for the bulk, for one value loses nothing by clipping. What follows it counts
# more and more, over this share of the bulk's span.
_FADE = 0.05
NEAR = 0.35  # in spans of the bulk


class End(NamedTuple):
    """As shares of the full range."""

    tail: float
    bulk: float
    near_tail: float  # the tail's end without all that lies further than `NEAR` beyond the bulk
    outskirts: float  # where the outer half of the tail begins
    isolation: float  # of what lies beyond the bulk: 1 if all is on the outskirts, and less if a slope leads there


@inline
def _count_at(counts: Array, from_white: bool, depth: int) -> int:
    """The count of the level that lies `depth` steps in from black, or from white."""
    return counts[len(counts) - 1 - depth if from_white else depth]


@brief_kernel
def _tail(counts: Array, from_white: bool, share: float, fewest: int) -> int:
    """The greatest depth that has at most a share of the pixels before it, or `fewest` if that is more."""
    most = greater(share * total_of(counts, 1), fewest)
    passed = 0
    for depth in range(len(counts)):
        passed += _count_at(counts, from_white, depth)
        if passed > most:
            return depth
    return len(counts) - 1


@inline
def _overlap(start: float, stop: float, band: float) -> float:
    return greater(lesser(stop, 2 * band) - greater(start, band), 0.0)


@brief_kernel
def _bulk(counts: Array, from_white: bool, tail: int, other_tail: int, span: float) -> float:
    """The depth at which the bulk's tail would end."""
    last = len(counts) - 1 - other_tail
    per_step = 1 / greater(_FADE * span, 1.0)
    total = 0.0
    for depth in range(tail, last + 1):
        total += _count_at(counts, from_white, depth) * clamp((depth - tail) * per_step, 0.0, 1.0)
    if not total:
        return float(tail)
    passed = outer = inner = 0.0
    for depth in range(tail, last + 1):
        count = _count_at(counts, from_white, depth)
        if count:
            share = count * clamp((depth - tail) * per_step, 0.0, 1.0) / total
            outer += depth * _overlap(passed, passed + share, _OUTER) / _OUTER
            inner += depth * _overlap(passed, passed + share, _INNER) / _INNER
            passed += share
            if passed > 2 * _INNER:
                break
    return greater(outer - _EXTENSION * (inner - outer), tail)


@brief_kernel
def _isolation(counts: Array, from_white: bool, tail: int, bulk: float) -> float:
    """A pixel counts the more, the further it lies beyond the bulk. So the bulk's own edge hardly does."""
    all_weights = outer_weights = 0.0
    for depth in range(int(bulk)):
        reach = lesser((bulk - depth) / greater(bulk - tail, 1.0), 1.0)
        weight = _count_at(counts, from_white, depth) * reach
        all_weights += weight
        outer_weights += weight * reach
    return outer_weights / all_weights if all_weights else 0.0


@brief_kernel
def count_above(counts: Array, low: float, high: float) -> float:
    """The pixels that lie above an edge, which rises gradually between two shares of the range."""
    steps = len(counts) - 1
    per_step = 1 / greater((high - low) * steps, 1.0)
    total = 0.0
    for level in range(max(int(low * steps), 0), len(counts)):
        total += counts[level] * clamp((level - low * steps) * per_step, 0.0, 1.0)
    return total


def tails(darkest: Array, brightest: Array, fewest: int = 0) -> tuple[int, int]:
    """How many steps may be clipped at the dark end of one histogram, and at the bright end of another."""
    return _tail(darkest, False, _CLIPPED_DARK, fewest), _tail(brightest, True, _CLIPPED_BRIGHT, fewest)


def ends_of(darkest: Array, brightest: Array) -> tuple[End, End]:
    """The dark end of one histogram, and the bright end of another."""
    steps = len(darkest) - 1
    dark, bright = tails(darkest, brightest)
    dark_bulk, bright_bulk = float(dark), float(bright)
    for _ in range(2):  # the first round only finds the span
        span = steps - dark_bulk - bright_bulk
        dark_bulk, bright_bulk = _bulk(darkest, False, dark, bright, span), _bulk(brightest, True, bright, dark, span)
    span = steps - dark_bulk - bright_bulk
    dark_depths, dark_isolation = _end(darkest, False, _CLIPPED_DARK, dark, dark_bulk, span)
    bright_depths, bright_isolation = _end(brightest, True, _CLIPPED_BRIGHT, bright, bright_bulk, span)
    return (
        End._make([*(depth / steps for depth in dark_depths), dark_isolation]),
        End._make([*(1 - depth / steps for depth in bright_depths), bright_isolation]),
    )


def _end(
    counts: Array, from_white: bool, share: float, tail: int, bulk: float, span: float
) -> tuple[list[float], float]:
    """The fields of an `End`, as depths."""
    outskirts = _tail(counts, from_white, share / 2, 0)
    cut = max(int(bulk - NEAR * max(span, 0)), 0)
    near_tail = cut + _tail(counts[: len(counts) - cut] if from_white else counts[cut:], from_white, share, 0)
    return [tail, bulk, near_tail, outskirts], _isolation(counts, from_white, outskirts, bulk)
