"""A smooth background that is taken out of the image, and the stretch that balances what is left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._image.output import Output
from ..._runtime.buffers import Array, scratch_rows
from ..._runtime.threads.passes import Pass, total_of_threads
from ..grid.cells import Centres, places_in
from ..grid.count import LevelAxis, spans
from ..grid.stretch import TALLY_SIZE, Digits, percentiles
from ..pixels.assign import Assignment
from ..pixels.balance import Limits, clipping_limits
from ..pixels.extremes import gather_extremes, survey_extremes
from ..pixels.runs import for_three_planes
from ..pixels.valid import valid_means, valid_of
from .apply import unless_constant
from .field_kernels import FLOOR, RULES, FieldLookup, FieldReading, survey_rows, write_rows
from .mapping import GridMapping, Mapping


@dataclass(frozen=True, eq=False)
class Field(GridMapping):
    """A background as (rows, columns), from 0 to 1.

    A pixel is compared with it by one of `RULES`, and the result is stretched from `black` to `white`. A guided
    background depends on the pixel's value f too. It is four such layers: offset + slope × f, between low and high.
    """

    background: Array
    down: Centres
    across: Centres
    rule: str
    black: float = 0.0
    white: float = 1.0

    is_fused = True

    @property
    def layers(self) -> Array:
        return self.background if self.background.ndim == 3 else self.background[None]

    @property
    def cells(self) -> object:
        return self.down, self.across, len(self.layers)

    def toward(self, goal: "Field", share: float) -> "Field | None":
        if (self.cells, self.rule) != (goal.cells, goal.rule):
            return None
        return replace(
            goal,
            background=self.background + np.float32(share) * (goal.background - self.background),
            black=self.black + share * (goal.black - self.black),
            white=self.white + share * (goal.white - self.white),
        )

    @staticmethod
    def write(frame: Frame, fields: Sequence["Field"], model: Assignment, out: Output) -> None:
        work = out.last_pass()
        reading = _reading(fields, frame, frame.top, work)
        work.run(write_rows, reading, model.writing(frame, out))


def _lookup(field: Field, old_top: float, new_top: float) -> FieldLookup:
    return FieldLookup(
        layers=field.layers,
        rule=RULES.index(field.rule),
        scale=np.float32(1 / old_top),
        black=np.float32(field.black),
        gain=np.float32(new_top / (field.white - field.black)),
    )


def _reading(fields: Sequence[Field], frame: Frame, new_top: float, work: Pass) -> FieldReading:
    """For new values from 0 to `new_top`. The fields share their cells."""
    down, across = places_in(frame, fields[0].down, fields[0].across)
    lines = work.threads, len(fields), 2 * len(fields[0].layers)
    return FieldReading(
        source=frame.view,
        lookups=for_three_planes([_lookup(field, frame.top, new_top) for field in fields]),
        down=down,
        across=across,
        lines=scratch_rows(math.prod(lines), frame.shape[1]).reshape(*lines, -1),
    )


def _frame_tallies(fields: Sequence[Field], digits: list[Digits], frame: Frame) -> Array:
    work = Pass(frame.shape)
    tallies = work.tables(len(fields) * TALLY_SIZE, np.int64)
    no_extremes = np.empty((0, 0), np.float32)
    reading = _reading(fields, frame, 1, work)
    work.run(survey_rows, reading, valid_of(frame), for_three_planes(digits), tallies, no_extremes)
    return total_of_threads(tallies).reshape(len(fields), TALLY_SIZE)


def _frame_extremes(fields: Sequence[Field], frame: Frame) -> Array:
    work = Pass(frame.shape)
    unused_digits = for_three_planes([Digits(np.float32(0), np.float32(0))])
    no_tallies = np.empty((0, 0), np.int64)
    reading = _reading(fields, frame, 1, work)
    return survey_extremes(work, survey_rows, len(fields), reading, valid_of(frame), unused_digits, no_tallies)


def _bounds(field: Field, span: LevelAxis) -> tuple[float, float]:
    """Values that no pixel's result lies beyond."""
    darkest = float(field.layers[-2:].min())
    brightest = float(field.layers[-2:].max())
    if field.rule in ("difference", "guided"):
        return span.low - brightest, span.high - darkest
    low = (span.low + FLOOR) / (brightest + FLOOR)
    high = (span.high + FLOOR) / (max(darkest, 0) + FLOOR)
    if field.rule == "log-ratio":
        low, high = np.log([low, high]).tolist()
    return low, high


def _enclosing(intervals: list[Limits]) -> Limits:
    lows, highs = zip(*intervals, strict=True)
    return min(lows), max(highs)


def balanced(
    source: PixelSource, fields: Sequence[Field], spans: Sequence[LevelAxis], saturation: float, is_joint: bool = False
) -> list[Field]:
    """The fields with the stretch that clips a share `saturation`, or nothing if that would leave nothing between.

    With `is_joint`, that is one stretch for the values of all fields together.
    """

    def count(digits: list[Digits]) -> Array:
        if not is_joint:
            return source.gather(partial(_frame_tallies, fields, digits))
        return source.gather(partial(_frame_tallies, fields, digits * len(fields))).sum(axis=0, keepdims=True)

    def find_limits(share: float) -> list[Limits]:
        if share == 0:
            extremes = gather_extremes(source, partial(_frame_extremes, fields), top=1)
            return [_enclosing(extremes)] * len(fields) if is_joint else extremes
        bounds = [_bounds(field, span) for field, span in zip(fields, spans, strict=True)]
        if is_joint:
            return percentiles(count, [_enclosing(bounds)], share, source.levels) * len(fields)
        return percentiles(count, bounds, share, source.levels)

    limits = clipping_limits(find_limits, saturation)
    return [replace(field, black=black, white=white) for field, (black, white) in zip(fields, limits, strict=True)]


def closed(source: PixelSource, fields: Sequence[Field], saturation: float | None) -> list[Mapping | None]:
    """Fields that take out a difference, `balanced`, or with no saturation, with each plane's mean put back."""
    plane_spans = spans(source, len(fields))
    if saturation is not None:
        return unless_constant(balanced(source, fields, plane_spans, saturation), plane_spans)
    pairs = zip(fields, valid_means(source, len(fields)), strict=True)
    return unless_constant([replace(field, black=-mean, white=1 - mean) for field, mean in pairs], plane_spans)
