"""Cutting an ordering into groups of given sizes, in linear time.

Pixels are counted into buckets by their level and the leading part of their first key. A bucket that lies between two
cuts gets its value whole. Only the few that a cut crosses are gathered, and split further by `radix`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._runtime.intrinsics import lowest_bit, sign_bits
from ..._runtime.jit import Array, aligned, at, cast, clamp, helper, kernel, readonly
from ..._runtime.pool import STRIP_PIXELS, parallel_map, split, thread_count
from ..pixels.runs import RUN, fetch_ahead
from .radix import SEGMENT_FIELDS, split_segments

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


class _Buckets(NamedTuple):
    """A pixel's bucket is its step of the levels, times `shades`, plus the shade of its first key."""

    levels: Array
    keys: Array
    valid: Array  # empty if all are
    level_scale: np.float32
    key_scale: np.float32
    shades: int
    ignored: int  # the last bucket, for invalid pixels


def _buckets_for(order: Ordering, valid: Array | None, most: int) -> tuple[_Buckets, bool]:
    """About `most` buckets, and whether each holds a single level."""
    whole_levels = order.levels.dtype.kind == "u" and order.white < max(most, 1 << 10)
    steps = int(order.white) if whole_levels else most
    shades = max(most // (steps + 1), 1) if whole_levels else 1
    arrays = order.levels, order.keys[0], np.empty(0, bool) if valid is None else valid
    levels, keys, valid = (readonly(array.reshape(-1)) for array in arrays)
    scales = np.float32(steps / order.white), np.float32((shades / 2) ** 2 / order.key_bound)
    # Rounding may reach the step after white.
    return _Buckets(levels, keys, valid, *scales, shades, (steps + 2) * shades), whole_levels


@helper
def _encode(buckets: _Buckets, start: int, count: int, codes: Array) -> bool:
    """Write the buckets of a run of pixels, and say whether it is flat: all in one."""
    fetch_ahead(buckets.levels, start, 1)
    fetch_ahead(buckets.keys, start, 1)
    levels, keys, valid, shades = buckets.levels[start:], buckets.keys[start:], buckets.valid[start:], buckets.shades
    middle, last, stride = np.float32(shades // 2), np.float32(shades - 1), np.int32(shades)
    for i in range(count):
        # Keys crowd around 0, and in flat areas are 0: shades are narrow there, and 0 has one to itself.
        distance = np.ceil(np.sqrt(np.float32(abs(keys[i])) * buckets.key_scale))
        shade = clamp(middle + np.copysign(distance, np.float32(keys[i])), np.float32(0), last)
        codes[i] = np.int32(cast(levels[i], buckets.level_scale) * buckets.level_scale) * stride + np.int32(shade)
    for i in range(count if len(valid) else 0):
        codes[i] = codes[i] if valid[i] else buckets.ignored
    differences = np.uint32(0)
    for i in range(count):
        differences = np.uint32(differences | (codes[i] ^ codes[0]))
    return bool(differences == 0)


@kernel
def _count(buckets: _Buckets, start: int, stop: int, codes: Array, table: Array) -> None:
    for first in range(start, stop, RUN):
        count = min(RUN, stop - first)
        if _encode(buckets, first, count, codes):
            table[codes[0]] += count
            continue
        quarter = count // 4
        for i in range(quarter):  # four stretches in turn: neighbours would wait for each other's count
            for stretch in range(4):
                table[codes[at(i + stretch * quarter)]] += 1
        for i in range(4 * quarter, count):
            table[codes[i]] += 1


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
def _distribute(
    buckets: _Buckets, start: int, stop: int, scratch: tuple[Array, Array], table: Array, members: Array, out: Array
) -> None:
    """Write the value of each pixel whose bucket has one, and list the others among their buckets' `members`."""
    codes, entries = scratch
    for first in range(start, stop, RUN):
        count, target = min(RUN, stop - first), out[first:]
        if _encode(buckets, first, count, codes) and table[codes[0]] >= 0:
            slots = members[table[codes[0]] :]
            for i in range(count):
                slots[i] = first + i
            table[codes[0]] += count
            continue
        for i in range(count):
            entries[i] = table[codes[i]]
        for i in range(count):
            target[i] = ~entries[i]
        for i in range(count, RUN):
            entries[i] = -1
        for word in range(0, count, 64):  # through a mask: a branch for each pixel would be mispredicted
            crossed = ~sign_bits(entries, word)
            while crossed:
                i, crossed = at(word) + lowest_bit(crossed), crossed & crossed - at(1)
                slot = table[codes[i]]
                members[at(slot)], table[codes[i]] = at(first) + i, slot + 1


class _Part(NamedTuple):
    """A thread's run of pixels, with its scratch and its count for each bucket."""

    start: int
    stop: int
    scratch: tuple[Array, Array]
    table: Array


def _parts(size: int, buckets: _Buckets, most_buckets: int) -> tuple[list[_Part], Array]:
    """The parts, and their tables as one array. Together those stay within two bytes a pixel."""
    runs = split(size, min(thread_count(), size // STRIP_PIXELS, size // 2 // most_buckets))
    tables = np.zeros((len(runs), buckets.ignored + 1), np.int32)
    parts = [
        _Part(run.start, run.stop, (aligned((RUN,), np.uint32), aligned((RUN,), np.int32)), table)
        for run, table in zip(runs, tables, strict=True)
    ]
    return parts, tables


def _crossed_segments(tables: Array, cuts: Array, tie_period: int) -> Array:
    """The buckets that a cut crosses. The tables then say where each bucket's pixels go."""
    tables[:, -1] = ~0  # the ignored pixels
    segments = np.empty((2 * len(cuts), SEGMENT_FIELDS), np.int64)
    return segments[: _plan(tables, cuts, tie_period, segments)]


def specify(order: Ordering, cuts: Array, valid: Array | None, keep_ties: bool, out: Array) -> None:
    """Write k to the valid pixels whose ranks run from cuts[k - 1] up to cuts[k].

    Tied pixels are ranked in raster order, or with `keep_ties` all given the value at their middle rank.
    """
    size, out = order.levels.size, out.reshape(-1)
    if size >= 1 << 31:
        raise ValueError(f"an ordering holds fewer than 2³¹ pixels, not {size}; work on parts of the image")
    most_buckets = min(size // _PIXELS_PER_BUCKET + 1, _BUCKETS_PER_CUT * len(cuts), _MOST_BUCKETS)
    buckets, whole_levels = _buckets_for(order, valid, most_buckets)
    keys = order.keys.reshape(-1, size)
    tie_period = buckets.shades if len(keys) == 1 and keys.dtype == np.float32 and not keep_ties else 0

    parts, tables = _parts(size, buckets, most_buckets)
    parallel_map(lambda part: _count(buckets, part.start, part.stop, part.scratch[0], part.table), parts)
    segments = _crossed_segments(tables, cuts, tie_period)
    members = np.empty(segments[:, 1].sum(), np.uint32)
    parallel_map(lambda part: _distribute(buckets, *part, members, out), parts)
    split_segments(buckets.levels, keys, whole_levels, keep_ties, cuts, segments, members, out)
