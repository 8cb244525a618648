"""Real transforms along rows, two rows to each complex FFT. FFTW's own DCT is not vectorised, and is far slower.

With mirrored borders the transform is the DCT-II, by Makhoul's reordering. With periodic ones it is Hartley's.
"""

import functools

import numpy as np

from ..._runtime.fft import borrow_plan
from ..._runtime.jit import Array, Real, at, kernel
from ..._runtime.pool import parallel_map, split, thread_count

_BLOCK_VALUES = 1 << 16  # complex numbers in one call of the FFT


@kernel
def _pack(rows: Array, reorder: bool, pairs: Array) -> None:
    width = rows.shape[1]
    for pair in range((len(rows) + 1) // 2):
        # An odd last row is paired with itself.
        a, b, z = rows[2 * pair], rows[2 * pair + (2 * pair + 1 < len(rows))], pairs[pair]
        if reorder:
            for j in range((width + 1) // 2):
                z[at(2 * j)], z[at(2 * j + 1)] = a[at(2 * j)], b[at(2 * j)]
            for j in range(width // 2):
                back = 2 * (width - 1 - j)
                z[at(back)], z[at(back + 1)] = a[at(2 * j + 1)], b[at(2 * j + 1)]
        else:
            for j in range(width):
                z[at(2 * j)], z[at(2 * j + 1)] = a[j], b[j]


@kernel
def _unpack(pairs: Array, reorder: bool, spare: Array, rows: Array) -> None:
    width = rows.shape[1]
    for pair in range((len(rows) + 1) // 2):
        a, b, z = rows[2 * pair], rows[2 * pair + 1] if 2 * pair + 1 < len(rows) else spare, pairs[pair]
        if reorder:
            for j in range(width // 2):
                back = 2 * (width - 1 - j)
                a[at(2 * j)], a[at(2 * j + 1)] = z[at(2 * j)], z[at(back)]
                b[at(2 * j)], b[at(2 * j + 1)] = -z[at(2 * j + 1)], -z[at(back + 1)]
            if width % 2:
                a[width - 1], b[width - 1] = z[width - 1], -z[width]
        else:
            for j in range(width):
                a[j], b[j] = z[at(2 * j)], -z[at(2 * j + 1)]


@kernel
def _separate(pairs: Array, cosines: Array, sines: Array, spare: Array, rows: Array) -> None:
    """Split each spectrum into those of its two rows, and keep the real part of each times its twiddle."""
    width = rows.shape[1]
    for pair in range((len(rows) + 1) // 2):
        a, b, z = rows[2 * pair], rows[2 * pair + 1] if 2 * pair + 1 < len(rows) else spare, pairs[pair]
        a[0], b[0] = z[0], z[1]
        for j in range(width - 1):
            k, back = at(j + 1), 2 * (width - 1 - j)
            real, imaginary = z[at(2 * j + 2)], z[at(2 * j + 3)]
            real_back, imaginary_back = z[at(back)], z[at(back + 1)]
            a[k] = cosines[k] * (real + real_back) - sines[k] * (imaginary - imaginary_back)
            b[k] = cosines[k] * (imaginary + imaginary_back) + sines[k] * (real - real_back)


@kernel
def _combine(rows: Array, cosines: Array, sines: Array, sign: Real, pairs: Array) -> None:
    """The conjugate of the spectrum of each pair of rows, so that a forward FFT inverts it."""
    width = rows.shape[1]
    for pair in range((len(rows) + 1) // 2):
        a, b, z = rows[2 * pair], rows[2 * pair + (2 * pair + 1 < len(rows))], pairs[pair]
        z[0], z[1] = a[0] / width, -b[0] / width
        for j in range(width - 1):
            k, back = at(j + 1), at(width - 1 - j)
            real, imaginary = a[k] - sign * b[back], b[k] + sign * a[back]
            z[at(2 * j + 2)] = cosines[k] * real + sines[k] * imaginary
            z[at(2 * j + 3)] = sines[k] * real - cosines[k] * imaginary


@functools.lru_cache(maxsize=16)
def _twiddles(width: int, periodic: bool, inverse: bool) -> tuple[Array, Array]:
    turns = np.full(width, 1 + 1j) if periodic else np.exp(-0.5j * np.pi * np.arange(width) / width)
    turns *= 1 / (width * (1 + periodic)) if inverse else 0.5
    return turns.real.astype(np.float32), turns.imag.astype(np.float32)


def transform_rows(values: Array, inverse: bool = False, periodic: bool = False) -> None:
    """Transform the last axis of contiguous float32 values in place. Coefficient 0 is a row's sum."""
    rows = values.reshape(-1, values.shape[-1])
    height, width = rows.shape
    pairs = max(min(_BLOCK_VALUES // width, (height + 1) // 2), 1)
    starts, twiddles = range(0, height, 2 * pairs), _twiddles(width, periodic, inverse)

    def transform(band: slice) -> None:
        spare = np.empty(width, np.float32)
        with borrow_plan((pairs, width), axes=(1,)) as plan:
            source, target = plan.source.view(np.float32), plan.target.view(np.float32)
            for start in starts[band]:
                block = rows[start : start + 2 * pairs]
                if inverse:
                    _combine(block, *twiddles, np.float32(1 if periodic else -1), source)
                    plan.execute()
                    _unpack(target, not periodic, spare, block)
                else:
                    _pack(block, not periodic, source)
                    plan.execute()
                    _separate(target, *twiddles, spare, block)

    parallel_map(transform, split(len(starts), min(4 * thread_count(), len(starts) // 4)))


@kernel
def _transpose(source: Array, target: Array) -> None:
    for plane in range(len(source)):
        for top in range(0, source.shape[1], 16):
            rows = source[plane, top : top + 16]
            for x in range(source.shape[2]):
                column = target[plane, x, top:]
                for y in range(len(rows)):
                    column[y] = rows[y, x]


def _transposed(planes: Array) -> Array:
    target = np.empty((len(planes), planes.shape[2], planes.shape[1]), np.float32)
    parallel_map(lambda part: _transpose(planes[part], target[part]), split(len(planes), planes.size >> 19))
    return target


def to_spectrum(planes: Array) -> Array:
    """The 2-D DCT of each of (K, H, W) planes, as (K, W, H). The planes are spoiled."""
    transform_rows(planes)
    spectrum = _transposed(planes)
    transform_rows(spectrum)
    return spectrum


def from_spectrum(spectrum: Array) -> Array:
    """The inverse of `to_spectrum`. The spectrum is spoiled."""
    transform_rows(spectrum, inverse=True)
    planes = _transposed(spectrum)
    transform_rows(planes, inverse=True)
    return planes
