"""The least and the greatest value that tables give to a frame's pixels, for which few pixels need be read.

A pixel's new value is a mean of the nodes around it. So it is no extreme if all of those lie between the extremes found
so far. For each set of lanes across the image, that holds for a range of old values: its quiet range.
"""

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, at, greater, inline, lesser, on_stack, pass_kernel
from ..._runtime.compiler.lanes import LANES, every_lane, if_less, load, total
from ..pixels.extremes import INFINITY, fold_extremes, widen_extremes
from ..pixels.runs import RUN, read_run
from ..pixels.sums import greatest_lane
from ..pixels.warp import warp_run
from .table_kernels import Run, TableLookup, TableReading, map_lanes

# Quiet nodes lie this share of the extremes' distance within them, so that rounding cannot make an extreme of them.
_MARGIN = np.float32(1e-3)
_SLACK = np.float32(1e-4)  # of a level, by which rounding may carry a pixel past the first or the last
_FROM_ONE = np.arange(1, LANES + 1, dtype=np.float32)


@inline
def _quiet_levels(upper: Array, lower: Array, low: np.float32, high: np.float32) -> tuple[np.float32, np.float32]:
    """The first and the last of some levels at which the nodes of two cells all lie from `low` to `high`.

    Nodes rise with the level, so that is mostly all such levels.
    """
    below = above = every_lane(0)  # how many of the first levels are left out, and how many of the last
    numbers = load(_FROM_ONE, 0)
    for k in range(0, len(upper), LANES):
        below = if_less(lesser(load(upper, k), load(lower, k)), low, numbers, below)
        above = greater(above, if_less(high, greater(load(upper, k), load(lower, k)), len(upper) + 1 - numbers, 0))
        numbers += LANES
    return greatest_lane(below), np.float32(len(upper) - 1) - greatest_lane(above)


@inline
def _find_quiet(lookup: TableLookup, row: int, cells: Array, width: int, signed: Array, quiet: Array) -> None:
    """Write the two ends of each quiet range, between a row of cells and the next. The cells' own come after them."""
    levels = lookup.levels
    columns = lookup.nodes.shape[1] // levels
    margin = _MARGIN * (signed[0] + signed[1])
    low = (margin - signed[0]) / lookup.gain + lookup.black
    high = (signed[1] - margin) / lookup.gain + lookup.black
    of_cells = quiet[len(quiet) - 2 * columns :]
    upper = lookup.nodes[row]
    lower = lookup.nodes[min(row + 1, len(lookup.nodes) - 1)]
    for cell in range(columns):
        first, last = _quiet_levels(upper[cell * levels :][:levels], lower[cell * levels :], low, high)
        if not low <= high:  # no extremes have been found yet
            first = INFINITY
        of_cells[2 * cell] = (first - _SLACK - lookup.offset) / lookup.scale
        of_cells[2 * cell + 1] = (last + _SLACK - lookup.offset) / lookup.scale
    for x in range(0, width, LANES):
        least, greatest = -INFINITY, INFINITY
        for cell in range(np.int64(cells[x]), min(np.int64(cells[x + LANES - 1]) + 2, columns)):
            least = greater(least, of_cells[2 * cell])
            greatest = lesser(greatest, of_cells[2 * cell + 1])
        quiet[x // LANES * 2] = least
        quiet[x // LANES * 2 + 1] = greatest


@pass_kernel
def survey_rows(portion: Portion, reading: TableReading, valid: Array, scratch: Array, signed: Array) -> None:
    """`scratch` is (threads, planes, two numbers for each set of lanes and for each cell)."""
    run = Run(scratch[0, 0, :0], on_stack(np.uint32(0)), on_stack(np.float32(0)), on_stack(np.float32(0)))
    lows = on_stack(INFINITY)
    highs = on_stack(-INFINITY)
    extremes = signed[portion.thread]
    width = reading.source.width
    for y in range(portion.start, portion.stop):
        row = reading.down.cells[y]
        if y <= portion.start + 1 or row != reading.down.cells[y - 1]:
            fold_extremes(lows, highs, reading.planes, extremes)
            for plane in range(reading.planes):
                quiet = scratch[portion.thread, plane]
                _find_quiet(reading.lookups[plane], row, reading.across.cells, width, extremes[2 * plane :], quiet)
        for left in range(0, width, RUN):
            count = read_run(reading.source, y, left, reading.planes, run.values)
            for plane in range(reading.planes):
                quiet = scratch[portion.thread, plane, left // LANES * 2 :]
                values = run.values[plane * RUN :][:count]
                warp_run(values, reading.lookups[plane].warp, reading.lookups[plane].top)
                for i in range(0, count, LANES):
                    old = load(run.values, plane * RUN + i)
                    ends = at(2) * (at(i) // at(LANES))
                    least, greatest = quiet[ends], quiet[ends + at(1)]
                    if total(if_less(old, least, 1, if_less(greatest, old, 1, 0))):
                        map_lanes(reading, plane, y, left + i, run.values[plane * RUN + i :], run)
                        widen_extremes(values[i : i + LANES], valid[y, left + i :], plane, lows, highs)
    fold_extremes(lows, highs, reading.planes, extremes)
