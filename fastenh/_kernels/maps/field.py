"""A smooth field that is taken out of the image, and the pass that does so at each pixel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._runtime.frame import Frame, Scene
from ..._runtime.jit import Array, aligned, greater, helper, kernel, readonly, scratch_rows
from ..._runtime.pool import add_up, map_bands
from ..pixels.assign import Assignment, color_scratch
from ..pixels.elementary import log
from ..pixels.runs import RUN, Finish, read_run, write_run
from .count import LevelAxis
from .grid import Centres, Places, places_in
from .stretch import TALLY_SHAPE, Digits, count_digits, merge_ends, new_ends, percentiles, valid_of, widen_ends

_RULES = "difference", "ratio", "log-ratio"
_DIFFERENCE, _RATIO, _LOG_RATIO = range(3)
_FLOOR = 1 / 255  # added to both sides of a ratio, so that black has a logarithm


@dataclass(frozen=True, eq=False)
class Field:
    """A background as (rows, columns), from 0 to 1. A pixel is compared with it by one of `_RULES`, and stretched."""

    background: Array
    down: Centres
    across: Centres
    rule: str
    black: float = 0.0
    white: float = 1.0


class _Lookup(NamedTuple):
    background: Array
    rule: int
    scale: np.float32  # from the frame's values to the background's
    black: np.float32
    gain: np.float32


@helper
def _stretch_row(cells: Array, across: Places, width: int, line: Array) -> None:
    following = cells[int(len(cells) > 1) :]
    for x in range(width):
        cell = across.cells[x]
        line[x] = cells[cell] + across.fractions[x] * (following[cell] - cells[cell])


@helper
def _prepare_row(background: Array, down: Places, y: int, across: Places, width: int, lines: Array) -> None:
    """Have the two rows of cells around row y at full width in `lines`, each at the parity of its number."""
    row, previous = np.int64(down.cells[y]), np.int64(down.cells[y - 1]) if y else -2
    for needed in range(row if row > previous + 1 else previous + 2, row + 2):
        _stretch_row(background[needed if needed < len(background) else row], across, width, lines[needed % 2])


@helper
def _compare(lookup: _Lookup, down: Places, y: int, lines: Array, left: int, values: Array) -> None:
    upper, lower = lines[down.cells[y] % 2, left:], lines[(down.cells[y] + 1) % 2, left:]
    fraction, floor = down.fractions[y], np.float32(_FLOOR)
    if lookup.rule == _DIFFERENCE:
        for i in range(len(values)):
            values[i] = values[i] * lookup.scale - (upper[i] + fraction * (lower[i] - upper[i]))
    else:
        for i in range(len(values)):
            background = greater(upper[i] + fraction * (lower[i] - upper[i]), np.float32(0))
            values[i] = (values[i] * lookup.scale + floor) / (background + floor)
    for i in range(len(values) if lookup.rule == _LOG_RATIO else 0):
        values[i] = log(values[i])
    for i in range(len(values)):
        values[i] = (values[i] - lookup.black) * lookup.gain


class _Reading(NamedTuple):
    """Some rows of a frame, and what it takes to compare them with their fields."""

    samples: Array
    channels: int
    lookups: tuple[_Lookup, ...]
    down: Places
    across: Places
    lines: Array  # (planes, 2, width)
    values: Array


@helper
def _read(reading: _Reading, y: int, left: int) -> int:
    """Leave the new values of the run at (y, left) in `reading.values`, and return its length."""
    samples, channels, lookups, down, across, lines, values = reading
    count = read_run(samples[y], left, channels, len(lines), values)
    for plane in range(len(lines)):
        if left == 0:
            _prepare_row(lookups[plane].background, down, y, across, samples.shape[1] // channels, lines[plane])
        _compare(lookups[plane], down, y, lines[plane], left, values[plane * RUN :][:count])
    return count


@kernel
def _write(reading: _Reading, finish: Finish, colors: Array, out: Array) -> None:
    samples, channels = reading.samples, reading.channels
    for y in range(len(samples)):
        for left in range(0, samples.shape[1] // channels, RUN):
            _read(reading, y, left)
            write_run(samples[y], left, channels, len(reading.lines), reading.values, finish, colors, out[y])


@kernel
def _survey(
    reading: _Reading, valid: Array, digits: tuple[Digits, ...], keys: Array, tallies: Array, ends: Array
) -> None:
    """Count digits into `tallies`, or if there are none, widen `ends`."""
    for y in range(len(reading.samples)):
        for left in range(0, reading.samples.shape[1] // reading.channels, RUN):
            count = _read(reading, y, left)
            for plane in range(len(reading.lines)):
                values = reading.values[plane * RUN :][:count]
                if len(tallies):
                    count_digits(values, valid[y, left:], digits[plane], keys, tallies[plane])
                else:
                    widen_ends(values, valid[y, left:], ends[plane])


def _reading(fields: Sequence[Field], frame: Frame, white: float, rows: slice) -> _Reading:
    """For new values from 0 to `white`."""

    def lookup(field: Field) -> _Lookup:
        terms = 1 / frame.top, field.black, white / (field.white - field.black)
        return _Lookup(readonly(field.background), _RULES.index(field.rule), *map(np.float32, terms))

    (down, across), planes = places_in(frame, fields[0].down, fields[0].across), len(fields)
    lookups = tuple(map(lookup, fields)) * (3 // planes)  # one type to compile
    lines, values = scratch_rows(2 * planes, frame.shape[1]).reshape(planes, 2, -1), scratch_rows(1, 3 * RUN)[0]
    return _Reading(frame.samples[rows], frame.channels, lookups, down.part(rows), across, lines, values)


def write_fields(frame: Frame, fields: Sequence[Field], model: Assignment, out: Array) -> None:
    """Write the frame less a field of its intensity, or one for each channel. They share their cells."""
    finish, target = model.finish(frame), out.reshape(len(out), -1)
    map_bands(
        lambda rows: _write(_reading(fields, frame, frame.top, rows), finish, color_scratch(frame), target[rows]),
        frame.shape,
    )


def _survey_rows(fields: Sequence[Field], digits: list[Digits], frame: Frame, rows: slice, tallies: Array) -> Array:
    keys, ends, each = aligned((RUN,), np.uint32), new_ends(len(fields)), tuple(digits) * (3 // len(digits))
    _survey(_reading(fields, frame, 1, rows), valid_of(frame)[rows], each, keys, tallies, ends)
    return ends


def _frame_digits(fields: Sequence[Field], digits: list[Digits], frame: Frame) -> Array:
    return add_up(partial(_survey_rows, fields, digits, frame), frame.shape, (len(fields), TALLY_SHAPE))


def _frame_ends(fields: Sequence[Field], frame: Frame) -> Array:
    survey = partial(
        _survey_rows, fields, [Digits(np.float32(0), np.float32(0))], frame, tallies=np.empty((0, 0), np.int64)
    )
    return merge_ends(map_bands(survey, frame.shape))


def _bounds(field: Field, span: LevelAxis) -> tuple[float, float]:
    """Values that no pixel's result lies beyond."""
    darkest, brightest = float(field.background.min()), float(field.background.max())
    if field.rule == "difference":
        return span.low - brightest, span.high - darkest
    ratios = np.array([span.low + _FLOOR, span.high + _FLOOR]) / [brightest + _FLOOR, max(darkest, 0) + _FLOOR]
    return tuple((np.log(ratios) if field.rule == "log-ratio" else ratios).tolist())


def balanced(scene: Scene, fields: Sequence[Field], spans: Sequence[LevelAxis], saturation: float) -> list[Field]:
    """The fields with the stretch that clips a share `saturation`, or nothing if that would leave nothing between."""
    limits = [(0.0, 0.0)] * len(fields)
    if saturation:
        bounds = [_bounds(field, span) for field, span in zip(fields, spans, strict=True)]
        limits = percentiles(
            lambda digits: scene.gather(partial(_frame_digits, fields, digits)), bounds, saturation, scene.levels
        )
    if any(black == white for black, white in limits):
        ends = scene.gather(partial(_frame_ends, fields), np.maximum).tolist()
        limits = [(-low, high) if own[0] == own[1] else own for own, (low, high) in zip(limits, ends, strict=True)]
    return [replace(field, black=black, white=white) for field, (black, white) in zip(fields, limits, strict=True)]
