"""Wiener's shrinkage in a Laplacian pyramid of luma and chroma, row by row.

The finest level is a frame's interleaved samples. The others are float32 (rows, planes × columns).
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.jit import Array, Real, at, greater, helper, kernel, readonly, scratch_rows

BANDS = 3
STEP = 1 << BANDS  # a part of an image has the pyramid of the whole if it starts at a multiple of this
REACH = 32  # pixels from which one draws

_WINDOW = 5  # over which a band's energy is averaged, each way
_MARGIN = 16  # of a scratch row, before its first value
_LEAST_KEPT = np.float32(0.1)  # of luma. With none of its grain, a surface looks like plastic
_LUMA, _FIRST, _SECOND = (np.float32(1 / count**0.5) for count in (3, 2, 6))


class Level(NamedTuple):
    rows: Array
    planes: int
    is_pixels: bool  # interleaved channels, and not planes of opponent colours


class _Rows(NamedTuple):
    bands: Array  # (window, planes, ...): the last rows of the band
    energies: Array  # (window, 2, ...): their squares in luma and chroma, summed across
    planes: Array
    kept: Array  # the shares of luma and of chroma
    line: Array
    thresholds: Array


@helper
def opponents(red: Real, green: Real, blue: Real) -> tuple[Real, Real, Real]:
    """An orthonormal basis, in which white noise stays white."""
    return (red + blue + green) * _LUMA, (red - blue) * _FIRST, (red + blue - green - green) * _SECOND


@helper
def _unpack(row: Array, planes: int, is_pixels: bool, out: Array) -> None:
    width = len(row) // planes
    if is_pixels and planes == 3:
        luma, first, second = out[0, _MARGIN:], out[1, _MARGIN:], out[2, _MARGIN:]
        for x in range(width):
            red, green, blue = (
                np.float32(row[at(3 * x)]),
                np.float32(row[at(3 * x + 1)]),
                np.float32(row[at(3 * x + 2)]),
            )
            luma[x], first[x], second[x] = opponents(red, green, blue)
        return
    for plane in range(planes):
        source, target = row[plane * width :], out[plane, _MARGIN:]
        for x in range(width):
            target[x] = source[x]


@helper
def _pack(values: Array, planes: int, is_pixels: bool, row: Array) -> None:
    width = len(row) // planes
    if is_pixels and planes == 3:
        lumas, firsts, seconds = values[0, _MARGIN:], values[1, _MARGIN:], values[2, _MARGIN:]
        for x in range(width):
            luma, first, second = lumas[x] * _LUMA, firsts[x] * _FIRST, seconds[x] * _SECOND
            row[at(3 * x)], row[at(3 * x + 1)] = luma + second + first, luma - second - second
            row[at(3 * x + 2)] = luma + second - first
        return
    for plane in range(planes):
        source, target = values[plane, _MARGIN:], row[plane * width :]
        for x in range(width):
            target[x] = source[x]


@helper
def _repeat_ends(line: Array, width: int) -> None:
    line[_MARGIN - 2] = line[_MARGIN - 1] = line[_MARGIN]
    line[_MARGIN + width] = line[_MARGIN + width + 1] = line[_MARGIN + width - 1]


@helper
def _within(index: int, count: int) -> int:
    return 0 if index < 0 else index if index < count else count - 1


@kernel
def _halve(fine: Level, blurred: Array, planes: Array, coarse: Array) -> None:
    """Each coarse value is the mean of 4×4 fine ones, weighted 1, 3, 3, 1."""
    height, width, half = len(fine.rows), fine.rows.shape[1] // fine.planes, coarse.shape[1] // fine.planes
    three, scale = np.float32(3), np.float32(1 / 64)
    for y in range(len(coarse)):
        a, b = fine.rows[_within(2 * y - 1, height)], fine.rows[2 * y]
        c, d = fine.rows[_within(2 * y + 1, height)], fine.rows[_within(2 * y + 2, height)]
        for i in range(len(blurred)):
            blurred[i] = np.float32(a[i]) + np.float32(d[i]) + three * (np.float32(b[i]) + np.float32(c[i]))
        _unpack(blurred, fine.planes, fine.is_pixels, planes)
        for plane in range(fine.planes):
            _repeat_ends(planes[plane], width)
            line, target = planes[plane, _MARGIN - 1 :], coarse[y, plane * half :]
            for x in range(half):
                target[x] = scale * (
                    line[at(2 * x)] + line[at(2 * x + 3)] + three * (line[at(2 * x + 1)] + line[at(2 * x + 2)])
                )


@helper
def _double(coarse: Array, y: int, plane: int, half: int, line: Array, out: Array) -> None:
    """Fine row y of a coarse plane, by linear interpolation."""
    near, far = coarse[y // 2, plane * half :], coarse[_within(y // 2 + y % 2 * 2 - 1, len(coarse)), plane * half :]
    three, middle, before, after = np.float32(3), line[_MARGIN:], line[_MARGIN - 1 :], line[_MARGIN + 1 :]
    for x in range(half):
        middle[x] = np.float32(1 / 16) * (three * near[x] + far[x])
    _repeat_ends(line, half)
    for x in range(half):
        out[at(2 * x)], out[at(2 * x + 1)] = three * middle[x] + before[x], three * middle[x] + after[x]


@helper
def _enter(fine: Level, coarse: Array, y: int, bands: Array, energies: Array, rows: _Rows) -> None:
    """The band and its energies in row y."""
    width = fine.rows.shape[1] // fine.planes
    _unpack(fine.rows[y], fine.planes, fine.is_pixels, rows.planes)
    for plane in range(fine.planes):
        band, own = bands[plane], rows.planes[plane, _MARGIN:]
        _double(coarse, y, plane, coarse.shape[1] // fine.planes, rows.line, band)
        for x in range(width):
            band[x] = own[x] - band[x]
    for kind in range(1 + (fine.planes > 1)):
        squares, first, second, sums = rows.line[_MARGIN:], bands[kind], bands[2 * kind], energies[kind]
        for x in range(width):
            squares[x] = first[x] * first[x] + second[x] * second[x]
        _repeat_ends(rows.line, width)
        line = rows.line[_MARGIN - 2 :]
        for x in range(width):
            sums[x] = line[x] + line[at(x + 1)] + line[at(x + 2)] + line[at(x + 3)] + line[at(x + 4)]


@kernel
def _shrink(
    fine: Level,
    coarse: Array,
    cleaned: Array,
    noise: Array,
    shift: int,
    factors: Array,
    start: int,
    rows: _Rows,
    out: Array,
) -> None:
    """Write the rows from `start` on: `cleaned`, doubled, and the band as far as it stands above the noise."""
    height, width, half = len(fine.rows), fine.rows.shape[1] // fine.planes, _WINDOW // 2
    for entered in range(start - half, start + len(out) + half):
        slot, y = (entered + _WINDOW) % _WINDOW, entered - half
        _enter(fine, coarse, _within(entered, height), rows.bands[slot], rows.energies[slot], rows)
        if y < start:
            continue
        for x in range(width if y == start or y % (1 << shift) == 0 else 0):
            rows.thresholds[x] = noise[y >> shift, at(x >> shift)]
        for kind in range(1 + (fine.planes > 1)):
            sums, kept, least = rows.energies, rows.kept[kind], _LEAST_KEPT * np.float32(kind == 0)
            a, b, c, d, e = sums[0, kind], sums[1, kind], sums[2, kind], sums[3, kind], sums[4, kind]
            factor = factors[kind] * np.float32(2 * _WINDOW * _WINDOW)
            for x in range(width):
                energy = a[x] + b[x] + c[x] + d[x] + e[x] + np.float32(1e-20)
                kept[x] = greater(np.float32(1) - factor * rows.thresholds[x] / energy, least)
        for plane in range(fine.planes):
            result, band, kept = rows.planes[plane, _MARGIN:], rows.bands[y % _WINDOW, plane], rows.kept[int(plane > 0)]
            _double(cleaned, y, plane, cleaned.shape[1] // fine.planes, rows.line, result)
            for x in range(width):
                result[x] += kept[x] * band[x]
        _pack(rows.planes, fine.planes, fine.is_pixels, out[y - start])


class Pyramid:
    def __init__(self, samples: Array, channels: int) -> None:
        self.levels, width = [Level(readonly(samples), channels, True)], samples.shape[1] // channels
        scratch = scratch_rows(5 * _WINDOW + 7, width + 3 * _MARGIN)
        bands, energies, planes, kept, (line, thresholds) = np.split(
            scratch, np.cumsum([3 * _WINDOW, 2 * _WINDOW, 3, 2])
        )
        self._rows = _Rows(
            bands.reshape(_WINDOW, 3, -1), energies.reshape(_WINDOW, 2, -1), planes, kept, line, thresholds
        )
        for _ in range(BANDS):
            fine, width = self.levels[-1], (width + 1) // 2
            coarse = np.empty(((len(fine.rows) + 1) // 2, channels * width), np.float32)
            _halve(fine, scratch.reshape(-1)[: fine.rows.shape[1]], planes, coarse)
            self.levels.append(Level(readonly(coarse), channels, False))

    def coarse_intensity(self) -> Array:
        """At a quarter of the size."""
        rows, planes, _ = self.levels[BANDS - 1]
        return rows[:, : rows.shape[1] // planes] * (_LUMA if planes == 3 else np.float32(1))

    def cleaned(self, noise: Array, factors: Array, rows: slice) -> Array:
        """Some rows of samples, as float32. `noise` is like `coarse_intensity`, and `factors` are (bands, 2)."""
        result = self.levels[-1].rows
        for band in reversed(range(BANDS)):
            fine, coarse = self.levels[band], self.levels[band + 1].rows
            wanted = rows if band == 0 else slice(0, len(fine.rows))
            out = np.empty((wanted.stop - wanted.start, fine.rows.shape[1]), np.float32)
            own = factors[band].astype(np.float32)
            _shrink(fine, coarse, result, noise, BANDS - 1 - band, own, wanted.start, self._rows, out)
            result = readonly(out)
        return result
