"""Counting and distributing pixels by bucket. A bucket holds the pixels of one bin of levels and one bin of keys.

The buckets follow the ordering: every pixel of one ranks before every pixel of the next.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.intrinsics import lowest_bit, sign_bits
from ..._runtime.compiler.jit import Portion, at, cast, clamp, inline, on_stack, pass_kernel
from ..pixels.runs import CHAINS, RUN, fetch_ahead
from .orderings import Ordering

_LEVELS_ALWAYS_BINNED = 1 << 10  # Up to this many whole levels get a bin each, however few buckets are asked for.
_MASK_BITS = 64  # `sign_bits` reads this many values at once.


class Buckets(NamedTuple):
    """A pixel's bucket is the bin of its level, times `key_bins`, plus the bin of its first key."""

    levels: Array
    keys: Array
    valid: Array  # empty if all pixels are valid
    level_scale: np.float32
    key_scale: np.float32
    key_bins: int
    ignored: int  # the last bucket, which takes the invalid pixels


def has_bin_per_level(order: Ordering, bucket_count: int) -> bool:
    """Whether the levels are whole numbers, and few enough for each to have a bin of its own."""
    return order.levels.dtype.kind == "u" and order.white < max(bucket_count, _LEVELS_ALWAYS_BINNED)


def make_buckets(order: Ordering, valid: Array | None, bucket_count: int) -> Buckets:
    """About `bucket_count` buckets. Keys get bins only where a bucket holds a single level."""
    if has_bin_per_level(order, bucket_count):
        white_bin = int(order.white)
        key_bins = max(bucket_count // (white_bin + 1), 1)
    else:
        white_bin = bucket_count
        key_bins = 1
    if valid is None:
        valid = np.empty(0, bool)
    return Buckets(
        levels=order.levels.reshape(-1),
        keys=order.keys[0].reshape(-1),
        valid=valid.reshape(-1),
        level_scale=np.float32(white_bin / order.white),
        key_scale=np.float32((key_bins / 2) ** 2 / order.key_bound),
        key_bins=key_bins,
        ignored=(white_bin + 2) * key_bins,  # rounding may reach the bin after white's
    )


@inline
def _find_buckets(buckets: Buckets, start: int, count: int, codes: Array) -> bool:
    """Write the bucket of each pixel of a run to `codes`. Return whether the run is flat: all in one bucket."""
    fetch_ahead(buckets.levels, start, 1, RUN)
    fetch_ahead(buckets.keys, start, 1, RUN)
    levels = buckets.levels[start:]
    keys = buckets.keys[start:]
    valid = buckets.valid[start:]
    middle_bin = np.float32(buckets.key_bins // 2)
    last_bin = np.float32(buckets.key_bins - 1)
    key_bins = np.int32(buckets.key_bins)
    for i in range(count):
        # Keys crowd around 0, and in flat areas are 0. So bins are narrow there, and 0 has the middle one to itself.
        distance = np.ceil(np.sqrt(np.float32(abs(keys[i])) * buckets.key_scale))
        key_bin = clamp(middle_bin + np.copysign(distance, np.float32(keys[i])), np.float32(0), last_bin)
        level_bin = np.int32(cast(levels[i], buckets.level_scale) * buckets.level_scale)
        codes[i] = level_bin * key_bins + np.int32(key_bin)
    if len(valid):
        for i in range(count):
            codes[i] = codes[i] if valid[i] else buckets.ignored
    differing_bits = np.uint32(0)
    for i in range(count):
        differing_bits = np.uint32(differing_bits | (codes[i] ^ codes[0]))
    return bool(differing_bits == 0)


@pass_kernel
def count_pixels(portion: Portion, buckets: Buckets, edges: Array, tables: Array) -> None:
    """An item is the pixels between two `edges`, with its own table of counts."""
    for part in range(portion.start, portion.stop):
        _count_part(buckets, edges[part], edges[part + 1], tables[part])


@inline
def _count_part(buckets: Buckets, start: int, stop: int, table: Array) -> None:
    codes = on_stack(np.uint32(0))
    for first in range(start, stop, RUN):
        count = min(RUN, stop - first)
        is_flat = _find_buckets(buckets, first, count, codes)
        if is_flat:
            table[codes[0]] += count
            continue
        chain_length = count // CHAINS
        for i in range(chain_length):
            for chain in range(CHAINS):
                table[codes[at(i + chain * chain_length)]] += 1
        for i in range(CHAINS * chain_length, count):
            table[codes[i]] += 1


@inline
def _list_members(first: int, count: int, codes: Array, entries: Array, table: Array, members: Array) -> None:
    """List those pixels of a run whose entry is a slot, and not negative.

    They are picked from a bit mask, since a branch for each pixel would be mispredicted.
    """
    for i in range(count, RUN):
        entries[i] = -1
    for word in range(0, count, _MASK_BITS):
        mask = ~sign_bits(entries, word)
        while mask:
            i = at(word) + lowest_bit(mask)
            mask &= mask - at(1)  # clears that bit
            bucket = codes[i]
            slot = table[bucket]
            members[at(slot)] = at(first) + i
            table[bucket] = slot + 1


@pass_kernel
def distribute_pixels(
    portion: Portion, buckets: Buckets, edges: Array, tables: Array, members: Array, out: Array
) -> None:
    """Write the value of each pixel whose bucket has one, and list the other pixels in `members`.

    A bucket's entry in a part's table is ~value, which is negative, or else its next free slot in `members`.
    """
    for part in range(portion.start, portion.stop):
        _distribute_part(buckets, edges[part], edges[part + 1], tables[part], members, out)


@inline
def _distribute_part(buckets: Buckets, start: int, stop: int, table: Array, members: Array, out: Array) -> None:
    codes = on_stack(np.uint32(0))
    entries = on_stack(np.int32(0))
    for first in range(start, stop, RUN):
        count = min(RUN, stop - first)
        is_flat = _find_buckets(buckets, first, count, codes)
        if is_flat and table[codes[0]] >= 0:
            slots = members[table[codes[0]] :]
            for i in range(count):
                slots[i] = first + i
            table[codes[0]] += count
            continue
        for i in range(count):
            entries[i] = table[codes[i]]
        target = out[first:]
        for i in range(count):
            target[i] = ~entries[i]  # listed pixels get their true value later
        _list_members(first, count, codes, entries, table, members)
