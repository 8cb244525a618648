"""Plain borders, such as a film's bars or a print's margin. They say nothing about the picture between them."""

from collections.abc import Callable

import numpy as np

from .jit import Array

Window = tuple[slice, slice]
Read = Callable[[slice, slice], Array]  # from rows and columns to their (H, W, C) pixels
ReadLines = Callable[[int, int], Array]  # from a range of lines, counted inward from a side, to their pixels

_PLAIN = 0.02  # of the range in use: how far a border's pixels may differ, as those of a JPEG do
_THINNEST = 3  # pixels; scans often end in a dark line or two, which is left to count
_BESIDE_TEXT = 0.4  # of a line in a bar that holds a subtitle
_NEAR_AN_END = 0.1  # of the range
_RINGING = 16  # lines between the plain ones and the picture
_MOST_OF_A_LINE, _NEARLY_ALL = 0.7, 0.95
_LEAST_PICTURE = 0.1  # of the area. A smaller one is a subject on a blank field
_PIXELS_AT_ONCE = 1 << 22


def _plain_lines(read_lines: ReadLines, count: int, color: Array, tolerance: float, share: float) -> int:
    """How many of the first lines have this colour in more than a share of their pixels."""
    # JPEG's chroma bleeds into a border, and its luma does not. These weights serve RGB and BGR alike.
    weights = np.array([0.2, 0.6, 0.2] if len(color) == 3 else [1], np.float32)
    plain, batch = 0, _THINNEST
    while plain < count:
        lumas = np.einsum("lxc,c->lx", read_lines(plain, min(plain + batch, count)) - color, weights)
        is_plain = (abs(lumas) <= tolerance).mean(axis=1) > share
        if not is_plain.all():
            return plain + int(is_plain.argmin())
        plain += len(is_plain)
        batch = max(min(4 * batch, _PIXELS_AT_ONCE // lumas.shape[1]), 1)
    return plain


def _straight_edge(distances: Array, tolerance: float) -> int | None:
    """Which of some lines is a picture's first, from how far their pixels lie from the border's colour."""
    used = np.flatnonzero((distances > tolerance).any(axis=0))  # borders at the sides may cover the lines' ends
    if len(used) == 0 or used[-1] - used[0] < distances.shape[1] / 4:
        return None
    distances = distances[:, used[0] : used[-1] + 1]
    is_picture = (distances[:-2] > 3 * tolerance).mean(axis=1) > _MOST_OF_A_LINE
    edge = int(is_picture.argmax())
    if not is_picture.any() or not np.ptp(distances[edge : edge + 3], axis=1).any():  # or just another plain stripe
        return None
    is_blend = distances[edge].mean() < 0.85 * distances[edge + 2].mean()  # of border and picture, after a resize
    return edge + int(is_blend)


def _color(read_lines: ReadLines) -> Array:
    return np.median(read_lines(0, 1)[0], axis=0).astype(np.float32)


def _thickness(read_lines: ReadLines, count: int, color: Array, tolerance: float, share: float = _NEARLY_ALL) -> int:
    """How many of the first lines are a border: plain ones, which end in a straight edge against a picture."""
    plain = _plain_lines(read_lines, count, color, tolerance, share)
    if not _THINNEST <= plain < count - _THINNEST:
        return 0
    beyond = read_lines(plain, min(plain + _RINGING + 2, count))
    edge = _straight_edge(abs(beyond - color).max(axis=2), tolerance)
    return 0 if edge is None else plain + edge


def _margins(sides: tuple[ReadLines, ReadLines], count: int, tolerance: float, top: float) -> list[int]:
    """Those of two opposite sides. One without a twin is a border only if black or white: else it may be a sky."""
    colors = [_color(side) for side in sides]
    found = [_thickness(side, count, color, tolerance) for side, color in zip(sides, colors, strict=True)]
    if any(found) and abs(colors[0] - colors[1]).max() <= 2 * tolerance:
        for own, (side, color) in enumerate(zip(sides, colors, strict=True)):
            with_text = _thickness(side, count, color, tolerance, _BESIDE_TEXT) if found[own] < found[1 - own] else 0
            found[own] = max(found[own], with_text if with_text <= 2 * found[1 - own] else 0)
        return found
    is_an_end = (color.max() < _NEAR_AN_END * top or color.min() > (1 - _NEAR_AN_END) * top for color in colors)
    return [margin if counts else 0 for margin, counts in zip(found, is_an_end, strict=True)]


def _may_have_border(read: Read, shape: tuple[int, int], top: float) -> bool:
    """From the corners and the middles of the sides alone: most pictures end here."""
    rows, columns = (slice(0, side, (side - 1) // 2) for side in shape)
    marks = read(rows, columns)[..., 0].tolist()
    sides = marks[0], marks[-1], [row[0] for row in marks], [row[-1] for row in marks]
    return any(max(side) - min(side) <= 2 * _PLAIN * top for side in sides)


def inner_window(read: Read, shape: tuple[int, int], top: float) -> Window | None:
    """The picture within its borders, if it has any."""
    if min(shape) < 8 * _THINNEST or not _may_have_border(read, shape, top):
        return None
    (height, width), everything = shape, slice(None)
    tolerance = _PLAIN * float(np.ptp(read(slice(0, height, height // 24), slice(0, width, width // 24))))
    rows = (
        lambda start, stop: read(slice(start, stop), everything),
        lambda start, stop: read(slice(height - stop, height - start), everything)[::-1],
    )
    columns = (
        lambda start, stop: read(everything, slice(start, stop)).swapaxes(0, 1),
        lambda start, stop: read(everything, slice(width - stop, width - start)).swapaxes(0, 1)[::-1],
    )
    (above, below), (left, right) = _margins(rows, height, tolerance, top), _margins(columns, width, tolerance, top)
    area = max(height - above - below, 0) * max(width - left - right, 0)
    if not _LEAST_PICTURE * height * width <= area < height * width:
        return None
    return slice(above, height - below), slice(left, width - right)


def inside(window: Window, origin: tuple[int, int], shape: tuple[int, int]) -> Array:
    """Which pixels of a tile lie in the window."""
    valid = np.zeros(shape, bool)
    rows, columns = (
        slice(max(own.start - at, 0), max(own.stop - at, 0)) for own, at in zip(window, origin, strict=True)
    )
    valid[rows, columns] = True
    return valid
