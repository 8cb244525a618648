"""The low-light model of Yang's lecture as a `TVProblem`, and its solution as an image again.

It minimises Σ |∇u - ∇h| + λ/2 (u - g)² with u from 0 to 1. In w = u - h, that is the total variation denoising of
g - h, between -h and 1 - h.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._image.door.view import load_run
from ..._image.frame import Frame
from ..._runtime.buffers import Array
from ..._runtime.compiler.intrinsics import to_sample
from ..._runtime.compiler.jit import Portion, Real, at, clear, greater, inline, on_stack, pass_kernel
from ..._runtime.threads.passes import Pass
from ..grid.backgrounds import gaussian_surrounds, surround_grid
from ..grid.cells import Places, interpolate_row
from ..pixels.runs import RUN, View
from ..pixels.valid import valid_mean
from . import cascade
from .tv_problem import TVProblem, unit_range_problem

_PENALTY = 5.0
_FIRM_FIDELITY = 0.15  # From this fidelity on, the estimate of the error holds as it is.
_LEAST_MEAN = 1e-30
INTENSITY = -1  # in place of a channel


@inline
def _brightest(values: Array, i: int, step: int) -> Real:
    """`step` is from one channel to the next, or 0 for gray."""
    return greater(greater(values[i], values[at(step + i)]), values[at(2 * step + i)])


@pass_kernel
def _find_peaks(portion: Portion, view: View, like: Real, peaks: Array) -> None:
    values = on_stack(like)
    step = RUN if view.channels > 1 else 0
    for y in range(portion.start, portion.stop):
        for left in range(0, view.width, RUN):
            row = peaks[y, left:]
            for i in range(load_run(view, y, left, values)):
                row[i] = to_sample(_brightest(values, i, step), row)


def dim_pixels(frame: Frame) -> tuple[Array, float]:
    """True where the brightest channel is at most its mean over the image; and that mean, on the frame's scale."""
    peaks = np.empty(frame.shape, frame.dtype)
    Pass(frame.shape).run(_find_peaks, frame.memory.exact, frame.real(0), peaks)
    mean = valid_mean(peaks, frame.valid)
    return peaks <= _dim_limit(frame, mean), mean


def _dim_limit(frame: Frame, mean: float) -> float:
    return int(mean) if frame.is_integer else mean


class _Lighting(NamedTuple):
    """What g and h are made of, beside the pixels."""

    exact: View
    dim_limit: Real  # of the brightest channel, on the frame's scale and in its float type
    mean_peak: np.float32
    scale: np.float32  # from the frame's values to f
    extra_gain: np.float32  # β - 1
    dimness: Array  # the blurred share of dim pixels, on a grid. It is empty for the edge-aware gain
    down: Places
    across: Places


@inline
def _read_dimness(lighting: _Lighting, y: int, is_first_row: bool, lines: Array) -> None:
    """Write that of row y to the last of three lines. The others hold the two rows of cells around it."""
    width = lighting.exact.width
    upper = np.int64(lighting.down.cells[y])
    first_new = upper if is_first_row else max(upper, np.int64(lighting.down.cells[y - 1]) + 2)
    for row in range(first_new, upper + 2):
        cells = lighting.dimness[min(row, len(lighting.dimness) - 1)]
        interpolate_row(cells, lighting.across.cells[:width], lighting.across.fractions, lines[row % 2])
    above, below, line = lines[upper % 2], lines[1 - upper % 2], lines[2]
    fraction = lighting.down.fractions[y]
    for x in range(width):
        line[x] = above[x] + fraction * (below[x] - above[x])


