"""Enhancement in the DCT of 8×8 blocks: alpha rooting, and multi-contrast enhancement.

Blocks are worked on in batches. Entry (k, l) of block b lies at (8 k + l) × _BATCH + b, so that every inner loop runs
across the blocks and is vectorised.
"""

import math
from dataclasses import replace

import numpy as np

from ..._image.frame import Frame, Memory
from ..._image.output import Output
from ..._runtime.buffers import Array, aligned
from ..._runtime.compiler.elementary import power
from ..._runtime.compiler.jit import Portion, Real, at, inline, on_stack, pass_kernel
from ..pixels.assign import Assignment
from ..pixels.runs import RUN, View, Writing, finish_run, read_colors, read_run

_SIDE = 8
_ENTRIES = _SIDE * _SIDE
_BANDS = 2 * _SIDE - 1  # band n holds the coefficients with k + l = n
_BATCH = 48  # This many blocks are transformed at a time.
_ROW = _SIDE * _BATCH  # In a batch, entry (k + 1, l) lies this far after entry (k, l).
_BATCH_FLOATS = _ENTRIES * _BATCH
_TINY = np.float32(1e-12)  # keeps a ratio of magnitudes finite


def _dct_matrix() -> Array:
    """The orthonormal DCT-II of eight values. Its transpose is its inverse."""
    matrix = np.cos(np.outer(np.arange(_SIDE), np.arange(_SIDE) + 0.5) * np.pi / _SIDE) / 2
    matrix[0] /= 2**0.5
    return matrix


_MATRICES = np.array([_dct_matrix(), _dct_matrix().T], np.float32)
_FORWARD = 0  # This is the index of the forward transform in `_MATRICES`.


@inline
def _transform_columns(matrix: Array, source: Array, target: Array) -> None:
    """Multiply each block by the matrix, and transpose it. Doing so twice is the 2-D transform."""
    for k in range(_SIDE):
        # In locals, these need not be read again after each store.
        m = matrix[k]
        m0, m1, m2, m3, m4, m5, m6, m7 = m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7]
        for j in range(_SIDE):
            column = source[j * _BATCH :]
            out = target[(_SIDE * j + k) * _BATCH :]
            for b in range(_BATCH):
                out[b] = (
                    m0 * column[b] + m1 * column[b + _ROW] + m2 * column[b + 2 * _ROW] + m3 * column[b + 3 * _ROW]
                ) + (
                    m4 * column[b + 4 * _ROW]
                    + m5 * column[b + 5 * _ROW]
                    + m6 * column[b + 6 * _ROW]
                    + m7 * column[b + 7 * _ROW]
                )


@inline
def _root_coefficients(alpha: Real, blocks: Array) -> None:
    """Multiply each coefficient X by |X₀₀ / X|^(1 - α)."""
    for entry in range(1, _ENTRIES):
        coefficients = blocks[entry * _BATCH :]
        for b in range(_BATCH):
            coefficients[b] *= power((abs(blocks[b]) + _TINY) / (abs(coefficients[b]) + _TINY), np.float32(1) - alpha)


@inline
def _scale_bands(gain: Real, blocks: Array, spare: Array) -> None:
    """Multiply each band's contrast by `gain`. That is its mean magnitude over the sum of those of the lower bands."""
    old_sums = spare
    new_sums = spare[_BATCH:]
    factors = spare[2 * _BATCH :]
    for b in range(_BATCH):
        old_sums[b] = new_sums[b] = abs(blocks[b]) + _TINY
    for band in range(1, _BANDS):
        first, last = (0, band) if band < _SIDE else (band - _SIDE + 1, _SIDE - 1)
        share = np.float32(1 / (last - first + 1))
        for b in range(_BATCH):
            factors[b] = gain * new_sums[b] / old_sums[b]
        for k in range(first, last + 1):
            coefficients = blocks[(_SIDE * k + band - k) * _BATCH :]
            for b in range(_BATCH):
                old_sums[b] += share * abs(coefficients[b])
                coefficients[b] *= factors[b]
                new_sums[b] += share * abs(coefficients[b])


