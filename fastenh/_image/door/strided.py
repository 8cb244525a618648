"""Arrays of (H, W, C) with any steps: packed, padded, cropped, flipped, in planes, or with a fourth channel."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.intrinsics import in_a_line, prefetch, to_sample
from ..._runtime.compiler.jit import at, inline, job_kernel, stack_like
from ..._runtime.compiler.jobs import bound
from ..._runtime.compiler.lanes import LANES, load, store
from ..._runtime.compiler.packed import is_packed, load_colors, load_words, store_colors, store_words
from .view import BINDINGS, PLANES, RUN, Run, View, real_for, view_of

_RUNS_AHEAD = 2


class Strided(NamedTuple):
    """Steps are in samples, and may be negative."""

    samples: Array  # flat, from the lowest address to the highest
    first: int
    row_step: int
    pixel_step: int
    channel_step: int
    channels: int


def is_addressable(array: Array) -> bool:
    """Whether each element lies a whole number of elements from the others, in the machine's byte order."""
    return array.dtype.isnative and array.flags.aligned and not any(step % array.itemsize for step in array.strides)


def strided(pixels: Array) -> Strided:
    _, width, channels = pixels.shape
    if pixels.flags.c_contiguous:
        return Strided(pixels.reshape(-1), 0, width * channels, channels, 1, channels)
    steps = [
        step // pixels.itemsize if side > 1 else 1 for side, step in zip(pixels.shape, pixels.strides, strict=True)
    ]
    reaches = [(side - 1) * step for side, step in zip(pixels.shape, steps, strict=True)]
    lowest = pixels[tuple(slice(-1, None) if reach < 0 else slice(1) for reach in reaches)]
    samples = np.lib.stride_tricks.as_strided(lowest, (sum(map(abs, reaches)) + 1,), (pixels.itemsize,))
    return Strided(samples, -sum(reach for reach in reaches if reach < 0), steps[0], steps[1], steps[2], channels)


@inline
def fetch_ahead(samples: Array, start: int, pixel_step: int, length: int) -> None:
    """Prefetch a later run than the one at sample `start`: memory would stand idle while a run is worked on."""
    first = start + _RUNS_AHEAD * RUN * pixel_step
    for index in range(first, first + length * pixel_step, in_a_line(samples)):
        prefetch(samples, index)


