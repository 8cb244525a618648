"""The two passes that spread a level over its shades: one finds and counts the pixels' codes, one writes the pixels.

`shades.py` says what shades and codes are, and does the step between the passes.
"""

from typing import NamedTuple

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import (
    Share,
    clamp,
    inline,
    lesser,
    on_stack,
    shared_kernel,
)
from ..._runtime.threads.passes import Pass
from ..order.fixed_point import Sweeps, advance, offset_bound, start_sweep
from ..pixels.assign import Assignment
from ..pixels.histogram import count_type
from ..pixels.runs import RUN, ColorParams, count_codes, fetch_ahead, pass_over_runs, read_run, runs_of, write_run
from ..pixels.valid import valid_of
from .shades import Shades

_ITERATIONS = 2  # Further iterations of the strict ordering move an offset by less than a shade.
HALO = _ITERATIONS  # Each iteration reaches one pixel further.
_ROWS_PER_HALO_ROW = 8  # A share has at least so many, or its halo would take much of the time.

_OFFSET_BOUND = offset_bound()


class _Coding(NamedTuple):
    scale: np.float32  # from the frame's values to levels
    last_level: np.float32
    shades_per_level: int


@inline
def _read_levels(samples: Array, channels: int, width: int, coding: _Coding, out: Array) -> None:
    """Write the levels of a row's pixels."""
    for left in range(0, width, RUN):
        levels = out[left:]
        count = read_run(samples, left, channels, 1, levels)
        for i in range(count):
            levels[i] = lesser(np.floor(levels[i] * coding.scale + np.float32(0.5)), coding.last_level)


@inline
def _encode_row(levels: Array, offsets: Array, coding: _Coding, codes: Array) -> None:
    per_level = np.float32(coding.shades_per_level)
    middle = np.float32(coding.shades_per_level / 2)
    last = np.float32(coding.shades_per_level - 1)
    scale = middle / np.float32(_OFFSET_BOUND)
    for x in range(len(codes)):
        shade = np.floor(clamp(offsets[x] * scale + middle, np.float32(0), last))
        codes[x] = np.int32(levels[x] * per_level + shade)


@inline
def _count_row(codes: Array, valid: Array, counts: Array) -> None:
    """Count a row's valid pixels. `valid` is empty if all are."""
    if len(valid):
        for x in range(len(codes)):
            counts[codes[x]] += valid[x]
    else:
        count_codes(codes, counts)


@shared_kernel
def _encode(
    share: Share,
    all_samples: Array,
    channels: int,
    coding: _Coding,
    sweeps: Sweeps,
    valid: Array,
    codes: Array,
    tables: Array,
) -> None:
    """Write the codes of some rows, and count them."""
    top = max(share.start - HALO, 0)
    samples = all_samples[top : share.stop + HALO]
    height, width = len(samples), codes.shape[1]
    sweep = start_sweep(sweeps, share.thread)
    ring = len(sweep.levels)  # the rows in flight: one is done when the last of them has entered
    for entered in range(share.stop - top + ring - 1):
        if entered < height:
            _read_levels(samples[entered], channels, width, coding, sweep.levels[entered % ring])
        advance(sweep, entered, height, width)
        done = entered - ring + 1
        if top + done >= share.start:
            row = codes[top + done]
            _encode_row(sweep.levels[done % ring], sweep.offsets[done % ring], coding, row)
            _count_row(row, valid[top + done], tables[share.thread])


def encode_shades(frame: Frame, shades: Shades) -> tuple[Array, Array]:
    """Each pixel's code, and how many valid pixels have each code."""
    codes: Array = np.empty(frame.shape, shades.code_type)
    coding = _Coding(np.float32(shades.white_level / frame.top), np.float32(shades.levels - 1), shades.per_level)
    work = Pass(frame.shape, grain=_ROWS_PER_HALO_ROW * HALO)
    sweeps = Sweeps.allocate(work.threads, frame.shape[1], _ITERATIONS)
    arguments = frame.samples, frame.channels, coding, sweeps, valid_of(frame), codes
    return codes, work.add_up(_encode, shades.code_count, count_type(frame), *arguments)


def count_shades(shades: Shades, frame: Frame) -> Array:
    """How many valid pixels have each code."""
    _, counts = encode_shades(frame, shades)
    return counts


@shared_kernel
def _write(
    share: Share, samples: Array, channels: int, codes: Array, intensities: Array, color_params: ColorParams, out: Array
) -> None:
    values = on_stack(np.float32(0))
    colors = on_stack(color_params.top)
    for left in runs_of(share):
        fetch_ahead(samples, left, channels)
        fetch_ahead(codes, left, 1)
        run = codes[left : left + RUN]
        for i in range(len(run)):
            values[i] = intensities[run[i]]
        write_run(samples, left, channels, 1, values, color_params, colors, out)


def write_shades(frame: Frame, codes: Array, intensities: Array, assignment: Assignment, out: Array) -> None:
    """Give each pixel the new intensity of its code."""
    arguments = frame.pixels.reshape(-1), frame.channels, codes.reshape(-1), intensities, assignment.params_for(frame)
    pass_over_runs(codes.size).run(_write, *arguments, out.reshape(-1))