@inline
def _read_batch(values: Array, left: int, count: int, blocks: Array) -> None:
    """Copy `count` blocks that lie side by side into the batch, and fill it up with zeros."""
    for entry in range(_ENTRIES):
        row = values[entry // _SIDE, left + entry % _SIDE :]
        entries = blocks[entry * _BATCH :]
        for b in range(_BATCH):
            entries[b] = row[at(_SIDE * b)] if b < count else np.float32(0)


@inline
def _write_batch(blocks: Array, left: int, count: int, values: Array) -> None:
    for entry in range(_ENTRIES):
        row = values[entry // _SIDE, left + entry % _SIDE :]
        entries = blocks[entry * _BATCH :]
        for b in range(count):
            row[at(_SIDE * b)] = entries[b]


@inline
def _enhance_blocks(values: Array, matrices: Array, is_rooting: bool, amount: Real, scratch: Array) -> None:
    """Enhance one row of blocks."""
    blocks = scratch[:_BATCH_FLOATS]
    spare = scratch[_BATCH_FLOATS:]
    for left in range(0, values.shape[1], _SIDE * _BATCH):
        count = len(values[0, left : left + _SIDE * _BATCH]) // _SIDE
        _read_batch(values, left, count, blocks)
        for direction in range(2):  # forward and back share one copy of the transform's code
            _transform_columns(matrices[direction], blocks, spare)
            _transform_columns(matrices[direction], spare, blocks)
            if direction == _FORWARD:
                if is_rooting:
                    _root_coefficients(amount, blocks)
                else:
                    _scale_bands(amount, blocks, spare)
        _write_batch(blocks, left, count, values)


@inline
def _mirrored(index: int, length: int) -> int:
    folded = index % (2 * length)
    return min(folded, 2 * length - 1 - folded)


@pass_kernel
def _write(
    portion: Portion,
    source: View,
    writing: Writing,
    matrices: Array,
    is_rooting: bool,
    amount: Real,
    strips: Array,
    scratch: Array,
) -> None:
    """`strips` holds a row of blocks for each thread. Blocks that reach beyond the image see it mirrored."""
    top_value = np.float32(writing.params.top)
    strip = strips[portion.thread]
    values = on_stack(np.float32(0))
    colors = on_stack(writing.params.top)
    for top in range(portion.start, portion.stop, _SIDE):
        rows = min(source.height - top, _SIDE)
        for y in range(_SIDE):
            row = strip[y]
            for left in range(0, source.width, RUN):
                for i in range(read_run(source, _mirrored(top + y, source.height), left, 1, values)):
                    row[at(left + i)] = values[i] * (np.float32(1) / top_value)
            for x in range(source.width, len(row)):
                row[x] = row[_mirrored(x, source.width)]
        _enhance_blocks(strip, matrices, is_rooting, amount, scratch[portion.thread])
        for y in range(rows):
            for left in range(0, source.width, RUN):
                for i in range(read_colors(writing, top + y, left, colors)):
                    values[i] = strip[y, at(left + i)] * top_value
                finish_run(writing, top + y, left, 1, values, colors, portion.thread)


def _write_enhanced(frame: Frame, amount: float, model: Assignment, out: Output, *, is_rooting: bool) -> None:
    mirrors_other_blocks = frame.valid is not None or frame.shape[0] % _SIDE
    if out.is_written_once and mirrors_other_blocks:  # in place, those may already be new
        frame = replace(frame, memory=Memory.of(frame.packed()))
    work = out.last_pass(grain=_SIDE)
    strips = aligned((work.threads, _SIDE, math.ceil(frame.shape[1] / _SIDE) * _SIDE))
    scratch = work.scratch(2 * _BATCH_FLOATS)
    work.run(_write, frame.view, model.writing(frame, out), _MATRICES, is_rooting, np.float32(amount), strips, scratch)


def write_alpha_rooting(frame: Frame, alpha: float, model: Assignment, out: Output) -> None:
    """Write the frame after alpha rooting with the exponent α."""
    _write_enhanced(frame, alpha, model, out, is_rooting=True)


def write_multi_contrast(frame: Frame, gain: float, model: Assignment, out: Output) -> None:
    """Write the frame after multi-contrast enhancement with λ = `gain`."""
    _write_enhanced(frame, gain, model, out, is_rooting=False)
