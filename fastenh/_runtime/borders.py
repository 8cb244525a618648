"""Plain borders, such as a film's bars or a print's margin. They say nothing about the picture between them."""

from typing import NamedTuple

import numpy as np

from .jit import Array, at, brief_kernel, greater, helper, lesser

Window = tuple[slice, slice]
_Color = tuple[float, float, float]

_SAMPLES = 64  # pixels of a line that are looked at, or up to twice as many
_PLAIN = 0.02  # of the range in use: how far a border's pixels may differ, as those of a JPEG do
_THINNEST = 3  # pixels; scans often end in a dark line or two, which is left to count
_NEARLY_ALL, _MOST, _BESIDE_TEXT = 0.95, 0.7, 0.4  # shares of a line
_NEAR_AN_END = 0.1  # of the range
_RINGING = 16  # lines between the plain ones and the picture
_BLEND = 0.85  # a first line this faint is part border, as after a resize
_MOST_LAYERS = 4  # of borders within borders
_LEAST_PICTURE = 0.1  # of the area. A smaller one is a subject on a blank field


class Lines(NamedTuple):
    """Some pixels of every row, or of every column, in a flat array."""

    samples: Array
    channels: int
    lines: int
    line_step: int
    pixels: int
    pixel_step: int

    @classmethod
    def of(cls, pixels: Array, axis: int, spacing: int) -> "Lines":
        steps, length = (pixels.shape[1] * pixels.shape[2], pixels.shape[2]), pixels.shape[1 - axis]
        along = -(-length // spacing), steps[1 - axis] * spacing
        return cls(pixels.reshape(-1), pixels.shape[2], pixels.shape[axis], steps[axis], *along)

    def within(self, lines: slice, along: slice, length: int) -> "Lines":
        """Some of the lines, and of those, which are `length` pixels long, a part."""
        first, end = (-(-place // spacing_along(length)) for place in (along.start, along.stop))
        samples = self.samples[lines.start * self.line_step + first * self.pixel_step :]
        return self._replace(samples=samples, lines=lines.stop - lines.start, pixels=end - first)


def spacing_along(length: int) -> int:
    return max(length // _SAMPLES, 1)


class _Side(NamedTuple):
    """The lines as they follow each other inward from the near or the far side."""

    first: int  # sample
    line_step: int
    color: _Color  # the mean of the outermost line


@helper
def _pixel(image: Lines, start: int, pixel: int) -> _Color:
    """Of the line that starts at a sample."""
    first, samples = start + pixel * image.pixel_step, image.samples
    middle, last = first + (image.channels >> 1), first + image.channels - 1
    return np.float64(samples[at(first)]), np.float64(samples[at(middle)]), np.float64(samples[at(last)])


@helper
def _side(image: Lines, line: int, line_step: int) -> _Side:
    first, red, green, blue = line * image.line_step, 0.0, 0.0, 0.0
    for pixel in range(image.pixels):
        own = _pixel(image, first, pixel)
        red, green, blue = red + own[0], green + own[1], blue + own[2]
    return _Side(first, line_step, (red / image.pixels, green / image.pixels, blue / image.pixels))


@helper
def _distance(first: _Color, second: _Color) -> float:
    return greater(greater(abs(first[0] - second[0]), abs(first[1] - second[1])), abs(first[2] - second[2]))


@helper
def _plain_lines(image: Lines, side: _Side, tolerance: float, share: float) -> int:
    """How many lines have the first one's colour in more than a share of their pixels."""
    color = side.color
    for line in range(image.lines):
        alike = 0
        for pixel in range(image.pixels):
            # JPEG's chroma bleeds into a border, and its luma does not. These weights serve RGB and BGR alike.
            own = _pixel(image, side.first + line * side.line_step, pixel)
            alike += abs(0.2 * (own[0] + own[2] - color[0] - color[2]) + 0.6 * (own[1] - color[1])) <= tolerance
        if alike <= share * image.pixels:
            return line
    return image.lines


@helper
def _unlike(image: Lines, side: _Side, line: int, start: int, stop: int, least: float) -> tuple[int, float, bool]:
    """Of part of a line: how many pixels lie far from the border's colour, their total distance, and if they vary."""
    first, count, total, varies = side.first + line * side.line_step, 0, 0.0, False
    for pixel in range(start, stop):
        own = _pixel(image, first, pixel)
        distance = _distance(own, side.color)
        count, total = count + (distance > least), total + distance
        varies |= _distance(own, _pixel(image, first, start)) > 0
    return count, total, varies


@helper
def _thickness(image: Lines, side: _Side, tolerance: float, share: float) -> int:
    """How many lines are a border: plain ones, which end in a straight edge. Negative if against more plain ones."""
    plain = _plain_lines(image, side, tolerance, share)
    if not _THINNEST <= plain < image.lines - _THINNEST:
        return 0
    last, start, stop = plain + _RINGING if plain + _RINGING < image.lines - 2 else image.lines - 2, image.pixels, 0
    for line in range(plain, last):  # borders at the sides may cover the ends of these lines
        for pixel in range(image.pixels):
            if _distance(_pixel(image, side.first + line * side.line_step, pixel), side.color) > tolerance:
                start, stop = pixel if pixel < start else start, pixel + 1 if pixel >= stop else stop
    for line in range(plain, last if 4 * (stop - start) > image.pixels else 0):
        count, total, varies = _unlike(image, side, line, start, stop, 3 * tolerance)
        if count > _MOST * (stop - start):
            _, inner_total, inner_varies = _unlike(image, side, line + 2, start, stop, 0.0)
            return line + (total < _BLEND * inner_total) if varies or inner_varies else -line
    return 0


@brief_kernel
def _range_in_use(image: Lines) -> float:
    low, high = np.inf, -np.inf
    for line in range(0, image.lines, image.lines // 24 + 1):
        for pixel in range(0, image.pixels, 3):
            for value in _pixel(image, line * image.line_step, pixel):
                low, high = lesser(value, low), greater(value, high)
    return high - low


@brief_kernel
def _margins(image: Lines, tolerance: float, top: float, margins: Array) -> None:
    """Those of the near and the far side. One without a twin is a border only if black or white: it may be a sky."""
    sides = _side(image, 0, image.line_step), _side(image, image.lines - 1, -image.line_step)
    are_twins = _distance(sides[0].color, sides[1].color) <= 2 * tolerance
    margins[0] = margins[1] = 0
    for attempt in range(2 * len(margins)):  # the second time round, the thinner of two bars may hold a subtitle
        own, is_lenient = attempt & 1, attempt > 1
        color, twin = sides[own].color, margins[1 - own]
        is_an_end = lesser(_distance(color, (0.0, 0.0, 0.0)), _distance(color, (top, top, top))) < _NEAR_AN_END * top
        if (are_twins and 0 <= margins[own] < twin) if is_lenient else (are_twins or is_an_end):
            found = _thickness(image, sides[own], tolerance, _BESIDE_TEXT if is_lenient else _NEARLY_ALL)
            if not is_lenient or margins[own] < found <= 2 * twin:
                margins[own] = found


def _outer_margins(rows: Lines, columns: Lines, top: float) -> Array:
    """Above and below, then left and right."""
    margins = np.zeros((2, 2), np.int64)
    if min(rows.lines, columns.lines) >= 8 * _THINNEST and rows.pixels and columns.pixels:
        tolerance = _PLAIN * _range_in_use(rows)
        _margins(rows, tolerance, top, margins[0])
        _margins(columns, tolerance, top, margins[1])
    return margins


def inner_window(rows: Lines, columns: Lines, top: float) -> Window | None:
    """The picture within its borders, if it has any. A plain stripe is one only if a picture lies further in."""
    height, width, window = rows.lines, columns.lines, None
    down, across, inner = slice(0, height), slice(0, width), (rows, columns)
    for _ in range(_MOST_LAYERS):
        if not (margins := _outer_margins(*inner, top)).any():
            break
        meets_picture = margins.max() > 0
        (above, below), (left, right) = (margins.clip(min=0) if meets_picture else -margins).tolist()
        down, across = slice(down.start + above, down.stop - below), slice(across.start + left, across.stop - right)
        if max(down.stop - down.start, 0) * max(across.stop - across.start, 0) < _LEAST_PICTURE * height * width:
            break
        window = (down, across) if meets_picture else window
        inner = rows.within(down, across, width), columns.within(across, down, height)
    return window


def inside(window: Window, origin: tuple[int, int], shape: tuple[int, int]) -> Array:
    """Which pixels of a tile lie in the window."""
    valid = np.zeros(shape, bool)
    rows, columns = (
        slice(max(own.start - edge, 0), max(own.stop - edge, 0)) for own, edge in zip(window, origin, strict=True)
    )
    valid[rows, columns] = True
    return valid
