"""The two models of Yang's lecture as a `TVProblem` each, and their solutions as images again.

The low-light model minimises Σ |∇u - ∇h| + λ/2 (u - g)² with u from 0 to 1. In w = u - h, that is the total variation
denoising of g - h, between -h and 1 - h.

The L1 Poisson model minimises Σ |∇u - ∇f| + λ/2 (u - mean(f))². In w = f - u + mean(f), that is the denoising of f.
"""

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Real, at, kernel
from ..._runtime.threads.strips import map_strips, map_swaths
from ..grid.backgrounds import gaussian_blur
from ..pixels.intensity import read_intensity
from ..pixels.valid import valid_mean
from .tv_problem import TVProblem

_FIRM_FIDELITY = 0.15  # From this fidelity on, the low-light model's estimate of the error holds as it is.
_LEAST_MEAN = 1e-30
_MIN_BLUR_ROWS = 32  # The blur is read in strips of at least this many rows.


def fidelity_weight(fidelity: float, shape: tuple[int, int]) -> float:
    """λ for values from 0 to 1. On the lecture's scale of 0 to 255 it is `fidelity` over the shorter side."""
    return 255 * fidelity / min(shape)


def low_light_error_factor(fidelity: float) -> float:
    """How much larger the error is than its estimate.

    A low fidelity leaves wide areas to settle, which they do too slowly for the estimate to see it all.
    """
    return max(_FIRM_FIDELITY / fidelity, 1) ** 0.5


@kernel
def _brightest_channel(samples: Array, peaks: Array) -> None:
    for i in range(len(peaks)):
        red = samples[at(3 * i)]
        green = samples[at(3 * i + 1)]
        blue = samples[at(3 * i + 2)]
        peak = red if red > green else green
        peaks[i] = peak if peak > blue else blue


def _peaks(frame: Frame) -> Array:
    """The brightest channel of each pixel."""
    if frame.channels == 1:
        return frame.packed()[..., 0]
    peaks = np.empty(frame.shape, frame.dtype)
    map_strips(lambda rows: _brightest_channel(frame.packed(rows).reshape(-1), peaks[rows].reshape(-1)), frame.shape)
    return peaks


def dim_pixels(frame: Frame) -> Array:
    """True where the brightest channel is at most its mean over the image."""
    dim = np.empty(frame.shape, bool)
    peaks = _peaks(frame)
    mean = valid_mean(peaks, frame.valid)
    limit = int(mean) if frame.is_integer else mean
    map_swaths(lambda rows: np.less_equal(peaks[rows], limit, out=dim[rows]), frame.shape)
    return dim


def edge_aware_gains(frame: Frame, contrast: float) -> Array:
    """The gain h / f that raises the contrast of dim pixels and keeps that of bright ones, with no step between them.

    It is `contrast` up to the mean m of the brightest channel p, and 1 + (`contrast` - 1) m / p above it.
    """
    peaks = _peaks(frame)
    mean = np.float32(max(valid_mean(peaks, frame.valid), _LEAST_MEAN))
    gains = np.empty(frame.shape, np.float32)

    def write_strip(rows: slice) -> None:
        np.add(1, (contrast - 1) * mean / np.maximum(peaks[rows], mean), out=gains[rows], casting="same_kind")

    map_strips(write_strip, frame.shape)
    return gains


def blurred_gains(dim: Array, contrast: float, sigma: float) -> Array:
    """The gain h / f: `contrast` in dim parts and 1 in bright ones, blurred."""
    read_blurred = gaussian_blur(dim.view(np.uint8), sigma)
    gains = np.empty(dim.shape, np.float32)

    def write_strip(rows: slice) -> None:
        np.add(1, (contrast - 1) * read_blurred(rows), out=gains[rows])

    map_strips(write_strip, dim.shape, min_rows=_MIN_BLUR_ROWS)
    return gains


@kernel
def _pose_low_light_rows(f: Array, gains: Array, dim: Array, dim_level: Real, target: Array, low: Array) -> None:
    for y in range(len(f)):
        f_row = f[y]
        gain_row = gains[y]
        dim_row = dim[y]
        target_row = target[y]
        low_row = low[y]
        for x in range(len(f_row)):
            h = gain_row[x] * f_row[x]
            g = dim_level if dim_row[x] else f_row[x]
            target_row[x] = g - h
            low_row[x] = -h


def pose_low_light(frame: Frame, gains: Array, dim: Array, dim_level: float, problem: TVProblem) -> None:
    """Fill a `unit_range_problem`. `dim_level` is g in the dim pixels."""

    def pose_strip(rows: slice) -> None:
        f = read_intensity(frame, rows)
        _pose_low_light_rows(f, gains[rows], dim[rows], np.float32(dim_level), problem.target[rows], problem.low[rows])

    map_strips(pose_strip, frame.shape)


def low_light_image(problem: TVProblem) -> Array:
    """u = w + h, where h is minus the lower bound. The problem cannot be iterated further."""
    return _difference(problem, problem.solution, problem.low, 0.0)


def pose_l1_poisson(frame: Frame, problem: TVProblem) -> None:
    """Fill an `unbounded_problem`."""

    def pose_strip(rows: slice) -> None:
        problem.target[rows, : problem.width] = read_intensity(frame, rows)

    map_strips(pose_strip, frame.shape)


def l1_poisson_image(problem: TVProblem, mean: float) -> Array:
    """u = f - w + mean(f). The problem cannot be iterated further."""
    return _difference(problem, problem.target, problem.solution, mean)


@kernel
def _subtract(first: Array, second: Array, offset: Real, out: Array) -> None:
    for y in range(len(out)):
        first_row = first[y]
        second_row = second[y]
        out_row = out[y]
        for x in range(len(out_row)):
            out_row[x] = first_row[x] + offset - second_row[x]


def _difference(problem: TVProblem, first: Array, second: Array, offset: float) -> Array:
    """`first` - `second` + `offset` as an unpadded plane, in the memory of z, which is no longer needed."""
    height, width = problem.shape
    out = problem.z_across.reshape(-1)[: height * width].reshape(height, width)
    map_swaths(lambda rows: _subtract(first[rows], second[rows], np.float32(offset), out[rows]), problem.shape)
    return out
