"""Measures of an image, and of an enhancement. Further keywords say how to read the arrays, as in `Solver.solve`.

The four that end in `_n` are Celik's (2012). They run from 0 to 1, and are taken on the intensity rounded to 8 bits.
A pixel that is masked, transparent or not finite in either image is left out.
"""

import math
from typing import Any, Unpack

import numpy as np

from ._kernels.maps.contrast import DEGREE, Contrast, Surround
from ._kernels.maps.pair_means import exact_contrast, smoothed_contrast
from ._kernels.pixels.color_difference import color_differences
from ._kernels.pixels.histogram import intensity_histogram
from ._kernels.pixels.intensity import intensity_plane
from ._kernels.regions.edge_contrast import edge_contrast
from ._kernels.regions.similarity import SIDE, mean_similarity
from ._runtime.contract import Layout, Source, quietly
from ._runtime.frame import Frame
from ._runtime.jit import Array
from ._runtime.parameters import NONE, integer, positive
from ._runtime.pool import map_strips

__all__ = ["ambe_n", "ciede2000", "cm_n", "de_n", "decm_n", "eme", "hue_error", "local_contrast", "loe", "psnr", "ssim"]

_LOE_SIDE, _EME_BLOCK = 50, 8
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


def ssim(before: Any, after: Any, **layout: Unpack[Layout]) -> float:
    """The structural similarity of Wang et al. (2004), 1 for equal images.

    The window is their Gaussian of 11×11 pixels and σ = 1.5, with no downsampling. The mean is over the channels, and
    over the windows that lie wholly on valid pixels.
    """
    old, new = _frames(before, after, layout)
    if min(old.shape) < SIDE or math.isnan(similarity := mean_similarity(old, new)):
        raise ValueError(f"ssim needs {SIDE}×{SIDE} valid pixels in one piece; these images of {old.shape} have none")
    return similarity


@quietly
def ciede2000(before: Any, after: Any, **layout: Unpack[Layout]) -> float:
    """The mean colour difference ΔE₀₀, for sRGB under D65. The channels must be in the order red, green, blue."""
    frames = _frames(before, after, layout)

    def total(rows: slice) -> float:
        old, new = (_pixels(frame, rows).repeat(3 // frame.channels, axis=0) for frame in frames)
        return color_differences(old, new).sum()

    # Short strips, for the formula holds many planes at once.
    height, width = frames[0].shape
    return float(sum(map_strips(total, (height, 8 * width))) / frames[0].valid_count)


def loe(before: Any, after: Any, **layout: Unpack[Layout]) -> float:
    """The lightness order error of Wang et al. (2013): with how many others the mean pixel has changed its order.

    Lightness is the brightest channel, rounded to 8 bits, and the order is that of ≥. It is taken at the nearest pixels
    to a grid of 50 along the shorter side, so it runs from 0 to their number. Papers that take 100 report about four
    times as much.
    """
    frames = _frames(before, after, layout)
    counts = (round(side * min(_LOE_SIDE / min(frames[0].shape), 1)) for side in frames[0].shape)
    grid = np.ix_(
        *(
            ((np.arange(count) + 0.5) * side / count).astype(int)
            for count, side in zip(counts, frames[0].shape, strict=True)
        )
    )
    valid = ... if frames[0].valid is None else frames[0].valid[grid]
    old, new = (
        np.rint(frame.pixels[grid].max(axis=2)[valid].ravel() * (255 / frame.top)).astype(int) for frame in frames
    )
    if not old.size:
        raise ValueError("loe needs a valid pixel on its grid of 50 along the shorter side")
    # The pixels that are no brighter than one, before and after and both times.
    below = np.bincount(256 * old + new, minlength=256**2).reshape(256, 256).cumsum(axis=0).cumsum(axis=1)
    return float((below[old, -1] + below[-1, new] - 2 * below[old, new]).mean())


def eme(image: Any, **layout: Unpack[Layout]) -> float:
    """The measure of enhancement of Agaian et al. (2001): the mean over blocks of 20 log₁₀((max + 1) / (min + 1)).

    Blocks are 8×8 pixels of the intensity, rounded to 8 bits; the 1 gives black a ratio. Those that the image's edge
    cuts, or that hold a pixel which is not valid, are left out. Papers that take the natural logarithm report 2.3 times
    as much.
    """
    frame = Source(image, **layout).whole_frame()
    rows, columns = (side // _EME_BLOCK for side in frame.shape)

    def blocks(plane: Array) -> Array:
        return plane[: rows * _EME_BLOCK, : columns * _EME_BLOCK].reshape(rows, _EME_BLOCK, columns, _EME_BLOCK)

    levels = blocks(intensity_plane(frame, 255, np.uint8))
    ratios = (levels.max(axis=1).max(axis=2) + 1.0) / (levels.min(axis=1).min(axis=2) + 1.0)
    ratios = ratios if frame.valid is None else ratios[blocks(frame.valid).all(axis=(1, 3))]
    if not ratios.size:
        raise ValueError(
            f"eme needs a block of {_EME_BLOCK}×{_EME_BLOCK} valid pixels; this image of {frame.shape} has none"
        )
    return float(20 * np.log10(ratios).mean())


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
