"""Plain borders, such as a film's bars or a print's margin. They say nothing about the picture between them.

A line is a row or a column. A border is some lines of one colour that end in a straight edge.
"""

import math
from typing import NamedTuple

import numpy as np

from .._runtime.buffers import Array
from .._runtime.compiler.jit import brief_kernel, greater, inline, lesser, stack_like
from .door.short_cuts import load_pixel
from .door.view import RUN, View

Window = tuple[slice, slice]
_Color = tuple[float, float, float]

_FLOATS = np.zeros(1, np.float32)

_SAMPLES = 64  # This many pixels of a line are looked at, or up to twice as many.
_RANGE_LINES = 24  # The range in use is read from about this many lines.
_RANGE_STEP = 3  # Of those lines' sampled pixels, one in this many is read.

_PLAIN = 0.02  # A border's pixels may differ by this share of the range in use, as those of a JPEG do.
_TWIN_TOLERANCES = 2  # opposite borders that differ by no more than this have one colour
_UNLIKE_TOLERANCES = 3  # a pixel that is further than this from the border's colour belongs to the picture
_NEAR_AN_END = 0.1  # A border within this share of the range from black or white needs no twin.

# Shares of a line's pixels.
_PLAIN_SHARE = 0.95  # In a line of the border, more than this share has the border's colour.
_PLAIN_SHARE_BESIDE_TEXT = 0.4  # In a bar that holds a subtitle, this share is enough.
_EDGE_SHARE = 0.7  # In the first line of the picture, more than this share is unlike the border.
_RAGGED_SHARE = 0.15  # In the lines before it, no more than this is.
_SHORTEST_EDGE = 0.25  # The picture's edge must be longer than this share.

_THINNEST = 3  # A border has so many lines, or is white, or has a twin. Scans often end in a dark line, which counts.
_SHORTEST_SIDE = 8 * _THINNEST  # An image with a shorter side has no border.
_RINGING = 16  # Compression may disturb this many lines between the plain ones and the picture.
_LOOK_AHEAD = 2  # The first line of a picture is compared with the one this many lines further in.
_MOST_TWIN_RATIO = 2  # A bar with a subtitle is at most this many times as thick as the opposite bar.
_BLEND = 0.85  # a first line this faint, against one further in, is part border, as after a resize
_MOST_LAYERS = 4  # Borders may be nested this deep.
_LEAST_PICTURE = 0.1  # A picture with a smaller share of the area is a subject on a blank field.


