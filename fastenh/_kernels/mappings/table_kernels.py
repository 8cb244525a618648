"""The kernels that read a table of cells × levels at each pixel.

They interpolate between two rows of cells, then between two cells, then between two levels. In a wide image the first
step is taken for all nodes, once for each row of pixels. In a narrow one each pixel takes it for its own four.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, clamp, inline, on_stack, pass_kernel
from ..._runtime.compiler.lanes import (
    LANES,
    Lanes,
    interleave_high,
    interleave_low,
    load,
    load_pairs,
    load_quads,
    store,
)
from ..grid.cells import Places
from ..pixels.runs import RUN, View, Writing, begin_run, finish_run
from ..pixels.warp import warp_run


class TableLookup(NamedTuple):
    """A table for one frame. A value lies at level value × scale + offset, and a node gives (node - black) × gain."""

    nodes: Array  # (rows, columns × levels)
    levels: int
    warp: Array  # empty if the levels are even
    top: np.float32
    scale: np.float32
    offset: np.float32
    black: np.float32
    gain: np.float32


class TableReading(NamedTuple):
    """A frame, and what it takes to read its tables."""

    source: View
    planes: int
    lookups: tuple[TableLookup, ...]
    down: Places
    across: Places
    # Scratch for each thread and plane, or none in a narrow image. It is a row of cells: each level's value, and its
    # rise to the next cell.
    pairs: Array


class Run(NamedTuple):
    pairs: Array  # this thread's
    starts: Array  # for each pixel, its first node
    level_fractions: Array  # for each pixel, how far it lies above the level there
    values: Array


@inline
def _blend_row(lookup: TableLookup, row: int, fraction: np.float32, pairs: Array) -> None:
    """Write the pairs for a row of pixels that lies `fraction` of the way from one row of cells to the next."""
    # A single row or column of cells is its own neighbour.
    row_step = 1 if len(lookup.nodes) > 1 else 0
    upper = lookup.nodes[row]
    lower = lookup.nodes[row + row_step]
    cell_step = lookup.levels if len(upper) > lookup.levels else 0
    for i in range(0, len(upper) - cell_step, LANES):
        left = load(upper, i)
        right = load(upper, i + cell_step)
        left += fraction * (load(lower, i) - left)
        right += fraction * (load(lower, i + cell_step) - right)
        rise = right - left
        store(pairs, 2 * i, interleave_low(left, rise))
        store(pairs, 2 * i + LANES, interleave_high(left, rise))


@inline
def _locate(lookup: TableLookup, cells: Array, values: Array, are_pairs: bool, run: Run) -> None:
    starts = run.starts
    level_fractions = run.level_fractions
    scale, offset = lookup.scale, lookup.offset
    levels = np.int32(lookup.levels)
    last_but_one = np.float32(lookup.levels - 2)
    for i in range(len(values)):
        level = values[i] * scale + offset
        level_below = np.int32(clamp(level, np.float32(0), last_but_one))
        node = np.int32(np.int32(np.int32(cells[i]) * levels) + level_below)
        starts[i] = np.int32(node + node) if are_pairs else node
        level_fractions[i] = level - np.float32(level_below)


@inline
def _finish(lookup: TableLookup, below: Lanes, above: Lanes, level_fraction: Lanes) -> Lanes:
    return (below + level_fraction * (above - below) - lookup.black) * lookup.gain


@inline
def _read_pairs(lookup: TableLookup, pairs: Array, cell_fractions: Array, count: int, run: Run, out: Array) -> None:
    for i in range(0, count, LANES):
        below, below_rise, above, above_rise = load_quads(pairs, run.starts, i)
        cell_fraction = load(cell_fractions, i)
        below += cell_fraction * below_rise
        above += cell_fraction * above_rise
        store(out, i, _finish(lookup, below, above, load(run.level_fractions, i)))


@inline
def _between_rows(upper: Array, lower: Array, fraction: np.float32, starts: Array, i: int) -> tuple[Lanes, Lanes]:
    below, above = load_pairs(upper, starts, i)
    lower_below, lower_above = load_pairs(lower, starts, i)
    return below + fraction * (lower_below - below), above + fraction * (lower_above - above)


@inline
def _read_nodes(
    lookup: TableLookup, row: int, fraction: np.float32, cell_fractions: Array, count: int, run: Run, out: Array
) -> None:
    upper = lookup.nodes[row]
    lower = lookup.nodes[row + (1 if len(lookup.nodes) > 1 else 0)]
    cell_step = lookup.levels if len(upper) > lookup.levels else 0
    upper_right = upper[cell_step:]
    lower_right = lower[cell_step:]
    for i in range(0, count, LANES):
        below, above = _between_rows(upper, lower, fraction, run.starts, i)
        right_below, right_above = _between_rows(upper_right, lower_right, fraction, run.starts, i)
        cell_fraction = load(cell_fractions, i)
        below += cell_fraction * (right_below - below)
        above += cell_fraction * (right_above - above)
        store(out, i, _finish(lookup, below, above, load(run.level_fractions, i)))


@inline
def _map_run(reading: TableReading, y: int, left: int, count: int, run: Run) -> None:
    """Replace the values of the run at (y, left) by the new ones. Runs come in order."""
    row = reading.down.cells[y]
    fraction = reading.down.fractions[y]
    cell_fractions = reading.across.fractions[left:]
    for plane in range(reading.planes):
        lookup = reading.lookups[plane]
        values = run.values[plane * RUN :]
        warp_run(values[:count], lookup.warp, lookup.top)
        pairs = run.pairs[plane]
        _locate(lookup, reading.across.cells[left:], values[:count], len(pairs) > 0, run)
        if len(pairs):
            if left == 0:
                _blend_row(lookup, row, fraction, pairs)
            _read_pairs(lookup, pairs, cell_fractions, count, run, values)
        else:
            _read_nodes(lookup, row, fraction, cell_fractions, count, run, values)


@pass_kernel
def write_rows(portion: Portion, reading: TableReading, writing: Writing) -> None:
    run = Run(reading.pairs[portion.thread], on_stack(np.uint32(0)), on_stack(np.float32(0)), on_stack(np.float32(0)))
    colors = on_stack(writing.params.top)
    for y in range(portion.start, portion.stop):
        for left in range(0, reading.source.width, RUN):
            count = begin_run(writing, y, left, reading.planes, run.values, colors)
            _map_run(reading, y, left, count, run)
            finish_run(writing, y, left, reading.planes, run.values, colors, portion.thread)


@inline
def map_lanes(reading: TableReading, plane: int, y: int, x: int, values: Array, run: Run) -> None:
    """Replace one set of lanes of a plane's values, from pixel (y, x) on, by the new ones."""
    lookup = reading.lookups[plane]
    _locate(lookup, reading.across.cells[x:], values[:LANES], False, run)
    row, fraction = reading.down.cells[y], reading.down.fractions[y]
    _read_nodes(lookup, row, fraction, reading.across.fractions[x:], LANES, run, values)
