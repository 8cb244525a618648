"""Splitting groups of pixels by their keys, until no cut crosses a part or its pixels are tied."""

from typing import NamedTuple

import numpy as np

from ..._runtime.intrinsics import prefetch
from ..._runtime.jit import Array, at, greater, helper, kernel, lesser
from ..._runtime.pool import parallel_map, split, thread_count

SEGMENT_FIELDS = 4  # its first slot among the members, its size, its first rank, its first value
_FAN_OUT = 256
_DEEPEST = 3 << 16  # parts that may wait: 255 at each depth that a float's bits allow


class _Scratch(NamedTuple):
    stack: Array  # parts that a cut crosses: start, stop, the key to go on with, the first value
    spare: Array
    digits: Array
    ends: Array


@helper
def _partition(key: Array, members: Array, start: int, stop: int, scratch: _Scratch, out: Array) -> int:
    """Sort some members stably into equal intervals of their key. Return how many, or 0 if all keys are equal."""
    own, (_, spare, digits, ends) = members[start:stop], scratch
    low = high = np.float64(key[own[0]])
    for member in own:
        low, high = lesser(low, key[member]), greater(high, key[member])
    if low == high:
        return 0
    parts = min(len(own) // 2 + 2, _FAN_OUT)
    for part in range(parts + 1):
        ends[part] = 0
    origin, span = low, high - low
    boost = 1e200 if span < 1e-200 else 1.0  # so that the reciprocal is finite
    scale = (parts - 0.5) / (span * boost)
    for i in range(len(own)):
        digit = np.int32((key[own[i]] - origin) * boost * scale)
        digits[i], spare[i] = digit, own[i]
        ends[at(digit + 1)] += 1
        prefetch(out, own[i])
    for part in range(parts):
        ends[part + 1] += ends[part]
    coming = members[stop:] if stop + len(own) <= len(members) else own  # the next group is about as large
    for i in range(len(own)):
        prefetch(key, coming[i])
        own[at(ends[digits[i]])] = spare[i]
        ends[digits[i]] += 1
    return parts


@kernel
def _split(
    levels: Array,
    keys: Array,
    first_key: int,
    keep_ties: bool,
    cuts: Array,
    segments: Array,
    members: Array,
    scratch: _Scratch,
    out: Array,
) -> None:
    """Key -1 is the level. Parts that a cut crosses go on the stack, and the members between them get their value."""
    stack, ends = scratch.stack, scratch.ends
    for segment in segments:
        to_rank, depth = segment[2] - segment[0], 1
        stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = segment[0], segment[0] + segment[1], first_key, segment[3]
        while depth:
            depth -= 1
            start, stop, key, value = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
            parts = 0
            while parts == 0 and key < len(keys) and cuts[value] < stop + to_rank:
                if key < 0:
                    parts = _partition(levels, members, start, stop, scratch, out)
                else:
                    parts = _partition(keys[key], members, start, stop, scratch, out)
                key += parts == 0
            is_kept_whole, position, part = keep_ties and parts == 0, start, 0
            while position < stop:
                while cuts[value] <= ((start + stop - 1) // 2 if is_kept_whole else position) + to_rank:
                    value += 1
                end = stop if is_kept_whole or stop < cuts[value] - to_rank else cuts[value] - to_rank
                following = end
                if parts and end < stop:
                    while start + ends[part] <= end:
                        part += 1
                    begin = start + (ends[part - 1] if part else 0)
                    if begin < end:  # the cut falls inside this part
                        end, following = begin, start + ends[part]
                        stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3] = end, following, key, value
                        depth += 1
                for member in members[position:end]:
                    out[member] = value
                position = following


def split_segments(
    levels: Array,
    keys: Array,
    whole_levels: bool,
    keep_ties: bool,
    cuts: Array,
    segments: Array,
    members: Array,
    out: Array,
) -> None:
    """Write the values of the `members` of each segment. With `whole_levels`, a segment has a single level."""

    def work(share: slice) -> None:
        longest = segments[share, 1].max(initial=1)
        stack, ends = np.empty((min(longest, _DEEPEST), 4), np.int32), np.empty(_FAN_OUT + 1, np.int32)
        scratch = _Scratch(stack, np.empty(longest, np.uint32), np.empty(longest, np.uint8), ends)
        _split(levels, keys, 0 if whole_levels else -1, keep_ties, cuts, segments[share], members, scratch, out)

    parallel_map(work, split(len(segments), min(8 * thread_count(), len(members) // 4096)))
