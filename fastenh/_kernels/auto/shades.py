"""Shades: the parts into which a level is split, so that a steep curve leaves no gaps in the histogram.

A level is a sum of a pixel's channels. The strict ordering gives each pixel a small offset from its level, toward
its neighbours, and a shade is a range of those offsets. Here the shades are chosen, and given their new intensities.
"""

from dataclasses import dataclass

import numpy as np

from ..._image.door.short_cuts import load_pixel
from ..._image.door.view import RUN, View
from ..._image.frame import Frame, PixelSource
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import brief_kernel, inline, kernel, on_stack
from ..grid.count import spans
from .curve import CurveParams, apply_curve
from .spikes import is_spike, total_of

_MOST_LEVELS = 1 << 14  # With more levels than this, a curve leaves no gap that shows.
_MOST_SHADES = 256  # A level is split into at most this many shades.
_MOST_CODES = 1 << 19  # All levels together have at most this many codes.
_SHORT_CODES = 1 << 16  # This many codes fit in 16 bits.
_SHORT_CODE_LEVELS = 1 << 10  # An image with fewer levels gets only as many shades as keep its codes in 16 bits.
_GRAY_PROBES = 32  # at most so many pixels along each side tell whether an image is gray
# Calm pixels are those that equal their neighbours. A spike in their histogram must hold this share of all pixels.
_LEAST_CALM = 1 / 200


@dataclass(frozen=True)
class Shades:
    """How levels are split. A pixel's code is its level times `per_level`, plus its shade."""

    white_level: int
    levels: int  # how many occur
    per_level: int  # odd, so that flat areas get the middle shade

    @property
    def code_count(self) -> int:
        return self.levels * self.per_level

    @property
    def code_type(self) -> type:
        return np.uint16 if self.code_count <= _SHORT_CODES else np.uint32


@brief_kernel
def _are_gray(view: View, top: int, left: int, down: int, across: int) -> bool:
    values = on_stack(np.float32(0))
    for y in range(top, view.height, down):
        for x in range(left, view.width, across):
            load_pixel(view, y, x, values)
            if not values[0] == values[RUN] == values[2 * RUN]:
                return False
    return True


def _is_gray(frame: Frame) -> bool:
    """Whether the image is gray, perhaps in three equal channels."""
    if frame.channels == 1:
        return True
    top, left = frame.origin
    down, across = (side // _GRAY_PROBES + 1 for side in frame.extent)
    return _are_gray(frame.view, -top % down, -left % across, down, across)


def shades_for(source: PixelSource, steps: int | None, slope: float) -> Shades | None:
    """The shades that a curve of this slope needs, or None if it leaves no gaps.

    `steps` are the source's `quantization_steps`.
    """
    if steps is None:
        return None
    # The sum of three channels has levels to spare, unless they are equal.
    if slope <= source.channels and not source.gather(_is_gray, min):
        return None

    white_level = steps * source.channels
    levels = white_level + 1
    if levels > _MOST_LEVELS:  # those above the brightest pixel need no codes
        levels = round(spans(source, 1)[0].high * white_level) + 1
    if levels > _MOST_LEVELS:
        return None

    most_codes = _SHORT_CODES if levels < _SHORT_CODE_LEVELS else _MOST_CODES
    per_level = min(most_codes // levels, _MOST_SHADES)
    if per_level % 2 == 0:
        per_level -= 1
    return Shades(white_level, levels, per_level)


@inline
def _map_levels(half_width: float, curve: CurveParams, mapped: Array) -> None:
    """Write three values of the curve for each level: at its lower edge, its centre and its upper edge."""
    for level in range(len(mapped) // 3):
        mapped[3 * level] = level - half_width
        mapped[3 * level + 1] = level
        mapped[3 * level + 2] = level + half_width
    apply_curve(mapped, curve)


@inline
def _place_shades(counts: Array, total: int, low: np.float32, high: np.float32, out: Array) -> None:
    """Give each shade of a level its place, by rank, between the curve's values at the level's two edges."""
    half_step = (high - low) / np.float32(2 * total)
    below = 0
    for shade in range(len(out)):
        out[shade] = low + np.float32(2 * below + counts[shade]) * half_step
        below += counts[shade]


@kernel
def _solve(
    counts: Array,
    channels: int,
    white_level: int,
    curve: CurveParams,
    totals: Array,
    calm: Array,
    mapped: Array,
    out: Array,
) -> None:
    """Write the new intensities for `counts`, both as (levels, shades). `totals`, `calm` and `mapped` are scratch."""
    levels, per_level = counts.shape
    for level in range(levels):
        totals[level] = total_of(counts[level], 1)
        calm[level] = counts[level, per_level // 2]
    total = total_of(totals, 1)

    # Three equal channels reach only every third level, which is then three wide.
    is_gray = channels == 3 and total_of(totals, 3) == total
    _map_levels(1.5 if is_gray else 0.5, curve, mapped)

    for level in range(levels):
        is_black_or_white = level == 0 or level >= white_level
        is_flat = is_spike(totals, level, channels, 0.0) or is_spike(calm, level, channels, total * _LEAST_CALM)
        if is_black_or_white or is_flat or totals[level] == 0:
            for shade in range(per_level):
                out[level, shade] = mapped[3 * level + 1]
        else:
            _place_shades(counts[level], totals[level], mapped[3 * level], mapped[3 * level + 2], out[level])


def solve_shades(shades: Shades, counts: Array, channels: int, curve: CurveParams) -> Array:
    """The new intensity of each code, from the codes' counts and a curve that takes levels."""
    counts = counts.reshape(shades.levels, shades.per_level)
    totals = np.empty(shades.levels, np.int64)
    calm = np.empty(shades.levels, np.int64)
    mapped = np.empty(3 * shades.levels, np.float32)
    intensities = np.empty(counts.shape, np.float32)
    _solve(counts, channels, shades.white_level, curve, totals, calm, mapped, intensities)
    return intensities.reshape(-1)
