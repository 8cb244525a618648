"""Planes of luma and chroma, read and written as RGB from 0 to 1. Chroma is repeated up, and averaged down."""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import at, clamp, inline, job_kernel, stack_like
from ..._runtime.compiler.lanes import LANES, floor, interleave_high, interleave_low, load, store
from ..._runtime.threads.limit import thread_count
from .short_cuts import has_short_cut, load_intensities, store_grays
from .view import RUN, Run, View, load_pixels, store_pixels, view_of

_HALF = np.float32(0.5)
_ZERO = np.float32(0)
_ONE = np.float32(1)


class Coding(NamedTuple):
    """How colours become codes. A sample is its code times `step`."""

    red_weight: np.float32  # in the luma
    blue_weight: np.float32
    black: np.float32
    luma_span: np.float32
    gray: np.float32  # the code of no chroma
    chroma_span: np.float32
    last_code: np.float32
    step: np.float32


class Planes(NamedTuple):
    luma: View
    blue: View
    red: View
    # A chroma sample serves 1 << these many pixels.
    down: int
    across: int


@inline
def _load_plane(plane: View, y: int, left: int, length: int, values: Array) -> None:
    if has_short_cut(plane, length):
        load_intensities(plane, y, left, length, values)
    else:
        load_pixels(plane, y, left, length, values)


@inline
def _load_chroma(run: Run, plane: View, planes: Planes, coding: Coding, gain: np.float32, out: Array) -> None:
    """Write how far red or blue lies above the luma, from the even column at or before the run on."""
    samples = stack_like(out)
    first = run.left >> planes.across
    count = ((run.left + run.length - 1) >> planes.across) + 1 - first if run.length else 0
    _load_plane(plane, run.y >> planes.down, first, count, samples)
    per_step = _ONE / coding.step
    for i in range(0, count, LANES):
        chromas = (floor(load(samples, i) * per_step) - coding.gray) * gain
        if planes.across:
            store(out, 2 * i, interleave_low(chromas, chromas))
            store(out, 2 * i + LANES, interleave_high(chromas, chromas))
        else:
            store(out, i, chromas)


@job_kernel
def _load(run: Run, planes: Planes, coding: Coding) -> None:
    values = run.values
    reds = stack_like(values)
    blues = stack_like(values)
    _load_chroma(run, planes.red, planes, coding, (_ONE - coding.red_weight) / (_HALF * coding.chroma_span), reds)
    _load_chroma(run, planes.blue, planes, coding, (_ONE - coding.blue_weight) / (_HALF * coding.chroma_span), blues)
    _load_plane(planes.luma, run.y, run.left, run.length, values)
    green_weight = _ONE - coding.red_weight - coding.blue_weight
    green_from_red = coding.red_weight / green_weight
    green_from_blue = coding.blue_weight / green_weight
    per_step = _ONE / coding.step
    per_code = _ONE / coding.luma_span
    skipped = run.left & planes.across
    for i in range(run.length):
        luma = (np.floor(values[i] * per_step) - coding.black) * per_code
        red, blue = reds[at(skipped + i)], blues[at(skipped + i)]
        values[i] = clamp(luma + red, _ZERO, _ONE)
        values[at(RUN + i)] = clamp(luma - red * green_from_red - blue * green_from_blue, _ZERO, _ONE)
        values[at(2 * RUN + i)] = clamp(luma + blue, _ZERO, _ONE)


@inline
def _store_chroma(
    run: Run, plane: View, planes: Planes, coding: Coding, gain: np.float32, chromas: Array, waiting: Array
) -> None:
    """The upper of two rows only leaves its chroma `waiting`, so both have been read before it is overwritten."""
    samples = stack_like(chromas)
    first = run.left >> planes.across
    count = (run.length + planes.across) >> planes.across
    chromas[run.length] = chromas[run.length - 1]  # an odd last column is its own neighbour
    for i in range(count if planes.across else 0):
        samples[i] = (chromas[at(2 * i)] + chromas[at(2 * i + 1)]) * _HALF
    for i in range(0 if planes.across else count):
        samples[i] = chromas[i]
    is_lower = run.y & planes.down
    if planes.down and not is_lower and run.y + 1 < planes.luma.height:
        for i in range(count):
            waiting[at(first + i)] = samples[i]
        return
    for i in range(count if is_lower else 0):
        samples[i] = (samples[i] + waiting[at(first + i)]) * _HALF
    for i in range(count):
        samples[i] = clamp(np.rint(samples[i] * gain + coding.gray), _ZERO, coding.last_code) * coding.step
    store_pixels(plane, run.y >> planes.down, first, count, samples, run.thread)


@job_kernel
def _store(run: Run, planes: Planes, coding: Coding, waiting: Array) -> None:
    if not run.length:
        return
    values = run.values
    reds = stack_like(values)
    blues = stack_like(values)
    for i in range(run.length):
        red, green, blue = values[i], values[at(RUN + i)], values[at(2 * RUN + i)]
        luma = green + (red - green) * coding.red_weight + (blue - green) * coding.blue_weight
        reds[i] = red - luma
        blues[i] = blue - luma
        values[i] = np.rint(luma * coding.luma_span + coding.black) * coding.step
    if planes.luma.pixel_step:
        store_grays(planes.luma, run.y, run.left, run.length, values, coding.last_code)
    else:
        store_pixels(planes.luma, run.y, run.left, run.length, values, run.thread)
    red_gain = _HALF * coding.chroma_span / (_ONE - coding.red_weight)
    blue_gain = _HALF * coding.chroma_span / (_ONE - coding.blue_weight)
    _store_chroma(run, planes.red, planes, coding, red_gain, reds, waiting[run.thread, 0])
    _store_chroma(run, planes.blue, planes, coding, blue_gain, blues, waiting[run.thread, 1])


def reading_rgb(planes: Planes, coding: Coding) -> View:
    return view_of((planes.luma.height, planes.luma.width, 3), np.float32, _load, planes, coding)


def writing_rgb(planes: Planes, coding: Coding) -> View:
    """For one pass, whose portions start at even rows."""
    waiting = np.empty((thread_count(), 2, planes.red.width + RUN), np.float32)  # threads keep off each other's lines
    return view_of((planes.luma.height, planes.luma.width, 3), np.float32, _store, planes, coding, waiting)