@pass_kernel
def _pose(
    portion: Portion, lighting: _Lighting, channel: int, dim_level: np.float32, scratch: Array, problem: TVProblem
) -> None:
    view, dim_limit, mean_peak, scale, extra_gain, grid, _, _ = lighting
    values = on_stack(dim_limit)
    planes = on_stack(np.float32(0))
    lines = scratch[portion.thread]
    step = RUN if view.channels > 1 else 0
    for y in range(portion.start, portion.stop):
        if len(grid):
            _read_dimness(lighting, y, y == portion.start, lines)
        for left in range(0, view.width, RUN):
            count = load_run(view, y, left, values)
            dimness, target, low = lines[2, left:], problem.target[y, left:], problem.low[y, left:]
            for i in range(0 if len(grid) else count):
                dimness[i] = mean_peak / greater(np.float32(_brightest(values, i, step)), mean_peak)
            for i in range(count if channel == INTENSITY else 0):
                planes[i] = (values[i] + values[at(2 * step + i)] + values[at(step + i)]) * (scale / np.float32(3))
            for i in range(0 if channel == INTENSITY else count):
                planes[i] = values[at(channel * RUN + i)] * scale
            for i in range(count):
                f = planes[i]
                h = (np.float32(1) + extra_gain * dimness[i]) * f
                g = dim_level if _brightest(values, i, step) <= dim_limit else f
                target[i] = g - h
                low[i] = -h
        clear(problem.target[y, view.width :])
        clear(problem.low[y, view.width :])


@pass_kernel
def _add_h(portion: Portion, problem: TVProblem, u: Array) -> None:
    for y in range(portion.start, portion.stop):
        w, low, row = problem.solution[y], problem.low[y], u[y]
        for x in range(len(row)):
            row[x] = w[x] - low[x]


@dataclass(frozen=True)
class Settings:
    contrast: float
    fidelity: float
    blur: float | None  # as a share of the shorter side; None for the edge-aware gain
    tol: float


class LowLightModel:
    """The model of one frame, whose channels are solved in turn."""

    def __init__(self, frame: Frame, settings: Settings) -> None:
        self._lighting = _lighting_of(frame, settings)
        self._weight = cascade.fidelity_weight(settings.fidelity, min(frame.shape))
        # A low fidelity leaves wide areas to settle, which they do too slowly for the estimate to see it all.
        self._error_factor = max(_FIRM_FIDELITY / settings.fidelity, 1) ** 0.5
        self._tol = settings.tol / self._error_factor
        self.fewest_iterations = cascade.fewest_iterations(frame.shape, self._tol)
        self._problems = cascade.with_coarser(unit_range_problem(frame.shape))

    def minimise(self, channel: int, dim_level: float) -> Iterator[float]:
        """Each iteration yields an estimate of the error left. `dim_level` is g in the dim pixels."""
        problem = self._problems[0]
        work = Pass(problem.shape)
        scratch = np.empty((work.threads, 3, problem.width), np.float32)
        work.run(_pose, self._lighting, channel, np.float32(dim_level), scratch, problem)
        errors = cascade.minimise(self._problems, self._weight, _PENALTY, self._tol)
        return (self._error_factor * error for error in errors)

    def image(self) -> Array:
        """u = w + h, in the memory of a carry. The channel cannot be iterated further."""
        problem = self._problems[0]
        u: Array = np.ndarray(problem.shape, np.float32, problem.carry_down)
        Pass(problem.shape).run(_add_h, problem, u)
        return u


def _lighting_of(frame: Frame, settings: Settings) -> _Lighting:
    """The edge-aware gain is β up to the mean m of the brightest channel p, and 1 + (β - 1) m / p above it."""
    dim, mean = dim_pixels(frame)
    sigma = (settings.blur or 0) * min(frame.shape)
    grid = surround_grid(frame.shape, sigma)
    if settings.blur is None:
        dimness = np.empty((0, 0), np.float32)
    else:
        (dimness,) = gaussian_surrounds(Frame.of(dim.view(np.uint8)[..., None], top=1), 1, sigma)
    return _Lighting(
        exact=frame.memory.exact,
        dim_limit=frame.real(_dim_limit(frame, mean)),
        mean_peak=np.float32(max(mean, _LEAST_MEAN)),
        scale=np.float32(1 / frame.top),
        extra_gain=np.float32(settings.contrast - 1),
        dimness=dimness,
        down=grid.down.places,
        across=grid.across.places,
    )
