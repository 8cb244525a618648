"""The two models of Yang's lecture as problems for `cascade`, and their solutions as images again."""

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, Real, at, kernel
from ..._runtime.pool import map_bands, map_strips
from ..maps.backgrounds import gaussian_blur
from ..pixels.intensity import read_intensity, valid_mean
from .bregman import Level


@kernel
def _brightest(samples: Array, peaks: Array) -> None:
    for i in range(len(peaks)):
        red, green, blue = samples[at(3 * i)], samples[at(3 * i + 1)], samples[at(3 * i + 2)]
        peak = red if red > green else green
        peaks[i] = peak if peak > blue else blue


def dim_pixels(frame: Frame) -> Array:
    """True where the brightest channel is at most its mean over the image."""
    peaks, dim = frame.pixels[..., 0], np.empty(frame.shape, bool)
    if frame.channels == 3:
        peaks = np.empty(frame.shape, frame.dtype)
        map_bands(lambda rows: _brightest(frame.pixels[rows].reshape(-1), peaks[rows].reshape(-1)), frame.shape)
    mean = valid_mean(peaks, frame.valid)
    limit = int(mean) if frame.is_integer else mean
    map_bands(lambda rows: np.less_equal(peaks[rows], limit, out=dim[rows]), frame.shape)
    return dim


def dim_gains(dim: Array, contrast: float, sigma: float) -> Array:
    """`contrast` in dim parts and 1 in bright ones, blurred."""
    dimness, gains = gaussian_blur(dim.view(np.uint8), sigma), np.empty(dim.shape, np.float32)
    map_strips(lambda rows: np.add(1, (contrast - 1) * dimness(rows), out=gains[rows]), dim.shape, min_rows=32)
    return gains


@kernel
def _pose(f: Array, gains: Array, dim: Array, dim_level: Real, goals: Array, lows: Array) -> None:
    for y in range(len(f)):
        own, gain, is_dim, goal, low = f[y], gains[y], dim[y], goals[y], lows[y]
        for x in range(len(own)):
            h = gain[x] * own[x]
            goal[x], low[x] = (dim_level if is_dim[x] else own[x]) - h, -h


def pose_low_light(frame: Frame, gains: Array, dim: Array, dim_level: float, level: Level) -> None:
    """In w = u - h, the model is total variation denoising of g - h, between -h and 1 - h."""

    def pose(rows: slice) -> None:
        _pose(
            read_intensity(frame, rows),
            gains[rows],
            dim[rows],
            np.float32(dim_level),
            level.goal[rows],
            level.low[rows],
        )

    map_strips(pose, frame.shape)


def pose_denoising(frame: Frame, level: Level) -> None:
    map_strips(lambda rows: np.copyto(level.goal[rows, : level.width], read_intensity(frame, rows)), frame.shape)


@kernel
def _subtract(first: Array, second: Array, offset: Real, out: Array) -> None:
    for y in range(len(out)):
        a, b, target = first[y], second[y], out[y]
        for x in range(len(target)):
            target[x] = a[x] + offset - b[x]


def difference(level: Level, first: Array, second: Array, offset: float = 0.0) -> Array:
    """`first` - `second` + `offset` as an unpadded plane, in memory that the level's solution no longer needs."""
    shape = len(first), level.width
    out = level.z_across.reshape(-1)[: shape[0] * shape[1]].reshape(shape)
    map_bands(lambda rows: _subtract(first[rows], second[rows], np.float32(offset), out[rows]), shape)
    return out