@inline
def _split(samples: Array, step: int, planes: Array) -> None:
    """From interleaved samples to a plane for each. The compiler vectorises only where it knows the step."""
    if step == 2:
        for i in range(len(samples) // 2):
            first, second = samples[at(2 * i)], samples[at(2 * i + 1)]
            planes[i], planes[at(RUN + i)] = first, second
    elif step == 3:
        packed = len(samples) // (3 * LANES) * LANES if is_packed(samples) else 0
        for i in range(0, packed, LANES):
            red, green, blue = load_colors(samples, 3 * i)
            store(planes, i, red)
            store(planes, RUN + i, green)
            store(planes, 2 * RUN + i, blue)
        for i in range(packed, len(samples) // 3):
            for channel in range(3):
                planes[at(channel * RUN + i)] = samples[at(3 * i + channel)]
    else:
        packed = len(samples) // (4 * LANES) * LANES if is_packed(samples) else 0
        for i in range(0, packed, LANES):
            channels = load_words(samples, 4 * i)
            for channel in range(4):
                store(planes, channel * RUN + i, channels[channel])
        for i in range(packed, len(samples) // 4):
            for channel in range(4):
                planes[at(channel * RUN + i)] = samples[at(4 * i + channel)]


@inline
def _join(planes: Array, step: int, samples: Array) -> None:
    """From three or four planes to interleaved samples."""
    if step == 3:
        packed = len(samples) // (3 * LANES) * LANES if is_packed(samples) else 0
        for i in range(0, packed, LANES):
            red = load(planes, i)
            green = load(planes, RUN + i)
            blue = load(planes, 2 * RUN + i)
            store_colors(samples, 3 * i, red + 0.5, green + 0.5, blue + 0.5)
        for i in range(packed, len(samples) // 3):
            for channel in range(3):
                samples[at(3 * i + channel)] = to_sample(planes[at(channel * RUN + i)], samples)
    else:
        for i in range(len(samples) // 4):
            for channel in range(4):
                samples[at(4 * i + channel)] = to_sample(planes[at(channel * RUN + i)], samples)


@inline
def _swap_red_and_blue(planes: Array, length: int) -> None:
    for i in range(length):
        planes[i], planes[at(2 * RUN + i)] = planes[at(2 * RUN + i)], planes[i]


@job_kernel
def _load(run: Run, memory: Strided) -> None:
    samples, first, row_step, pixel_step, channel_step, channels = memory
    values, length = run.values, run.length
    start = first + run.y * row_step + run.left * pixel_step
    is_reversed = channel_step == -1 and channels == 3  # as BGR that is seen as RGB
    lowest = start - 2 if is_reversed else start
    stop = lowest + length * pixel_step
    is_interleaved = channels <= pixel_step <= PLANES and (channel_step == 1 or is_reversed) and stop <= len(samples)
    if length < LANES or not (pixel_step == 1 or is_interleaved):
        prefetch(samples, start)
        for i in range(length):
            for channel in range(channels):
                values[at(channel * RUN + i)] = samples[at(start + i * pixel_step + channel * channel_step)]
    elif pixel_step == 1:
        for channel in range(channels):
            plane_start = start + channel * channel_step
            fetch_ahead(samples, plane_start, 1, length if length > LANES else 0)
            for i in range(length):
                values[at(channel * RUN + i)] = samples[at(plane_start + i)]
    else:
        fetch_ahead(samples, lowest, pixel_step, length if length > LANES else 0)
        _split(samples[lowest:stop], pixel_step, values)
        _swap_red_and_blue(values, length if is_reversed else 0)


@job_kernel
def _store(run: Run, memory: Strided) -> None:
    samples, first, row_step, pixel_step, channel_step, channels = memory
    values, length = run.values, run.length
    start = first + run.y * row_step + run.left * pixel_step
    is_reversed = channel_step == -1 and channels == 3
    if pixel_step == 1:
        for channel in range(channels):
            plane_start = start + channel * channel_step
            fetch_ahead(samples, plane_start, 1, length)
            for i in range(length):
                samples[at(plane_start + i)] = to_sample(values[at(channel * RUN + i)], samples)
    elif pixel_step == channels >= 3 and (channel_step == 1 or is_reversed):
        lowest = start - 2 if is_reversed else start
        fetch_ahead(samples, lowest, pixel_step, length)
        _swap_red_and_blue(values, length if is_reversed else 0)
        _join(values, pixel_step, samples[lowest : lowest + length * pixel_step])
    else:
        converted = stack_like(samples)
        for channel in range(channels):
            plane_start = start + channel * channel_step
            for i in range(length):  # apart from the next loop, this one is vectorised
                converted[i] = to_sample(values[at(channel * RUN + i)], samples)
            for i in range(length):
                samples[at(plane_start + i * pixel_step)] = converted[i]


@job_kernel
def _store_words(run: Run, memory: Strided, original: Strided) -> None:
    values = run.values
    samples = memory.samples[memory.first + run.y * memory.row_step + 4 * run.left :]
    old = original.samples[original.first + run.y * original.row_step + 4 * run.left :]
    fetch_ahead(samples, 0, 4, run.length)
    packed = run.length // LANES * LANES
    for i in range(0, packed, LANES):
        red, green, blue = load(values, i), load(values, RUN + i), load(values, 2 * RUN + i)
        store_words(samples, 4 * i, red + 0.5, green + 0.5, blue + 0.5, old, 4 * i)
    for i in range(packed, run.length):
        for channel in range(3):
            samples[4 * i + channel] = to_sample(values[channel * RUN + i], samples)
        samples[4 * i + 3] = old[4 * i + 3]


def _view(pixels: Array, kernel: Callable[..., None]) -> View:
    height, width, channels = pixels.shape
    memory = strided(pixels)
    job = bound(kernel, BINDINGS[real_for(pixels.dtype)], memory)
    has_packed_rows = memory.channel_step == 1 and memory.pixel_step == channels and memory.first == 0
    if pixels.itemsize == 1 and channels != 2 and has_packed_rows:
        return View(job, height, width, channels, 0, 0, memory.samples, memory.row_step, memory.pixel_step)
    return View(job, height, width, channels)


def reading(pixels: Array) -> View:
    """The samples of an addressable array of uint8, uint16, float32 or float64, in the `real_for` that type."""
    return _view(pixels, _load)


def writing(pixels: Array) -> View:
    """Like `reading`. Values must fit the type."""
    return _view(pixels, _store)


def writing_channel(pixels: Array, channel: int) -> View:
    """`writing` for one channel of a contiguous array."""
    memory = strided(pixels)._replace(first=channel, channels=1)
    return view_of((*pixels.shape[:2], 1), real_for(pixels.dtype), _store, memory)


def are_words(pixels: Array) -> bool:
    """Whether each pixel is four bytes side by side, as in RGBA."""
    return pixels.shape[2] == 4 and pixels.strides[1:] == (4, 1)


def writing_words(pixels: Array, original: Array) -> View:
    """Takes three channels, and copies the fourth from the original. Both arrays `are_words`."""
    return view_of((*pixels.shape[:2], 3), np.float32, _store_words, strided(pixels), strided(original))
