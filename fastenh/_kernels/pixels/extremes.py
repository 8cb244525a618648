"""The least and the greatest value of each plane.

A kernel keeps running extremes: a least and a greatest value for each place in a run, so that its loop has no
reduction in it. At the end of a portion it folds them into its thread's signed extremes. Those are each plane's least
value, negated, and its greatest, so that one maximum merges both over portions, threads and frames.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._image.door.holes import NO_HOLES
from ..._image.door.survey import channel_bounds
from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, Real, greater, inline, lesser, on_stack, pass_kernel
from ..._runtime.compiler.lanes import LANES, load, store
from ..._runtime.threads.passes import Pass
from ..._runtime.threads.strips import map_strips
from .runs import RUN, View, read_run

INFINITY = np.float32(np.inf)


@inline
def _widen(value: Real, is_valid: bool, i: int, lows: Array, highs: Array) -> None:
    low, high = lows[i], highs[i]
    lows[i] = lesser(value if is_valid else INFINITY, low)
    highs[i] = greater(value if is_valid else -INFINITY, high)


@inline
def widen_extremes(values: Array, valid: Array, plane: int, all_lows: Array, all_highs: Array) -> None:
    """Take a run's valid values into one plane's running extremes. `valid` is empty if all are."""
    lows, highs = all_lows[plane * RUN :], all_highs[plane * RUN :]
    for i in range(len(values) if len(valid) else 0):
        _widen(values[i], valid[i], i, lows, highs)
    for i in range(0 if len(valid) else len(values)):
        _widen(values[i], True, i, lows, highs)


@inline
def _merge(low: Real, high: Real, plane: int, signed: Array) -> None:
    signed[2 * plane] = greater(signed[2 * plane], -np.float32(low))
    signed[2 * plane + 1] = greater(signed[2 * plane + 1], np.float32(high))


@inline
def fold_extremes(lows: Array, highs: Array, planes: int, signed: Array) -> None:
    for plane in range(planes):
        first = plane * RUN
        for i in range(first + LANES, first + RUN, LANES):
            store(lows, first, lesser(load(lows, first), load(lows, i)))
            store(highs, first, greater(load(highs, first), load(highs, i)))
        for i in range(first, first + LANES):
            _merge(lows[i], highs[i], plane, signed)


def survey_extremes(work: Pass, kernel: Callable[..., Any], planes: int, *arguments: Any) -> Array:
    """The signed extremes that a kernel finds. Its last argument has a row of them for each thread."""
    signed = work.scratch(2 * planes)
    signed.fill(-INFINITY)
    work.run(kernel, *arguments, signed)
    return (signed[0] if len(signed) == 1 else signed.max(axis=0))[: 2 * planes]


def gather_extremes(source: PixelSource, survey: Callable[[Frame], Array], top: float) -> list[tuple[float, float]]:
    """Each plane's least and greatest value in all frames of a source, divided by `top`."""
    signed = source.gather(survey, np.maximum).tolist()
    pairs = zip(signed[::2], signed[1::2], strict=True)
    return [(0 - negated_low / top, high / top) for negated_low, high in pairs]  # a plain minus could give -0.0


@pass_kernel
def _survey_planes(portion: Portion, view: View, valid: Array, planes: int, signed: Array) -> None:
    values = on_stack(np.float32(0))
    lows = on_stack(INFINITY)
    highs = on_stack(-INFINITY)
    for y in range(portion.start, portion.stop):
        for left in range(0, view.width, RUN):
            count = read_run(view, y, left, planes, values)
            for plane in range(planes):
                widen_extremes(values[plane * RUN :][:count], valid[min(y, len(valid) - 1), left:], plane, lows, highs)
    fold_extremes(lows, highs, planes, signed[portion.thread])


def _survey_pixels(planes: int, frame: Frame) -> Array:
    pixels = frame.memory.plain
    if pixels is not None and planes == frame.channels and (of_channels := channel_bounds(pixels)):
        return np.array([end for low, high in of_channels[:planes] for end in (-low, high)], np.float32)
    memory = frame.memory.unfilled or frame.memory  # stand-ins only repeat valid pixels
    valid = NO_HOLES if frame.memory.valid is None else frame.memory.valid
    return survey_extremes(Pass(frame.shape), _survey_planes, planes, memory.view, valid, planes)


def pixel_extremes(source: PixelSource, planes: int) -> list[tuple[float, float]]:
    """The extremes of each channel, or with one plane, of the intensity, as shares of the range."""
    return gather_extremes(source, partial(_survey_pixels, planes), source.top)


def array_extremes(values: Array) -> tuple[Any, Any]:
    """The least and the greatest value; NaN if there is one."""
    of_strips = map_strips(lambda rows: (values[rows].min(), values[rows].max()), values.shape)
    lows, highs = zip(*of_strips, strict=True)
    return np.min(lows).item(), np.max(highs).item()
