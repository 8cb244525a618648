"""The two ends of a histogram: where its tails end, and where they would if nothing lay far off."""

from typing import NamedTuple

import numpy as np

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
# Edges are counted around this share of the way from the bulk to the outskirts.
_EDGES_MIDDLE = 0.7
_EDGES_REACH = 0.25
_MOST_EDGES = 0.01  # of the pixels
_FULL_LEVEL = 0.02  # With more than this share of the pixels, a level adds no more variety.


class End(NamedTuple):
    """As shares of the full range."""

    tail: float
    next_tail: float  # the tail's end without the value at which it ends
    bulk: float
    near_tail: float  # the tail's end without all that lies further than about `NEAR` beyond the bulk, and its edges
    outskirts: float  # where the outer half of the tail begins


@inline
def _count_at(counts: Array, from_white: bool, depth: int) -> int:
    """The count of the level that lies `depth` steps in from black, or from white."""
    return counts[len(counts) - 1 - depth if from_white else depth]


@inline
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
def _mean_depth(counts: Array, from_white: bool, start: float, fade: float, last: int, band: float) -> float:
    """Of the pixels whose ranks run from the share `band` to twice that.

    They count from the depth `start` to `last`, and fully only after `fade` more. So the mean jumps across no gap.
    """
    per_step = 1 / greater(fade, 1.0)
    first = max(int(start), 0)
    faded = min(max(int(start + fade) + 2, first), last + 1)
    counted_fully = counts[len(counts) - 1 - last : len(counts) - faded] if from_white else counts[faded : last + 1]
    total = float(total_of(counted_fully, 1))
    for depth in range(first, faded):
        total += _count_at(counts, from_white, depth) * clamp((depth - start) * per_step, 0.0, 1.0)
    if not total:
        return start
    low, high = band * total, 2 * band * total
    passed = depths = 0.0
    for depth in range(first, last + 1):
        count = _count_at(counts, from_white, depth) * clamp((depth - start) * per_step, 0.0, 1.0)
        depths += depth * greater(lesser(passed + count, high) - greater(passed, low), 0.0)
        passed += count
        if passed > high:
            break
    return depths / low


@brief_kernel
def _bulk(counts: Array, from_white: bool, tail: int, other_tail: int, span: float) -> float:
    """The depth at which the bulk's tail would end."""
    last = len(counts) - 1 - other_tail
    outer = _mean_depth(counts, from_white, float(tail), _FADE * span, last, _OUTER)
    inner = _mean_depth(counts, from_white, float(tail), _FADE * span, last, _INNER)
    return greater(outer - _EXTENSION * (inner - outer), float(tail))


@brief_kernel
def isolation(counts: Array, outskirts: float, bulk: float) -> float:
    """Of what lies above the bulk: 1 if all is on the outskirts, and less if a slope leads there.

    A pixel counts the more, the further out it lies. So the bulk's own edge hardly does.
    """
    steps = len(counts) - 1
    per_step = 1 / greater((outskirts - bulk) * steps, 1.0)
    all_weights = outer_weights = 0.0
    for level in range(int(bulk * steps) + 1, len(counts)):
        reach = lesser((level - bulk * steps) * per_step, 1.0)
        all_weights += counts[level] * reach
        outer_weights += counts[level] * reach * reach
    return outer_weights / all_weights if all_weights else 0.0


@brief_kernel
def variety(counts: Array) -> float:
    """Near 1 for a photograph, and near 0 for a pattern of a few values."""
    total = total_of(counts, 1)
    varied = 0.0
    for count in counts:
        varied += lesser(float(count), _FULL_LEVEL * total)
    return varied / total


@brief_kernel
def count_above(counts: Array, low: float, high: float) -> float:
    """The pixels that lie above an edge, which rises gradually between two shares of the range."""
    steps = len(counts) - 1
    per_step = 1 / greater((high - low) * steps, 1.0)
    total = 0.0
    for level in range(max(int(low * steps), 0), len(counts)):
        total += counts[level] * clamp((level - low * steps) * per_step, 0.0, 1.0)
    return total


@brief_kernel
def _find_tail(counts: Array, from_white: bool, share: float, fewest: int) -> int:
    return _tail(counts, from_white, share, fewest)


def tails(darkest: Array, brightest: Array, fewest: int = 0) -> tuple[int, int]:
    """How many steps may be clipped at the dark end of one histogram, and at the bright end of another."""
    return _find_tail(darkest, False, _CLIPPED_DARK, fewest), _find_tail(brightest, True, _CLIPPED_BRIGHT, fewest)


@inline
def _edges(counts: Array, from_white: bool, outskirts: int, bulk: float) -> float:
    """The pixels at each level between the bulk and the outskirts. The blurred edges of far things lie evenly there."""
    middle = bulk + _EDGES_MIDDLE * (outskirts - bulk)
    reach = greater(_EDGES_REACH * (bulk - outskirts), 1.0)
    total = 0.0
    for depth in range(outskirts, int(bulk)):
        total += _count_at(counts, from_white, depth) * greater(1 - abs(depth - middle) / reach, 0.0)
    return total / reach


@brief_kernel
def _find_end(
    counts: Array, from_white: bool, share: float, tail: int, bulk: float, span: float, depths: Array
) -> None:
    """Write the fields of an `End` as depths."""
    last = len(counts) - 1
    outskirts = _tail(counts, from_white, share / 2, 0)
    near = greater(bulk - (NEAR + _FADE) * span - 1, float(outskirts))
    near_edges = (bulk - near) * _edges(counts, from_white, outskirts, bulk) / total_of(counts, 1)
    near_share = clamp(near_edges, share, _MOST_EDGES)
    depths[0] = tail
    depths[1] = _mean_depth(counts, from_white, float(tail), _FADE * span, last, share / 1.5)
    depths[2] = bulk
    depths[3] = _mean_depth(counts, from_white, near, 2 * _FADE * span, last, near_share / 1.5)
    depths[4] = outskirts


def ends_of(darkest: Array, brightest: Array) -> tuple[End, End]:
    """The dark end of one histogram, and the bright end of another."""
    steps = len(darkest) - 1
    dark, bright = tails(darkest, brightest)
    dark_bulk, bright_bulk = float(dark), float(bright)
    for _ in range(2):  # the first round only finds the span
        span = steps - dark_bulk - bright_bulk
        dark_bulk, bright_bulk = _bulk(darkest, False, dark, bright, span), _bulk(brightest, True, bright, dark, span)
    span = max(steps - dark_bulk - bright_bulk, 0.0)
    from_black, from_white = depths = np.empty((2, len(End._fields)))
    _find_end(darkest, False, _CLIPPED_DARK, dark, dark_bulk, span, from_black)
    _find_end(brightest, True, _CLIPPED_BRIGHT, bright, bright_bulk, span, from_white)
    depths /= steps
    return End._make(from_black.tolist()), End._make((1 - from_white).tolist())
