"""The two passes that spread a level over its shades: one finds and counts the pixels' codes, one writes the pixels.

`shades.py` says what shades and codes are, and does the step between the passes.
"""

from typing import NamedTuple

import numpy as np

from ..._image.frame import Frame
from ..._image.output import Output
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import (
    Portion,
    at,
    clamp,
    inline,
    lesser,
    on_stack,
    pass_kernel,
)
from ..._runtime.threads.passes import Pass
from ..order.fixed_point import Sweeps, advance, offset_bound, start_sweep
from ..pixels.assign import Assignment
from ..pixels.histogram import count_type
from ..pixels.runs import RUN, View, Writing, count_codes, fetch_ahead, finish_run, read_colors, read_run
from ..pixels.valid import valid_of
from .shades import Shades

_ITERATIONS = 2  # Further iterations of the strict ordering move an offset by less than a shade.
HALO = _ITERATIONS  # Each iteration reaches one pixel further.
_ROWS_PER_HALO_ROW = 8  # A portion has at least so many, or its halo would take much of the time.

_OFFSET_BOUND = offset_bound()


class _Coding(NamedTuple):
    scale: np.float32  # from the frame's values to levels
    last_level: np.float32
    shades_per_level: int


@inline
def _read_levels(view: View, y: int, coding: _Coding, values: Array, levels: Array) -> None:
    """Write the levels of a row's pixels."""
    for left in range(0, view.width, RUN):
        for i in range(read_run(view, y, left, 1, values)):
            levels[at(left + i)] = lesser(np.floor(values[i] * coding.scale + np.float32(0.5)), coding.last_level)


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


@pass_kernel
def _encode(
    portion: Portion,
    view: View,
    coding: _Coding,
    sweeps: Sweeps,
    valid: Array,
    codes: Array,
    tables: Array,
) -> None:
    """Write the codes of some rows, and count them."""
    top = max(portion.start - HALO, 0)
    height, width = min(portion.stop + HALO, view.height) - top, view.width
    values = on_stack(np.float32(0))
    sweep = start_sweep(sweeps, portion.thread)
    ring = len(sweep.levels)  # the rows in flight: one is done when the last of them has entered
    for entered in range(portion.stop - top + ring - 1):
        if entered < height:
            _read_levels(view, top + entered, coding, values, sweep.levels[entered % ring])
        advance(sweep, entered, height, width)
        done = entered - ring + 1
        if top + done >= portion.start:
            row = codes[top + done]
            _encode_row(sweep.levels[done % ring], sweep.offsets[done % ring], coding, row)
            _count_row(row, valid[top + done], tables[portion.thread])


def encode_shades(frame: Frame, shades: Shades) -> tuple[Array, Array]:
    """Each pixel's code, and how many valid pixels have each code."""
    codes: Array = np.empty(frame.shape, shades.code_type)
    coding = _Coding(np.float32(shades.white_level / frame.top), np.float32(shades.levels - 1), shades.per_level)
    work = Pass(frame.shape, grain=_ROWS_PER_HALO_ROW * HALO)
    sweeps = Sweeps.allocate(work.threads, frame.shape[1], _ITERATIONS)
    arguments = frame.view, coding, sweeps, valid_of(frame), codes
    return codes, work.add_up(_encode, shades.code_count, count_type(frame), *arguments)


def count_shades(shades: Shades, frame: Frame) -> Array:
    """How many valid pixels have each code."""
    _, counts = encode_shades(frame, shades)
    return counts


@pass_kernel
def _write(portion: Portion, writing: Writing, codes: Array, intensities: Array) -> None:
    values = on_stack(np.float32(0))
    colors = on_stack(writing.params.top)
    for y in range(portion.start, portion.stop):
        row = codes[y]
        for left in range(0, len(row), RUN):
            count = read_colors(writing, y, left, colors)
            fetch_ahead(row, left, 1, count)
            for i in range(count):
                values[i] = intensities[row[at(left + i)]]
            finish_run(writing, y, left, 1, values, colors, portion.thread)


def write_shades(frame: Frame, codes: Array, intensities: Array, assignment: Assignment, out: Output) -> None:
    """Give each pixel the new intensity of its code."""
    out.last_pass().run(_write, assignment.writing(frame, out), codes, intensities)
