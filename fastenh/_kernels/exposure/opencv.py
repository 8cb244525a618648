"""OpenCV's two equalizations, with every rounding as it has it on x86-64."""

import functools
from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, at, brief_kernel, clear, greater, inline, lesser, on_stack, pass_kernel
from ..._runtime.threads.passes import Pass
from ..pixels.channels import BYTE_LEVELS, translate
from ..pixels.histogram import count_in_turn, packed_histograms
from ..pixels.runs import RUN

_MOST_INT = 2**31 - 1


@brief_kernel
def _equalizing_table(counts: Array, pixels: int, table: Array) -> None:
    darkest = 0
    while not counts[darkest]:
        darkest += 1
    table[darkest] = darkest if counts[darkest] == pixels else 0
    scale = np.float32(BYTE_LEVELS - 1) / np.float32(max(pixels - counts[darkest], 1))
    passed = 0
    for level in range(darkest + 1, BYTE_LEVELS):
        passed += counts[level]
        table[level] = np.int32(np.rint(np.float32(passed) * scale))


def equalize(image: Array, result: Array) -> None:
    """Both arrays are packed, and may be the same."""
    samples = image.reshape(-1)
    tables = np.empty((1, BYTE_LEVELS), np.uint8)
    _equalizing_table(packed_histograms(samples, 1, BYTE_LEVELS)[0], len(samples), tables[0])
    translate(samples, tables, result.reshape(-1))


class _Tiling(NamedTuple):
    height: int  # of a tile
    width: int
    across: int  # tiles
    bins: int
    limit: int  # of a bin's count


@inline
def _clip(counts: Array, limit: int, bins: int) -> None:
    """Share out what lies above the limit. `counts` may stop short of the `bins`, if the rest is empty."""
    excess = 0
    for level in range(len(counts)):
        excess += max(counts[level] - limit, 0)
    share, remainder = divmod(excess, bins)
    for level in range(len(counts)):
        counts[level] = min(counts[level], limit) + share
    step = bins // max(remainder, 1)
    for level in range(0, min(remainder * step, len(counts)), step):
        counts[level] += 1


@pass_kernel
def _make_tables(portion: Portion, image: Array, tiling: _Tiling, scratch: Array, tables: Array) -> None:
    levels = tables.shape[1]
    counts = scratch[portion.thread, :levels]
    odd = scratch[portion.thread, levels : 2 * levels]
    scale = np.float32(tiling.bins - 1) / np.float32(tiling.height * tiling.width)
    for tile in range(portion.start, portion.stop):
        top, left = tile // tiling.across * tiling.height, tile % tiling.across * tiling.width
        clear(scratch[portion.thread])
        for y in range(top, top + tiling.height):
            count_in_turn(image[y, left : left + tiling.width], counts, odd)
        for level in range(levels):
            counts[level] += odd[level]
        _clip(counts, tiling.limit, tiling.bins)
        for level in range(1, levels):
            counts[at(level)] += counts[at(level - 1)]
        table = tables[tile]
        for level in range(levels):
            table[level] = np.int32(lesser(np.rint(np.float32(counts[level]) * scale), np.float32(tiling.bins - 1)))


class _Axis(NamedTuple):
    """For each row or column: the two tiles that it lies between, and how far toward the second."""

    first: Array
    second: Array
    shares: Array
    stops: Array  # of the stretch that lies between the same two


@functools.lru_cache(maxsize=8)
def _axis(length: int, tile_length: int, tiles: int) -> _Axis:
    places = np.arange(length, dtype=np.float32) * (np.float32(1) / np.float32(tile_length)) - np.float32(0.5)
    before = np.floor(places)
    first = before.astype(np.int64)
    stops = np.searchsorted(first, first, side="right").astype(np.int64)
    return _Axis(first.clip(0, tiles - 1), (first + 1).clip(0, tiles - 1), places - before, stops)


@inline
def _mix(first: np.float32, second: np.float32, share: np.float32) -> np.float32:
    """No product is negative. Taking its maximum with 0 only keeps it from being fused with the sum, unrounded."""
    zero = np.float32(0)
    return greater(first * (np.float32(1) - share), zero) + greater(second * share, zero)


@inline
def _look_up(values: Array, left_table: Array, right_table: Array, pairs: Array) -> None:
    for i in range(len(values)):
        value = values[i]
        pairs[i] = np.uint32(left_table[value]) | np.uint32(right_table[value]) << 16


@inline
def _mix_pair(pair: np.uint32, share: np.float32) -> np.float32:
    return _mix(np.float32(np.int32(pair & 0xFFFF)), np.float32(np.int32(pair >> 16)), share)


@pass_kernel
def _interpolate(portion: Portion, image: Array, tables: Array, down: _Axis, across: _Axis, result: Array) -> None:
    upper_pairs = on_stack(np.uint32(0))
    lower_pairs = on_stack(np.uint32(0))
    for y in range(portion.start, portion.stop):
        upper, lower, lower_share = tables[down.first[y]], tables[down.second[y]], down.shares[y]
        x = 0
        while x < image.shape[1]:
            stop = min(across.stops[x], x + RUN)
            left, right = across.first[x], across.second[x]
            _look_up(image[y, x:stop], upper[left], upper[right], upper_pairs)
            _look_up(image[y, x:stop], lower[left], lower[right], lower_pairs)
            shares, out = across.shares[x:stop], result[y, x:stop]
            for i in range(len(out)):
                mixed = _mix(_mix_pair(upper_pairs[i], shares[i]), _mix_pair(lower_pairs[i], shares[i]), lower_share)
                out[i] = np.int32(np.rint(mixed))
            x = stop


def _limit(clip_limit: float, pixels: int, bins: int) -> int:
    if not clip_limit > 0:
        return pixels
    limit = clip_limit * pixels / bins
    return max(int(limit), 1) if limit < _MOST_INT + 1 else 1  # OpenCV's int overflows


def equalize_adaptively(image: Array, clip_limit: float, grid: tuple[int, int], bins: int, result: Array) -> None:
    """`grid` is (across, down). Both arrays are packed, and may be the same."""
    across, down = grid
    height, width = image.shape
    padded = image
    if height % down or width % across:  # then even a side that fits is padded
        padded = np.pad(image, ((0, down - height % down), (0, across - width % across)), "reflect")
    tile_height, tile_width = padded.shape[0] // down, padded.shape[1] // across
    pixels = tile_height * tile_width
    tiling = _Tiling(tile_height, tile_width, across, bins, _limit(clip_limit, pixels, bins))

    levels = bins if bins <= BYTE_LEVELS else int(image.max()) + 1  # 12 bits need a sixteenth of the tables
    tables = np.empty((down * across, levels), image.dtype)
    over_tiles = Pass((len(tables), pixels + levels))
    over_tiles.run(_make_tables, padded, tiling, over_tiles.scratch(2 * levels, np.int32), tables)
    axes = _axis(height, tile_height, down), _axis(width, tile_width, across)
    Pass(image.shape, is_atomic=True).run(_interpolate, image, tables.reshape(down, across, levels), *axes, result)