def spacing_along(length: int) -> int:
    """How far apart the sampled pixels of a line lie."""
    return max(length // _SAMPLES, 1)


class Lines(NamedTuple):
    """Some pixels of every row, or of every column."""

    source: View
    are_rows: bool
    lines: int
    pixels: int
    spacing: int  # of those pixels in the view
    first_line: int = 0
    first_pixel: int = 0

    @classmethod
    def of(cls, view: View, axis: int, spacing: int) -> "Lines":
        """The rows (axis 0) or the columns (axis 1) of an image, with one pixel in `spacing` of each."""
        sides = view.height, view.width
        return cls(view, axis == 0, sides[axis], math.ceil(sides[1 - axis] / spacing), spacing)

    def within(self, lines: slice, along: slice, length: int) -> "Lines":
        """The part `along` of some of the lines, which are `length` pixels long in the image."""
        spacing = spacing_along(length)
        first = math.ceil(along.start / spacing)
        end = math.ceil(along.stop / spacing)
        count = lines.stop - lines.start
        return self._replace(first_line=lines.start, first_pixel=first, lines=count, pixels=end - first)


def lines_of(view: View) -> tuple[Lines, Lines]:
    """The rows and the columns of a whole image."""
    return Lines.of(view, 0, spacing_along(view.width)), Lines.of(view, 1, spacing_along(view.height))


class _Side(NamedTuple):
    """The lines as they follow each other inward from the near or the far side."""

    first_line: int
    line_step: int
    color: _Color  # the mean of the outermost line


@inline
def _color_at(image: Lines, line: int, pixel: int) -> _Color:
    """A gray pixel gives its value three times."""
    values = stack_like(_FLOATS)
    across = image.first_line + line
    along = (image.first_pixel + pixel) * image.spacing
    load_pixel(image.source, across if image.are_rows else along, along if image.are_rows else across, values)
    step = RUN if image.source.channels > 1 else 0
    return np.float64(values[0]), np.float64(values[step]), np.float64(values[2 * step])


@inline
def _side(image: Lines, line: int, line_step: int) -> _Side:
    red = green = blue = 0.0
    for pixel in range(image.pixels):
        color = _color_at(image, line, pixel)
        red += color[0]
        green += color[1]
        blue += color[2]
    return _Side(line, line_step, (red / image.pixels, green / image.pixels, blue / image.pixels))


@inline
def _distance(first: _Color, second: _Color) -> float:
    return greater(greater(abs(first[0] - second[0]), abs(first[1] - second[1])), abs(first[2] - second[2]))


@inline
def _luma_distance(first: _Color, second: _Color) -> float:
    """JPEG's chroma bleeds into a border, and its luma does not. These weights serve RGB and BGR alike."""
    return abs(0.2 * (first[0] + first[2] - second[0] - second[2]) + 0.6 * (first[1] - second[1]))


@inline
def _plain_lines(image: Lines, side: _Side, tolerance: float, share: float) -> int:
    """How many lines have the first one's colour in more than a share of their pixels."""
    for line in range(image.lines):
        own_line = side.first_line + line * side.line_step
        alike = 0
        for pixel in range(image.pixels):
            alike += _luma_distance(_color_at(image, own_line, pixel), side.color) <= tolerance
        if alike <= share * image.pixels:
            return line
    return image.lines


@inline
def _uncovered_part(image: Lines, side: _Side, first_line: int, end_line: int, tolerance: float) -> tuple[int, int]:
    """Where along some lines the picture starts and stops: borders at the other two sides may cover their ends."""
    start, stop = image.pixels, 0
    for line in range(first_line, end_line):
        own_line = side.first_line + line * side.line_step
        for pixel in range(image.pixels):
            if _distance(_color_at(image, own_line, pixel), side.color) > tolerance:
                start = pixel if pixel < start else start
                stop = pixel + 1 if pixel >= stop else stop
    return start, stop


@inline
def _compare_line(image: Lines, side: _Side, line: int, start: int, stop: int, least: float) -> tuple[int, float, bool]:
    """For part of a line: how many pixels lie far from the border's colour, their total distance, and if they vary."""
    own_line = side.first_line + line * side.line_step
    unlike = 0
    total = 0.0
    varies = False
    first_color = _color_at(image, own_line, start)
    for pixel in range(start, stop):
        color = _color_at(image, own_line, pixel)
        distance = _distance(color, side.color)
        unlike += distance > least
        total += distance
        varies |= _distance(color, first_color) > 0
    return unlike, total, varies


@inline
def _thickness(image: Lines, side: _Side, tolerance: float, share: float) -> int:
    """How many lines are a border, or 0 if there is none.

    The sign tells what lies further in: it is positive for a picture, and negative for a stripe of another colour.
    """
    plain = _plain_lines(image, side, tolerance, share)
    if not 0 < plain < image.lines - _THINNEST:
        return 0
    last_end = image.lines - _LOOK_AHEAD
    end = plain + _RINGING if plain + _RINGING < last_end else last_end
    start, stop = _uncovered_part(image, side, plain, end, tolerance)
    if stop - start <= _SHORTEST_EDGE * image.pixels:
        return 0
    was_ragged = False
    for line in range(plain, end):
        unlike, total, varies = _compare_line(image, side, line, start, stop, _UNLIKE_TOLERANCES * tolerance)
        if unlike > _EDGE_SHARE * (stop - start):
            _, inner_total, inner_varies = _compare_line(image, side, line + _LOOK_AHEAD, start, stop, 0.0)
            if not (varies or inner_varies):
                return -line  # A plain stripe follows.
            return line + 1 if total < _BLEND * inner_total else line
        if was_ragged:  # One line may be a blend. With more, this is a skyline or a shadow.
            return 0
        was_ragged = unlike > _RAGGED_SHARE * (stop - start) and share == _PLAIN_SHARE
    return 0


@brief_kernel
def _range_in_use(image: Lines) -> float:
    low, high = np.inf, -np.inf
    for line in range(0, image.lines, image.lines // _RANGE_LINES + 1):
        for pixel in range(0, image.pixels, _RANGE_STEP):
            for value in _color_at(image, line, pixel):
                low = lesser(value, low)
                high = greater(value, high)
    return high - low


@inline
def _is_black_or_white(color: _Color, top: float) -> bool:
    return lesser(_distance(color, (0.0, 0.0, 0.0)), _distance(color, (top, top, top))) < _NEAR_AN_END * top


@brief_kernel
def _find_margins(image: Lines, tolerance: float, top: float, margins: Array) -> None:
    """Write the signed `_thickness` of the near and the far border into `margins`.

    Opposite borders of one colour are twins. A border without a twin counts only if it is black or white, because a
    plain area of another colour may be a sky.
    """
    sides = _side(image, 0, 1), _side(image, image.lines - 1, -1)
    are_twins = _distance(sides[0].color, sides[1].color) <= _TWIN_TOLERANCES * tolerance
    # Each side is tried, and then the thinner of two twins again, for it may hold a subtitle. One loop does both, so
    # that `_thickness` is compiled once.
    for attempt in range(2 * len(margins)):
        side = attempt & 1
        twin_margin = margins[1 - side]
        allows_text = attempt > 1
        if allows_text:
            # A negative margin ends at a plain stripe, so no subtitle has cut it short.
            is_worth_trying = are_twins and 0 <= margins[side] < twin_margin
        else:
            is_worth_trying = are_twins or _is_black_or_white(sides[side].color, top)
        if is_worth_trying:
            share = _PLAIN_SHARE_BESIDE_TEXT if allows_text else _PLAIN_SHARE
            thickness = _thickness(image, sides[side], tolerance, share)
            if not allows_text or margins[side] < thickness <= _MOST_TWIN_RATIO * twin_margin:
                margins[side] = thickness
    if min(abs(margins[0]), abs(margins[1])) < _THINNEST:
        twin_margin = min(margins[0], margins[1]) if are_twins else 0
        for side in range(2):
            is_white = _distance(sides[side].color, (top, top, top)) < _NEAR_AN_END * top
            if abs(margins[side]) < _THINNEST + max(twin_margin, 0) and not (is_white and margins[side] > 0):
                margins[side] = max(twin_margin, 0)


def _outer_margins(rows: Lines, columns: Lines, top: float) -> Array:
    """The signed `_thickness` of the borders, as [[above, below], [left, right]]."""
    margins = np.zeros((2, 2), np.int64)
    if min(rows.lines, columns.lines) >= _SHORTEST_SIDE and rows.pixels and columns.pixels:
        tolerance = _PLAIN * _range_in_use(rows)
        _find_margins(rows, tolerance, top, margins[0])
        _find_margins(columns, tolerance, top, margins[1])
    return margins


def area_of(window: Window) -> int:
    return math.prod(max(lines.stop - lines.start, 0) for lines in window)


def inner_window(rows: Lines, columns: Lines, top: float) -> Window | None:
    """The window of the picture within its borders, or None if it has none.

    Borders may be nested, so they are peeled off layer by layer. The layers count only if a picture is reached.
    """
    height, width = rows.lines, columns.lines
    down, across = slice(0, height), slice(0, width)
    inner_rows, inner_columns = rows, columns
    window = None
    for _ in range(_MOST_LAYERS):
        margins = _outer_margins(inner_rows, inner_columns, top)
        if not np.count_nonzero(margins):
            break
        # A positive margin ends at the picture, and a negative one at another plain stripe. If any side has reached
        # the picture, only such sides are peeled. Otherwise the stripes are, to look further in.
        meets_picture = margins.max() > 0
        margins = margins.clip(min=0) if meets_picture else -margins
        (above, below), (left, right) = margins.tolist()
        down = slice(down.start + above, down.stop - below)
        across = slice(across.start + left, across.stop - right)
        if area_of((down, across)) < _LEAST_PICTURE * height * width:
            break
        if meets_picture:
            window = down, across
        inner_rows = rows.within(down, across, width)
        inner_columns = columns.within(across, down, height)
    return window


def inside(window: Window, origin: tuple[int, int], shape: tuple[int, int]) -> Array:
    """Which pixels of a tile lie in the window."""
    in_tile = tuple(
        slice(max(lines.start - start, 0), max(lines.stop - start, 0))
        for lines, start in zip(window, origin, strict=True)
    )
    valid = np.zeros(shape, bool)
    valid[in_tile] = True
    return valid
