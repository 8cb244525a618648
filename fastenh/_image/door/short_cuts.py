"""The commonest pixels, packed bytes, read and written within the kernel that wants them.

A call of a job, and the further trip of a run through the cache, would add a tenth to the quickest methods.
"""

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.intrinsics import prefetch, to_sample
from ..._runtime.compiler.jit import Real, at, cast, clamp, inline
from ..._runtime.compiler.lanes import LANES, Lanes, load, store
from ..._runtime.compiler.packed import load_colors, load_words, store_colors
from .strided import fetch_ahead
from .view import RUN, View, load_pixels

THIRD = np.float32(1 / 3)


@inline
def _first_byte(view: View, y: int, x: int) -> int:
    return (view.top + y) * view.row_step + (view.left + x) * view.pixel_step


@inline
def load_pixel(view: View, y: int, x: int, values: Array) -> None:
    """Read one pixel of any view."""
    if not view.pixel_step:
        load_pixels(view, y, x, 1, values)
        return
    first = _first_byte(view, y, x)
    values[0] = view.packed_bytes[at(first)]
    if view.channels > 1:
        values[RUN] = view.packed_bytes[at(first + 1)]
        values[2 * RUN] = view.packed_bytes[at(first + 2)]


@inline
def fetch_pixel(view: View, y: int, x: int, values: Array) -> None:
    """Ask memory for a pixel of any view, which will soon be read. That is what a job makes of an empty run."""
    if view.pixel_step:
        prefetch(view.packed_bytes, _first_byte(view, y, x))
    else:
        load_pixels(view, y, x, 0, values)


@inline
def has_short_cut(view: View, length: int) -> bool:
    """Whether the functions below take such a run."""
    return view.pixel_step > 0 and length % LANES == 0


@inline
def _colors_at(samples: Array, pixel_step: int, i: int) -> tuple[Lanes, ...]:
    if pixel_step == 3:
        return load_colors(samples, 3 * i)
    red, green, blue, _ = load_words(samples, 4 * i)
    return red, green, blue


@inline
def load_intensities(view: View, y: int, left: int, length: int, values: Array) -> None:
    samples = view.packed_bytes[_first_byte(view, y, left) :]
    fetch_ahead(samples, 0, view.pixel_step, length)
    for i in range(length if view.channels == 1 else 0):
        values[i] = samples[i]
    for i in range(0, 0 if view.channels == 1 else length, LANES):
        red, green, blue = _colors_at(samples, view.pixel_step, i)
        store(values, i, (red + blue + green) * THIRD)


@inline
def load_planes(view: View, y: int, left: int, length: int, values: Array) -> None:
    """`load_pixels` for any gray or colour view, by the short cut where there is one for colours."""
    if view.channels == 1 or not has_short_cut(view, length):
        load_pixels(view, y, left, length, values)
        return
    samples = view.packed_bytes[_first_byte(view, y, left) :]
    fetch_ahead(samples, 0, view.pixel_step, length)
    for i in range(0, length, LANES):
        red, green, blue = _colors_at(samples, view.pixel_step, i)
        store(values, i, red)
        store(values, RUN + i, green)
        store(values, 2 * RUN + i, blue)


@inline
def load_colors_and_intensities(view: View, y: int, left: int, length: int, colors: Array, values: Array) -> None:
    samples = view.packed_bytes[_first_byte(view, y, left) :]
    fetch_ahead(samples, 0, view.pixel_step, length)
    for i in range(0, length, LANES):
        red, green, blue = _colors_at(samples, view.pixel_step, i)
        store(colors, i, red)
        store(colors, RUN + i, green)
        store(colors, 2 * RUN + i, blue)
        store(values, i, (red + blue + green) * THIRD)


@inline
def store_rgb(view: View, y: int, left: int, length: int, colors: Array) -> None:
    samples = view.packed_bytes[_first_byte(view, y, left) :]
    fetch_ahead(samples, 0, 3, length)
    for i in range(0, length, LANES):
        red, green, blue = load(colors, i), load(colors, RUN + i), load(colors, 2 * RUN + i)
        store_colors(samples, 3 * i, red + 0.5, green + 0.5, blue + 0.5)


@inline
def store_grays(view: View, y: int, left: int, length: int, values: Array, top: Real) -> None:
    """It clips them, and takes any length."""
    samples = view.packed_bytes[_first_byte(view, y, left) :]
    fetch_ahead(samples, 0, 1, length)
    for i in range(length):
        samples[i] = to_sample(clamp(cast(values[i], top), cast(0, top), top), samples)
