"""Cutting an ordering into groups of given sizes, in linear time.

Pixels are counted into buckets by their level and the leading part of their first key. A bucket that lies between two
cuts gets its value whole. Only the few that a cut crosses are gathered, and split by radix until no cut crosses a part.
"""

from dataclasses import dataclass

import numpy as np

from ..._runtime.jit import Array, Real, at, cast, clamp, helper, kernel, readonly
from ..._runtime.pool import STRIP_PIXELS, parallel_map, split, thread_count
from ..pixels.histogram import count

_FAN_OUT = 256
_PIXELS_PER_BUCKET = 16
_BUCKETS_PER_CUT = 2048
_MOST_BUCKETS = 1 << 20


@dataclass(frozen=True)
class Ordering:
    """Pixels in the order of `levels`, then of each of `keys` in turn."""

    levels: Array  # (H, W), from 0 to `white`
    white: float
    keys: Array  # (K, H, W)
    key_bound: float  # most of keys[0] lie within ± this; only speed depends on it


@kernel
def _bucket(levels: Array, keys: Array, level_scale: Real, key_scale: Real, shades: int, codes: Array) -> None:
    middle, last, stride = np.float32(shades // 2), np.float32(shades - 1), np.int32(shades)
    for i in range(len(codes)):
        # Keys crowd around 0, and in flat areas are 0: shades are narrow there, and 0 has one to itself.
        distance = np.ceil(np.sqrt(np.float32(abs(keys[i])) * key_scale))
        shade = clamp(middle + np.copysign(distance, np.float32(keys[i])), np.float32(0), last)
        codes[i] = np.int32(cast(levels[i], level_scale) * level_scale) * stride + np.int32(shade)


@kernel
def _plan(tables: Array, cuts: Array, tie_period: int, segments: Array) -> int:
    """Turn each count into ~value, or into the next free slot if a cut crosses its bucket. List those buckets.

    The middle one of every `tie_period` buckets is one tie, to be cut as it stands: it is listed piece by piece.
    """
    value = rank = slot = crossed = 0
    for bucket in range(tables.shape[1] - 1):
        size = 0
        for part in range(len(tables)):
            size += tables[part, bucket]
        if size == 0:
            continue
        while cuts[value] <= rank:
            value += 1
        if rank + size <= cuts[value]:
            for part in range(len(tables)):
                tables[part, bucket] = ~value
        else:
            is_tie = tie_period > 2 and bucket % tie_period == tie_period // 2
            start = rank
            while start < rank + size:
                while cuts[value] <= start:
                    value += 1
                stop = cuts[value] if is_tie and cuts[value] < rank + size else rank + size
                segment = segments[crossed]
                segment[0], segment[1], segment[2], segment[3] = slot + start - rank, stop - start, start, value
                crossed, start = crossed + 1, stop
            for part in range(len(tables)):
                tables[part, bucket], slot = slot, slot + tables[part, bucket]
        rank += size
    return crossed


@kernel
def _distribute(codes: Array, start: int, table: Array, members: Array, out: Array) -> None:
    i, size, one = at(0), at(len(codes)), at(1)
    while i < size:
        code = codes[i]
        if table[code] < 0:
            out[i] = ~table[code]
            i += one
            continue
        slot = at(table[code])
        while i < size and codes[i] == code:  # through a flat area without waiting on the table
            members[slot] = at(start) + i
            slot, i = slot + one, i + one
        table[code] = slot


@helper
def _partition(key: Array, members: Array, spare: Array, digits: Array, ends: Array) -> int:
    """Sort members stably into equal intervals of their key. Return how many, or 0 if all keys are equal."""
    low = high = key[members[0]]
    same = 1
    while same < len(members) and key[members[at(same)]] == low:  # the quick way through a huge tie
        same += 1
    if same == len(members):
        return 0
    for member in members[same:]:
        low, high = key[member] if key[member] < low else low, key[member] if key[member] > high else high
    parts = _FAN_OUT if len(members) > _FAN_OUT // 2 else 2 * len(members)
    for part in range(parts + 1):
        ends[part] = 0
    origin, span = np.float64(low), np.float64(high) - np.float64(low)
    for i in range(len(members)):
        digits[i] = np.int32((key[members[i]] - origin) / span * (parts - 0.5))
        ends[digits[i] + 1] += 1
        spare[i] = members[i]
    for part in range(parts):
        ends[part + 1] += ends[part]
    for i in range(len(members)):
        members[at(ends[digits[i]])] = spare[i]
        ends[digits[i]] += 1
    return parts


@kernel
def _refine(
    levels: Array,
    keys: Array,
    first_stage: int,
    keep_ties: bool,
    cuts: Array,
    segments: Array,
    members: Array,
    scratch: tuple[Array, Array, Array, Array],
    out: Array,
) -> None:
    stack, spare, digits, ends = scratch
    for s in range(len(segments)):
        slot, value = segments[s, 0], segments[s, 3]
        to_rank = segments[s, 2] - slot
        stack[0, 0], stack[0, 1], stack[0, 2] = slot, slot + segments[s, 1], first_stage
        depth = 1
        while depth:
            depth -= 1
            start, stop, stage = stack[depth, 0], stack[depth, 1], stack[depth, 2]
            while cuts[value] <= start + to_rank:
                value += 1
            parts = 0
            while parts == 0 and stage < len(keys) and cuts[value] < stop + to_rank:
                if stage < 0:
                    parts = _partition(levels, members[start:stop], spare, digits, ends)
                else:
                    parts = _partition(keys[stage], members[start:stop], spare, digits, ends)
                stage += parts == 0
            for part in range(parts - 1, -1, -1):  # last first, so that parts come off the stack in order
                begin = ends[part - 1] if part else 0
                if begin < ends[part]:
                    stack[depth, 0], stack[depth, 1], stack[depth, 2] = start + begin, start + ends[part], stage
                    depth += 1
            if parts == 0:
                while start < stop:
                    while cuts[value] <= ((start + stop - 1) // 2 if keep_ties else start) + to_rank:
                        value += 1
                    end = stop if keep_ties or stop < cuts[value] - to_rank else cuts[value] - to_rank
                    for member in members[start:end]:
                        out[member] = value
                    start = end


def specify(order: Ordering, cuts: Array, valid: Array | None, keep_ties: bool, out: Array) -> None:
    """Write k to the valid pixels whose ranks run from cuts[k - 1] up to cuts[k].

    Tied pixels are ranked in raster order, or with `keep_ties` all given the value at their middle rank.
    """
    size = order.levels.size
    if size >= 1 << 31:
        raise ValueError(f"an ordering holds fewer than 2³¹ pixels, not {size}; work on parts of the image")
    levels, keys, out = readonly(order.levels.reshape(-1)), order.keys.reshape(-1, size), out.reshape(-1)
    budget = min(size // _PIXELS_PER_BUCKET + 1, _BUCKETS_PER_CUT * len(cuts), _MOST_BUCKETS)
    whole_levels = levels.dtype.kind == "u" and order.white < max(budget, 1 << 10)
    steps = int(order.white) if whole_levels else budget
    shades = max(budget // (steps + 1), 1) if whole_levels else 1
    scales = np.float32(steps / order.white), np.float32((shades / 2) ** 2 / order.key_bound)
    ignored = (steps + 2) * shades  # the last bucket; rounding may reach the one after white
    parts = split(size, min(thread_count(), size // STRIP_PIXELS, size // 2 // budget))
    # Each part has a table, and together they stay within two bytes a pixel.
    tables = np.zeros((len(parts), ignored + 1), np.int32)

    def visit(part: int, members: Array | None = None) -> None:
        buffer = np.empty(min(STRIP_PIXELS, size), np.uint32)
        for start in range(parts[part].start, parts[part].stop, len(buffer)):
            run = slice(start, min(start + len(buffer), parts[part].stop))
            codes = buffer[: run.stop - start]
            _bucket(levels[run], keys[0, run], *scales, shades, codes)
            if valid is not None:
                codes[~valid.reshape(-1)[run]] = ignored
            if members is None:
                count(codes, tables[part])
            else:
                _distribute(codes, start, tables[part], members, out[run])

    parallel_map(visit, range(len(parts)))
    tables[:, ignored] = ~0
    tie_period = shades if len(keys) == 1 and keys.dtype == np.float32 and not keep_ties else 0
    segments = np.empty((2 * len(cuts), 4), np.int64)  # first slot, size, first rank, first value
    segments = segments[: _plan(tables, cuts, tie_period, segments)]
    members = np.empty(segments[:, 1].sum(), np.uint32)
    parallel_map(lambda part: visit(part, members), range(len(parts)))

    def refine(share: slice) -> None:
        longest = segments[share, 1].max(initial=1)
        stack = np.empty((min(longest, 1 << 18), 3), np.int32)  # 255 parts wait at each of a float's 262 depths
        scratch = stack, np.empty(longest, np.uint32), np.empty(longest, np.uint8), np.empty(_FAN_OUT + 1, np.int64)
        _refine(levels, keys, 0 if whole_levels else -1, keep_ties, cuts, segments[share], members, scratch, out)

    parallel_map(refine, split(len(segments), min(8 * thread_count(), len(members) // 4096)))
