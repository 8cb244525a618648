"""How much noise a picture has, from its flattest blocks, and how much of it a mapping would show.

Its variance is taken as a function of the level, times a share for each band: JPEG and demosaicing move noise to
coarser ones. Texture only ever adds to a block, so the noise is the floor that no block at that level falls below.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._runtime.frame import Frame, Scene
from ..._runtime.jit import Array, helper, kernel
from ..._runtime.pool import map_bands
from ..pixels.pyramid import BANDS, opponents
from .table import Table

_SIDE, _BLOCKS, _FEWEST_BLOCKS = 16, 1536, 8
_CLASSES = 0, 0.02, 0.04, 0.08, 0.16, 0.32, 0.6, 1.01  # of blocks by their level, as shares of white
_FLOOR, _ON_THE_FLOOR = 0.03, 1.6  # the quantile, and how far above it a block of pure noise may lie
_MOST_RISE, _MOST_FALL = 1.3, 2.0  # of the variance toward brighter levels, beyond their ratio; and toward darker ones
_MOST_GROWTH = np.array([[2.5, math.inf], [1, 3]])  # of luma and chroma from one band to the next. More is texture
# For luma and chroma in each band of the pyramid: from a variance in Haar's bands to the energy that is taken out.
_THRESHOLDS = np.outer([1, 0.3 / 4, 0.3 / 16], [1.5, 1.3])
_LEAST_GAIN, _VISIBLE = 1.2, 1 / 255


class Noise(NamedTuple):
    """What is to be taken out of a band: a table of place and level, times a factor for its luma and its chroma."""

    variances: Table
    factors: Array


@helper
def _haar_variance(plane: Array, side: int) -> float:
    """That of the details, about their mean so that a slope is none. The plane's corner becomes the coarser one."""
    across = down = diagonal = squares = 0.0
    for y in range(side // 2):
        for x in range(side // 2):
            a, b, c, d = (
                plane[2 * y, 2 * x],
                plane[2 * y, 2 * x + 1],
                plane[2 * y + 1, 2 * x],
                plane[2 * y + 1, 2 * x + 1],
            )
            first, second, third = (a - b + c - d) / 2, (a + b - c - d) / 2, (a - b - c + d) / 2
            across, down, diagonal = across + first, down + second, diagonal + third
            squares += first * first + second * second + third * third
            plane[y, x] = (a + b + c + d) / 2
    count = side * side // 4
    return (squares - (across * across + down * down + diagonal * diagonal) / count) / (3 * count - 3)


@kernel
def _measure(pixels: Array, tops: Array, lefts: Array, planes: Array, variances: Array, levels: Array) -> None:
    for block in range(len(tops)):
        total = 0.0
        for y in range(_SIDE):
            for x in range(_SIDE):
                pixel = pixels[tops[block] + y, lefts[block] + x]
                values = opponents(np.float32(pixel[0]), np.float32(pixel[len(pixel) // 2]), np.float32(pixel[-1]))
                planes[0, y, x], planes[1, y, x], planes[2, y, x] = values
                total += values[0]
        levels[block] = total / (_SIDE * _SIDE * math.sqrt(3))
        for band in range(BANDS):
            side = _SIDE >> band
            variances[block, band, 0] = _haar_variance(planes[0], side)
            variances[block, band, 1] = (_haar_variance(planes[1], side) + _haar_variance(planes[2], side)) / 2


def _blocks(spacing: int, frame: Frame) -> list[Array]:
    """For each block on a lattice: its level, and then its variances."""
    corners = (
        np.arange(-start % spacing, side - _SIDE + 1, spacing)
        for start, side in zip(frame.origin, frame.shape, strict=True)
    )
    tops, lefts = (own.ravel() for own in np.meshgrid(*corners))
    tops, lefts = (own if frame.valid is None else own[frame.valid[tops, lefts]] for own in (tops, lefts))
    variances, levels = np.empty((len(tops), BANDS, 2)), np.empty(len(tops))

    def measure(part: slice) -> None:
        _measure(frame.pixels, tops[part], lefts[part], np.empty((3, _SIDE, _SIDE)), variances[part], levels[part])

    map_bands(measure, (len(tops), _SIDE * _SIDE))
    # A gray pixel was taken as three, whose luma has three times its variance.
    return [
        np.column_stack([levels / frame.top, variances.reshape(-1, 2 * BANDS) * frame.channels / (3 * frame.top**2)])
    ]


def _floors(levels: Array, variances: Array, white: float) -> tuple[Array, Array, Array] | None:
    """Some levels, the variance at each summed over the two finest bands, and each band's share of that."""
    step, totals, found = min(1 / 255, white / 64), variances[:, :2].sum(axis=(1, 2)), []
    is_unclipped = (levels > step) & (levels < 0.9) & (totals > 1e-16)
    for low, high in pairwise(_CLASSES):
        own = np.flatnonzero(is_unclipped & (levels >= low * white) & (levels < high * white))
        if len(own) >= _FEWEST_BLOCKS:
            flat = own[totals[own] <= _ON_THE_FLOOR * np.quantile(totals[own], _FLOOR, method="lower")]
            found.append(
                (levels[flat].mean(), np.median(totals[flat]), (variances[flat] / totals[flat, None, None]).sum(axis=0))
            )
    if not found:
        return None
    middles, floors, shares = map(np.array, zip(*found, strict=True))
    # At some levels all is texture, such as leaves. The others bound what the noise can be there.
    rises = np.divide.outer(middles + step, middles + step)
    bounded = (np.where(rises > 1, _MOST_RISE * rises, _MOST_FALL) * floors).min(axis=1).clip(max=floors)
    shares = np.average(shares, axis=0, weights=(bounded / floors) ** 2 / (middles + 12 * step))
    shares /= shares[:2].sum()
    for band, growth in enumerate(_MOST_GROWTH, 1):
        shares[band] = np.minimum(shares[band], (shares[band - 1] + 1e-9) * growth)
    return middles, bounded, shares


def shown_noise(scene: Scene, table: Table, amount: float) -> Noise | None:
    """None if the table would show none."""
    levels = np.linspace(table.low, table.high, table.nodes.shape[2])
    slopes = np.gradient(table.nodes, levels[1] - levels[0], axis=2)
    ratios = (table.nodes - table.nodes[..., :1]) / np.maximum(levels - levels[0], 1e-12)  # which chroma follows
    gains = np.maximum(slopes, ratios) if scene.channels == 3 else slopes
    if not amount or gains.max() <= _LEAST_GAIN:
        return None
    spacing = _SIDE * max(round(math.sqrt(scene.valid_count / _BLOCKS) / _SIDE), 1)
    blocks = np.vstack(scene.gather(partial(_blocks, spacing), halo=_SIDE))
    if (found := _floors(blocks[:, 0], blocks[:, 1:].reshape(-1, BANDS, 2), table.high)) is None:
        return None
    middles, floors, shares = found
    variances = np.interp(levels, middles, floors)
    deviations = gains * np.sqrt(variances / (4 if scene.channels == 3 else 2))
    shown = (gains - _LEAST_GAIN).clip(0, 1) * (deviations / _VISIBLE - 1).clip(0, 1)
    if np.interp(blocks[:, 0], levels, shown.mean(axis=(0, 1))).mean() < 0.02:
        return None
    return Noise(replace(table, nodes=(shown * variances).astype(np.float32)), amount * shares * _THRESHOLDS)
