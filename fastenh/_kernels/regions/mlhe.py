"""Shape-preserving local equalization (MLHE).

The 256 levels are divided into ever shorter intervals. A piece is a 4-connected set of pixels whose levels lie in one
interval, and it is equalized within that interval. An intensity is held as a level and a fraction from 0 to 1, which
keeps the order of the pixels within a level.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._image.frame import Frame
from ..._image.output import Output
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import at, inline, kernel
from ..._runtime.threads.limit import thread_count
from ..._runtime.threads.parallel import parallel_map
from ..._runtime.threads.strips import STRIP_PIXELS, map_strips
from ..pixels.assign import Assignment, write_intensity
from ..pixels.intensity import quantization_steps, read_intensity

_BITS = 8
_LEVELS = 1 << _BITS
_WHITE = _LEVELS - 1
_CLOSED = 255  # the mark of the margin and of pixels already taken; no interval has this number
_MAX_THREADS = 4  # Threads are limited because each needs a queue as large as the image.


class Rules(NamedTuple):
    """Which pieces are equalized: those of this area or more, whose range changes by a factor between these gains."""

    min_area: int
    min_gain: float
    max_gain: float


_EVERY_PIECE = Rules(min_area=1, min_gain=0.0, max_gain=float(_LEVELS))


class _Tables(NamedTuple):
    """What is known of each level in one piece.

    Levels that merge divide the new level's fractions among them, in their order and by their counts.
    """

    counts: Array
    new_levels: Array
    fraction_starts: Array
    fraction_widths: Array


@inline
def _take_run(pixel: int, mark: int, marks: Array, queue: Array, size: int) -> int:
    """Queue and close the horizontal run of pixels with this mark around `pixel`. Return the queue's new size."""
    while marks[at(pixel - 1)] == mark:
        pixel -= 1
    while marks[at(pixel)] == mark:
        marks[at(pixel)] = _CLOSED
        queue[at(size)] = pixel
        pixel += 1
        size += 1
    return size


@inline
def _flood(seed: int, stride: int, mark: int, marks: Array, queue: Array) -> int:
    """Queue and close the pixels with this mark that are 4-connected to the seed. Return their number.

    They are taken by runs, so that every later pass reads memory in order.
    """
    size = _take_run(seed, mark, marks, queue, 0)
    visited = 0
    while visited < size:
        pixel: Any = np.int64(queue[at(visited)])  # signed, so that its neighbours stay integers
        visited += 1
        for neighbour in (pixel - stride, pixel + stride):
            if marks[at(neighbour)] == mark:
                size = _take_run(neighbour, mark, marks, queue, size)
    return size


@inline
def _find_new_levels(low: int, span: int, area: int, tables: _Tables) -> tuple[int, int]:
    """Equalize a piece's counts over `span` levels from `low`. Return its darkest and brightest old levels.

    The darkest level stays at `low`, or a piece that is nearly all of it would jump to the top. Only in the whole image
    does it rise by its share, like any other.
    """
    darkest = low
    while tables.counts[darkest] == 0:
        darkest += 1
    brightest = darkest
    taken_out = 0 if span == _LEVELS else tables.counts[darkest]
    others = max(area - taken_out, 1)
    cumulative = 0
    for level in range(low, low + span):
        if tables.counts[level]:
            brightest = level
            cumulative += tables.counts[level] - (taken_out if level == darkest else 0)
        # This is (span - 1) × cumulative / others, rounded.
        tables.new_levels[level] = low + (2 * (span - 1) * cumulative + others) // (2 * others)
    return darkest, brightest


@inline
def _divide_fractions(low: int, span: int, tables: _Tables) -> bool:
    """Find each old level's part of the fractions of its new level. Return whether any levels merge."""
    counts = tables.counts
    any_merge = False
    start = low
    while start < low + span:
        # The levels from `start` up to `stop` go to the same new one.
        stop = start
        total = 0
        while stop < low + span and tables.new_levels[stop] == tables.new_levels[start]:
            total += counts[stop]
            stop += 1
        if total:
            darker = 0
            for level in range(start, stop):
                tables.fraction_starts[level] = darker / total
                tables.fraction_widths[level] = counts[level] / total
                any_merge |= 0 < counts[level] < total
                darker += counts[level]
        start = stop
    return any_merge


