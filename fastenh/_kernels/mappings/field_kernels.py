"""The kernels that compare each pixel with a field's background, to write the result or to survey it."""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.elementary import log
from ..._runtime.compiler.jit import Portion, clamp, greater, inline, on_stack, pass_kernel
from ..._runtime.compiler.lanes import LANES, Lanes, load, store
from ..grid.cells import Places, interpolate_row
from ..grid.stretch import TALLY_SIZE, Digits, count_digits
from ..pixels.extremes import INFINITY, fold_extremes, widen_extremes
from ..pixels.runs import RUN, View, Writing, begin_run, finish_run, read_run

RULES = "difference", "ratio", "log-ratio", "guided"
_GUIDED = RULES.index("guided")
_DIFFERENCE = RULES.index("difference")
_LOG_RATIO = RULES.index("log-ratio")

FLOOR = 1 / 255  # added to both sides of a ratio, so that black has a logarithm


class FieldLookup(NamedTuple):
    """A field for one frame. The result of its rule becomes (result - black) × gain."""

    layers: Array
    rule: int  # an index into `RULES`
    scale: np.float32  # from the frame's values to the background's
    black: np.float32
    gain: np.float32


class FieldReading(NamedTuple):
    """A frame, and what it takes to compare it with its fields."""

    source: View
    lookups: tuple[FieldLookup, ...]
    down: Places
    across: Places
    # Scratch of (threads, planes, 2 × layers, width): each layer's two rows of cells at full width.
    # Each is at the parity of its number.
    lines: Array


@inline
def _prepare_lines(reading: FieldReading, plane: int, y: int, is_first_row: bool, lines: Array) -> None:
    """Interpolate those of the two rows of cells around row y that the row before did not need."""
    layers = reading.lookups[plane].layers
    width = reading.source.width
    upper = np.int64(reading.down.cells[y])
    first_new = upper if is_first_row else max(upper, np.int64(reading.down.cells[y - 1]) + 2)
    for row in range(first_new, upper + 2):
        source = min(row, layers.shape[1] - 1)  # a single row is its own neighbour
        for layer in range(len(layers)):
            line = lines[2 * layer + row % 2]
            interpolate_row(layers[layer, source], reading.across.cells[:width], reading.across.fractions, line)


@inline
def _layer_at(lines: Array, layer: int, x: int, odd_share: np.float32) -> Lanes:
    even = load(lines[2 * layer], x)
    return even + odd_share * (load(lines[2 * layer + 1], x) - even)


@inline
def _compare(lookup: FieldLookup, down: Places, y: int, lines: Array, left: int, count: int, run: Array) -> None:
    """Replace one plane of the run at (y, left) by its new values."""
    values = run[:count]
    upper = lines[down.cells[y] % 2, left:]
    lower = lines[(down.cells[y] + 1) % 2, left:]
    fraction = down.fractions[y]
    floor = np.float32(FLOOR)
    if lookup.rule == _DIFFERENCE:
        for i in range(len(values)):
            values[i] = values[i] * lookup.scale - (upper[i] + fraction * (lower[i] - upper[i]))
    elif lookup.rule == _GUIDED:
        odd_share = np.float32(1) - fraction if down.cells[y] % 2 else fraction
        for i in range(0, len(values), LANES):
            f = load(run, i) * lookup.scale
            x = left + i
            line = _layer_at(lines, 0, x, odd_share) + _layer_at(lines, 1, x, odd_share) * f
            store(run, i, f - clamp(line, _layer_at(lines, 2, x, odd_share), _layer_at(lines, 3, x, odd_share)))
    else:
        for i in range(len(values)):
            background = greater(upper[i] + fraction * (lower[i] - upper[i]), np.float32(0))
            values[i] = (values[i] * lookup.scale + floor) / (background + floor)
    if lookup.rule == _LOG_RATIO:
        for i in range(len(values)):
            values[i] = log(values[i])
    for i in range(len(values)):
        values[i] = (values[i] - lookup.black) * lookup.gain


@inline
def _map_run(portion: Portion, reading: FieldReading, y: int, left: int, count: int, values: Array) -> None:
    """Replace the values of the run at (y, left) by the new ones. Runs come in order."""
    lines = reading.lines[portion.thread]
    for plane in range(len(lines)):
        if left == 0:
            _prepare_lines(reading, plane, y, y == portion.start, lines[plane])
        _compare(reading.lookups[plane], reading.down, y, lines[plane], left, count, values[plane * RUN :])


@pass_kernel
def write_rows(portion: Portion, reading: FieldReading, writing: Writing) -> None:
    values = on_stack(np.float32(0))
    colors = on_stack(writing.params.top)
    planes = reading.lines.shape[1]
    for y in range(portion.start, portion.stop):
        for left in range(0, reading.source.width, RUN):
            count = begin_run(writing, y, left, planes, values, colors)
            _map_run(portion, reading, y, left, count, values)
            finish_run(writing, y, left, planes, values, colors, portion.thread)


@pass_kernel
def survey_rows(
    portion: Portion, reading: FieldReading, valid: Array, digits: tuple[Digits, ...], tallies: Array, signed: Array
) -> None:
    """Count the new values' digits into `tallies`, or if there are no tallies, find their `signed` extremes."""
    all_values = on_stack(np.float32(0))
    keys = on_stack(np.uint32(0))
    lows = on_stack(INFINITY)
    highs = on_stack(-INFINITY)
    planes = reading.lines.shape[1]
    for y in range(portion.start, portion.stop):
        for left in range(0, reading.source.width, RUN):
            count = read_run(reading.source, y, left, planes, all_values)
            _map_run(portion, reading, y, left, count, all_values)
            for plane in range(planes):
                values = all_values[plane * RUN :][:count]
                if len(tallies):
                    tally = tallies[portion.thread, plane * TALLY_SIZE :]
                    count_digits(values, valid[y, left:], digits[plane], keys, tally)
                else:
                    widen_extremes(values, valid[y, left:], plane, lows, highs)
    if not len(tallies):
        fold_extremes(lows, highs, planes, signed[portion.thread])
