"""Measures of an image, and of an enhancement. Further keywords say how to read the arrays, as in `Solver.solve`.

The four that end in `_n` are Celik's (2012). They run from 0 to 1, and are taken on the intensity rounded to 8 bits.
A pixel that is masked, transparent or not finite in either image is left out.
"""

import math
from typing import Any, Unpack

import numpy as np

from ._kernels.maps.contrast import DEGREE, Contrast, Surround
from ._kernels.maps.pair_means import exact_contrast, smoothed_contrast
from ._kernels.pixels.histogram import intensity_histogram
from ._kernels.pixels.intensity import intensity_plane
from ._kernels.regions.edge_contrast import edge_contrast
from ._runtime.contract import Layout, Source, quietly
from ._runtime.frame import Frame
from ._runtime.jit import Array
from ._runtime.parameters import NONE, integer, positive
from ._runtime.pool import map_strips

__all__ = ["ambe_n", "cm_n", "de_n", "decm_n", "hue_error", "local_contrast", "psnr"]

_WINDOW = integer(3, 31).where(lambda side: side % 2 == 1, "an odd number from 3 to 31")


def _frames(before: Any, after: Any, layout: Layout) -> list[Frame]:
    frames = [Source(image, **layout).whole_frame() for image in (before, after)]
    if frames[0].pixels.shape != frames[1].pixels.shape:
        raise ValueError(
            f"the images must be alike in size and channels, not {frames[0].pixels.shape} and {frames[1].pixels.shape}"
        )
    if not (masks := [frame.valid for frame in frames if frame.valid is not None]):
        return frames
    if not (valid := masks[0] & masks[-1]).any():
        raise ValueError("no pixel is valid in both images")
    return [Frame(frame.pixels, frame.top, valid) for frame in frames]


def _shares(frame: Frame) -> Array:
    return intensity_histogram(frame, 256) / frame.valid_count


def _gain(room_before: float, room_after: float) -> float:
    """1 / (1 + after / before), for what is left to gain: ½ if nothing changed."""
    room_before, room_after = (room if room > 1e-12 else 0.0 for room in (room_before, room_after))
    return 0.5 if room_before == room_after else room_before / (room_before + room_after)


def ambe_n(before: Any, after: Any, **layout: Unpack[Layout]) -> float:
    """How well the mean brightness is kept: 1 / (1 + its change in levels)."""
    old, new = map(_shares, _frames(before, after, layout))
    return float(1 / (1 + abs(((new - old) * np.arange(256)).sum())))


def de_n(before: Any, after: Any, **layout: Unpack[Layout]) -> float:
    """The gain in the histogram's entropy: above ½ if it rose."""
    used = (shares[shares > 0] for shares in map(_shares, _frames(before, after, layout)))
    return _gain(*(math.log(256) + float((shares * np.log(shares)).sum()) for shares in used))


def cm_n(before: Any, after: Any, window: int = 3, exponent: float = 1, **layout: Unpack[Layout]) -> float:
    """The gain in contrast at edges: above ½ if it rose.

    Each pixel is held against the `window` around it, and that contrast raised to `exponent`. The defaults are
    Celik's text; they do not reproduce the figures of Liu et al., and 7 and 0.5 nearly do.
    """
    window, exponent = _WINDOW.check("window", window), positive(10).check("exponent", exponent)
    planes = ((intensity_plane(frame, 255, np.uint8), frame.valid) for frame in _frames(before, after, layout))
    return _gain(*(1 - edge_contrast(*plane, window, exponent) for plane in planes))


def decm_n(before: Any, after: Any, **layout: Unpack[Layout]) -> float:
    """The harmonic mean of `de_n` and `cm_n`."""
    return _harmonic_mean(de_n(before, after, **layout), cm_n(before, after, **layout))


def _harmonic_mean(first: float, second: float) -> float:
    return 2 * first * second / (first + second) if first else 0.0


def _pixels(frame: Frame, rows: slice) -> Array:
    """The valid pixels of some rows as (channels, N), from 0 to 1."""
    pixels = (
        frame.pixels[rows].reshape(-1, frame.channels) if frame.valid is None else frame.pixels[rows][frame.valid[rows]]
    )
    return np.divide(pixels.T, frame.top, dtype=np.float64, order="C")


def psnr(before: Any, after: Any, **layout: Unpack[Layout]) -> float:
    """The peak signal-to-noise ratio in dB, without alpha; infinite for equal images. Depths may differ."""
    old, new = _frames(before, after, layout)
    error = sum(map_strips(lambda rows: np.square(_pixels(old, rows) - _pixels(new, rows)).sum(), old.shape))
    return 10 * math.log10(old.valid_count * old.channels / error) if error else math.inf


def hue_error(before: Any, after: Any, **layout: Unpack[Layout]) -> float:
    """The mean change of hue in degrees. A pixel weighs as much as its lesser chroma, for a gray has no hue."""
    frames = _frames(before, after, layout)
    if frames[0].channels == 1:
        return 0.0

    def sums(rows: slice) -> list[float]:
        old, new = (2 * r - g - b + 3**0.5 * 1j * (g - b) for r, g, b in (_pixels(frame, rows) for frame in frames))
        weights = np.minimum(abs(old), abs(new))
        return [(weights * abs(np.angle(new * old.conj(), deg=True))).sum(), weights.sum()]

    change, weight = np.sum(map_strips(sums, frames[0].shape), axis=0)
    return float(change / weight) if weight else 0.0


@quietly
def local_contrast(image: Any, scale: float = 0.05, degree: int | None = 9, **layout: Unpack[Layout]) -> float:
    """The mean of C̃ (Pierre et al. 2016) for the intensity from 0 to 1: what `LocalContrast` multiplies.

    With `degree=None` it is their exact measure C, equation (7): the weighted mean of |u(x) - u(y)|.
    """
    frame, degree = Source(image, **layout).whole_frame(), (DEGREE | NONE).check("degree", degree)
    u, surround = intensity_plane(frame), Surround(frame.shape, positive(1000).check("scale", scale), degree or 1)
    if degree is None:
        return exact_contrast(surround, u, frame.valid)
    return Contrast(surround, u).mean() if frame.valid is None else smoothed_contrast(surround, u, frame.valid)
