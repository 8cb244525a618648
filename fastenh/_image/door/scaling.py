"""Between a caller's values and a kernel's, which run from 0 to the range's `top`. int16 and float16 pass as bits."""

import functools
from typing import Any

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Real, at, cast, clamp, job_kernel
from ..values import ValueRange
from .strided import reading
from .view import RUN, Run, View, load_pixels, real_for, store_pixels, view_over

_WRAP = np.float32(1 << 16)  # The bits of a negative int16 are so much above its value.
_LEAST_INT16 = np.float32(-(1 << 15))
_BYTE_LEVELS = 256

_HALF_SIGN = np.float32(1 << 15)
_LEAST_NORMAL_HALF = np.float32(2.0**-14)
_SUBNORMAL_STEPS = np.float32(2.0**24)  # of float16, in 1
_DROPPED_BITS = 13  # of a float32's fraction
_BIAS_DIFFERENCE = 112 << 23  # between the two types' exponents, in a float32's bits


def can_pass(dtype: np.dtype[Any]) -> bool:
    """Whether the door takes this type. Wider integers would lose bits in floats."""
    return dtype.kind == "f" or dtype.itemsize == 2 or dtype == np.uint8


def as_stored(pixels: Array) -> Array:
    """The array in a type that `strided` takes."""
    return pixels.view(np.uint16) if pixels.itemsize == 2 else pixels


@job_kernel
def _load_integers(run: Run, view: View, first_negative: np.float32, ends: tuple[np.float32, ...]) -> None:
    low, high, zero = ends
    values = run.values
    load_pixels(view, run.y, run.left, run.length, values)
    for first in range(0, view.channels * RUN, RUN):
        for i in range(run.length):
            bits = values[at(first + i)]
            values[at(first + i)] = clamp(bits - _WRAP if bits >= first_negative else bits, low, high) - zero


@job_kernel
def _load_floats(run: Run, view: View, low: Real, span: Real) -> None:
    values = run.values
    load_pixels(view, run.y, run.left, run.length, values)
    for first in range(0, view.channels * RUN, RUN):
        for i in range(run.length):
            values[at(first + i)] = clamp((values[at(first + i)] - low) / span, cast(0, span), cast(1, span))


@job_kernel
def _load_halves(run: Run, view: View, table: Array) -> None:
    values = run.values
    load_pixels(view, run.y, run.left, run.length, values)
    for first in range(0, view.channels * RUN, RUN):
        for i in range(run.length):
            values[at(first + i)] = table[at(np.int32(values[at(first + i)]))]


@job_kernel
def _store_integers(run: Run, view: View, gain: np.float32, low: np.float32) -> None:
    values = run.values
    for first in range(0, view.channels * RUN, RUN):
        for i in range(run.length):
            value = np.floor(values[at(first + i)] * gain + np.float32(0.5)) + low
            values[at(first + i)] = value + _WRAP if value < 0 else value
    store_pixels(view, run.y, run.left, run.length, values, run.thread)


@job_kernel
def _store_floats(run: Run, view: View, top: float, low: float, high: float) -> None:
    values = run.values
    for first in range(0, view.channels * RUN, RUN):
        for i in range(run.length):
            values[at(first + i)] = clamp(values[at(first + i)] / top * (high - low) + low, low, high)
    store_pixels(view, run.y, run.left, run.length, values, run.thread)


@job_kernel
def _store_halves(run: Run, view: View) -> None:
    """A tie is rounded to the even float16."""
    values = run.values
    for first in range(0, view.channels * RUN, RUN):
        for i in range(run.length):
            value = values[at(first + i)]
            bits = np.float32(abs(value)).view(np.int32)
            rounding = (1 << (_DROPPED_BITS - 1)) - 1 + (bits >> _DROPPED_BITS & 1)
            normal = np.float32(cast(bits - _BIAS_DIFFERENCE + rounding, bits) >> np.int32(_DROPPED_BITS))
            magnitude = normal if abs(value) >= _LEAST_NORMAL_HALF else np.rint(abs(value) * _SUBNORMAL_STEPS)
            values[at(first + i)] = magnitude + _HALF_SIGN if value < 0 else magnitude
    store_pixels(view, run.y, run.left, run.length, values, run.thread)


@functools.cache
def _all_halves() -> Array:
    return np.arange(1 << 16, dtype=np.uint16).view(np.float16).astype(np.float32)


@functools.lru_cache(maxsize=4)
def _shares_of_halves(low: float, high: float) -> Array:
    """For the bits of each float16, its share of the range.

    The one nearest to an 8-bit level stands for that level, so that methods know 8-bit data in this type too.
    """
    with np.errstate(invalid="ignore"):
        shares = np.nan_to_num(((_all_halves().astype(np.float64) - low) / (high - low)).clip(0, 1))
    levels = np.arange(_BYTE_LEVELS) / (_BYTE_LEVELS - 1)
    nearest = (low + levels * (high - low)).astype(np.float16)
    if np.diff(nearest).all():
        shares[nearest.view(np.uint16)] = levels
    return shares.astype(np.float32)


def _reading_integers(pixels: Array, low: float, high: float, zero: float) -> View:
    first_negative = -_LEAST_INT16 if pixels.dtype.kind == "i" else _WRAP
    ends = np.float32(low), np.float32(high), np.float32(zero)
    return view_over(reading(as_stored(pixels)), np.float32, _load_integers, first_negative, ends)


def reading_values(pixels: Array) -> View:
    """The values as the caller has them."""
    if pixels.dtype == np.float16:
        return view_over(reading(as_stored(pixels)), np.float32, _load_halves, _all_halves())
    if pixels.dtype == np.int16:
        return _reading_integers(pixels, float(_LEAST_INT16), float(_WRAP), zero=0)
    return reading(pixels)


def reading_scaled(pixels: Array, span: ValueRange) -> View:
    """The values as kernels see them. Those beyond the range become its ends."""
    if pixels.dtype == np.float16:
        return view_over(reading(as_stored(pixels)), np.float32, _load_halves, _shares_of_halves(span.low, span.high))
    if pixels.dtype.kind == "f":
        real = real_for(pixels.dtype)
        exact = real if span.is_native else np.float64  # which holds both ends
        return view_over(reading(pixels), real, _load_floats, exact(span.low), exact(span.high - span.low))
    return _reading_integers(pixels, span.low, span.high, zero=span.low)


def writing_scaled(stored: View, top: float, span: ValueRange) -> View:
    """Takes values from 0 to `top`, and writes them over the range to an array that is seen `as_stored`."""
    if span.dtype.kind != "f":
        if (span.low, span.high) == (0, top):
            return stored
        gain = np.float32((span.high - span.low) / top)
        return view_over(stored, np.float32, _store_integers, gain, np.float32(span.low))
    view = view_over(stored, np.float32, _store_halves) if span.dtype == np.float16 else stored
    if (span.low, span.high) == (0, top):
        return view
    return view_over(view, real_for(span.dtype), _store_floats, float(top), span.low, span.high)
