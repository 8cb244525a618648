"""Applying a tone curve without leaving gaps in the histogram."""

from collections.abc import Callable

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, Real, at, cast, clamp, greater, kernel, lesser, readonly
from ..._runtime.pool import map_strips, with_halo
from ..._runtime.values import extremes
from ..order.fixed_point import OFFSET_BOUND, write_offsets
from ..pixels.assign import Assignment, write_intensity
from ..pixels.histogram import histogram, look_up
from ..pixels.intensity import read_intensity

Curve = Callable[[Array], Array]  # from float32 intensities to new ones, both from 0 to 1

_ITERATIONS = 2  # further ones move an offset by less than a shade
_MOST_CODES = 1 << 19
_SPIKE = 4  # a level this many times as full as any beside it is a flat area, not part of a gradient


@kernel
def _count_tones(samples: Array, channels: int, scale: Real, darkest: Array, brightest: Array, sums: Array) -> None:
    half = cast(0.5, scale)
    for i in range(len(samples) // channels):
        low = high = total = cast(samples[at(channels * i)], scale) * scale
        for channel in range(1, channels):
            value = cast(samples[at(channels * i + channel)], scale) * scale
            low, high, total = lesser(low, value), greater(high, value), total + value
        darkest[np.uint32(low + half)] += 1
        brightest[np.uint32(high + half)] += 1
        sums[np.uint32(total + half)] += 1


def tone_histograms(frame: Frame, steps: int, most_pixels: int) -> tuple[Array, Array, Array]:
    """Counts of each pixel's darkest channel, its brightest, and their sum, on a sample of about `most_pixels`."""
    height = frame.shape[0]
    # Rows at multiples of the golden ratio fall in step with no pattern in the picture.
    wanted = max(height * most_pixels // frame.valid_count, 64)
    rows = np.sort(np.arange(wanted) * 0.6180339887 % 1 * height).astype(int) if wanted < height // 2 else slice(None)
    if frame.valid is not None and not frame.valid[rows].any():
        rows = slice(None)
    sample = frame.pixels[rows] if frame.valid is None else frame.pixels[rows][frame.valid[rows]]
    counts = (
        np.zeros(steps + 1, np.int64),
        np.zeros(steps + 1, np.int64),
        np.zeros(frame.channels * steps + 1, np.int64),
    )
    _count_tones(readonly(sample.reshape(-1)), frame.channels, frame.real(steps / frame.top), *counts)
    return counts


def spikes(counts: Array, reach: int) -> Array:
    """Which levels stand far above all others within `reach`."""
    beside = np.zeros_like(counts)
    for shift in range(1, reach + 1):
        np.maximum(beside[shift:], counts[:-shift], out=beside[shift:])
        np.maximum(beside[:-shift], counts[shift:], out=beside[:-shift])
    return counts > _SPIKE * beside


@kernel
def _encode(levels: Array, offsets: Array, shades: int, codes: Array) -> None:
    scale, middle = np.float32(shades / 2 / OFFSET_BOUND), np.float32(shades / 2)
    last, stride = np.float32(shades - 1), np.int32(shades)
    for i in range(len(codes)):
        codes[i] = np.int32(levels[i]) * stride + np.int32(clamp(offsets[i] * scale + middle, np.float32(0), last))


@kernel
def _spread(counts: Array, edges: Array, centres: Array, flat: Array, table: Array) -> None:
    """Give each shade of a level its place, by rank, between the curve's values at the level's two edges."""
    for level in range(len(counts)):
        total = below = 0
        for shade in range(counts.shape[1]):
            total += counts[level, shade]
        for shade in range(counts.shape[1] if total else 0):
            place = (below + counts[level, shade] / 2) / total
            below += counts[level, shade]
            low, high = edges[0, level], edges[1, level]
            table[level, shade] = centres[level] if flat[level] else low + place * (high - low)


def _is_neutral(frame: Frame) -> bool:
    """Whether the image is gray, perhaps in three equal channels."""
    sample = frame.pixels[:: frame.shape[0] // 32 + 1, :: frame.shape[1] // 32 + 1]
    return bool((sample == sample[..., :1]).all())


def _apply_spread(frame: Frame, curve: Curve, white: int, used: int, model: Assignment, out: Array) -> None:
    """Apply the curve to intensities refined by the ordering. Levels run to `white`, and those below `used` occur."""
    shades = (
        min((1 << 16 if used < 1 << 10 else _MOST_CODES) // used, 256) - 1 | 1
    )  # odd: flat areas get the middle one
    codes = np.empty(frame.shape, np.uint16 if used * shades <= 1 << 16 else np.uint32)

    def encode(rows: slice) -> None:
        block, inner = with_halo(rows, _ITERATIONS, frame.shape[0])
        levels, offsets = read_intensity(frame, block, white, np.uint16), np.empty(codes[rows].shape, np.float32)
        write_offsets(levels, inner, offsets, iterations=_ITERATIONS)
        _encode(levels[inner].reshape(-1), offsets.reshape(-1), shades, codes[rows].reshape(-1))

    map_strips(encode, frame.shape, min_rows=32)
    counts = histogram(codes.__getitem__, frame, used * shades).reshape(used, shades)
    totals, calm = counts.sum(axis=1), counts[:, shades // 2]
    flat = spikes(totals, frame.channels) | (spikes(calm, frame.channels) & (calm > totals.sum() / 200))
    flat[0] = flat[white:] = True  # black and white stay pure
    width = 3 if frame.channels == 3 and totals[::3].sum() == totals.sum() else 1
    places = (np.arange(used, dtype=np.float32) + np.array([[-0.5], [0.5], [0]], "f") * width) / np.float32(white)
    values, table = curve(places), np.zeros(counts.shape, np.float32)
    _spread(counts, values[:2], values[2], flat, table)
    map_strips(
        lambda rows: write_intensity(frame, rows, look_up(codes[rows], table.reshape(-1)), model, out), frame.shape
    )


def apply_curve(frame: Frame, curve: Curve, slope: float, steps: int | None, model: Assignment, out: Array) -> None:
    """Write the frame with `curve` applied to its intensity. `slope` is the steepest that the curve gets."""
    white = (steps or 0) * frame.channels
    used = white + 1 if white < 1 << 14 else round(extremes(frame.pixels)[1] / frame.top * white) + 1
    if steps is None or used > 1 << 14:  # levels so fine that no gap shows

        def write(rows: slice) -> None:
            write_intensity(frame, rows, curve(read_intensity(frame, rows)), model, out)

    elif slope > frame.channels or _is_neutral(frame):
        _apply_spread(frame, curve, white, used, model, out)
        return
    else:  # the sum of three channels has levels to spare
        table = curve(np.arange(used, dtype=np.float32) / np.float32(white))

        def write(rows: slice) -> None:
            write_intensity(frame, rows, look_up(read_intensity(frame, rows, white, np.uint16), table), model, out)

    map_strips(write, frame.shape)
