"""Lookup tables for each channel of an integer image, at close to the speed of a copy.

Samples go through three tables in turn. That serves RGB, and a gray image has the same table three times. Large 8-bit
images are read two samples at a time, through tables of 65536 pairs.
"""

import math

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array, zeros
from ..._runtime.compiler.jit import (
    Share,
    at,
    brief_kernel,
    inline,
    shared_kernel,
)
from ..._runtime.threads.passes import Pass
from .runs import RUN

BYTE_LEVELS = 256

_PAIRED_FROM = 1 << 21  # With fewer samples than this, the large tables for pairs cost more than they save.
PERIOD = 6  # This many samples make both whole pixels and whole pairs.
_BLOCK = 3 * RUN  # samples, or pairs of them


def pass_over_blocks(samples: Array) -> Pass:
    return Pass((math.ceil(len(samples) / _BLOCK), 2 * RUN))  # a sample takes a little less time than most pixels


@inline
def block_limits(share: Share) -> tuple[int, int]:
    """The first sample in a share of `pass_over_blocks`, and the one behind its last."""
    return share.start * _BLOCK, share.stop * _BLOCK


def can_pair(samples: Array) -> bool:
    """Whether it is possible, and pays, to read these samples two at a time."""
    if samples.itemsize != 1 or samples.size < _PAIRED_FROM:
        return False
    return np.little_endian and samples[:2].view(np.uint16).flags.aligned


@shared_kernel
def _translate(share: Share, all_samples: Array, tables: Array, all_out: Array) -> None:
    start, stop = block_limits(share)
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


@brief_kernel
def _round(tables: Array, rounded: Array) -> None:
    for channel in range(len(tables)):
        for level in range(tables.shape[1]):
            rounded[channel, level] = np.rint(tables[channel, level])


def apply_tables(frame: Frame, tables: Array, out: Array) -> None:
    """Write each channel through its row of `tables`, whose values are rounded."""
    samples = frame.pixels.reshape(-1)
    target = out.reshape(-1)
    rounded = zeros((frame.channels, max(frame.levels, BYTE_LEVELS)), out.dtype)
    _round(tables, rounded)
    if can_pair(samples) and can_pair(target):
        paired = len(samples) // PERIOD * PERIOD
        pairs = samples[:paired].view(np.uint16)
        pair_tables = np.array([_pair_table(rounded, pair) for pair in range(frame.channels)])
        pass_over_blocks(pairs).run(_translate, pairs, pair_tables, target[:paired].view(np.uint16))
        samples = samples[paired:]
        target = target[paired:]
    pass_over_blocks(samples).run(_translate, samples, rounded, target)