@inline
def _equalize_piece(
    piece: Array, low: int, span: int, rules: Rules, tables: _Tables, levels: Array, fractions: Array
) -> None:
    """Equalize the listed pixels over `span` levels from `low`, if the rules allow the gain."""
    for level in range(low, low + span):
        tables.counts[level] = 0
    for pixel in piece:
        tables.counts[levels[pixel]] += 1
    darkest, brightest = _find_new_levels(low, span, len(piece), tables)

    old_range = brightest - darkest
    new_range = tables.new_levels[brightest] - tables.new_levels[darkest]
    if old_range == 0 or not rules.min_gain * old_range <= new_range <= rules.max_gain * old_range:
        return

    if len(fractions) and _divide_fractions(low, span, tables):
        for pixel in piece:
            old = levels[pixel]
            fractions[pixel] = tables.fraction_starts[old] + tables.fraction_widths[old] * fractions[pixel]
    for pixel in piece:
        levels[pixel] = tables.new_levels[levels[pixel]]


@kernel
def _equalize_pieces(
    levels: Array,
    fractions: Array,
    marks: Array,
    stride: int,
    span: int,
    rules: Rules,
    is_assigned: Array,
    queue: Array,
    tables: _Tables,
) -> None:
    """Equalize the pieces of the intervals that are assigned to this thread. A pixel's mark is its interval."""
    for seed in range(len(levels)):
        mark = marks[seed]
        if not is_assigned[mark]:
            continue
        area = _flood(seed, stride, mark, marks, queue)
        if area >= rules.min_area:
            _equalize_piece(queue[:area], int(mark) * span, span, rules, tables, levels, fractions)


def _equalize_intervals(levels: Array, fractions: Array, depth: int, rules: Rules) -> None:
    """Equalize the levels, and again after each of `depth` halvings of their range.

    Both planes have a margin of one pixel. `fractions` is empty if there are none to keep in order.
    """
    threads = min(thread_count(), _MAX_THREADS, levels.size // STRIP_PIXELS + 1)
    stride = levels.shape[1]
    flat_levels = levels.reshape(-1)
    flat_fractions = fractions.reshape(-1)

    def equalize(marks: Array, span: int, thread: int) -> None:
        # Intervals do not touch each other's pixels, so threads share them out.
        is_assigned = np.arange(_LEVELS) % threads == thread
        is_assigned[_CLOSED] = False
        queue = np.empty(levels.size, np.uint32)
        tables = _Tables(
            counts=np.empty(_LEVELS, np.int64),
            new_levels=np.empty(_LEVELS, np.int64),
            fraction_starts=np.empty(_LEVELS, np.float32),
            fraction_widths=np.empty(_LEVELS, np.float32),
        )
        span_rules = _EVERY_PIECE if span == _LEVELS else rules  # the whole image is always equalized
        _equalize_pieces(flat_levels, flat_fractions, marks, stride, span, span_rules, is_assigned, queue, tables)

    for halvings in range(depth + 1):
        intervals = 1 << halvings
        marks = levels >> (_BITS - halvings)
        marks[[0, -1]] = _CLOSED
        marks[:, [0, -1]] = _CLOSED
        parallel_map(partial(equalize, marks.reshape(-1), _LEVELS // intervals), range(min(threads, intervals)))


def write_mlhe(frame: Frame, depth: int, rules: Rules, model: Assignment, out: Output) -> None:
    """Write the frame with its intensity equalized down to `depth` halvings of the range."""
    height, width = frame.shape
    padded_levels = np.zeros((height + 2, width + 2), np.uint8)
    padded_fractions = np.zeros((height + 2, width + 2), np.float32)
    levels = padded_levels[1:-1, 1:-1]
    fractions = padded_fractions[1:-1, 1:-1]
    has_whole_levels = frame.channels == 1 and quantization_steps(frame) == _WHITE

    # Intensities are raised by ½, so that a level is the nearest one, and a whole intensity has the fraction ½.
    def split_strip(rows: slice) -> None:
        raised = read_intensity(frame, rows, _WHITE) + np.float32(0.5)
        levels[rows] = raised
        fractions[rows] = 0.5 if has_whole_levels else raised - levels[rows]

    def join_strip(rows: slice, part: Output) -> None:
        write_intensity(frame.window(rows), fractions[rows] + levels[rows], model, part, white=_WHITE + 0.5, black=0.5)

    map_strips(split_strip, frame.shape)
    _equalize_intervals(padded_levels, padded_fractions[:0] if has_whole_levels else padded_fractions, depth, rules)
    out.write_strips(join_strip)
