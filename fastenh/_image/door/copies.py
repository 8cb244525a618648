"""The pixels of a view as arrays, for what cannot work run by run."""

from typing import Any

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, at, brief_kernel, pass_kernel, stack_like
from ..._runtime.threads.passes import Pass
from .short_cuts import fetch_pixel, load_pixel
from .strided import writing
from .view import RUN, View, load_run, real_for, store_pixels

_LOOK_AHEAD = 16  # scattered pixels, which memory can bring at once


@pass_kernel
def _copy(portion: Portion, source: View, first_channel: int, target: View, of_their_type: Array) -> None:
    values = stack_like(of_their_type)
    for y in range(portion.start, portion.stop):
        for left in range(0, source.width, RUN):
            length = load_run(source, y, left, values)
            for i in range(length if first_channel else 0):
                values[i] = values[at(first_channel * RUN + i)]
            store_pixels(target, y, left, length, values, portion.thread)


def copy_view(work: Pass, source: View, target: View, real: Any, channel: int = 0) -> None:
    """Copy all channels, or to a gray target, one."""
    work.run(_copy, source, channel, target, np.empty(0, real))


def packed(view: View, dtype: np.dtype[Any], channel: int | None = None) -> Array:
    """A contiguous copy as (H, W, C), of all channels or of one."""
    pixels = np.empty((view.height, view.width, view.channels if channel is None else 1), dtype)
    if pixels.size:
        copy_view(Pass(pixels.shape), view, writing(pixels), real_for(dtype), channel or 0)
    return pixels


@brief_kernel
def _take(view: View, rows: Array, columns: Array, out: Array) -> None:
    values = stack_like(out)
    for point in range(len(out)):
        if point + _LOOK_AHEAD < len(out):
            fetch_pixel(view, rows[point + _LOOK_AHEAD], columns[point + _LOOK_AHEAD], values)
        load_pixel(view, rows[point], columns[point], values)
        for channel in range(view.channels):
            out[point, channel] = values[at(channel * RUN)]


def take(view: View, real: Any, y: Any, x: Any) -> Array:
    """The pixels at some places, which broadcast, with a last axis for their channels."""
    shape = np.broadcast(y, x).shape
    places = np.empty((2, *shape), np.int64)
    places[0] = y
    places[1] = x
    rows, columns = places.reshape(2, -1)
    pixels = np.empty((len(rows), view.channels), real)
    _take(view, rows, columns, pixels)
    return pixels.reshape(*shape, view.channels)
