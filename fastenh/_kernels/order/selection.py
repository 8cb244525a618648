"""Cutting an ordering into groups of given sizes, in linear time.

A pixel's rank is its place in the order, and its value is the number of its group. A cut is the rank at which a group
ends. Pixels are counted into `buckets`, and a bucket that lies between two cuts gets its value whole. Only the few
buckets that a cut crosses are gathered, and split further by `quickselect` or `radix`.
"""

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import inline, kernel
from ..._runtime.threads.limit import thread_count
from ..._runtime.threads.passes import Pass
from ..._runtime.threads.strips import STRIP_PIXELS
from .buckets import count_pixels, distribute_pixels, has_bin_per_level, make_buckets
from .orderings import Ordering
from .quickselect import select_in_segments
from .radix import FIRST_RANK, FIRST_SLOT, FIRST_VALUE, SEGMENT_FIELDS, SIZE, split_segments, value_at

# Three limits on the number of buckets. More of them leave fewer pixels to split, but need larger tables.
_MIN_PIXELS_PER_BUCKET = 16
_MAX_BUCKETS_PER_CUT = 2048
_MAX_BUCKETS = 1 << 20

_MAX_PIXELS = 1 << 31  # counts and slots are int32


def _part_edges(pixel_count: int, bucket_count: int) -> Array:
    """Where the threads' parts of the pixels begin and end. Each has a table with an entry for each bucket."""
    most_tables = pixel_count // 2 // bucket_count  # together they stay within two bytes a pixel
    parts = max(min(thread_count(), pixel_count // STRIP_PIXELS, most_tables), 1)
    return pixel_count * np.arange(parts + 1, dtype=np.int64) // parts


@inline
def _bucket_size(tables: Array, bucket: int) -> int:
    size = 0
    for part in range(len(tables)):
        size += tables[part, bucket]
    return size


@inline
def _reserve_slots(tables: Array, bucket: int, slot: int) -> int:
    """Replace each thread's count for a bucket by the first of as many slots. Return the next free slot."""
    for part in range(len(tables)):
        count = tables[part, bucket]
        tables[part, bucket] = slot
        slot += count
    return slot


@kernel
def _plan(tables: Array, cuts: Array, tie_period: int, segments: Array) -> int:
    """Turn each count into ~value, or into a slot among the members if a cut crosses its bucket.

    List the crossed buckets in `segments`, and return the length of the list. The middle one of every `tie_period`
    buckets is a single tie. It is cut in raster order as it stands, so it is listed as one segment for each value.
    """
    value = 0
    rank = 0
    slot = 0
    segment_count = 0
    for bucket in range(tables.shape[1] - 1):
        end = rank + _bucket_size(tables, bucket)
        if end == rank:
            continue
        value = value_at(cuts, rank, value)
        if end <= cuts[value]:
            for part in range(len(tables)):
                tables[part, bucket] = ~value
        else:
            is_tie = tie_period > 2 and bucket % tie_period == tie_period // 2
            start = rank
            while start < end:
                value = value_at(cuts, start, value)
                stop = min(cuts[value], end) if is_tie else end
                segment = segments[segment_count]
                segment[FIRST_SLOT] = slot + start - rank
                segment[SIZE] = stop - start
                segment[FIRST_RANK] = start
                segment[FIRST_VALUE] = value
                segment_count += 1
                start = stop
            slot = _reserve_slots(tables, bucket, slot)
        rank = end
    return segment_count


def _crossed_segments(tables: Array, cuts: Array, tie_period: int) -> Array:
    """The buckets that a cut crosses. Afterwards the tables say where each bucket's pixels go."""
    tables[:, -1] = ~0  # invalid pixels get the value 0
    segments = np.empty((2 * len(cuts), SEGMENT_FIELDS), np.int64)
    segment_count = _plan(tables, cuts, tie_period, segments)
    return segments[:segment_count]


def specify(order: Ordering, cuts: Array, valid: Array | None, out: Array, *, keep_ties: bool) -> None:
    """Write k to the valid pixels whose ranks run from cuts[k - 1] up to cuts[k].

    Tied pixels are ranked in raster order, or with `keep_ties` all given the value at their middle rank.
    """
    pixel_count = order.levels.size
    if pixel_count >= _MAX_PIXELS:
        raise ValueError(f"an ordering holds fewer than 2³¹ pixels, not {pixel_count}; work on parts of the image")
    out = out.reshape(-1)
    keys = order.keys.reshape(-1, pixel_count)
    bucket_count = min(pixel_count // _MIN_PIXELS_PER_BUCKET + 1, _MAX_BUCKETS_PER_CUT * len(cuts), _MAX_BUCKETS)
    buckets = make_buckets(order, valid, bucket_count)
    edges = _part_edges(pixel_count, bucket_count)
    tables = np.zeros((len(edges) - 1, buckets.ignored + 1), np.int32)
    work = Pass((len(tables), int(edges[1])))
    work.run(count_pixels, buckets, edges, tables)

    # The pixels in the bin of key 0 are tied, unless another key or more precision can tell them apart.
    has_one_short_key = len(keys) == 1 and keys.dtype == np.float32
    tie_period = buckets.key_bins if has_one_short_key and not keep_ties else 0
    segments = _crossed_segments(tables, cuts, tie_period)
    members = np.empty(segments[:, SIZE].sum(), np.uint32)
    work.run(distribute_pixels, buckets, edges, tables, members, out)

    is_level_shared = has_bin_per_level(order, bucket_count)
    if is_level_shared and has_one_short_key and not keep_ties:
        select_in_segments(keys[0], cuts, segments, members, out)
        return
    split_segments(
        buckets.levels, keys, cuts, segments, members, out, is_level_shared=is_level_shared, keep_ties=keep_ties
    )
