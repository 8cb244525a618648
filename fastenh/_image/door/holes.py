"""Pixels that a method must ignore. Reading gives stand-ins for them, and writing passes them and alpha through.

Stand-ins are mirrored from valid pixels as at an image's border: along rows, and then across rows that have none. A gap
is shared by the valid pixels on its two sides.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import at, inline, job_kernel, stack_like
from .copies import packed
from .strided import reading
from .view import RUN, Run, View, load_pixels, store_pixels, view_of, view_over

_STRETCH = 32  # pixels are searched for a wide gap at once
_WORD = 64  # bits
_ALL_VALID = np.uint64(2**_WORD - 1)
_NONE_VALID = np.uint64(0)

NO_HOLES = np.empty((1, 0), bool)  # for a kernel, which takes no None


class _Holes(NamedTuple):
    valid: Array  # flat
    words: Array  # the same, as bits, by which a search passes over wide areas
    rows: Array  # for each row, the one that it mirrors
    places: Array  # no elements; it gives scratch its type


@inline
def _end_of_alike(holes: _Holes, place: int, step: int, stop: int) -> int:
    """Going from a place by a step of ±1, the first whose validity differs, or else `stop`."""
    is_valid = holes.valid[at(place)]
    alike = _ALL_VALID if is_valid else _NONE_VALID
    while place != stop and holes.valid[at(place)] == is_valid:
        if holes.words[at(place // _WORD)] != alike:
            place += step
        elif step > 0:
            place = min(place // _WORD * _WORD + _WORD, stop)
        else:
            place = max(place // _WORD * _WORD - 1, stop)
    return place


@inline
def _reflect(distance: int, length: int) -> int:
    if distance < length:
        return distance
    folded = distance % (2 * length)
    return folded if folded < length else 2 * length - 1 - folded


@inline
def _mirror(run: Run, view: View, holes: _Holes, y: int, edge: int, outward: int, start: int, stop: int) -> None:
    """Fill the holes from column `start` to `stop` from the valid pixels that begin at `edge`, and go on `outward`."""
    sources = stack_like(holes.places)
    window = stack_like(run.values)
    row = y * view.width
    reach = max(abs(start - edge), abs(stop - 1 - edge))
    limit = min(max(edge + outward * reach, -1), view.width)
    length = abs(_end_of_alike(holes, row + edge, outward, row + limit) - row - edge)
    first, last = view.width, 0
    for i in range(stop - start):
        source = edge + outward * _reflect(abs(start + i - edge) - 1, length)
        sources[i] = source
        first = min(first, source)
        last = max(last, source)
    load_pixels(view, y, first, last + 1 - first, window)
    for plane in range(0, view.channels * RUN, RUN):
        for i in range(stop - start):
            run.values[at(plane + start - run.left + i)] = window[at(plane + sources[i] - first)]


@inline
def _fill_gap(run: Run, view: View, holes: _Holes, y: int, x: int) -> int:
    """Fill the run's holes from column x to the end of their gap, and return where that is."""
    row = y * view.width
    before = _end_of_alike(holes, row + x, -1, row - 1) - row
    after = _end_of_alike(holes, row + x, 1, row + view.width) - row
    middle = (before + after + 2) // 2
    if before < 0:
        middle = 0
    elif after == view.width:
        middle = after
    stop = min(after, run.left + run.length)
    for outward in -1, 1:
        start_of_half = x if outward < 0 else max(x, middle)
        stop_of_half = min(middle, stop) if outward < 0 else stop
        if start_of_half < stop_of_half:
            _mirror(run, view, holes, y, before if outward < 0 else after, outward, start_of_half, stop_of_half)
    return stop


@inline
def _has_holes(valid: Array) -> bool:
    are_valid = True
    for i in range(len(valid)):
        are_valid &= valid[i]
    return not are_valid


