"""Wiener's shrinkage in a Laplacian pyramid of luma and chroma, row by row.

The detail at a scale is what a level has over the next coarser one. Of each of its values, the share 1 - noise / energy
is kept, where the energy is the detail's mean square in a small window. Luma is one component, and the two planes of
chroma together are the other.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array, scratch_rows
from ..._runtime.compiler.jit import at, greater, inline, kernel
from .rows import LUMA_SCALE, MARGIN, Level, double_row, halve, nearest_row, pack_row, repeat_borders, unpack_row

SCALES = 3
ALIGNMENT = 1 << SCALES  # a part of an image has the pyramid of the whole if it starts at a multiple of this
REACH = 32  # a cleaned pixel draws on others up to so far away
NOISE_CELL = 1 << (SCALES - 1)  # The noise is given for squares with a side of this many pixels.

_WINDOW = 5  # The detail's energy is averaged over a square with this side.
_LEAST_KEPT_LUMA = np.float32(0.1)  # This share of luma's detail is always kept, or surfaces would look like plastic.
_LEAST_ENERGY = np.float32(1e-20)  # keeps a flat window from dividing by zero


class _Scratch(NamedTuple):
    details: Array  # (window, planes, ...): the last rows of the detail, each at its number modulo the window
    energies: Array  # (window, components, ...): their squares, summed across the window
    planes: Array  # one row of each plane
    kept: Array  # for each component, the shares of a row that are kept
    line: Array
    noise: Array  # of a row, at the detail's own size


@inline
def _component_count(planes: int) -> int:
    return 2 if planes > 1 else 1


@inline
def _find_detail(fine: Level, coarse: Array, y: int, scratch: _Scratch, out: Array) -> None:
    """Write row `y` of the detail: the fine level less the doubled coarse one."""
    width = fine.rows.shape[1] // fine.planes
    unpack_row(fine.rows[y], fine.planes, fine.is_interleaved, scratch.planes)
    for plane in range(fine.planes):
        detail = out[plane]
        values = scratch.planes[plane, MARGIN:]
        double_row(coarse, y, plane, coarse.shape[1] // fine.planes, scratch.line, detail)
        for x in range(width):
            detail[x] = values[x] - detail[x]


@inline
def _sum_squares(detail: Array, planes: int, width: int, line: Array, out: Array) -> None:
    """Write each component's squares in a row of the detail, summed across the window."""
    for component in range(_component_count(planes)):
        # Chroma has planes 1 and 2. Luma counts plane 0 twice, so that both have as many terms.
        first, second = detail[component], detail[2 * component]
        squares = line[MARGIN:]
        for x in range(width):
            squares[x] = first[x] * first[x] + second[x] * second[x]
        repeat_borders(line, width)
        padded = line[MARGIN - _WINDOW // 2 :]
        sums = out[component]
        for x in range(width):
            sums[x] = padded[x] + padded[at(x + 1)] + padded[at(x + 2)] + padded[at(x + 3)] + padded[at(x + 4)]


@inline
def _find_kept(planes: int, width: int, factors: Array, scratch: _Scratch) -> None:
    """Write Wiener's shares for the row in the middle of the window."""
    for component in range(_component_count(planes)):
        least = _LEAST_KEPT_LUMA if component == 0 else np.float32(0)
        factor = factors[component] * np.float32(2 * _WINDOW * _WINDOW)  # the energy is a sum of so many squares
        row_0 = scratch.energies[0, component]
        row_1 = scratch.energies[1, component]
        row_2 = scratch.energies[2, component]
        row_3 = scratch.energies[3, component]
        row_4 = scratch.energies[4, component]
        kept = scratch.kept[component]
        for x in range(width):
            energy = row_0[x] + row_1[x] + row_2[x] + row_3[x] + row_4[x] + _LEAST_ENERGY
            kept[x] = greater(np.float32(1) - factor * scratch.noise[x] / energy, least)


@inline
def _rebuild_row(fine: Level, cleaned: Array, y: int, scratch: _Scratch, out: Array) -> None:
    """Write row `y` of the cleaned fine level: the cleaned coarse one, doubled, and what is kept of the detail."""
    width = fine.rows.shape[1] // fine.planes
    for plane in range(fine.planes):
        result = scratch.planes[plane, MARGIN:]
        detail = scratch.details[y % _WINDOW, plane]
        kept = scratch.kept[0 if plane == 0 else 1]
        double_row(cleaned, y, plane, cleaned.shape[1] // fine.planes, scratch.line, result)
        for x in range(width):
            result[x] += kept[x] * detail[x]
    pack_row(scratch.planes, fine.planes, fine.is_interleaved, out)


@kernel
def _shrink(
    fine: Level,
    coarse: Array,
    cleaned: Array,
    noise: Array,
    shift: int,
    factors: Array,
    start: int,
    scratch: _Scratch,
    out: Array,
) -> None:
    """Write the cleaned fine level from row `start` on.

    `coarse` is the next level as it was, and `cleaned` as it has become. `noise` is `shift` halvings smaller than
    the fine level.
    """
    height, width = len(fine.rows), fine.rows.shape[1] // fine.planes
    radius = _WINDOW // 2
    for entered in range(start - radius, start + len(out) + radius):
        slot = (entered + _WINDOW) % _WINDOW
        _find_detail(fine, coarse, nearest_row(entered, height), scratch, scratch.details[slot])
        _sum_squares(scratch.details[slot], fine.planes, width, scratch.line, scratch.energies[slot])
        y = entered - radius  # the row whose window is now full
        if y < start:
            continue
        if y == start or y % (1 << shift) == 0:  # a new row of the noise begins
            for x in range(width):
                scratch.noise[x] = noise[y >> shift, at(x >> shift)]
        _find_kept(fine.planes, width, factors, scratch)
        _rebuild_row(fine, cleaned, y, scratch, out[y - start])


class Pyramid:
    """An image's samples, as (rows, columns × channels), and their `SCALES` halvings."""

    def __init__(self, samples: Array, channels: int) -> None:
        width = samples.shape[1] // channels
        memory = scratch_rows(5 * _WINDOW + 7, width + 3 * MARGIN)
        details = memory[: 3 * _WINDOW].reshape(_WINDOW, 3, -1)
        energies = memory[3 * _WINDOW : 5 * _WINDOW].reshape(_WINDOW, 2, -1)
        planes = memory[-7:-4]
        self._scratch = _Scratch(details, energies, planes, kept=memory[-4:-2], line=memory[-2], noise=memory[-1])

        self.levels = [Level(samples, channels, True)]
        for _ in range(SCALES):
            fine = self.levels[-1]
            width = (width + 1) // 2
            coarse = np.empty(((len(fine.rows) + 1) // 2, channels * width), np.float32)
            blurred = memory.reshape(-1)[: fine.rows.shape[1]]  # the details' rows are not yet in use
            halve(fine, blurred, planes, coarse)
            self.levels.append(Level(coarse, channels, False))

    def coarse_intensity(self) -> Array:
        """The intensity, `NOISE_CELL` times smaller each way."""
        level = self.levels[SCALES - 1]
        width = level.rows.shape[1] // level.planes
        to_intensity = LUMA_SCALE if level.planes == 3 else np.float32(1)
        return level.rows[:, :width] * to_intensity

    def cleaned(self, noise: Array, factors: Array, rows: slice) -> Array:
        """Some rows of the samples without their noise, as float32.

        `noise` has the shape of `coarse_intensity`, and is multiplied by `factors`, which are (scales, components).
        """
        cleaned = self.levels[-1].rows
        for scale in reversed(range(SCALES)):
            fine = self.levels[scale]
            coarse = self.levels[scale + 1].rows
            wanted = rows if scale == 0 else slice(0, len(fine.rows))
            out = np.empty((wanted.stop - wanted.start, fine.rows.shape[1]), np.float32)
            shift = SCALES - 1 - scale
            scale_factors = factors[scale].astype(np.float32)
            _shrink(fine, coarse, cleaned, noise, shift, scale_factors, wanted.start, self._scratch, out)
            cleaned = out
        return cleaned
