"""Plain borders, such as a film's bars or a print's margin. They say nothing about the picture between them."""

from collections.abc import Callable

import numpy as np

from .jit import Array

Window = tuple[slice, slice]
Read = Callable[[slice, slice], Array]  # from rows and columns to their (H, W, C) pixels

_PLAIN = 0.02  # of the range in use: how far a border's pixels may differ, as those of a JPEG do
_THINNEST = 3  # pixels; scans often end in a dark line or two, which is left to count
_RINGING = 16  # lines between the plain ones and the picture
_MOST_OF_A_LINE, _NEARLY_ALL = 0.7, 0.95
_LEAST_PICTURE = 0.1  # of the area. A smaller one is a subject on a blank field
_PIXELS_AT_ONCE = 1 << 22


def _thickness(read_lines: Callable[[int, int], Array], count: int, tolerance: float) -> int:
    """How many of the first lines are a border: plain ones, which end in a straight edge against a picture."""
    first = read_lines(0, 1)
    color, plain, batch = np.median(first[0], axis=0).astype(np.float32), 0, _THINNEST

    # JPEG's chroma bleeds into a border, and its luma does not. These weights serve RGB and BGR alike.
    weights = np.array([0.2, 0.6, 0.2] if first.shape[2] == 3 else [1], np.float32)

    def differences(start: int, length: int) -> Array:
        return read_lines(start, min(start + length, count)) - color

    while plain < count:
        is_plain = (abs(np.einsum("lxc,c->lx", differences(plain, batch), weights)) <= tolerance).mean(
            axis=1
        ) > _NEARLY_ALL
        plain += int(np.append(is_plain, False).argmin())
        if not is_plain.all():
            break
        batch = max(min(4 * batch, _PIXELS_AT_ONCE // first.shape[1]), 1)
    if not _THINNEST <= plain < count - _THINNEST:
        return 0
    beyond = abs(differences(plain, _RINGING + 2)).max(axis=2)
    # A border at the sides may cover the ends of these lines.
    beyond = beyond[:, (used := np.flatnonzero((beyond > 0.99 * tolerance).any(axis=0)))[0] : used[-1] + 1]
    is_picture = (beyond[:-2] > 3 * tolerance).mean(axis=1) > _MOST_OF_A_LINE
    edge = int(is_picture.argmax())
    if (
        not is_picture.any()
        or beyond.shape[1] < first.shape[1] / 4
        or np.ptp(beyond[edge : edge + 3], axis=1).max() == 0
    ):
        return 0
    is_blend = beyond[edge].mean() < 0.85 * beyond[edge + 2].mean()  # of the border and the picture, after a resize
    return plain + edge + int(is_blend)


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
    sides = [
        (lambda start, stop: read(slice(start, stop), everything), height),
        (lambda start, stop: read(slice(height - stop, height - start), everything)[::-1], height),
        (lambda start, stop: read(everything, slice(start, stop)).swapaxes(0, 1), width),
        (lambda start, stop: read(everything, slice(width - stop, width - start)).swapaxes(0, 1)[::-1], width),
    ]
    above, below, left, right = (_thickness(*side, tolerance) for side in sides)
    area = max(height - above - below, 0) * max(width - left - right, 0)
    if not _LEAST_PICTURE * height * width <= area < height * width:
        return None
    return slice(above, height - below), slice(left, width - right)


def inside(window: Window, origin: tuple[int, int], shape: tuple[int, int]) -> Array:
    """Which pixels of a tile lie in the window."""
    valid = np.zeros(shape, bool)
    valid[
        tuple(slice(max(own.start - at, 0), max(own.stop - at, 0)) for own, at in zip(window, origin, strict=True))
    ] = True
    return valid
