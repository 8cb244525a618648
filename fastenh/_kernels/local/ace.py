"""ACE's sum Σ w(x, y) s(u(x) - u(y)) over all pairs of pixels, on a grid of cells × levels.

A cell's response to a level is the mean of the slope function s between that level and the cell's pixels. The sum is
the convolution of the responses with the weight w.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._image.frame import PixelSource
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, clear, inline, pass_kernel
from ..._runtime.compiler.lanes import LANES, every_lane, last_lane, load, store, total
from ..._runtime.threads.passes import Pass
from ..grid.count import LevelAxis, count_levels, uneven_if_crowded
from ..grid.responses import convolve, respond_by_table, response_grid
from ..mappings.table import Table, table_extremes
from ..pixels.sums import running_sums

_MOST_LEVELS = 1024
# The table has this many levels between a value and where the slope function around it saturates.
_LEVELS_PER_SLOPE = 12
_FLOAT_STEP = 1e-12  # stands for the step between the values of a float image, which has none
_FROM_ONE = np.arange(1, LANES + 1, dtype=np.float32)


@inline
def _sum_ramps(histogram: Array, margin: int, ramps: Array) -> np.float32:
    """Write a histogram's running sums of its running sums, one level up and between margins. Returns its total."""
    below = ramp = every_lane(0)
    for k in range(0, len(histogram), LANES):
        below = running_sums(load(histogram, k), below)
        ramp = running_sums(below, ramp)
        store(ramps, margin + 1 + k, ramp)
    count = last_lane(below, below)
    beyond = last_lane(ramp, ramp) + count * load(_FROM_ONE, 0)
    for k in range(0, margin, LANES):
        store(ramps, margin + 1 + len(histogram) + k, beyond)
        beyond += LANES * count
    return total(count) / np.float32(LANES)


@pass_kernel
def _respond_by_ramps(portion: Portion, counts: Array, saturation: float, scratch: Array) -> None:
    """Turn each cell's counts into its responses, for a slope function that saturates so many levels away.

    That function is the difference of two ramps, and the sums of a ramp over a histogram are its running sums, twice.
    """
    reach = int(saturation)
    fraction = np.float32(saturation - reach)
    margin = reach + 1
    ramps = scratch[portion.thread]
    clear(ramps[: margin + 1])
    for histogram in counts[portion.start : portion.stop]:
        count = _sum_ramps(histogram, margin, ramps)
        # Interpolate between the functions that saturate `reach` and `reach` + 1 levels away.
        scale = np.float32(1) / (np.float32(saturation) * count)
        for k in range(0, len(histogram), LANES):
            inner = load(ramps, margin + k + reach) - load(ramps, k + 1)
            outer = load(ramps, 2 * margin + k) - load(ramps, k)
            store(histogram, k, (inner + fraction * (outer - inner)) * scale - 1)


def to_responses(counts: Array, axis: LevelAxis, slope: float, is_sigmoid: bool) -> None:
    """Turn counts of (cells, levels) into responses."""
    cells, levels = counts.shape
    if is_sigmoid or axis.warp is not None:
        values = axis.values(levels)
        rises = slope * (values - values[:, None])
        responses = np.tanh(rises) if is_sigmoid else rises.clip(-1, 1)
        respond_by_table(counts, responses.astype(np.float32))
    else:
        # Where it never saturates, a steeper function differs only by a factor, and loses less to rounding.
        saturation = (levels - 1) / (slope * (axis.high - axis.low))
        work = Pass((cells, levels // 2))
        scratch = work.scratch(3 * levels + 2 * LANES)  # the levels, and the widest margin on each side
        work.run(_respond_by_ramps, counts, min(saturation, float(levels)), scratch)


def _levels_needed(span: LevelAxis, slope: float, value_step: float) -> float:
    """Enough levels to resolve the slope function, or one for each value that can occur if those are fewer."""
    return (span.high - span.low) * min(_LEVELS_PER_SLOPE * slope, 1 / value_step) + 1


def _spacing(span: LevelAxis, levels: int, slope: float, value_step: float) -> float:
    """The distance between levels, wide enough that they cover the span.

    Sharing a pixel between two levels is exact if it lies on one, or if the slope function bends only at levels.
    """
    least = (span.high - span.low) / (levels - 1)
    if least <= value_step:
        return value_step
    bend = 1 / slope
    if least < bend:
        return bend / math.floor(bend / least)
    return least


def level_axes(source: PixelSource, spans: Sequence[LevelAxis], slope: float) -> tuple[list[LevelAxis], int]:
    """An axis for each plane's span, and their number of levels."""
    # The mean of three channels has steps a third as large as theirs.
    value_step = len(spans) / source.channels / source.top if source.is_integer else _FLOAT_STEP
    needed = max(_levels_needed(span, slope, value_step) for span in spans)
    levels = min(math.ceil(needed / LANES) * LANES, _MOST_LEVELS)
    axes = [LevelAxis(span.low, span.low + (levels - 1) * _spacing(span, levels, slope, value_step)) for span in spans]
    return uneven_if_crowded(source, axes, levels) if needed > levels else axes, levels


def ace_tables(
    source: PixelSource, spans: Sequence[LevelAxis], slope: float, sigma: float | None, is_sigmoid: bool
) -> list[Table]:
    """The sum for each plane, stretched to the range. s is tanh(slope t), or slope t cut off at ±1."""
    axes, levels = level_axes(source, spans, slope)
    grid = response_grid(source.shape, sigma)

    # One array holds the counts, then the responses, and then the sums.
    nodes = count_levels(source, grid, axes, levels, "linear")
    for plane, axis in zip(nodes, axes, strict=True):
        to_responses(plane.reshape(-1, levels), axis, slope, is_sigmoid)
    convolve(nodes, grid, sigma)

    down, across = grid.whole_centres
    tables = [
        Table(plane, down, across, axis.low, axis.high, warp=axis.warp) for plane, axis in zip(nodes, axes, strict=True)
    ]
    extremes = table_extremes(source, tables)
    return [replace(table, black=black, white=white) for table, (black, white) in zip(tables, extremes, strict=True)]
