"""The base layer of `relight`: at each place and level, the mean of the pixels that are near in both.

It is a bilateral grid of logarithms. So a shadow gains nothing from the sky beside it, and texture, which stays within
one level's reach, keeps its contrast.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array, aligned, zeros
from ..._runtime.compiler.jit import at, brief_kernel, clamp, inline, kernel, lesser
from ..._runtime.compiler.lanes import LANES, every_lane, load, store
from ..grid.matrices import Line, Matrix, mirrored_gaussian, multiply
from .sample import ACROSS, BINS, BRIGHTNESS, DOWN, INTENSITY, bin_position

TOE = 0.02  # Values below this count as black. It is added before logarithms are taken.
LEVELS = 2 * LANES
LOG_LEVELS = np.linspace(math.log(TOE), math.log(1 + TOE), LEVELS, dtype=np.float32)
_LEVELS_PER_LOG = np.float32(1 / (LOG_LEVELS[1] - LOG_LEVELS[0]))

_CELLS = 12  # The grid has this many cells along the image's shorter side.
_MOST_CELLS = 64  # It has at most this many along the longer side.
_PLACE_SIGMA = 1.1  # The blur over places is this many cells wide.
_LEVEL_SIGMA = 0.55  # The blur over levels is this wide, in the natural logarithm.
_SELF_WEIGHT = 0.01  # Each level is averaged into its own base, with the weight of this share of a mean cell's pixels.

_LEVEL_WEIGHTS = np.exp(-0.5 * (np.subtract.outer(LOG_LEVELS, LOG_LEVELS) / _LEVEL_SIGMA) ** 2)
_SUMS = 3  # for each node: the pixels, the logarithms of their brightness, and those of their intensity


class Base(NamedTuple):
    """Each is (rows, columns, `LEVELS`)."""

    shares: Array  # of all pixels
    near_shares: Array  # those, blurred over the places
    log_brightness: Array
    log_intensity: Array


def grid_shape(image_shape: tuple[int, int]) -> tuple[int, int]:
    """The rows and the columns of cells for an image."""
    rows, columns = (min(round(_CELLS * side / min(image_shape)), _MOST_CELLS) for side in image_shape)
    return rows, columns


def level_positions(values: Array) -> Array:
    """Where values from 0 to 1 lie among the `LEVELS`."""
    return ((np.log(values + TOE) - LOG_LEVELS[0]) * _LEVELS_PER_LOG).astype(np.float32)


@inline
def _look_up(logs: Array, position: np.float32) -> np.float32:
    below = np.int32(position)
    return logs[at(below)] + (position - np.float32(below)) * (logs[at(below + 1)] - logs[at(below)])


@brief_kernel
def _count(sample: Array, low: np.float32, scale: np.float32, logs: Array, sums: Array) -> None:
    rows, columns, _, _ = sums.shape
    share = np.float32(1 / sample.shape[1])
    for i in range(sample.shape[1]):
        log_intensity = _look_up(logs, bin_position(sample[INTENSITY, i], low, scale))
        log_brightness = _look_up(logs, bin_position(sample[BRIGHTNESS, i], low, scale))
        row = np.int32(lesser(sample[DOWN, i] * np.float32(rows), rows - 1))
        column = np.int32(lesser(sample[ACROSS, i] * np.float32(columns), columns - 1))
        # It is shared between two levels, so that a value which many pixels have does not jump from one to the next.
        position = clamp((log_intensity - LOG_LEVELS[0]) * _LEVELS_PER_LOG, np.float32(0), LEVELS - 1.001)
        below = np.int32(position)
        upper_part = share * (position - np.float32(below))
        cell = sums[at(row), at(column)]
        for level, part in (at(below), share - upper_part), (at(below + 1), upper_part):
            cell[0, level] += part
            cell[1, level] += part * log_brightness
            cell[2, level] += part * log_intensity


@kernel
def _blur(sums: Array, down: Matrix, across: Matrix, scratch: Array, base: Base) -> None:
    """`sums` is flat. `scratch` is two arrays like it."""
    rows, columns = down.size, across.size
    cell_size = _SUMS * LEVELS
    row_size = columns * cell_size
    for start in range(0, row_size, LANES):
        multiply(down, Line(sums, start, row_size), Line(scratch[0], start, row_size))
    for y in range(rows):
        for start in range(y * row_size, y * row_size + cell_size, LANES):
            multiply(across, Line(scratch[0], start, cell_size), Line(scratch[1], start, cell_size))

    self_weight = np.float32(_SELF_WEIGHT / (rows * columns))  # a level that no pixel nearby has is its own base
    for cell in range(rows * columns):
        near = scratch[1, cell * cell_size :]
        for k in range(0, LEVELS, LANES):
            weight = every_lane(self_weight)
            brightness = intensity = self_weight * load(LOG_LEVELS, k)
            for level in range(LEVELS):
                nearness = load(_LEVEL_WEIGHTS[level], k)
                weight += near[level] * nearness
                brightness += near[at(LEVELS + level)] * nearness
                intensity += near[at(2 * LEVELS + level)] * nearness
            store(base.shares[cell // columns, cell % columns], k, load(sums, cell * cell_size + k))
            store(base.near_shares[cell // columns, cell % columns], k, load(near, k))
            store(base.log_brightness[cell // columns, cell % columns], k, brightness / weight)
            store(base.log_intensity[cell // columns, cell % columns], k, intensity / weight)


@functools.cache
def _gaussian(cells: int) -> Matrix:
    return mirrored_gaussian(cells, _PLACE_SIGMA)


def base_layer(sample: Array, shape: tuple[int, int], low: float, high: float, curve: Array) -> Base:
    """The base of a sample's values after a curve, which is given at the edges of `BINS` from `low` to `high`."""
    sums = zeros((*shape, _SUMS, LEVELS), np.float32)
    _count(sample, np.float32(low), np.float32(BINS / (high - low)), np.log(curve + TOE).astype(np.float32), sums)
    base = Base(*aligned((len(Base._fields), *shape, LEVELS)))
    _blur(sums.reshape(-1), _gaussian(shape[0]), _gaussian(shape[1]), aligned((2, sums.size)), base)
    return base
