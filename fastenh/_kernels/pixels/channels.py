"""Lookup tables for each channel of an integer image, at close to the speed of a copy.

Packed samples go through three tables in turn. That serves RGB, and a gray image has the same table three times. Large
8-bit images are read two samples at a time, through tables of 65536 pairs.
"""

import math

import numpy as np

from ..._image.frame import Frame
from ..._image.output import Output
from ..._runtime.buffers import Array, zeros
from ..._runtime.compiler.jit import (
    Portion,
    at,
    brief_kernel,
    inline,
    on_stack,
    pass_kernel,
)
from ..._runtime.threads.passes import Pass
from .assign import Assignment
from .runs import RUN, Writing, begin_run, finish_run

BYTE_LEVELS = 256

_PAIRED_FROM = 1 << 21  # With fewer samples than this, the large tables for pairs cost more than they save.
_PERIOD = 6  # This many samples make both whole pixels and whole pairs.
_BLOCK = 3 * RUN  # samples, or pairs of them


def pass_over_blocks(samples: Array) -> Pass:
    return Pass((math.ceil(len(samples) / _BLOCK), 2 * RUN))  # a sample takes a little less time than most pixels


@inline
def block_limits(portion: Portion) -> tuple[int, int]:
    """The first sample in a portion of `pass_over_blocks`, and the one behind its last."""
    return portion.start * _BLOCK, portion.stop * _BLOCK


def _can_pair(samples: Array) -> bool:
    """Whether it is possible, and pays, to read these samples two at a time."""
    if samples.itemsize != 1 or samples.size < _PAIRED_FROM:
        return False
    return np.little_endian and samples[:2].view(np.uint16).flags.aligned


@pass_kernel
def _translate(portion: Portion, all_samples: Array, tables: Array, all_out: Array) -> None:
    start, stop = block_limits(portion)
    samples = all_samples[start:stop]
    out = all_out[start:]
    first, second, third = tables[0], tables[1 % len(tables)], tables[-1]
    for i in range(len(samples) // 3):
        red = first[samples[at(3 * i)]]
        green = second[samples[at(3 * i + 1)]]
        blue = third[samples[at(3 * i + 2)]]
        out[at(3 * i)] = red
        out[at(3 * i + 1)] = green
        out[at(3 * i + 2)] = blue
    for i in range(len(samples) // 3 * 3, len(samples)):
        out[i] = second[samples[i]] if i % 3 else first[samples[i]]


def _pair_table(tables: Array, pair: int) -> Array:
    """The table for the first, second or third pair of samples in a period."""
    low_byte = tables[2 * pair % len(tables)]
    high_byte = tables[(2 * pair + 1) % len(tables)]
    return (high_byte.astype(np.uint16)[:, None] << 8 | low_byte.astype(np.uint16)).ravel()


def translate(samples: Array, tables: Array, target: Array) -> None:
    """Write a flat array of gray or RGB samples through one table or three."""
    if _can_pair(samples) and _can_pair(target):
        paired = len(samples) // _PERIOD * _PERIOD
        pairs = samples[:paired].view(np.uint16)
        pair_tables = np.array([_pair_table(tables, pair) for pair in range(len(tables))])
        pass_over_blocks(pairs).run(_translate, pairs, pair_tables, target[:paired].view(np.uint16))
        samples = samples[paired:]
        target = target[paired:]
    pass_over_blocks(samples).run(_translate, samples, tables, target)


@brief_kernel
def _round(tables: Array, rounded: Array) -> None:
    for channel in range(len(tables)):
        for level in range(tables.shape[1]):
            rounded[channel, level] = np.rint(tables[channel, level])


@pass_kernel
def _look_up(portion: Portion, writing: Writing, tables: Array) -> None:
    values = on_stack(np.float32(0))
    colors = on_stack(writing.params.top)
    for y in range(portion.start, portion.stop):
        for left in range(0, writing.source.width, RUN):
            count = begin_run(writing, y, left, len(tables), values, colors)
            for plane in range(len(tables)):
                table = tables[plane]
                for i in range(plane * RUN, plane * RUN + count):
                    values[at(i)] = table[at(np.int32(values[at(i)]))]
            finish_run(writing, y, left, len(tables), values, colors, portion.thread)


def apply_tables(frame: Frame, tables: Array, out: Output) -> None:
    """Write each channel through its row of `tables`, whose values are rounded for the frame's own type."""
    if frame.memory.array is None or out.array is None or out.is_written_once or out.dtype != frame.dtype:
        tables = np.rint(tables) if out.dtype == frame.dtype else tables
        out.last_pass().run(_look_up, Assignment().writing(frame, out), tables.astype(np.float32))
        return
    rounded = zeros((frame.channels, max(frame.levels, BYTE_LEVELS)), out.dtype)
    _round(tables, rounded)
    translate(frame.memory.array.reshape(-1), rounded, out.array.reshape(-1))
