"""Splitting the buckets that a cut crosses, in the common case that one float32 key ranks their pixels.

A pixel becomes one word, with its key above its index, so that words sort as the ordering does and no two are equal.
The words are partitioned without a branch, and only as far as the cuts need.
"""

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.intrinsics import prefetch
from ..._runtime.compiler.jit import at, inline, kernel, on_stack
from ..._runtime.threads.parallel import parallel_map
from .radix import FIRST_RANK, FIRST_SLOT, FIRST_VALUE, SIZE, portions_of, value_at

_INDEX_BITS = 32
_LOOK_AHEAD = 24  # members, whose pixels are fetched meanwhile
_MULTIPLIER = np.uint64(6364136223846793005)  # of Knuth's generator. Random pivots suit any pattern of keys


@inline
def _word(key: np.float32, pixel: np.uint32) -> np.int64:
    bits = np.int64(np.float32(key).view(np.int32))
    magnitude = bits & 0x7FFFFFFF
    signed = -magnitude if bits < 0 else magnitude
    return (signed << _INDEX_BITS) + np.int64(pixel)


@inline
def _pivot(words: Array, random: np.uint64) -> np.int64:
    """The place of the median of three words."""
    size = at(len(words))
    first = (random >> at(_INDEX_BITS)) * size >> at(_INDEX_BITS)
    second = size >> at(1)
    third = size - at(1) - first
    is_first_less = words[first] < words[second]
    if is_first_less == (words[second] < words[third]):
        return np.int64(second)
    return np.int64(third if is_first_less == (words[first] < words[third]) else first)


@inline
def _partition(words: Array, place: np.int64) -> np.int64:
    """Put the word at `place` behind all lesser ones and before all others, and return its new place."""
    last = at(len(words) - 1)
    pivot = words[at(place)]
    words[at(place)] = words[last]
    lesser_count = at(0)
    for i in range(len(words) - 1):
        word = words[i]
        words[i] = words[lesser_count]
        words[lesser_count] = word
        lesser_count += at(word < pivot)
    words[last] = words[lesser_count]
    words[lesser_count] = pivot
    return np.int64(lesser_count)


@inline
def _select(words: Array, cuts: Array, first_rank: int, first_value: int, stack: Array) -> None:
    """Rearrange the words so that each lies between the same two cuts as its rank does."""
    random = at(first_rank)
    stack[0], stack[1], stack[2] = 0, len(words), first_value
    depth = 3
    while depth:
        depth -= 3
        start, stop, value = stack[depth], stack[depth + 1], stack[depth + 2]
        while stop - start > 1:
            value = value_at(cuts, first_rank + start, value)
            if cuts[value] >= first_rank + stop:
                break
            random = random * _MULTIPLIER + at(1)
            middle = start + _partition(words[start:stop], _pivot(words[start:stop], random))
            # The longer side waits, which keeps the stack shallow.
            if middle - start < stop - middle:
                stack[depth], stack[depth + 1], stack[depth + 2] = middle + 1, stop, value
                stop = middle
            else:
                stack[depth], stack[depth + 1], stack[depth + 2] = start, middle, value
                start = middle + 1
            depth += 3


@kernel
def _split(key: Array, cuts: Array, segments: Array, members: Array, scratch: Array, out: Array) -> None:
    stack = on_stack(np.int64(0))
    last_slot = len(members) - 1
    for segment in segments:
        first_slot, size = segment[FIRST_SLOT], segment[SIZE]
        first_rank, value = segment[FIRST_RANK], segment[FIRST_VALUE]
        pixels = members[first_slot : first_slot + size]
        if cuts[value] >= first_rank + size:  # a part of a tie
            for pixel in pixels:
                out[pixel] = value
            continue
        words = scratch[:size]
        for i in range(size):
            upcoming = members[at(min(first_slot + i + _LOOK_AHEAD, last_slot))]
            prefetch(key, upcoming)
            prefetch(out, upcoming)
            words[i] = _word(key[pixels[i]], pixels[i])
        _select(words, cuts, first_rank, value, stack)
        for i in range(size):
            value = value_at(cuts, first_rank + i, value)
            out[np.uint32(words[i])] = value


def select_in_segments(key: Array, cuts: Array, segments: Array, members: Array, out: Array) -> None:
    """Write the values of the `members` of each segment. Ties are cut in raster order."""

    def split_portion(portion: slice) -> None:
        scratch = np.empty(segments[portion, SIZE].max(initial=1), np.int64)
        _split(key, cuts, segments[portion], members, scratch, out)

    parallel_map(split_portion, portions_of(segments, members))
