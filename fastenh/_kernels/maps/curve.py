"""A tone curve: the map of one cell, with an entry for every level that occurs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._runtime.frame import Frame, Scene
from ..._runtime.jit import Array, Real, aligned, at, helper, kernel, lesser, readonly, zeros
from ..._runtime.pool import add_up, map_bands
from ..pixels.assign import Assignment, color_scratch
from ..pixels.channels import apply_tables, channel_histograms
from ..pixels.runs import RUN, Finish, read_run, write_run
from .count import spans
from .stretch import valid_of

_FINEST = 1 << 16


@dataclass(frozen=True, eq=False)
class Curve:
    """New values from 0 to 1, for levels spread evenly from black to `high` of the range."""

    values: Array
    high: float = 1.0


def _exact_levels(scene: Scene, planes: int) -> int | None:
    """How many values a plane can have, if there are few enough for a table."""
    count = int(scene.top) * scene.channels // planes + 1
    return count if scene.is_integer and count <= _FINEST else None


def curve_levels(scene: Scene) -> tuple[int, float]:
    """How many levels of intensity, and the last one's share of the range: all, or 65536 up to the brightest."""
    if count := _exact_levels(scene, 1):
        return count, 1.0
    return _FINEST, max(spans(scene, 1)[0].high, 1e-30)


@helper
def _levels(values: Array, count: int, scale: Real, last: int, codes: Array) -> None:
    for i in range(count):
        codes[i] = np.int32(lesser(values[i] * scale + np.float32(0.5), last))


@kernel
def _count(
    samples: Array, channels: int, valid: Array, scale: Real, values: Array, codes: Array, counts: Array
) -> None:
    even, odd = counts[0], counts[1]  # in turn: neighbours often share a level, and would wait for each other's count
    for y in range(len(samples)):
        for left in range(0, samples.shape[1] // channels, RUN):
            count = read_run(samples[y], left, channels, 1, values)
            _levels(values, count, scale, len(even) - 1, codes)
            if valid.shape[1]:
                for i in range(count):
                    even[codes[i]] += valid[y, at(left + i)]
                continue
            for i in range(count // 2):
                even[codes[at(2 * i)]] += 1
                odd[codes[at(2 * i + 1)]] += 1
            even[codes[count - 1]] += count % 2


def _frame_histogram(levels: int, high: float, frame: Frame) -> Array:
    if frame.channels == 1 and levels == _exact_levels(frame, 1):
        return channel_histograms(frame)[0]
    scale, valid = frame.real((levels - 1) / (high * frame.top)), valid_of(frame)

    def count(rows: slice, counts: Array) -> None:
        _count(
            frame.samples[rows], frame.channels, valid[rows], scale, aligned((RUN,)), aligned((RUN,), np.uint32), counts
        )

    return add_up(count, frame.shape, (2, levels)).sum(axis=0)


def curve_histogram(scene: Scene, levels: int, high: float) -> Array:
    """The counts of the valid pixels at `curve_levels`."""
    return scene.gather(partial(_frame_histogram, levels, high))


@kernel
def _write(
    samples: Array,
    channels: int,
    tables: Array,
    scales: Array,
    scratch: tuple[Array, Array, Array],
    finish: Finish,
    colors: Array,
    out: Array,
) -> None:
    old, codes, new = scratch
    for left in range(0, len(samples) // channels, RUN):
        count = read_run(samples, left, channels, len(tables), old)
        for plane in range(len(tables)):
            table, values = tables[plane], new[plane * RUN :]
            _levels(old[plane * RUN :], count, scales[plane], len(table) - 1, codes)
            for i in range(count):
                values[i] = table[codes[i]]
        write_run(samples, left, channels, len(tables), new, finish, colors, out)


def _resampled(curve: Curve, exact_levels: int | None) -> Curve:
    """The curve with an entry for each level of an image, which may be deeper or shallower than its own was."""
    levels, high = (exact_levels, 1.0) if exact_levels else (_FINEST, curve.high)
    if (levels, high) == (len(curve.values), curve.high):
        return curve
    own = np.linspace(0, curve.high, len(curve.values))
    return Curve(np.interp(np.linspace(0, high, levels), own, curve.values), high)


def write_curves(frame: Frame, curves: Sequence[Curve], model: Assignment, out: Array) -> None:
    """Write the frame through a curve of its intensity, or through one for each channel."""
    exact_levels = _exact_levels(frame, len(curves))
    curves = [_resampled(curve, exact_levels) for curve in curves]
    tables = np.array([curve.values for curve in curves]) * frame.top
    if exact_levels and len(curves) == frame.channels:
        apply_tables(frame, tables, out)
        return
    scales = np.array([(len(curve.values) - 1) / (curve.high * frame.top) for curve in curves], frame.real)
    tables, finish = readonly(tables.astype(frame.real)), model.finish(frame)

    def write(rows: slice) -> None:
        scratch = aligned((3 * RUN,)), aligned((RUN,), np.uint32), aligned((3 * RUN,), frame.real, zeros)
        samples, target = frame.pixels[rows].reshape(-1), out[rows].reshape(-1)
        _write(samples, frame.channels, tables, scales, scratch, finish, color_scratch(frame), target)

    map_bands(write, frame.shape)
