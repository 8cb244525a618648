"""Single operations for kernels, as the Python that says what they do. `backend.scalars` has their machine code."""

from typing import Any

import numpy as np

STACK_ARRAY = 1024  # elements
CACHE_LINE = 64  # bytes


def on_stack(value: Any) -> Any:
    """Scratch of `STACK_ARRAY` times this value, in its type. It lasts until the function that asks for it returns."""
    return np.full(STACK_ARRAY, value)


def stack_like(array: Any) -> Any:
    """Like `on_stack`, in the type of an array's elements, and with any content."""
    return np.zeros(STACK_ARRAY, array.dtype)


def cast(value: Any, like: Any) -> Any:
    """The value in the type of `like`: Numba would widen float32 to float64 beside any integer or literal."""
    return type(like)(value)


def lesser(first: Any, second: Any) -> Any:
    """The minimum in one instruction, in the type of `first`. If that is NaN, it is `second`."""
    return np.fmin(first, second)


def greater(first: Any, second: Any) -> Any:
    """The maximum, as `lesser` is the minimum."""
    return np.fmax(first, second)


def to_sample(value: Any, samples: Any) -> Any:
    """A value as an element of `samples`. For an unsigned type, which must hold it, it is rounded."""
    return value if samples.dtype.kind == "f" else int(value + 0.5)


def prefetch(array: Any, index: Any) -> None:
    """Start to fetch an element's cache line. The index may lie beyond the array."""


def in_a_line(array: Any) -> int:
    """How many elements a cache line holds. Unlike the `itemsize`, it is known when a kernel is compiled."""
    return int(CACHE_LINE // array.itemsize)


def lowest_bit(word: Any) -> Any:
    """The number of the lowest bit that is set. There must be one."""
    return (int(word) & -int(word)).bit_length() - 1


def sign_bits(array: Any, index: Any) -> Any:
    """A bit for each of 64 int32 elements, the first lowest: whether it is negative."""
    return np.packbits(array[index : index + 64] < 0, bitorder="little").view("<u8")[0]
