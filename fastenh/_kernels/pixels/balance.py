"""The simplest colour balance: stretching between two order statistics, found from histograms."""

import numpy as np

from ..._runtime.frame import Frame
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


def _order_statistics(values: Array, valid: Array | None, ranks: list[int]) -> tuple[float, float]:
    """The floats at two ranks, exactly: a histogram of their leading 16 bits, then of the next, and so on."""
    bits = readonly(values).view(f"u{values.itemsize}")
    # Floats sort as their bits do, except that the negative ones come first and backward.
    rising = np.arange(1 << _DIGIT)
    leading = np.concatenate([rising[: (1 << 15) - 1 : -1], rising[: 1 << 15]])
    prefixes: list[int] = []

    def count_digits(shift: int) -> Array:
        def count_band(band: slice, counts: Array) -> None:
            for rows in strips_of(band, values.shape[1]):
                strip = readonly((bits[rows] if valid is None else bits[rows][valid[rows]]).reshape(-1))
                if prefixes:
                    _count_following(strip, shift, prefixes[0], prefixes[1], counts)
                else:
                    _count_leading(strip, counts)

        return add_up(count_band, values.shape, (2, 1 << _DIGIT))

    width = 8 * values.itemsize
    for shift in range(width - _DIGIT, -1, -_DIGIT):
        counts, found = count_digits(shift), []
        for end in 0, 1:
            prefix = prefixes[end] if prefixes else 0
            order = leading if not prefixes else rising[::-1] if prefix >> (width - shift - _DIGIT - 1) else rising
            cumulative = (counts[end] if prefixes else counts.sum(axis=0))[order].cumsum()
            place = int(cumulative.searchsorted(ranks[end], side="right"))
            ranks[end] -= int(cumulative[place - 1]) if place else 0
            found.append(prefix << _DIGIT | int(order[place]))
        prefixes = found
    low, high = np.array(prefixes, bits.dtype).view(values.dtype).tolist()
    return low, high


def clipped_ranks(count: int, saturation: float) -> list[int]:
    """The ranks that become black and white, when a share `saturation` of `count` values is clipped."""
    clipped = int(count * saturation / 2)
    return [clipped, count - 1 - clipped]


def balance_limits(values: Array, valid: Array | None, saturation: float) -> tuple[float, float]:
    """The floats that become black and white. If clipping would leave nothing between them, nothing is clipped."""
    count = values.size if valid is None else int(np.count_nonzero(valid)) * (values.size // valid.size)
    ranks = clipped_ranks(count, saturation)
    if ranks[0] == 0 and valid is None:
        return extremes(values)
    low, high = _order_statistics(values, valid, ranks)
    return balance_limits(values, valid, 0) if low == high and saturation else (low, high)


def histogram_limits(counts: Array, saturation: float) -> tuple[float, float]:
    """`balance_limits` for the levels that a histogram counts."""
    cumulative = counts.cumsum()
    low, high = cumulative.searchsorted(clipped_ranks(cumulative[-1], saturation), side="right").tolist()
    return histogram_limits(counts, 0) if low == high and saturation else (low, high)


def write_plane(frame: Frame, plane: Array, color: str | float, out: Array, saturation: float | None = None) -> None:
    """Write the frame with `plane` as its intensity: balanced, or from 0 to 1 if `saturation` is None."""
    black, white = (0.0, 1.0) if saturation is None else balance_limits(plane, frame.valid, saturation)
    if white - black < 1e-30:
        out[...] = frame.pixels
        return
    model = Assignment.named(color)
    map_bands(lambda rows: write_intensity(frame, rows, plane[rows], model, out, white, black), frame.shape)
