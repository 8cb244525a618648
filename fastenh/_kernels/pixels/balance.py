"""The simplest colour balance: stretching between two order statistics, found from histograms."""

from functools import partial

import numpy as np

from ..._runtime.frame import Frame, Scene
from ..._runtime.jit import Array, at, kernel, readonly
from ..._runtime.pool import add_up, map_bands, strips_of
from ..._runtime.values import extremes
from .assign import Assignment, write_intensity

_DIGIT = 16


@kernel
def _count_leading(bits: Array, counts: Array) -> None:
    shift = 8 * bits.itemsize - _DIGIT
    for i in range(len(bits)):
        # Two tables in turn: neighbours mostly share a digit, and would wait for each other's count.
        counts[i & 1, at(bits[i] >> shift)] += 1


@kernel
def _count_following(bits: Array, shift: int, low_prefix: int, high_prefix: int, counts: Array) -> None:
    for i in range(len(bits)):
        prefix, digit = np.int64(bits[i] >> (shift + _DIGIT)), at((bits[i] >> shift) & 0xFFFF)
        if prefix == low_prefix:
            counts[0, digit] += 1
        if prefix == high_prefix:
            counts[1, digit] += 1


def _count_digits(shift: int, prefixes: list[int], frame: Frame) -> Array:
    bits, valid = frame.pixels.view(f"u{frame.dtype.itemsize}"), frame.valid

    def count_band(band: slice, counts: Array) -> None:
        for rows in strips_of(band, frame.shape[1]):
            strip = readonly((bits[rows] if valid is None else bits[rows][valid[rows]]).reshape(-1))
            if prefixes:
                _count_following(strip, shift, prefixes[0], prefixes[1], counts)
            else:
                _count_leading(strip, counts)

    return add_up(count_band, frame.shape, (2, 1 << _DIGIT))


def _order_statistics(scene: Scene, ranks: list[int]) -> tuple[float, float]:
    """The floats at two ranks, exactly: a histogram of their leading 16 bits, then of the next, and so on."""
    # Floats sort as their bits do, except that the negative ones come first and backward.
    rising = np.arange(1 << _DIGIT)
    leading = np.concatenate([rising[: (1 << 15) - 1 : -1], rising[: 1 << 15]])
    prefixes: list[int] = []
    width = 8 * scene.dtype.itemsize
    for shift in range(width - _DIGIT, -1, -_DIGIT):
        counts, found = scene.gather(partial(_count_digits, shift, prefixes)), []
        for end in 0, 1:
            prefix = prefixes[end] if prefixes else 0
            order = leading if not prefixes else rising[::-1] if prefix >> (width - shift - _DIGIT - 1) else rising
            cumulative = (counts[end] if prefixes else counts.sum(axis=0))[order].cumsum()
            place = int(cumulative.searchsorted(ranks[end], side="right"))
            ranks[end] -= int(cumulative[place - 1]) if place else 0
            found.append(prefix << _DIGIT | int(order[place]))
        prefixes = found
    low, high = np.array(prefixes, f"u{width // 8}").view(scene.dtype).tolist()
    return low, high


def clipped_ranks(count: int, saturation: float) -> list[int]:
    """The ranks that become black and white, when a share `saturation` of `count` values is clipped."""
    clipped = int(count * saturation / 2)
    return [clipped, count - 1 - clipped]


def balance_limits(scene: Scene, saturation: float) -> tuple[float, float]:
    """The floats that become black and white. If clipping would leave nothing between them, nothing is clipped."""
    ranks = clipped_ranks(scene.valid_count * scene.channels, saturation)
    if ranks[0] == 0 and isinstance(scene, Frame) and scene.valid is None:
        return extremes(scene.pixels)
    low, high = _order_statistics(scene, ranks)
    return balance_limits(scene, 0) if low == high and saturation else (low, high)


def histogram_limits(counts: Array, saturation: float) -> tuple[float, float]:
    """`balance_limits` for the levels that a histogram counts."""
    cumulative = counts.cumsum()
    low, high = cumulative.searchsorted(clipped_ranks(cumulative[-1], saturation), side="right").tolist()
    return histogram_limits(counts, 0) if low == high and saturation else (low, high)


def write_plane(frame: Frame, plane: Array, color: str | float, out: Array, saturation: float | None = None) -> None:
    """Write the frame with `plane` as its intensity: balanced, or from 0 to 1 if `saturation` is None."""
    values = Frame(readonly(plane)[..., None], 1.0, frame.valid)
    black, white = (0.0, 1.0) if saturation is None else balance_limits(values, saturation)
    if white - black < 1e-30:
        out[...] = frame.pixels
        return
    model = Assignment.named(color)
    map_bands(lambda rows: write_intensity(frame, rows, plane[rows], model, out, white, black), frame.shape)
