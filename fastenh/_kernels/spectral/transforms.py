"""Real transforms along rows, two rows to each complex FFT. FFTW's own DCT is not vectorised, and is far slower.

With mirrored borders the transform is the DCT-II, by Makhoul's reordering: the even pixels come first, and then the
odd ones backwards. With periodic borders it is Hartley's.

In the kernels, the real rows a and b make the complex row z = a + ib. An odd last row is paired with itself, and the
second result of that pair goes to a `spare` row.
"""

import functools

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, Real, at, kernel, pass_kernel
from ..._runtime.fft import borrow_plan
from ..._runtime.threads.limit import thread_count
from ..._runtime.threads.parallel import parallel_map, split
from ..._runtime.threads.passes import Pass
from .complex_rows import deinterleave, interleave

_BLOCK_VALUES = 1 << 16  # One call of the FFT takes this many complex numbers.
_TASKS_PER_THREAD = 4
_MIN_BLOCKS_PER_TASK = 4
_TRANSPOSE_ROWS = 16  # So many rows are transposed together: a cache line of each column.
_VALUES_IN_A_PIXEL = 4  # take about as long to transpose


@kernel
def _pack(rows: Array, reorder: bool, pairs: Array) -> None:
    """Make a complex row of each two rows, in Makhoul's order if `reorder` is set."""
    height, width = rows.shape
    for pair in range((height + 1) // 2):
        a = rows[2 * pair]
        b = rows[min(2 * pair + 1, height - 1)]
        z = pairs[pair]
        if reorder:
            for j in range((width + 1) // 2):
                a_even = a[at(2 * j)]
                b_even = b[at(2 * j)]
                z[at(2 * j)] = a_even
                z[at(2 * j + 1)] = b_even
            for j in range(width // 2):
                back = 2 * (width - 1 - j)
                a_odd = a[at(2 * j + 1)]
                b_odd = b[at(2 * j + 1)]
                z[at(back)] = a_odd
                z[at(back + 1)] = b_odd
        else:
            interleave(a, b, width, np.float32(1), z)


@kernel
def _unpack(pairs: Array, reorder: bool, spare: Array, rows: Array) -> None:
    """Undo `_pack` on the conjugates of the complex rows."""
    height, width = rows.shape
    for pair in range((height + 1) // 2):
        a = rows[2 * pair]
        b = rows[2 * pair + 1] if 2 * pair + 1 < height else spare
        z = pairs[pair]
        if reorder:
            for j in range(width // 2):
                back = 2 * (width - 1 - j)
                a_even = z[at(2 * j)]
                a_odd = z[at(back)]
                a[at(2 * j)] = a_even
                a[at(2 * j + 1)] = a_odd
                b_even = -z[at(2 * j + 1)]
                b_odd = -z[at(back + 1)]
                b[at(2 * j)] = b_even
                b[at(2 * j + 1)] = b_odd
            if width % 2:
                a[width - 1] = z[width - 1]
                b[width - 1] = -z[width]
        else:
            deinterleave(z, width, True, a, b)


@kernel
def _separate(pairs: Array, cosines: Array, sines: Array, spare: Array, rows: Array) -> None:
    """Split each spectrum into those of its two rows, and keep the real part of each times its twiddle factor."""
    height, width = rows.shape
    for pair in range((height + 1) // 2):
        a = rows[2 * pair]
        b = rows[2 * pair + 1] if 2 * pair + 1 < height else spare
        z = pairs[pair]
        a[0] = z[0]
        b[0] = z[1]
        for j in range(width - 1):
            k = at(j + 1)
            back = 2 * (width - 1 - j)  # Frequency -k starts here.
            real = z[at(2 * j + 2)]
            imaginary = z[at(2 * j + 3)]
            real_back = z[at(back)]
            imaginary_back = z[at(back + 1)]
            a[k] = cosines[k] * (real + real_back) - sines[k] * (imaginary - imaginary_back)
            b[k] = cosines[k] * (imaginary + imaginary_back) + sines[k] * (real - real_back)


@kernel
def _combine(rows: Array, cosines: Array, sines: Array, sign: Real, pairs: Array) -> None:
    """Undo `_separate`, but write the conjugate of each spectrum, so that a forward FFT inverts it.

    `sign` is -1 for the DCT, and 1 for Hartley's transform.
    """
    height, width = rows.shape
    for pair in range((height + 1) // 2):
        a = rows[2 * pair]
        b = rows[min(2 * pair + 1, height - 1)]
        z = pairs[pair]
        z[0] = a[0] / width
        z[1] = -b[0] / width
        for j in range(width - 1):
            k = at(j + 1)
            back = at(width - 1 - j)
            real = a[k] - sign * b[back]
            imaginary = b[k] + sign * a[back]
            z[at(2 * j + 2)] = cosines[k] * real + sines[k] * imaginary
            z[at(2 * j + 3)] = sines[k] * real - cosines[k] * imaginary


@functools.lru_cache(maxsize=16)
def _twiddles(width: int, periodic: bool, inverse: bool) -> tuple[Array, Array]:
    """The real and imaginary parts of the factors between the FFT and the real transform, with its scale."""
    if periodic:
        factors = np.full(width, 1 + 1j)
        inverse_scale = 1 / (2 * width)
    else:
        factors = np.exp(-0.5j * np.pi * np.arange(width) / width)
        inverse_scale = 1 / width
    factors *= inverse_scale if inverse else 0.5
    return factors.real.astype(np.float32), factors.imag.astype(np.float32)


def transform_rows(values: Array, inverse: bool = False, periodic: bool = False) -> None:
    """Transform the last axis of contiguous float32 values in place. Coefficient 0 is a row's sum."""
    rows = values.reshape(-1, values.shape[-1])
    height, width = rows.shape
    block_pairs = max(min(_BLOCK_VALUES // width, (height + 1) // 2), 1)
    block_starts = range(0, height, 2 * block_pairs)
    cosines, sines = _twiddles(width, periodic, inverse)
    reorder = not periodic

    def transform_blocks(blocks: slice) -> None:
        spare = np.empty(width, np.float32)
        with borrow_plan((block_pairs, width), axes=(1,)) as plan:
            source = plan.source.view(np.float32)
            target = plan.target.view(np.float32)
            for start in block_starts[blocks]:
                block = rows[start : start + 2 * block_pairs]
                if inverse:
                    _combine(block, cosines, sines, np.float32(1 if periodic else -1), source)
                    plan.execute()
                    _unpack(target, reorder, spare, block)
                else:
                    _pack(block, reorder, source)
                    plan.execute()
                    _separate(target, cosines, sines, spare, block)

    tasks = min(_TASKS_PER_THREAD * thread_count(), len(block_starts) // _MIN_BLOCKS_PER_TASK)
    parallel_map(transform_blocks, split(len(block_starts), tasks))


@pass_kernel
def _transpose(portion: Portion, source: Array, target: Array) -> None:
    for plane in range(portion.start, portion.stop):
        for top in range(0, source.shape[1], _TRANSPOSE_ROWS):
            rows = source[plane, top : top + _TRANSPOSE_ROWS]
            for x in range(source.shape[2]):
                column = target[plane, x, top:]
                for y in range(len(rows)):
                    column[y] = rows[y, x]


def _transposed(planes: Array) -> Array:
    count, height, width = planes.shape
    target = np.empty((count, width, height), np.float32)
    Pass((count, height * width // _VALUES_IN_A_PIXEL + 1)).run(_transpose, planes, target)
    return target


def to_spectrum(planes: Array) -> Array:
    """The 2-D DCT of each of (K, H, W) planes, as (K, W, H). The planes are overwritten."""
    transform_rows(planes)
    spectrum = _transposed(planes)
    transform_rows(spectrum)
    return spectrum


def from_spectrum(spectrum: Array) -> Array:
    """The inverse of `to_spectrum`. The spectrum is overwritten."""
    transform_rows(spectrum, inverse=True)
    planes = _transposed(spectrum)
    transform_rows(planes, inverse=True)
    return planes
