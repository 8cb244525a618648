"""Two real rows as one complex row, so that one FFT transforms both. Its real and imaginary parts alternate."""

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Real, at, inline


@inline
def interleave(real: Array, imaginary: Array, count: int, scale: Real, z: Array) -> None:
    """Write `count` complex numbers, times `scale`, to z."""
    for j in range(count):
        real_part = real[j] * scale
        imaginary_part = imaginary[j] * scale
        z[at(2 * j)] = real_part
        z[at(2 * j + 1)] = imaginary_part


@inline
def deinterleave(z: Array, count: int, conjugate: bool, real: Array, imaginary: Array) -> None:
    """Write the parts of the first `count` complex numbers of z, or of their conjugates."""
    for j in range(count):
        real_part = z[at(2 * j)]
        imaginary_part = z[at(2 * j + 1)]
        real[j] = real_part
        imaginary[j] = -imaginary_part if conjugate else imaginary_part
