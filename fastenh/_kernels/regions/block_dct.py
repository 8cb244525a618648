"""Enhancement in the DCT of 8×8 blocks: alpha rooting, and multi-contrast enhancement.

Blocks are worked on in batches. Entry (k, l) of block b lies at (8 k + l) × _BATCH + b, so that every inner loop runs
across the blocks and is vectorised.
"""

import numpy as np

from ..._image.frame import Frame
from ..._image.output import Output
from ..._runtime.buffers import Array, scratch_rows
from ..._runtime.compiler.elementary import power
from ..._runtime.compiler.jit import Real, at, inline, kernel
from ..pixels.assign import Assignment, write_intensity
from ..pixels.intensity import read_intensity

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
def _read_batch(values: Array, top: int, left: int, count: int, blocks: Array) -> None:
    """Copy `count` blocks that lie side by side into the batch, and fill it up with zeros."""
    for entry in range(_ENTRIES):
        row = values[top + entry // _SIDE, left + entry % _SIDE :]
        entries = blocks[entry * _BATCH :]
        for b in range(_BATCH):
            entries[b] = row[at(_SIDE * b)] if b < count else np.float32(0)


@inline
def _write_batch(blocks: Array, top: int, left: int, count: int, values: Array) -> None:
    for entry in range(_ENTRIES):
        row = values[top + entry // _SIDE, left + entry % _SIDE :]
        entries = blocks[entry * _BATCH :]
        for b in range(count):
            row[at(_SIDE * b)] = entries[b]


@kernel
def _enhance_blocks(values: Array, matrices: Array, is_rooting: bool, amount: Real, scratch: Array) -> None:
    blocks = scratch[:_BATCH_FLOATS]
    spare = scratch[_BATCH_FLOATS:]
    for top in range(0, len(values), _SIDE):
        for left in range(0, values.shape[1], _SIDE * _BATCH):
            count = len(values[top, left : left + _SIDE * _BATCH]) // _SIDE
            _read_batch(values, top, left, count, blocks)
            for direction in range(2):  # forward and back share one copy of the transform's code
                _transform_columns(matrices[direction], blocks, spare)
                _transform_columns(matrices[direction], spare, blocks)
                if direction == _FORWARD:
                    if is_rooting:
                        _root_coefficients(amount, blocks)
                    else:
                        _scale_bands(amount, blocks, spare)
            _write_batch(blocks, top, left, count, values)


def _write_enhanced(frame: Frame, amount: float, model: Assignment, out: Output, *, is_rooting: bool) -> None:
    _, width = frame.shape

    def write_strip(rows: slice, part: Output) -> None:
        values = read_intensity(frame, rows)
        if rows.stop % _SIDE or width % _SIDE:
            values = np.pad(values, [(0, -rows.stop % _SIDE), (0, -width % _SIDE)], "symmetric")
        _enhance_blocks(values, _MATRICES, is_rooting, np.float32(amount), scratch_rows(1, 2 * _BATCH_FLOATS)[0])
        write_intensity(frame.window(rows), values[: rows.stop - rows.start, :width], model, part)

    out.write_strips(write_strip, grain=_SIDE)


def write_alpha_rooting(frame: Frame, alpha: float, model: Assignment, out: Output) -> None:
    """Write the frame after alpha rooting with the exponent α."""
    _write_enhanced(frame, alpha, model, out, is_rooting=True)


def write_multi_contrast(frame: Frame, gain: float, model: Assignment, out: Output) -> None:
    """Write the frame after multi-contrast enhancement with λ = `gain`."""
    _write_enhanced(frame, gain, model, out, is_rooting=False)
