"""Splitting the buckets that a cut crosses, by a radix sort that goes only as deep as the cuts need.

`members` lists the pixels of those buckets. A place in it is a slot, and a segment is the slots of one bucket. Each is
sorted into parts by a key. A part that a cut crosses is sorted again, until none does or its pixels are tied.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.intrinsics import prefetch
from ..._runtime.compiler.jit import at, greater, inline, kernel, lesser
from ..._runtime.threads.limit import thread_count
from ..._runtime.threads.parallel import parallel_map, split

# The columns of a table of segments.
SEGMENT_FIELDS = 4
FIRST_SLOT, SIZE, FIRST_RANK, FIRST_VALUE = range(SEGMENT_FIELDS)

_LEVEL_KEY = -1  # the level counts as the key before the first
_MAX_PARTS = 256  # a part's number fits in a byte
_MAX_WAITING = 3 << 16  # This many parts may wait to be sorted: 255 at each depth that a float's bits allow.
_TINY_SPAN = 1e-200  # keys closer than this are magnified, so that the reciprocal of their span is finite
_MAGNIFICATION = 1e200
_TASKS_PER_THREAD = 8
_MIN_TASK_MEMBERS = 4096


class _Part(NamedTuple):
    """Some slots that are still to get their values."""

    start: Any
    stop: Any
    key: Any  # the first key in which its members may differ
    value: Any  # the value of its first slot


class _Scratch(NamedTuple):
    stack: Array  # the parts that wait, one in each row
    unsorted: Array  # a copy of the members that are being sorted
    digits: Array  # the number of the part that each of them goes to
    part_stops: Array  # where each part stops, counted from the first of those members


@inline
def value_at(cuts: Array, rank: int, value: int) -> int:
    """The value of a rank. The search goes upwards from `value`."""
    while cuts[value] <= rank:
        value += 1
    return value


@inline
def _push(stack: Array, depth: int, part: _Part) -> int:
    """Put a part on the stack, and return the new depth."""
    stack[depth, 0] = part.start
    stack[depth, 1] = part.stop
    stack[depth, 2] = part.key
    stack[depth, 3] = part.value
    return depth + 1


@inline
def _part_at(stack: Array, depth: int) -> _Part:
    row = stack[depth]
    return _Part(np.int64(row[0]), np.int64(row[1]), np.int64(row[2]), np.int64(row[3]))


@inline
def _sort_into_parts(key: Array, members: Array, start: int, stop: int, scratch: _Scratch, out: Array) -> int:
    """Sort some members stably into equal intervals of their key. Return how many, or 0 if all keys are equal."""
    pixels = members[start:stop]
    low = high = np.float64(key[pixels[0]])
    for pixel in pixels:
        low, high = lesser(low, key[pixel]), greater(high, key[pixel])
    if low == high:
        return 0
    part_count = min(len(pixels) // 2 + 2, _MAX_PARTS)
    span = high - low
    magnification = _MAGNIFICATION if span < _TINY_SPAN else 1.0
    scale = (part_count - 0.5) / (span * magnification)

    # A counting sort. A part's entry in `bounds` is first where it starts, and moves on to where it stops.
    bounds = scratch.part_stops
    digits = scratch.digits
    unsorted = scratch.unsorted
    for part in range(part_count + 1):
        bounds[part] = 0
    for i in range(len(pixels)):
        pixel = pixels[i]
        digit = np.int32((key[pixel] - low) * magnification * scale)
        digits[i] = digit
        unsorted[i] = pixel
        bounds[at(digit + 1)] += 1
        prefetch(out, pixel)
    for part in range(part_count):
        bounds[part + 1] += bounds[part]
    # Meanwhile fetch the keys of the next segment, which is about as large.
    upcoming = members[stop:] if stop + len(pixels) <= len(members) else pixels
    for i in range(len(pixels)):
        prefetch(key, upcoming[i])
        pixels[at(bounds[digits[i]])] = unsorted[i]
        bounds[digits[i]] += 1
    return part_count


@inline
def _fill(pixels: Array, value: int, out: Array) -> None:
    for pixel in pixels:
        out[pixel] = value


@inline
def _write_between_cuts(
    whole: _Part, is_sorted: bool, cuts: Array, to_rank: int, members: Array, scratch: _Scratch, depth: int, out: Array
) -> int:
    """Give each slot of `whole` the value of its rank, and return the new depth of the stack.

    If `whole` has just been sorted into parts, those that a cut crosses go on the stack instead.
    """
    part_stops = scratch.part_stops
    slot = whole.start
    value = whole.value
    part = 0
    while slot < whole.stop:
        value = value_at(cuts, slot + to_rank, value)
        stop = min(cuts[value] - to_rank, whole.stop)
        next_slot = stop
        if is_sorted and stop < whole.stop:
            while whole.start + part_stops[part] <= stop:
                part += 1
            part_start = whole.start + (part_stops[part - 1] if part else 0)
            if part_start < stop:  # the cut falls inside this part
                stop = part_start
                next_slot = whole.start + part_stops[part]
                depth = _push(scratch.stack, depth, _Part(part_start, next_slot, whole.key, value))
        _fill(members[slot:stop], value, out)
        slot = next_slot
    return depth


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
    for segment in segments:
        first_slot = segment[FIRST_SLOT]
        to_rank = segment[FIRST_RANK] - first_slot  # a slot plus this is its rank
        depth = _push(scratch.stack, 0, _Part(first_slot, first_slot + segment[SIZE], first_key, segment[FIRST_VALUE]))
        while depth:
            depth -= 1
            start, stop, key, value = _part_at(scratch.stack, depth)

            # If a cut crosses these members, sort them by the first key in which they differ.
            part_count = 0
            while part_count == 0 and key < len(keys) and cuts[value] < stop + to_rank:
                if key == _LEVEL_KEY:
                    part_count = _sort_into_parts(levels, members, start, stop, scratch, out)
                else:
                    part_count = _sort_into_parts(keys[key], members, start, stop, scratch, out)
                if part_count == 0:
                    key += 1

            if keep_ties and part_count == 0:
                middle_rank = (start + stop - 1) // 2 + to_rank
                _fill(members[start:stop], value_at(cuts, middle_rank, value), out)
            else:
                whole = _Part(start, stop, key, value)
                depth = _write_between_cuts(whole, part_count > 0, cuts, to_rank, members, scratch, depth, out)


def portions_of(segments: Array, members: Array) -> list[slice]:
    """Runs of segments, as tasks for the threads."""
    return split(len(segments), min(_TASKS_PER_THREAD * thread_count(), len(members) // _MIN_TASK_MEMBERS))


def split_segments(
    levels: Array,
    keys: Array,
    cuts: Array,
    segments: Array,
    members: Array,
    out: Array,
    *,
    is_level_shared: bool,
    keep_ties: bool,
) -> None:
    """Write the values of the `members` of each segment. `is_level_shared` says that a segment has a single level."""
    first_key = 0 if is_level_shared else _LEVEL_KEY

    def split_portion(portion: slice) -> None:
        longest = segments[portion, SIZE].max(initial=1)
        scratch = _Scratch(
            stack=np.empty((min(longest, _MAX_WAITING), len(_Part._fields)), np.int32),
            unsorted=np.empty(longest, np.uint32),
            digits=np.empty(longest, np.uint8),
            part_stops=np.empty(_MAX_PARTS + 1, np.int32),
        )
        _split(levels, keys, first_key, keep_ties, cuts, segments[portion], members, scratch, out)

    parallel_map(split_portion, portions_of(segments, members))
