"""The sample of pixels from which `relight` chooses its tones, and how their values are distributed."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._image.door.short_cuts import fetch_pixel, load_pixel
from ..._image.door.view import RUN, View
from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array, zeros
from ..._runtime.compiler.jit import (
    Portion,
    Real,
    at,
    brief_kernel,
    clamp,
    greater,
    inline,
    lesser,
    on_stack,
    pass_kernel,
)
from ..._runtime.threads.passes import Pass
from ..pixels.valid import valid_of

# The rows of a sample. Places are shares of the image's sides, and values run from 0 to 1.
DOWN, ACROSS, INTENSITY, BRIGHTNESS, CHROMA, SKIN = range(6)
BINS = 256  # of a distribution

_BAND = 0.03  # of the pixels, to each side of a quantile
_LIT = np.linspace(0.45, 0.63, 7)

_SKIN_HUES = 0.1, 0.62  # where green lies, from the least channel to the greatest
_SKIN_CHROMA = 0.1
_SKIN_INTENSITY = 0.6

_MOST_POINTS = 1 << 15
_FEWEST_POINTS = 1 << 12
_PIXELS_PER_POINT = 6
_GOLDEN_RATIO = 0.6180339887498949  # Point k lies k times this across, so that no pattern falls in step.
_PIXELS_IN_A_POINT = 16  # take about as long, for each point is a miss of the cache
_LOOK_AHEAD = 16  # points
_MISSING = np.float32(-1)  # the place of a point that is not in the frame, or not valid


class _Lattice(NamedTuple):
    """Points over a whole image, in order from its top. A frame holds some of those from `first` on."""

    points: int
    first: int
    origin: tuple[int, int]
    extent: tuple[int, int]


@inline
def _place(lattice: _Lattice, index: int) -> tuple[float, float]:
    point = lattice.first + index + 0.5
    across = point * _GOLDEN_RATIO
    return point * (1 / lattice.points), across - np.floor(across)


@inline
def _pixel(lattice: _Lattice, down: float, across: float) -> tuple[int, int]:
    return int(down * lattice.extent[0]) - lattice.origin[0], int(across * lattice.extent[1]) - lattice.origin[1]


@inline
def _is_like_skin(red: np.float32, green: np.float32, blue: np.float32, intensity: np.float32) -> bool:
    """Light, with green between the others. So that it holds in BGR too, some pale blues count as well."""
    chroma = abs(red - blue)
    above_least = green - lesser(red, blue)
    is_warm = (above_least > _SKIN_HUES[0] * chroma) & (above_least < _SKIN_HUES[1] * chroma)
    return bool(is_warm & (chroma > _SKIN_CHROMA) & (intensity > _SKIN_INTENSITY))


@pass_kernel
def _read(portion: Portion, view: View, valid: Array, scale: np.float32, lattice: _Lattice, sample: Array) -> None:
    height, width, channels = view.height, view.width, view.channels
    pixel = on_stack(np.float32(0))
    for index in range(portion.start, portion.stop):
        later_down, later_across = _place(lattice, index + _LOOK_AHEAD)
        later_y, later_x = _pixel(lattice, later_down, later_across)
        if 0 <= later_y < height and 0 <= later_x < width:
            fetch_pixel(view, later_y, later_x, pixel)
        down, across = _place(lattice, index)
        y, x = _pixel(lattice, down, across)
        if not (0 <= y < height and 0 <= x < width) or (valid.shape[1] and not valid[y, x]):
            sample[DOWN, at(index)] = _MISSING
            continue
        load_pixel(view, y, x, pixel)
        red = pixel[0] * scale
        green = pixel[at(channels // 2 * RUN)] * scale  # gray is read three times
        blue = pixel[at((channels - 1) * RUN)] * scale
        intensity = (red + blue + green) * np.float32(1 / 3)
        brightest = greater(greater(red, green), blue)
        sample[DOWN, at(index)] = down
        sample[ACROSS, at(index)] = across
        sample[INTENSITY, at(index)] = intensity
        sample[BRIGHTNESS, at(index)] = (intensity + brightest) * np.float32(0.5)  # strong colour is not darkness
        sample[CHROMA, at(index)] = brightest - lesser(lesser(red, green), blue)
        sample[SKIN, at(index)] = _is_like_skin(red, green, blue, intensity)


def _sample_frame(density: float, frame: Frame) -> list[Array]:
    height, width = frame.extent
    points = math.ceil(density * height * width)
    first = frame.origin[0] * points // height
    stop = min(math.ceil((frame.origin[0] + frame.shape[0]) * points / height), points)
    sample = np.empty((SKIN + 1, stop - first), np.float32)
    lattice = _Lattice(points, first, frame.origin, frame.extent)
    work = Pass((stop - first, _PIXELS_IN_A_POINT))
    work.run(_read, frame.view, valid_of(frame), np.float32(1 / frame.top), lattice, sample)
    is_whole = frame.valid is None and frame.shape == frame.extent
    return [sample if is_whole else sample.compress(sample[DOWN] != _MISSING, axis=1)]


def sample_pixels(source: PixelSource) -> Array:
    """Some valid pixels, as columns. There may be none, if hardly any are valid."""
    points = min(max(source.valid_count // _PIXELS_PER_POINT, _FEWEST_POINTS), _MOST_POINTS)
    # Where few of many pixels are valid, points that miss them would take too long.
    density = min(points / source.valid_count, max(_FEWEST_POINTS / math.prod(source.shape), 1))
    parts = source.gather(partial(_sample_frame, density))
    return parts[0] if len(parts) == 1 else np.hstack(parts)


class Distribution(NamedTuple):
    """Rising values, and the share of the pixels below each. Between them, pixels are spread evenly."""

    values: Array
    shares: Array

    def share_below(self, value: float) -> float:
        return float(np.interp(value, self.values, self.shares))

    def lit_share(self) -> float:
        """Of a brightness. Pixels count gradually, so that an even area does not become lit all at once."""
        return 1 - float(np.interp(_LIT, self.values, self.shares).sum()) / len(_LIT)

    def quantile(self, share: float) -> float:
        """The mean over a band of ranks around it, which does not jump across the gaps between levels."""
        reach = min(_BAND, share / 3, (1 - share) / 3)
        sums = np.cumsum(np.diff(self.shares) * (self.values[1:] + self.values[:-1]) / 2)
        low, high = np.interp([share - reach, share + reach], self.shares, np.append(0, sums)).tolist()
        return (high - low) / (2 * reach)


@inline
def bin_position(value: np.float32, low: np.float32, scale: np.float32) -> np.float32:
    return clamp((value - low) * scale, np.float32(0), np.float32(BINS - 0.001))


@inline
def _share_out(position: np.float32, weight: Real, edges: Array) -> None:
    """Between the two nearest bins, so that a value which many pixels have does not jump from one to the next."""
    centred = clamp(position - np.float32(0.5), np.float32(0), np.float32(BINS - 1.001))
    below = np.int32(centred)
    upper_part = weight * (centred - np.float32(below))
    edges[at(below + 1)] += weight - upper_part
    edges[at(below + 2)] += upper_part


@brief_kernel
def _accumulate(sample: Array, low: np.float32, scale: np.float32, sums: Array) -> None:
    for i in range(sample.shape[1]):
        position = (sample[INTENSITY, i] - low) * scale
        _share_out(position, np.float32(1), sums[0])
        _share_out((sample[BRIGHTNESS, i] - low) * scale, np.float32(1), sums[1])
        _share_out(position, sample[CHROMA, i], sums[2])
    for row in sums:
        total = 0.0
        for edge in range(BINS + 1):
            total += row[edge]
            row[edge] = total / sample.shape[1]


class Colors(NamedTuple):
    chroma_shares: Array  # the shares of the intensity's distribution, with each pixel weighted by its chroma
    skin_share: float


def distributions(sample: Array, low: float, high: float) -> tuple[Distribution, Distribution, Colors]:
    """Those of the intensity and of the brightness, from `low` to `high`."""
    sums = zeros((3, BINS + 1), np.float64)
    _accumulate(sample, np.float32(low), np.float32(BINS / (high - low)), sums)
    edges = low + np.arange(BINS + 1) * ((high - low) / BINS)
    return (
        Distribution(edges, sums[0]),
        Distribution(edges, sums[1]),
        Colors(sums[2], float(sample[SKIN].sum()) / sample.shape[1]),
    )