@inline
def _take_neighbours(source: Array, valid: Array, channels: int, target: Array) -> None:
    """Copy a run. A hole beside a valid pixel mirrors that one, so scattered holes are filled in whole vectors."""
    last = len(valid) - 1
    for plane in range(0, channels * RUN, RUN):
        for i in range(last - 1):
            left, own, right = source[at(plane + i)], source[at(plane + i + 1)], source[at(plane + i + 2)]
            neighbour = left if valid[i] else right
            target[at(plane + i + 1)] = own if valid[at(i + 1)] else neighbour
        target[plane] = source[plane]
        target[plane + last] = source[plane + last]


@inline
def _has_wide_gap(valid: Array) -> bool:
    are_narrow = True
    for i in range(len(valid) - 2):
        are_narrow &= valid[i] | valid[at(i + 1)] | valid[at(i + 2)]
    return not are_narrow


@job_kernel
def _load_filled(run: Run, view: View, holes: _Holes) -> None:
    y = holes.rows[run.y]
    valid = holes.valid[y * view.width + run.left :][: run.length]
    has_holes = _has_holes(valid)
    source = stack_like(run.values) if has_holes else run.values
    load_pixels(view, y, run.left, run.length, source)
    if not has_holes:
        return
    _take_neighbours(source, valid, view.channels, run.values)
    # That leaves the holes at the run's ends, and those within wide gaps.
    last = run.length - 1
    i = 0
    while i <= last:
        is_inner = 0 < i < last
        if not (valid[at(i)] | valid[at(i - is_inner)] | valid[at(i + is_inner)]):  # one branch, and a rare one
            i = _fill_gap(run, view, holes, y, run.left + i) - run.left
        elif i % _STRETCH == 0 and i < last and not _has_wide_gap(valid[i : i + _STRETCH + 2]):
            i = min(i + _STRETCH, last)
        else:
            i += 1


def row_sources(usable: Array) -> Array:
    """For each row, the usable one that it mirrors."""
    rows = np.arange(len(usable))
    return rows if usable.all() else filled_plane(rows[None].astype(np.float64), usable[None])[0].astype(rows.dtype)


def reading_filled(view: View, real: Any, valid: Array) -> View:
    """The view with stand-ins. `valid` is contiguous, and some pixel is valid."""
    bits = np.zeros(math.ceil(valid.size / _WORD), np.uint64)
    bits.view(np.uint8)[: math.ceil(valid.size / 8)] = np.packbits(valid.reshape(-1))
    holes = _Holes(valid.reshape(-1), bits, row_sources(np.asarray(valid.any(axis=1))), np.empty(0, np.int64))
    return view_over(view, real, _load_filled, holes)


def filled_plane(plane: Array, valid: Array) -> Array:
    """A copy of a float64 plane, with stand-ins."""
    return packed(reading_filled(reading(plane[..., None]), np.float64, valid), plane.dtype)[..., 0]


@inline
def _choose(valid: Array, new_values: Array, old_values: Array, chosen: Array) -> None:
    for i in range(len(valid)):
        new, old = new_values[i], old_values[i]
        chosen[i] = new if valid[i] else old


@job_kernel
def _store_over(run: Run, target: View, original: View, colors: int, all_valid: Array) -> None:
    valid = all_valid[min(run.y, len(all_valid) - 1), run.left :][: run.length]
    has_holes = _has_holes(valid)
    # To change only the holes of a run would take masked stores, which are slow.
    values = stack_like(run.values) if has_holes else run.values
    if has_holes or colors < target.channels:
        old_values = stack_like(values)
        load_pixels(original, run.y, run.left, run.length, old_values)
        for plane in range(0, colors * RUN if has_holes else 0, RUN):
            _choose(valid, run.values[plane:], old_values[plane:], values[plane:])
        for i in range(run.length if colors < target.channels else 0):
            values[at(colors * RUN + i)] = old_values[at(colors * RUN + i)]
    store_pixels(target, run.y, run.left, run.length, values, run.thread)


def writing_over(target: View, original: View, real: Any, colors: int, valid: Array | None) -> View:
    """Takes so many channels. A further one, and the pixels that are not valid, are written as in the original."""
    if valid is None and colors == target.channels:
        return target
    shape = target.height, target.width, colors
    return view_of(shape, real, _store_over, target, original, colors, NO_HOLES if valid is None else valid)
