"""Convolutions over a grid with many numbers in each cell, mirrored at its borders.

Two numbers make a complex one, and Makhoul's reordering turns the cosine transform into one 2-D FFT. A filter then
mixes each frequency with its three mirror images, so nothing is ever split into real parts or transposed.
"""

import numpy as np

from ..._runtime.fft import borrow_plan
from ..._runtime.jit import Array, helper, kernel
from ..._runtime.lanes import LANES, every_lane, interleave_low, load, store, swap_pairs


def mixing_terms(gains: Array) -> Array:
    """For gains in `to_spectrum`'s layout: the factors on a frequency and on its three mirror images."""
    gains = gains.T.astype(float) / (4 * gains.size)
    (y, x), (up, back) = np.ogrid[: len(gains), : gains.shape[1]], (-np.arange(side) % side for side in gains.shape)
    turns = np.exp(1j * np.pi * y / len(gains)), np.exp(1j * np.pi * x / gains.shape[1])
    even, odd = gains + gains[up], (gains - gains[up]) * turns[0]
    terms = [mixed for part in (even, odd) for mixed in (part + part[:, back], (part - part[:, back]) * turns[1])]
    return np.stack(terms, axis=-1).astype(np.complex64).view(np.float32)


@helper
def _reordered(index: int, length: int) -> int:
    return length - 1 - (index >> 1) if index & 1 else index >> 1


@helper
def _mirrored(index: int, length: int) -> int:
    return length - index if index else 0


@kernel
def _pack(values: Array, first: int, block: Array) -> None:
    rows, cells, _ = values.shape
    for y in range(rows):
        source, target = values[y], block[_reordered(y, rows)]
        for x in range(cells):
            store(target, _reordered(x, cells) * LANES, load(source[x], first))


@kernel
def _mix(spectrum: Array, terms: Array, out: Array) -> None:
    rows, cells, _ = terms.shape
    signs = interleave_low(every_lane(-1), every_lane(1))
    for y in range(rows):
        for x in range(cells):
            real = imaginary = every_lane(0)
            factors = terms[y, x]
            for image in range(4):
                row = spectrum[_mirrored(y, rows) if image & 2 else y]
                value = load(row, (_mirrored(x, cells) if image & 1 else x) * LANES)
                real += factors[2 * image] * value
                imaginary += factors[2 * image + 1] * value
            # At the opposite frequency, so that a forward FFT inverts it.
            mixed = real + signs * swap_pairs(imaginary, imaginary)
            store(out[_mirrored(y, rows)], _mirrored(x, cells) * LANES, mixed)


@kernel
def _unpack(block: Array, first: int, values: Array) -> None:
    rows, cells, _ = values.shape
    for y in range(rows):
        source, target = block[_reordered(y, rows)], values[y]
        for x in range(cells):
            store(target[x], first, load(source, _reordered(x, cells) * LANES))


def blur(values: Array, terms: Array, out: Array, first: int = 0, count: int = LANES) -> None:
    """Convolve `count` of the (rows, columns, numbers), from `first` on, and spoil the rest of their lanes."""
    rows, cells, _ = values.shape
    # A spare cell keeps the rows from lying whole pages apart.
    with borrow_plan((rows, cells + 1, LANES // 2), axes=(0, 1), used=(rows, cells, (count + 1) // 2)) as plan:
        source, target = (side.view(np.float32).reshape(len(side), -1) for side in (plan.source, plan.target))
        _pack(values, first, source)
        plan.execute()
        _mix(target, terms, source)
        plan.execute()
        _unpack(target, first, out)
