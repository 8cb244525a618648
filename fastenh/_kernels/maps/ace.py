"""ACE's sum over all pairs of pixels, on a grid of cells × levels.

Each cell's histogram gives its answer to a pixel of any level. Those are convolved over the cells, and read back by
interpolation in place and level.
"""

import math

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, at, clamp, kernel
from ..._runtime.pool import map_strips
from ..._runtime.values import extremes
from ..pixels.intensity import view_intensity
from ..pixels.transforms import from_spectrum, to_spectrum
from .grid import Axis, Grid
from .level_grid import LevelTable, count_cells

_CELLS = 56  # along a side of a square image, for the weight 1/r
_CELLS_PER_SIGMA = 4
_MOST_BINS = 1024
_LEVELS_PER_SLOPE = 14  # between a level and where the slope function around it saturates
_LATTICE_DEFECT = 3.900265  # the integral of 1/r less its sum over the integer lattice


@kernel
def _answer(counts: Array, slope: float, sums: Array, row: int, answers: Array) -> None:
    """Each cell's mean of the slope function at each level, from running sums. Lengths are in bins."""
    bins, levels = counts.shape[1], len(answers)
    for cell in range(len(counts)):
        for i in range(bins):
            sums[i + 1, 0], sums[i + 1, 1] = sums[i, 0] + counts[cell, i], sums[i, 1] + i * counts[cell, i]
            counts[cell, i] = 0
        for k in range(levels):
            level = k * (bins - 1) / (levels - 1)
            start = at(clamp(np.ceil(level - 1 / slope), 0.0, bins + 0.0))
            stop = at(clamp(np.ceil(level + 1 / slope), 0.0, bins + 0.0))
            near = level * (sums[stop, 0] - sums[start, 0]) - (sums[stop, 1] - sums[start, 1])
            answers[k, row, cell] = (sums[start, 0] - (sums[bins, 0] - sums[stop, 0]) + slope * near) / sums[bins, 0]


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
    return (gains / gains[0, 0] / np.outer(grid.across.box_gains(), grid.down.box_gains()) ** 2).astype(np.float32)


def _whole_edges(axis: Axis) -> Array:
    return np.rint(np.arange(axis.cells + 1) * axis.size).astype(int)


def ace_plane(frame: Frame, slope: float, sigma: float | None) -> tuple[Array, float, float]:
    """Σ w(x, y) s(u(x) - u(y)) for the intensity, and its extremes. w is a Gaussian, or 1/r without a `sigma`."""
    if sigma is None:
        grid = Grid.of(frame.shape, math.sqrt(math.prod(frame.shape)) / _CELLS)
        gains = _inverse_distance_gains(grid)
    else:
        # Counts go to whole cells, whose edges are up to half a pixel off: that shows under a narrow Gaussian.
        is_small = sigma < 24 and math.prod(frame.shape) <= 1 << 17
        grid = Grid.of(frame.shape, 1) if is_small else Grid.for_gaussian(frame.shape, sigma, _CELLS_PER_SIGMA)
        gains = grid.gaussian_gains(sigma)
    # Bins and levels cover the range in use, however dark the picture.
    least, greatest = extremes(frame.pixels)
    low, span, slope = least, max(greatest - least, 1e-30), slope / frame.top
    bins = min((greatest - least) * frame.channels + 1, _MOST_BINS) if frame.is_integer else _MOST_BINS
    levels = min(math.ceil(_LEVELS_PER_SLOPE * slope * span) + 1, bins)
    answers = np.empty((levels, grid.down.cells, grid.across.cells), np.float32)
    edges, width = _whole_edges(grid.down), frame.shape[1]
    columns = np.repeat(np.arange(grid.across.cells), np.diff(_whole_edges(grid.across)))

    def count(cells: slice) -> None:
        counts = np.zeros((grid.across.cells, bins), np.int32)
        for row in range(cells.start, cells.stop):
            values = view_intensity(frame, slice(edges[row], edges[row + 1]))
            count_cells(values, low, (bins - 1) / span, columns, counts)
            _answer(counts, slope * span / (bins - 1), np.zeros((bins + 1, 2), np.int64), row, answers)

    map_strips(count, (grid.down.cells, math.ceil(width * grid.down.size)))
    spectrum = to_spectrum(answers)
    spectrum *= gains
    answers, plane = from_spectrum(spectrum).transpose(1, 2, 0), np.empty(frame.shape, np.float32)
    table = LevelTable(answers, grid.down.interpolation, grid.across.interpolation, low, (levels - 1) / span)

    def read_back(rows: slice) -> tuple[float, float]:
        sums = table.apply(rows, view_intensity(frame, rows), plane[rows])
        counted = True if frame.valid is None else frame.valid[rows]
        return sums.min(where=counted, initial=np.inf), sums.max(where=counted, initial=-np.inf)

    lows, highs = zip(*map_strips(read_back, frame.shape), strict=True)
    return plane, float(min(lows)), float(max(highs))
