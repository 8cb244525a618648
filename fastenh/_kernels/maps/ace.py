"""ACE's sum over all pairs of pixels, on a grid of cells × levels.

Each cell's histogram gives its answer to a pixel of any level. Those are convolved over the cells.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._runtime.frame import Scene
from ..._runtime.jit import Array, Real, at, kernel
from ..._runtime.lanes import LANES, every_lane, load, store, total
from ..._runtime.pool import map_bands, parallel_map
from .blur import blur, mixing_terms
from .count import LevelAxis, count_levels
from .grid import Grid
from .table import Table, table_extremes

_CELLS = 54  # along a side of a square image, for the weight 1/r
_CELLS_PER_SIGMA = 4
_MOST_LEVELS = 1024
_LEVELS_PER_SLOPE = 12  # between a level and where the slope function around it saturates
_LATTICE_DEFECT = 3.900265  # the integral of 1/r less its sum over the integer lattice


@kernel
def _answer(counts: Array, reach: int, beyond: Real, ramps: Array) -> None:
    """Turn each cell's counts into its mean of a slope function that saturates `reach` + `beyond` levels away.

    That function is the difference of two ramps, and the sums of a ramp over a histogram are its running sums, twice.
    """
    levels, margin = counts.shape[1], reach + 1
    for cell in range(len(counts)):
        own, weights = counts[cell], every_lane(0)
        for k in range(0, levels, LANES):
            weights += load(own, k)
        count, below, ramp = total(weights), np.float32(0), np.float32(0)
        for k in range(levels):
            ramps[at(margin + k)] = ramp
            below += own[k]
            ramp += below
        for k in range(margin):
            ramps[at(margin + levels + k)] = ramp + np.float32(k) * below
        scale = np.float32(1) / ((np.float32(reach) + beyond) * count)
        for k in range(0, levels, LANES):
            inner = load(ramps, margin + k + reach) - load(ramps, k + 1)
            outer = load(ramps, 2 * margin + k) - load(ramps, k)
            store(own, k, (inner + beyond * (outer - inner)) * scale - 1)


def _inverse_distance_gains(grid: Grid) -> Array:
    """The spectrum of 1/r on the doubled periodic image, summed over cells."""
    x, y = (np.arange(axis.cells + 1) * axis.size for axis in (grid.across, grid.down))
    if grid.across.size == grid.down.size == 1:
        distances = np.hypot.outer(x, y)
        distances[0, 0] = np.inf
        weights = 1 / distances
    else:
        x, y = (np.append(-edge[1], edge) + edge[1] / 2 for edge in (x, y))
        x, y = x[:, None], y[None, :]
        integral = x * np.arcsinh(y / abs(x)) + y * np.arcsinh(x / abs(y))
        weights = np.diff(np.diff(integral, axis=0), axis=1)
        weights[0, 0] -= _LATTICE_DEFECT
    # The even extension has a real spectrum, which is what a convolution does to the DCT.
    doubled = np.pad(weights, [(0, side - 2) for side in weights.shape], "reflect")
    gains = np.fft.rfft2(doubled).real[: grid.across.cells, : grid.down.cells]
    return gains / gains[0, 0] / np.outer(grid.across.box_gains(), grid.down.box_gains()) ** 2


@functools.lru_cache(maxsize=4)
def _weight_terms(grid: Grid, sigma: float | None) -> Array:
    return mixing_terms(_inverse_distance_gains(grid) if sigma is None else grid.gaussian_gains(sigma))


def ace_grid(shape: tuple[int, int], sigma: float | None) -> Grid:
    if sigma is None:
        return Grid.of(shape, math.sqrt(math.prod(shape)) / _CELLS).quickened()
    # Counts go to whole cells, whose edges are up to half a pixel off: that shows under a narrow Gaussian.
    is_small = sigma < 24 and math.prod(shape) <= 1 << 17
    return Grid.of(shape, 1) if is_small else Grid.for_gaussian(shape, sigma, _CELLS_PER_SIGMA)


def _levels_for(span: LevelAxis, slope: float, finest: float) -> int:
    """`finest` is the step between the values that occur."""
    needed = (span.high - span.low) * min(_LEVELS_PER_SLOPE * slope, 1 / finest) + 1
    return min(math.ceil(needed / LANES) * LANES, _MOST_LEVELS)


def _spacing(span: LevelAxis, levels: int, slope: float, finest: float) -> float:
    """Sharing a pixel between two levels is exact if it lies on one, or if the slope function bends only at levels."""
    least = (span.high - span.low) / (levels - 1)
    if least <= finest:
        return finest
    return 1 / slope / math.floor(1 / slope / least) if least < 1 / slope else least


def ace_tables(scene: Scene, spans: Sequence[LevelAxis], slope: float, sigma: float | None) -> list[Table]:
    """Σ w(x, y) s(u(x) - u(y)) for each plane, stretched. w is a Gaussian, or 1/r without a `sigma`."""
    grid, finest = ace_grid(scene.shape, sigma), len(spans) / scene.channels / scene.top if scene.is_integer else 1e-12
    levels = max(_levels_for(span, slope, finest) for span in spans)
    spacings = [_spacing(span, levels, slope, finest) for span in spans]
    axes = [LevelAxis(span.low, span.low + (levels - 1) * step) for span, step in zip(spans, spacings, strict=True)]
    answers = count_levels(scene, grid, axes, levels, "linear")

    def answer(rows: slice) -> None:
        for plane, spacing in zip(answers, spacings, strict=True):
            # Where it never saturates, a steeper function differs only by a factor, and loses less to rounding.
            reach, beyond = divmod(min(1 / slope / spacing, levels), 1)
            ramps = np.zeros(3 * levels + 2, np.float32)
            _answer(plane[rows].reshape(-1, levels), int(reach), np.float32(beyond), ramps)

    map_bands(answer, (len(answers[0]), answers[:, 0].size))
    terms, blocks = _weight_terms(grid, sigma), [(plane, k) for plane in answers for k in range(0, levels, LANES)]
    parallel_map(lambda block: blur(block[0], terms, *block), blocks)
    tables = [Table(plane, *grid.whole_centres, *axis) for plane, axis in zip(answers, axes, strict=True)]
    ends = table_extremes(scene, tables)
    return [replace(table, black=black, white=white) for table, (black, white) in zip(tables, ends, strict=True)]
