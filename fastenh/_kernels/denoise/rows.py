"""The rows of a pyramid's levels: turning them into opponent colours and back, halving them, and doubling them."""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Real, at, inline, kernel

MARGIN = 16  # A scratch row has this many spare values before its first.

# These give each opponent colour a length of 1.
LUMA_SCALE = np.float32(1 / 3**0.5)
_RED_BLUE_SCALE = np.float32(1 / 2**0.5)
_MAGENTA_GREEN_SCALE = np.float32(1 / 6**0.5)


class Level(NamedTuple):
    """One size of the image. The finest is a frame's interleaved samples; the others are float32 opponent colours."""

    rows: Array  # (rows, planes × columns)
    planes: int
    is_interleaved: bool  # if not, each row holds one plane after the other


@inline
def opponents(red: Real, green: Real, blue: Real) -> tuple[Real, Real, Real]:
    """Luma and two chromas. This basis is orthonormal, so white noise stays white in it."""
    luma = (red + blue + green) * LUMA_SCALE
    red_blue = (red - blue) * _RED_BLUE_SCALE
    magenta_green = (red + blue - green - green) * _MAGENTA_GREEN_SCALE
    return luma, red_blue, magenta_green


@inline
def unpack_row(row: Array, planes: int, is_interleaved: bool, out: Array) -> None:
    """Write a level's row to a scratch row for each plane, in opponent colours."""
    width = len(row) // planes
    if is_interleaved and planes == 3:
        lumas = out[0, MARGIN:]
        red_blues = out[1, MARGIN:]
        magenta_greens = out[2, MARGIN:]
        for x in range(width):
            red = np.float32(row[at(3 * x)])
            green = np.float32(row[at(3 * x + 1)])
            blue = np.float32(row[at(3 * x + 2)])
            lumas[x], red_blues[x], magenta_greens[x] = opponents(red, green, blue)
        return
    for plane in range(planes):
        source = row[plane * width :]
        target = out[plane, MARGIN:]
        for x in range(width):
            target[x] = source[x]


@inline
def pack_row(values: Array, planes: int, is_interleaved: bool, row: Array) -> None:
    """The inverse of `unpack_row`."""
    width = len(row) // planes
    if is_interleaved and planes == 3:
        lumas = values[0, MARGIN:]
        red_blues = values[1, MARGIN:]
        magenta_greens = values[2, MARGIN:]
        for x in range(width):
            luma = lumas[x] * LUMA_SCALE
            red_blue = red_blues[x] * _RED_BLUE_SCALE
            magenta_green = magenta_greens[x] * _MAGENTA_GREEN_SCALE
            row[at(3 * x)] = luma + magenta_green + red_blue
            row[at(3 * x + 1)] = luma - magenta_green - magenta_green
            row[at(3 * x + 2)] = luma + magenta_green - red_blue
        return
    for plane in range(planes):
        source = values[plane, MARGIN:]
        target = row[plane * width :]
        for x in range(width):
            target[x] = source[x]


@inline
def repeat_borders(line: Array, width: int) -> None:
    """Continue a scratch row by two copies of its first value, and two of its last."""
    line[MARGIN - 2] = line[MARGIN - 1] = line[MARGIN]
    line[MARGIN + width] = line[MARGIN + width + 1] = line[MARGIN + width - 1]


@inline
def nearest_row(y: int, height: int) -> int:
    """Beyond the image, its first and its last row repeat."""
    if y < 0:
        return 0
    return y if y < height else height - 1


@kernel
def halve(fine: Level, blurred: Array, planes: Array, coarse: Array) -> None:
    """Each coarse value is the mean of 4×4 fine ones, weighted 1, 3, 3, 1. `blurred` and `planes` are scratch."""
    height, width = len(fine.rows), fine.rows.shape[1] // fine.planes
    coarse_width = coarse.shape[1] // fine.planes
    three = np.float32(3)
    scale = np.float32(1 / 64)
    for y in range(len(coarse)):
        above = fine.rows[nearest_row(2 * y - 1, height)]
        upper = fine.rows[2 * y]
        lower = fine.rows[nearest_row(2 * y + 1, height)]
        below = fine.rows[nearest_row(2 * y + 2, height)]
        for i in range(len(blurred)):
            outer = np.float32(above[i]) + np.float32(below[i])
            inner = np.float32(upper[i]) + np.float32(lower[i])
            blurred[i] = outer + three * inner
        unpack_row(blurred, fine.planes, fine.is_interleaved, planes)
        for plane in range(fine.planes):
            repeat_borders(planes[plane], width)
            line = planes[plane, MARGIN - 1 :]
            target = coarse[y, plane * coarse_width :]
            for x in range(coarse_width):
                outer = line[at(2 * x)] + line[at(2 * x + 3)]
                inner = line[at(2 * x + 1)] + line[at(2 * x + 2)]
                target[x] = scale * (outer + three * inner)


@inline
def double_row(coarse: Array, y: int, plane: int, coarse_width: int, line: Array, out: Array) -> None:
    """Write fine row `y` of a coarse plane, by linear interpolation. `line` is scratch."""
    side = y % 2 * 2 - 1  # the second nearest coarse row lies above an even row, and below an odd one
    near = coarse[y // 2, plane * coarse_width :]
    far = coarse[nearest_row(y // 2 + side, len(coarse)), plane * coarse_width :]
    three = np.float32(3)
    middle = line[MARGIN:]
    for x in range(coarse_width):
        middle[x] = np.float32(1 / 16) * (three * near[x] + far[x])
    repeat_borders(line, coarse_width)
    before, after = line[MARGIN - 1 :], line[MARGIN + 1 :]
    for x in range(coarse_width):
        # Both are computed before either is stored, so that the loop vectorises.
        even = three * middle[x] + before[x]
        odd = three * middle[x] + after[x]
        out[at(2 * x)] = even
        out[at(2 * x + 1)] = odd
