"""A table of cells × levels, and the pass that reads it back at each pixel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._runtime.frame import Frame, Scene
from ..._runtime.jit import Array, aligned, clamp, helper, kernel, readonly, zeros
from ..._runtime.lanes import LANES, interleave_high, interleave_low, load, load_quads, store
from ..._runtime.pool import map_bands
from ..pixels.assign import Assignment, color_scratch
from ..pixels.runs import RUN, Finish, read_run, write_run
from .grid import Centres, Places, places_in
from .stretch import merge_ends, new_ends, valid_of, widen_ends


@dataclass(frozen=True, eq=False)
class Table:
    """New values as (rows, columns, levels), with a multiple of `LANES` levels from `low` to `high` of the range.

    They are interpolated in all three, continued in a straight line beyond the levels, and stretched from `black`
    to `white`.
    """

    nodes: Array
    down: Centres
    across: Centres
    low: float
    high: float
    black: float = 0.0
    white: float = 1.0


class _Lookup(NamedTuple):
    """A table for one frame: from its values to levels, and from the nodes' values to its own."""

    nodes: Array  # (rows, columns × levels)
    levels: int
    scale: np.float32
    offset: np.float32
    black: np.float32
    gain: np.float32


class _Scratch(NamedTuple):
    pairs: Array  # for each plane, a row of cells: each level's value, and the rise to the next cell's
    starts: Array  # for a run: where in `pairs` each pixel looks
    rises: Array  # and how far it lies above that level
    values: Array


@helper
def _blend_row(lookup: _Lookup, row: int, fraction: np.float32, pairs: Array) -> None:
    upper, lower = lookup.nodes[row], lookup.nodes[row + (len(lookup.nodes) > 1)]
    beside = lookup.levels if len(upper) > lookup.levels else 0
    for i in range(0, len(upper) - beside, LANES):
        here, there = load(upper, i), load(upper, i + beside)
        here += fraction * (load(lower, i) - here)
        rise = there + fraction * (load(lower, i + beside) - there) - here
        store(pairs, 2 * i, interleave_low(here, rise))
        store(pairs, 2 * i + LANES, interleave_high(here, rise))


@helper
def _look_up(lookup: _Lookup, across: Places, left: int, count: int, plane: int, scratch: _Scratch) -> None:
    """Replace a plane of the run's values."""
    cells, fractions, values = across.cells[left:], across.fractions[left:], scratch.values[plane * RUN :]
    pairs, starts, rises = scratch.pairs[plane], scratch.starts, scratch.rises
    levels, last = np.int32(lookup.levels), np.float32(lookup.levels - 2)
    for i in range(count):
        level = values[i] * lookup.scale + lookup.offset
        below = np.int32(clamp(level, np.float32(0), last))
        starts[i], rises[i] = 2 * (np.int32(cells[i]) * levels + below), level - np.float32(below)
    for i in range(0, count, LANES):
        lower, lower_rise, upper, upper_rise = load_quads(pairs, starts, i)
        fraction = load(fractions, i)
        lower += fraction * lower_rise
        value = lower + load(rises, i) * (upper + fraction * upper_rise - lower)
        store(values, i, (value - lookup.black) * lookup.gain)


@kernel
def _write(
    samples: Array,
    channels: int,
    lookups: tuple[_Lookup, ...],
    down: Places,
    across: Places,
    scratch: _Scratch,
    finish: Finish,
    colors: Array,
    out: Array,
) -> None:
    planes = len(scratch.pairs)
    for y in range(len(samples)):
        for plane in range(planes):
            _blend_row(lookups[plane], down.cells[y], down.fractions[y], scratch.pairs[plane])
        for left in range(0, samples.shape[1] // channels, RUN):
            count = read_run(samples[y], left, channels, planes, scratch.values)
            for plane in range(planes):
                _look_up(lookups[plane], across, left, count, plane, scratch)
            write_run(samples[y], left, channels, planes, scratch.values, finish, colors, out[y])


@kernel
def _survey(
    samples: Array,
    channels: int,
    lookups: tuple[_Lookup, ...],
    down: Places,
    across: Places,
    scratch: _Scratch,
    valid: Array,
    ends: Array,
) -> None:
    planes = len(scratch.pairs)
    for y in range(len(samples)):
        for plane in range(planes):
            _blend_row(lookups[plane], down.cells[y], down.fractions[y], scratch.pairs[plane])
        for left in range(0, samples.shape[1] // channels, RUN):
            count = read_run(samples[y], left, channels, planes, scratch.values)
            for plane in range(planes):
                _look_up(lookups[plane], across, left, count, plane, scratch)
                widen_ends(scratch.values[plane * RUN :][:count], valid[y, left:], ends[plane])


class _Pass:
    """What the kernels need to read one table, or one for each channel, at the pixels of a frame."""

    def __init__(self, tables: Sequence[Table], frame: Frame) -> None:
        self._frame, self._planes = frame, len(tables)
        self._down, self._across = places_in(frame, tables[0].down, tables[0].across)
        self._lookups = tuple(self._lookup(table) for table in tables) * (3 // len(tables))  # one type to compile

    def _lookup(self, table: Table) -> _Lookup:
        rows, _, levels = table.nodes.shape
        scale, top = (levels - 1) / (table.high - table.low), self._frame.top
        terms = scale / top, -table.low * scale, table.black, top / (table.white - table.black)
        return _Lookup(readonly(table.nodes).reshape(rows, -1), levels, *map(np.float32, terms))

    def arguments(self, rows: slice) -> tuple[Array, int, tuple[_Lookup, ...], Places, Places, _Scratch]:
        pairs = aligned((self._planes, 2 * max(lookup.nodes.shape[1] for lookup in self._lookups)))
        run = aligned((5 * RUN,), allocate=zeros)
        scratch = _Scratch(pairs, run[:RUN].view(np.uint32), run[RUN : 2 * RUN], run[2 * RUN :])
        frame = self._frame
        return frame.samples[rows], frame.channels, self._lookups, self._down.part(rows), self._across, scratch


def write_tables(frame: Frame, tables: Sequence[Table], model: Assignment, out: Array) -> None:
    """Write the frame through a table of its intensity, or through one for each channel. They share their cells."""
    reading, finish, target = _Pass(tables, frame), model.finish(frame), out.reshape(len(out), -1)
    map_bands(lambda rows: _write(*reading.arguments(rows), finish, color_scratch(frame), target[rows]), frame.shape)


def _frame_ends(tables: Sequence[Table], frame: Frame) -> Array:
    reading = _Pass(tables, frame)

    def survey(rows: slice) -> Array:
        ends = new_ends(len(tables))
        _survey(*reading.arguments(rows), valid_of(frame)[rows], ends)
        return ends

    return merge_ends(map_bands(survey, frame.shape)) / frame.top


def table_extremes(scene: Scene, tables: Sequence[Table]) -> list[tuple[float, float]]:
    """The least and the greatest value that each table gives to a valid pixel."""
    return [(-low, high) for low, high in scene.gather(partial(_frame_ends, tables), np.maximum).tolist()]
