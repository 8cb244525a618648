"""Equalizing each connected piece of an interval of levels within that interval."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.jit import Array, at, helper, kernel
from ..._runtime.pool import STRIP_PIXELS, parallel_map, thread_count

_CLOSED = 255


@helper
def _take_run(pixel: int, mark: int, marks: Array, queue: Array, size: int) -> int:
    """List, and close, the run of pixels with this mark around one of them. Returns the queue's new size."""
    while marks[at(pixel - 1)] == mark:
        pixel -= 1
    while marks[at(pixel)] == mark:
        marks[at(pixel)], queue[at(size)] = _CLOSED, pixel
        pixel, size = pixel + 1, size + 1
    return size


@helper
def _flood(seed: int, stride: int, mark: int, marks: Array, queue: Array) -> int:
    """List, and close, the pixels with this mark that are 4-connected to the seed. Returns their number."""
    done, size = 0, _take_run(seed, mark, marks, queue, 0)  # by runs, so that every later pass reads memory in order
    while done < size:
        pixel: Any = np.int64(queue[at(done)])  # signed, so that its neighbours stay integers
        done += 1
        for neighbour in (pixel - stride, pixel + stride):
            if marks[at(neighbour)] == mark:
                size = _take_run(neighbour, mark, marks, queue, size)
    return size


class Rules(NamedTuple):
    """Which pieces are equalized: those of this area or more, whose range changes by a factor between these."""

    least_area: int
    least_gain: float
    most_gain: float


class _Tables(NamedTuple):
    levels: Array  # each level's new one
    starts: Array  # levels that merge share the new one in their order: where each starts in it,
    widths: Array  # and how much of it each has


@helper
def _share_out(low: int, span: int, counts: Array, tables: _Tables) -> bool:
    """Fill in the starts and widths, and say whether any levels merge."""
    first, merges = low, False
    while first < low + span:
        last, total = first, 0
        while last < low + span and tables.levels[last] == tables.levels[first]:
            last, total = last + 1, total + counts[last]
        before = 0
        for level in range(first, last if total else first):
            tables.starts[level], tables.widths[level] = before / total, counts[level] / total
            merges |= 0 < counts[level] < total
            before += counts[level]
        first = last
    return merges


@kernel
def _equalize_pieces(
    levels: Array,
    fractions: Array,
    stride: int,
    span: int,
    rules: Rules,
    mine: Array,
    marks: Array,
    queue: Array,
    counts: Array,
    tables: _Tables,
) -> None:
    for seed in range(len(levels)):
        mark = marks[seed]
        if not mine[mark]:
            continue
        piece, low, new = queue[: _flood(seed, stride, mark, marks, queue)], int(mark) * span, tables.levels
        if len(piece) < rules.least_area:
            continue
        for level in range(low, low + span):
            counts[level] = 0
        for pixel in piece:
            counts[levels[pixel]] += 1
        darkest = brightest = total = 0
        for level in range(low, low + span):
            if counts[level]:
                darkest, brightest = darkest if total else level, level
            total += counts[level]
            new[level] = low + (2 * (span - 1) * total + len(piece)) // (2 * len(piece))
        before, after = brightest - darkest, new[brightest] - new[darkest]
        if before and rules.least_gain * before <= after <= rules.most_gain * before:
            for pixel in piece[: len(piece) if len(fractions) and _share_out(low, span, counts, tables) else 0]:
                fractions[pixel] = tables.starts[levels[pixel]] + tables.widths[levels[pixel]] * fractions[pixel]
            for pixel in piece:
                levels[pixel] = new[levels[pixel]]


def equalize_level_sets(levels: Array, fractions: Array, depth: int, rules: Rules) -> None:
    """Equalize 8-bit levels, and again after each of `depth` halvings of their range, which keeps each in its interval.

    Both planes have a margin of one pixel. `fractions`, unless empty, order the pixels within a level, from 0 to 1.
    """
    parts = min(thread_count(), 4, levels.size // STRIP_PIXELS + 1)

    def equalize(shift: int, part: int) -> None:
        # Intervals do not touch each other's pixels, so threads share them out.
        mine = (np.arange(256) % parts == part) & (np.arange(256) != _CLOSED)
        tables = _Tables(np.empty(256, np.int64), *np.empty((2, 256), np.float32))
        queue, counts = np.empty(levels.size, np.uint32), np.empty(256, np.int64)
        own_rules = rules if shift < 8 else Rules(1, 0.0, 256.0)  # the whole image is always equalized
        planes = levels.reshape(-1), fractions.reshape(-1)
        _equalize_pieces(
            *planes, levels.shape[1], 1 << shift, own_rules, mine, marks.reshape(-1), queue, counts, tables
        )

    for shift in range(8, 7 - depth, -1):
        marks = levels >> shift
        marks[[0, -1]] = marks[:, [0, -1]] = _CLOSED
        parallel_map(partial(equalize, shift), range(min(parts, 256 >> shift)))
