"""A tone curve: the same map at every place, with an entry for every level that occurs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._image.output import Output
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, brief_kernel, greater, on_stack, pass_kernel
from ..grid.count import spans
from ..pixels.assign import Assignment
from ..pixels.balance import LEAST_RANGE
from ..pixels.channels import apply_tables
from ..pixels.histogram import channel_histograms, run_histogram
from ..pixels.intensity import quantization_steps
from ..pixels.runs import RUN, Writing, begin_run, finish_run, for_three_planes, round_to_levels
from ..pixels.warp import NO_WARP, equalizing_warps, warp_run, warped
from .mapping import Mapping

_MOST_LEVELS = 1 << 16
_CROWDED = 1 / 512  # A level with this share of the pixels becomes a step that may show.


@dataclass(frozen=True, eq=False)
class Curve(Mapping):
    """New values from 0 to 1, for levels spread evenly from black to `high` of the range.

    With a `warp`, the levels are those of the warped values.
    """

    values: Array
    high: float = 1.0
    warp: Array | None = None

    is_fused = True
    is_one_curve = True

    def toward(self, goal: "Curve", share: float) -> "Curve | None":
        if self.warp is not None or goal.warp is not None:
            return None
        high = max(self.high, goal.high)
        old, new = (_on_levels(curve, len(goal.values), high).values for curve in (self, goal))
        return Curve(old + share * (new - old), high)

    @staticmethod
    def write(frame: Frame, curves: Sequence["Curve"], model: Assignment, out: Output) -> None:
        exact_levels = _exact_levels(frame, len(curves))
        curves = [_resampled(curve, exact_levels) for curve in curves]
        tables = np.array([curve.values for curve in curves]) * frame.top
        if exact_levels and len(curves) == frame.channels:
            apply_tables(frame, tables, out)
            return
        tables = tables.astype(frame.real)
        warps = for_three_planes([NO_WARP if curve.warp is None else curve.warp for curve in curves])
        scales = np.array([(len(curve.values) - 1) / (curve.high * frame.top) for curve in curves], frame.real)
        out.last_pass().run(_write, model.writing(frame, out), tables, scales, warps)


def _exact_levels(source: PixelSource, planes: int) -> int | None:
    """How many values a plane can have, if there are few enough for a table."""
    count = int(source.top) * source.channels // planes + 1
    return count if source.is_integer and count <= _MOST_LEVELS else None


def _on_levels(curve: Curve, levels: int, high: float) -> Curve:
    """The curve on so many even levels up to `high`."""
    if (levels, high) == (len(curve.values), curve.high) and curve.warp is None:
        return curve
    old_levels = np.linspace(0, curve.high, len(curve.values))
    new_levels = np.linspace(0, high, levels)
    if curve.warp is not None:
        new_levels = warped(new_levels, curve.warp)
    return Curve(np.interp(new_levels, old_levels, curve.values), high)


def _resampled(curve: Curve, exact_levels: int | None) -> Curve:
    """The curve with an entry for each level of an image, which may have more or fewer than the one it was made for."""
    if exact_levels:
        return _on_levels(curve, exact_levels, 1.0)
    return curve if len(curve.values) == _MOST_LEVELS else _on_most_levels(curve)


@lru_cache(maxsize=3)  # A stream tries its curves on the thumbnail of every frame.
def _on_most_levels(curve: Curve) -> Curve:
    return _on_levels(curve, _MOST_LEVELS, curve.high)


@pass_kernel
def _write(portion: Portion, writing: Writing, tables: Array, scales: Array, warps: tuple[Array, ...]) -> None:
    top = writing.params.top
    old = on_stack(np.float32(0))
    codes = on_stack(np.uint32(0))
    new = on_stack(top)
    colors = on_stack(top)
    planes = len(tables)
    for y in range(portion.start, portion.stop):
        for left in range(0, writing.source.width, RUN):
            count = begin_run(writing, y, left, planes, old, colors)
            for plane in range(planes):
                table = tables[plane]
                values = new[plane * RUN :]
                warp_run(old[plane * RUN :][:count], warps[plane], np.float32(top))
                round_to_levels(old[plane * RUN :], count, scales[plane], len(table) - 1, codes)
                for i in range(count):
                    values[i] = table[codes[i]]
            finish_run(writing, y, left, planes, new, colors, portion.thread)


class LevelCounts(NamedTuple):
    """A histogram of the valid pixels' intensity, at the levels of a `Curve`."""

    counts: Array
    high: float
    warp: Array | None = None

    def curve(self, values: Array) -> Curve | None:
        """The curve with these values, or None if all colours have one intensity: there is nothing to spread."""
        return Curve(values, self.high, self.warp) if np.count_nonzero(self.counts) > 1 else None


def _frame_histogram(levels: int, high: float, warp: Array, frame: Frame) -> Array:
    if frame.channels == 1 and levels == _exact_levels(frame, 1):
        return channel_histograms(frame)[0]
    return run_histogram(frame, levels, high, warp)


def curve_levels(source: PixelSource) -> tuple[int, float]:
    """The number of even levels and the `high` for a curve of the intensity.

    The levels are all that the intensity can have, or if those are too many, 65536 up to the brightest pixel.
    """
    exact_levels = _exact_levels(source, 1)
    if exact_levels:
        return exact_levels, 1.0
    return _MOST_LEVELS, max(spans(source, 1)[0].high, LEAST_RANGE)


def count_for_curve(source: PixelSource) -> LevelCounts:
    """Count at `curve_levels`, or if continuous values crowd into a few of those, at levels that follow the ranks."""
    # Floats that do not crowd are told apart well enough, so they need no pass to find the brightest.
    levels, high = curve_levels(source) if source.is_integer else (_MOST_LEVELS, 1.0)
    counts = source.gather(partial(_frame_histogram, levels, high, NO_WARP))
    if source.is_integer or counts.max() < _CROWDED * counts.sum() or quantization_steps(source):
        return LevelCounts(counts, high)
    (warp,) = equalizing_warps(source, 1)
    return LevelCounts(source.gather(partial(_frame_histogram, _MOST_LEVELS, 1.0, warp)), 1.0, warp)


@brief_kernel
def _equalize(counts: Array, values: Array) -> None:
    darkest = 0
    while darkest < len(counts) - 1 and counts[darkest] == 0:
        darkest += 1
    running = 0
    for level in range(len(counts)):
        running += counts[level] if level > darkest else 0
        values[level] = running
    for level in range(len(counts)):
        values[level] /= greater(np.float64(running), 1.0)


def equalizing_values(counts: Array) -> Array:
    """Each level's cumulative share, after the darkest level's count is taken out."""
    values = np.empty(len(counts))
    _equalize(counts, values)
    return values
