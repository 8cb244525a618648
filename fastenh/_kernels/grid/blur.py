"""Convolutions over a grid that is mirrored at its borders, as gains on its cosine transform.

`blur_planes` takes a few planes, which may be as large as the image, and transforms their rows and then their columns.

`blur` takes a grid with many numbers in each cell, and keeps those side by side in the lanes of a vector. Two numbers
make a complex one, and Makhoul's reordering turns the cosine transform into one 2-D FFT. A filter then mixes each
frequency with its three mirror images, so nothing is ever split into real parts or transposed.
"""

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import inline, kernel
from ..._runtime.compiler.lanes import LANES, every_lane, interleave_low, load, store, swap_pairs
from ..._runtime.fft import borrow_plan
from ..spectral.transforms import from_spectrum, to_spectrum

# A frequency and its mirror images are numbered from 0 to 3, by these two bits.
_MIRRORED_ACROSS = 1
_MIRRORED_DOWN = 2


def blur_planes(planes: Array, gains: Array) -> Array:
    """Convolve each of (planes, rows, columns), by gains in `to_spectrum`'s layout. The planes are spoiled."""
    spectrum = to_spectrum(planes)
    spectrum *= gains
    return from_spectrum(spectrum)


def mixing_terms(gains: Array) -> Array:
    """Gains in `to_spectrum`'s layout as `blur` takes them: complex factors on a frequency and on its mirror images."""
    gains = gains.T.astype(float) / (4 * gains.size)
    rows, columns = gains.shape
    mirrored_rows = -np.arange(rows) % rows
    mirrored_columns = -np.arange(columns) % columns
    twiddles_down = np.exp(1j * np.pi * np.arange(rows)[:, None] / rows)
    twiddles_across = np.exp(1j * np.pi * np.arange(columns) / columns)
    even = gains + gains[mirrored_rows]
    odd = (gains - gains[mirrored_rows]) * twiddles_down
    terms = []
    for part in even, odd:
        terms.append(part + part[:, mirrored_columns])
        terms.append((part - part[:, mirrored_columns]) * twiddles_across)
    return np.stack(terms, axis=-1).astype(np.complex64).view(np.float32)


@inline
def _reordered(index: int, length: int) -> int:
    """Makhoul's order: the even indices come first, and then the odd ones backward."""
    return length - 1 - (index >> 1) if index & 1 else index >> 1


@inline
def _mirrored(index: int, length: int) -> int:
    return length - index if index else 0


@kernel
def _pack(values: Array, first: int, block: Array) -> None:
    rows, columns, _ = values.shape
    for y in range(rows):
        source = values[y]
        target = block[_reordered(y, rows)]
        for x in range(columns):
            store(target, _reordered(x, columns) * LANES, load(source[x], first))


@kernel
def _mix(spectrum: Array, terms: Array, out: Array) -> None:
    rows, columns, _ = terms.shape
    signs = interleave_low(every_lane(-1), every_lane(1))
    for y in range(rows):
        for x in range(columns):
            # The sums of the values times the real parts of their factors, and times the imaginary parts.
            real = every_lane(0)
            imaginary = every_lane(0)
            factors = terms[y, x]
            for image in range(4):
                row = _mirrored(y, rows) if image & _MIRRORED_DOWN else y
                column = _mirrored(x, columns) if image & _MIRRORED_ACROSS else x
                value = load(spectrum[row], column * LANES)
                real += factors[2 * image] * value
                imaginary += factors[2 * image + 1] * value
            mixed = real + signs * swap_pairs(imaginary, imaginary)
            # It goes to the opposite frequency, so that a forward FFT inverts it.
            store(out[_mirrored(y, rows)], _mirrored(x, columns) * LANES, mixed)


@kernel
def _unpack(block: Array, first: int, values: Array) -> None:
    rows, columns, _ = values.shape
    for y in range(rows):
        source = block[_reordered(y, rows)]
        target = values[y]
        for x in range(columns):
            store(target[x], first, load(source, _reordered(x, columns) * LANES))


def blur(values: Array, terms: Array, first: int) -> None:
    """Convolve one set of lanes of (rows, columns, numbers) in place, from number `first` on."""
    rows, columns, _ = values.shape
    shape = rows, columns + 1, LANES // 2  # a spare cell keeps the rows from lying whole pages apart
    used = rows, columns, LANES // 2
    with borrow_plan(shape, axes=(0, 1), used=used) as plan:
        source = plan.source.view(np.float32).reshape(rows, -1)
        target = plan.target.view(np.float32).reshape(rows, -1)
        _pack(values, first, source)
        plan.execute()
        _mix(target, terms, source)
        plan.execute()
        _unpack(target, first, values)
