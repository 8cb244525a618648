"""The variances of small blocks of a picture, in each of Haar's scales, from which its noise is estimated."""

import functools
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._image.door.view import RUN, View, load_pixels
from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, clear, greater, inline, on_stack, pass_kernel
from ..._runtime.compiler.lanes import (
    LANES,
    Lanes,
    even_eights,
    even_fours,
    even_lanes,
    every_lane,
    load,
    odd_eights,
    odd_fours,
    odd_lanes,
    store,
    total,
)
from ..._runtime.threads.passes import Pass
from .pyramid import SCALES
from .rows import opponents

_SIDE = LANES  # A block is this many pixels wide and high.
_AREA = _SIDE * _SIDE
_WANTED_BLOCKS = 1536


class Blocks(NamedTuple):
    """What is measured in each block, for pixels from 0 to 1."""

    levels: Array  # the mean intensity
    variances: Array  # (blocks, scales from the finest, luma or chroma)


@inline
def _haar_details(upper_left: Lanes, upper_right: Lanes, lower_left: Lanes, lower_right: Lanes) -> tuple[Lanes, ...]:
    """The smooth part of squares of four values, and their details across, down and diagonally."""
    upper, lower = upper_left + upper_right, lower_left + lower_right
    upper_rise, lower_rise = upper_left - upper_right, lower_left - lower_right
    return (
        0.5 * (upper + lower),
        0.5 * (upper_rise + lower_rise),
        0.5 * (upper - lower),
        0.5 * (upper_rise - lower_rise),
    )


@inline
def _squares_of(upper: Lanes, lower: Lanes, next_upper: Lanes, next_lower: Lanes) -> tuple[Lanes, ...]:
    """`_haar_details` of two pairs of rows."""
    upper_left, upper_right = even_lanes(upper, next_upper), odd_lanes(upper, next_upper)
    return _haar_details(upper_left, upper_right, even_lanes(lower, next_lower), odd_lanes(lower, next_lower))


@inline
def _variance(across: Lanes, down: Lanes, diagonal: Lanes, squares: Lanes, count: int, repeats: int) -> float:
    """Of so many details of each kind, from their sums. Each kind varies about its own mean: a slope is no noise."""
    sums = total(across) / repeats, total(down) / repeats, total(diagonal) / repeats
    squares_of_means = (sums[0] * sums[0] + sums[1] * sums[1] + sums[2] * sums[2]) / count
    return greater((total(squares) / repeats - squares_of_means) / (3 * count - 3), 0.0)


@inline
def _haar_variances(plane: Array) -> tuple[float, float, float]:
    """The variance of the details in each scale of a block, whose rows are sets of lanes. It is spoiled."""
    across_sums = down_sums = diagonal_sums = squares = every_lane(0)
    for quarter in range(4):
        rows = plane[4 * quarter * LANES :]
        smooth, across, down, diagonal = _squares_of(
            load(rows, 0), load(rows, LANES), load(rows, 2 * LANES), load(rows, 3 * LANES)
        )
        across_sums += across
        down_sums += down
        diagonal_sums += diagonal
        squares += across * across + down * down + diagonal * diagonal
        store(plane, quarter * LANES, smooth)  # two rows of eight
    fine = _variance(across_sums, down_sums, diagonal_sums, squares, 64, 1)

    a, b, c, d = load(plane, 0), load(plane, LANES), load(plane, 2 * LANES), load(plane, 3 * LANES)
    smooth, across, down, diagonal = _squares_of(
        even_eights(a, b), odd_eights(a, b), even_eights(c, d), odd_eights(c, d)
    )
    middle = _variance(across, down, diagonal, across * across + down * down + diagonal * diagonal, 16, 1)

    upper, lower = even_fours(smooth, smooth), odd_fours(smooth, smooth)  # of four rows of four
    _, across, down, diagonal = _squares_of(upper, lower, upper, lower)
    coarse = _variance(across, down, diagonal, across * across + down * down + diagonal * diagonal, 4, 4)
    return fine, middle, coarse


@inline
def _read_block(view: View, top: int, left: int, run: Array, planes: Array) -> float:
    """Write a block's opponent colours, and return its mean intensity. Gray is read as three equal channels."""
    step = RUN if view.channels > 1 else 0
    lumas = every_lane(0)
    for y in range(_SIDE):
        load_pixels(view, top + y, left, _SIDE, run)
        luma, red_blue, magenta_green = opponents(load(run, 0), load(run, step), load(run, 2 * step))
        store(planes, y * _SIDE, luma)
        store(planes, _AREA + y * _SIDE, red_blue)
        store(planes, 2 * _AREA + y * _SIDE, magenta_green)
        lumas += luma
    return total(lumas) / (_AREA * math.sqrt(3))


@pass_kernel
def _measure(portion: Portion, view: View, top: float, corners: Array, out: Array) -> None:
    """Write a row for each block: its level, and then its variances."""
    run = on_stack(np.float32(0))
    planes = on_stack(np.float32(0))
    scale = view.channels / (3 * top * top)  # a gray pixel is read as three, whose luma has three times its variance
    for block in range(portion.start, portion.stop):
        row = out[block]
        row[0] = _read_block(view, corners[0, block], corners[1, block], run, planes) / top
        clear(row[1:])
        for plane in range(3):
            variances = _haar_variances(planes[plane * _AREA :])
            for haar_scale in range(SCALES):
                row[1 + 2 * haar_scale + (plane > 0)] += variances[haar_scale] * (scale / 2 if plane else scale)


@functools.lru_cache(maxsize=8)
def _lattice(origin: tuple[int, int], shape: tuple[int, int], spacing: int) -> Array:
    """The top left pixels of a frame's blocks, on a lattice over the whole image, as rows and columns."""
    rows = np.arange(-origin[0] % spacing, shape[0] - _SIDE + 1, spacing)
    columns = np.arange(-origin[1] % spacing, shape[1] - _SIDE + 1, spacing)
    return np.array(np.meshgrid(rows, columns, indexing="ij")).reshape(2, -1)


def _measure_frame(spacing: int, frame: Frame) -> list[Array]:
    corners = _lattice(frame.origin, frame.shape, spacing)
    if frame.valid is not None:
        corners = corners.compress(frame.valid[corners[0], corners[1]], axis=1)
    rows = np.empty((corners.shape[1], 1 + 2 * SCALES))
    Pass((len(rows), _AREA)).run(_measure, frame.view, float(frame.top), corners, rows)
    return [rows]


def measure_blocks(source: PixelSource) -> Blocks:
    spacing = _SIDE * max(round(math.sqrt(source.valid_count / _WANTED_BLOCKS) / _SIDE), 1)
    rows = np.concatenate(source.gather(partial(_measure_frame, spacing), halo=_SIDE))
    return Blocks(levels=rows[:, 0].copy(), variances=rows[:, 1:].copy().reshape(-1, SCALES, 2))
