"""Equalizing each connected piece of an interval of levels within that interval."""

from functools import partial

import numpy as np

from ..._runtime.jit import Array, at, helper, kernel
from ..._runtime.pool import STRIP_PIXELS, parallel_map, thread_count

_CLOSED = 255


@helper
def _flood(seed: int, stride: int, mark: int, marks: Array, queue: Array) -> int:
    """List, and close, the pixels with this mark that are 4-connected to the seed. Returns their number."""
    queue[0], marks[seed], done, size = seed, _CLOSED, 0, 1
    while done < size:
        pixel = np.int64(queue[at(done)])
        done += 1
        for neighbour in (at(pixel - 1), at(pixel + 1), at(pixel - stride), at(pixel + stride)):
            if marks[neighbour] == mark:
                marks[neighbour], queue[at(size)] = _CLOSED, neighbour
                size += 1
    return size


@kernel
def _equalize_pieces(
    levels: Array,
    stride: int,
    span: int,
    rules: tuple[int, float, float],
    mine: Array,
    marks: Array,
    queue: Array,
    table: Array,
) -> None:
    least_area, least_gain, most_gain = rules
    for seed in range(len(levels)):
        mark = marks[seed]
        if not mine[mark]:
            continue
        piece, low = queue[: _flood(seed, stride, mark, marks, queue)], mark * span
        if len(piece) < least_area:
            continue
        for level in range(low, low + span):
            table[level] = 0
        for pixel in piece:
            table[levels[pixel]] += 1
        darkest = brightest = total = 0
        for level in range(low, low + span):
            if table[level]:
                darkest, brightest = darkest if total else level, level
            total += table[level]
            table[level] = low + (2 * (span - 1) * total + len(piece)) // (2 * len(piece))
        before, after = brightest - darkest, table[brightest] - table[darkest]
        if before and least_gain * before <= after <= most_gain * before:
            for pixel in piece:
                levels[pixel] = table[levels[pixel]]


def equalize_level_sets(levels: Array, depth: int, least_area: int, least_gain: float, most_gain: float) -> Array:
    """8-bit levels after `depth` halvings of their range. Each keeps a pixel within its interval."""
    padded, parts = np.pad(levels, 1), min(thread_count(), 4, levels.size // STRIP_PIXELS + 1)

    def equalize(shift: int, part: int) -> None:
        # Intervals do not touch each other's pixels, so threads share them out.
        mine = (np.arange(256) % parts == part) & (np.arange(256) != _CLOSED)
        queue, table, rules = (
            np.empty(padded.size, np.uint32),
            np.empty(256, np.int64),
            (least_area, least_gain, most_gain),
        )
        _equalize_pieces(padded.reshape(-1), padded.shape[1], 1 << shift, rules, mine, marks.reshape(-1), queue, table)

    for shift in range(8, 7 - depth, -1):
        marks = padded >> shift
        marks[[0, -1]] = marks[:, [0, -1]] = _CLOSED
        parallel_map(partial(equalize, shift), range(min(parts, 256 >> shift)))
    return padded[1:-1, 1:-1]
