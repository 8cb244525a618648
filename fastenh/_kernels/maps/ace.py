"""ACE's sum over all pairs of pixels, as `responses` on a grid."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._runtime.frame import Scene
from ..._runtime.jit import Array, Real, at, kernel
from ..._runtime.lanes import LANES, every_lane, load, store, total
from ..._runtime.pool import map_bands
from .count import LevelAxis, count_levels
from .responses import convolve, respond_in_place, response_grid
from .table import Table, table_extremes

_MOST_LEVELS = 1024
_LEVELS_PER_SLOPE = 12  # between a level and where the slope function around it saturates


@kernel
def _answer(counts: Array, reach: int, beyond: Real, ramps: Array) -> None:
    """Turn each cell's counts into its mean of a slope function that saturates `reach` + `beyond` levels away.

    That function is the difference of two ramps, and the sums of a ramp over a histogram are its running sums, twice.
    """
    levels, margin = counts.shape[1], reach + 1
    for cell in range(len(counts)):
        own, weights = counts[cell], every_lane(0)
        for k in range(0, levels, LANES):
            weights += load(own, k)
        count, below, ramp = total(weights), np.float32(0), np.float32(0)
        for k in range(levels):
            ramps[at(margin + k)] = ramp
            below += own[k]
            ramp += below
        for k in range(margin):
            ramps[at(margin + levels + k)] = ramp + np.float32(k) * below
        scale = np.float32(1) / ((np.float32(reach) + beyond) * count)
        for k in range(0, levels, LANES):
            inner = load(ramps, margin + k + reach) - load(ramps, k + 1)
            outer = load(ramps, 2 * margin + k) - load(ramps, k)
            store(own, k, (inner + beyond * (outer - inner)) * scale - 1)


def _levels_for(span: LevelAxis, slope: float, finest: float) -> int:
    """`finest` is the step between the values that occur."""
    needed = (span.high - span.low) * min(_LEVELS_PER_SLOPE * slope, 1 / finest) + 1
    return min(math.ceil(needed / LANES) * LANES, _MOST_LEVELS)


def _spacing(span: LevelAxis, levels: int, slope: float, finest: float) -> float:
    """Sharing a pixel between two levels is exact if it lies on one, or if the slope function bends only at levels."""
    least = (span.high - span.low) / (levels - 1)
    if least <= finest:
        return finest
    return 1 / slope / math.floor(1 / slope / least) if least < 1 / slope else least


def ace_tables(
    scene: Scene, spans: Sequence[LevelAxis], slope: float, sigma: float | None, is_sigmoid: bool
) -> list[Table]:
    """Σ w(x, y) s(u(x) - u(y)) for each plane, stretched. s is tanh(slope t), or slope t cut off at ±1."""
    grid, finest = (
        response_grid(scene.shape, sigma),
        len(spans) / scene.channels / scene.top if scene.is_integer else 1e-12,
    )
    levels = max(_levels_for(span, slope, finest) for span in spans)
    spacings = [_spacing(span, levels, slope, finest) for span in spans]
    axes = [LevelAxis(span.low, span.low + (levels - 1) * step) for span, step in zip(spans, spacings, strict=True)]
    answers = count_levels(scene, grid, axes, levels, "linear")

    def answer(rows: slice) -> None:
        for plane, spacing in zip(answers, spacings, strict=True):
            # Where it never saturates, a steeper function differs only by a factor, and loses less to rounding.
            reach, beyond = divmod(min(1 / slope / spacing, levels), 1)
            ramps = np.zeros(3 * levels + 2, np.float32)
            _answer(plane[rows].reshape(-1, levels), int(reach), np.float32(beyond), ramps)

    def answer_smoothly(rows: slice) -> None:
        for plane, matrix in zip(answers, sigmoids, strict=True):
            respond_in_place(plane[rows].reshape(-1, levels), matrix, np.empty(levels, np.float32))

    steps = np.arange(levels)
    sigmoids = [np.tanh(slope * step * (steps - steps[:, None])).astype(np.float32) for step in spacings if is_sigmoid]
    map_bands(answer_smoothly if is_sigmoid else answer, (len(answers[0]), answers[:, 0].size))
    convolve(answers, grid, sigma)
    tables = [Table(plane, *grid.whole_centres, *axis) for plane, axis in zip(answers, axes, strict=True)]
    ends = table_extremes(scene, tables)
    return [replace(table, black=black, white=white) for table, (black, white) in zip(tables, ends, strict=True)]
