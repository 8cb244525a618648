"""Measures of an image, and of an enhancement. Further keywords say how to read the arrays, as in `Solver.solve`.

The four that end in `_n` are Celik's (2012). They run from 0 to 1, and are taken on the intensity rounded to 8 bits.
A pixel that is masked, transparent or not finite in either image is left out.
"""

import math
from typing import Any, Unpack

import numpy as np

from ._image.contract import ArrayOptions, quietly
from ._image.frame import Frame
from ._image.yuv import as_input
from ._kernels.contrast.measure import DEGREE, ContrastWeights, SmoothedContrast
from ._kernels.measures.color_difference import color_differences
from ._kernels.measures.edge_contrast import edge_contrast
from ._kernels.measures.exact_contrast import exact_contrast
from ._kernels.measures.lightness_order import GRID_SIDE, order_error, sampled_lightness
from ._kernels.measures.pairs import harmonic_mean, paired_frames
from ._kernels.measures.similarity import SIDE, mean_similarity
from ._kernels.pixels.histogram import intensity_histogram
from ._kernels.pixels.intensity import intensity_plane
from ._kernels.pixels.valid import valid_means
from ._runtime.buffers import Array
from ._runtime.parameters import NONE, integer, positive
from ._runtime.threads.strips import map_strips

__all__ = ["ambe_n", "ciede2000", "cm_n", "de_n", "decm_n", "eme", "hue_error", "local_contrast", "loe", "psnr", "ssim"]

_LEVELS = 256  # of the intensity rounded to 8 bits
_EME_BLOCK = 8  # pixels along a block's side
_NEGLIGIBLE_DEFICIT = 1e-12  # less than this is rounding
_CIEDE_STRIP_DIVISOR = 8  # strips are this many times shorter than usual, for the formula holds many planes at once
_WINDOW = integer(3, 31).where(lambda side: side % 2 == 1, "an odd number from 3 to 31")


def _level_shares(frame: Frame) -> Array:
    """The share of the valid pixels at each level."""
    return intensity_histogram(frame, _LEVELS) / frame.valid_count


def _rounded_intensity(frame: Frame) -> Array:
    return intensity_plane(frame, _LEVELS - 1, np.uint8)


def _valid_pixels(frame: Frame, rows: slice) -> Array:
    """The valid pixels of some rows as (channels, N), from 0 to 1."""
    strip = frame.packed(rows)
    pixels = strip.reshape(-1, frame.channels) if frame.valid is None else strip[frame.valid[rows]]
    return np.divide(pixels.T, frame.top, dtype=np.float64, order="C")


def _gain(deficit_before: float, deficit_after: float) -> float:
    """1 / (1 + after / before), where a deficit is how far a measure lies below its best: ½ if nothing changed."""
    before = deficit_before if deficit_before > _NEGLIGIBLE_DEFICIT else 0.0
    after = deficit_after if deficit_after > _NEGLIGIBLE_DEFICIT else 0.0
    return 0.5 if before == after else before / (before + after)


def ambe_n(before: Any, after: Any, **layout: Unpack[ArrayOptions]) -> float:
    """Measure how well the mean brightness is kept.

    Parameters
    ----------
    before, after : array
        Two images of one shape.
    **layout
        How to read the arrays: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    float
        1 / (1 + the change of the mean, in 8-bit levels).

    References
    ----------
    Celik, "Two-dimensional histogram equalization and contrast enhancement", 2012.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> faded = data.camera() // 2
    >>> round(fastenh.metrics.ambe_n(faded, faded + 3), 3)
    0.25
    """
    return 1 / (1 + _ambe(before, after, **layout))


def _ambe(before: Any, after: Any, **layout: Unpack[ArrayOptions]) -> float:
    """The absolute error of the mean brightness, in levels."""
    old, new = paired_frames(before, after, layout)
    return float(abs(((_level_shares(new) - _level_shares(old)) * np.arange(_LEVELS)).sum()))


def _entropy_deficit(frame: Frame) -> float:
    """How far the histogram's entropy lies below that of a flat one."""
    shares = _level_shares(frame)
    shares = shares[shares > 0]
    return math.log(_LEVELS) + float((shares * np.log(shares)).sum())


def _entropy(image: Any, **layout: Unpack[ArrayOptions]) -> float:
    """That of the histogram, in bits."""
    return max(math.log2(_LEVELS) - _entropy_deficit(as_input(image, **layout).whole_frame()) / math.log(2), 0.0)


def de_n(before: Any, after: Any, **layout: Unpack[ArrayOptions]) -> float:
    """Measure the gain in the histogram's entropy.

    Parameters
    ----------
    before, after : array
        Two images of one shape.
    **layout
        How to read the arrays: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    float
        From 0 to 1, and above ½ if the entropy rose.

    References
    ----------
    Celik, "Two-dimensional histogram equalization and contrast enhancement", 2012.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> faded = data.camera() // 2
    >>> fastenh.metrics.de_n(faded, fastenh.CLAHE()(faded)) > 0.5
    True
    """
    old, new = paired_frames(before, after, layout)
    return _gain(_entropy_deficit(old), _entropy_deficit(new))


def cm_n(before: Any, after: Any, window: int = 3, exponent: float = 1, **layout: Unpack[ArrayOptions]) -> float:
    """Measure the gain in contrast at edges.

    The defaults follow the formula. They do not reproduce the figures of Liu et al.; `window=7, exponent=0.5` nearly
    does.

    Parameters
    ----------
    before, after : array
        Two images of one shape.
    window : int, default 3
        The side of the square that each pixel is held against: an odd number from 3 to 31.
    exponent : float, default 1
        The power to which each pixel's contrast is raised.
    **layout
        How to read the arrays: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    float
        From 0 to 1, and above ½ if the contrast rose.

    References
    ----------
    Celik, "Two-dimensional histogram equalization and contrast enhancement", 2012.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> faded = data.camera() // 2
    >>> fastenh.metrics.cm_n(faded, fastenh.CLAHE()(faded)) > 0.5
    True
    """
    window = _WINDOW.check("window", window)
    exponent = positive(10).check("exponent", exponent)
    old, new = paired_frames(before, after, layout)
    old_contrast = edge_contrast(_rounded_intensity(old), old.valid, window, exponent)
    new_contrast = edge_contrast(_rounded_intensity(new), new.valid, window, exponent)
    return _gain(1 - old_contrast, 1 - new_contrast)


def decm_n(before: Any, after: Any, **layout: Unpack[ArrayOptions]) -> float:
    """Measure the gains in entropy and in contrast together.

    Parameters
    ----------
    before, after : array
        Two images of one shape.
    **layout
        How to read the arrays: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    float
        The harmonic mean of `de_n` and `cm_n`.

    References
    ----------
    Celik, "Two-dimensional histogram equalization and contrast enhancement", 2012.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> faded = data.camera() // 2
    >>> fastenh.metrics.decm_n(faded, fastenh.CLAHE()(faded)) > 0.5
    True
    """
    return harmonic_mean(de_n(before, after, **layout), cm_n(before, after, **layout))


def psnr(before: Any, after: Any, **layout: Unpack[ArrayOptions]) -> float:
    """Measure the peak signal-to-noise ratio, without alpha. The depths of the images may differ.

    Parameters
    ----------
    before, after : array
        Two images of one shape.
    **layout
        How to read the arrays: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    float
        In dB, and infinite for equal images.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> round(fastenh.metrics.psnr(np.zeros((4, 4)), np.full((4, 4), 0.1)), 1)
    20.0
    """
    return _psnr(*paired_frames(before, after, layout))


def _psnr(old: Frame, new: Frame, gain: float = 1) -> float:
    def squared_error(rows: slice) -> float:
        values = _valid_pixels(new, rows)
        return np.square(_valid_pixels(old, rows) - (values if gain == 1 else np.minimum(gain * values, 1))).sum()

    error = sum(map_strips(squared_error, old.shape))
    return 10 * math.log10(old.valid_count * old.channels / error) if error else math.inf


def _psnr_at_equal_mean(before: Any, after: Any, **layout: Unpack[ArrayOptions]) -> float:
    """After the gain that gives the second image the mean of the first, as papers on low light report it."""
    old, new = paired_frames(before, after, layout)
    (old_mean,), (new_mean,) = valid_means(old, 1), valid_means(new, 1)
    return _psnr(old, new, old_mean / new_mean if new_mean else 1)


def ssim(before: Any, after: Any, **layout: Unpack[ArrayOptions]) -> float:
    """Measure the structural similarity.

    The window is a Gaussian of 11×11 pixels and σ = 1.5, with no downsampling.

    Parameters
    ----------
    before, after : array
        Two images of one shape.
    **layout
        How to read the arrays: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    float
        The mean over the channels, and over the windows that lie wholly on valid pixels. It is 1 for equal images.

    References
    ----------
    Wang, Bovik, Sheikh and Simoncelli, "Image quality assessment: from error visibility to structural similarity",
    2004.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> round(fastenh.metrics.ssim(data.camera(), data.camera() // 2), 2)
    0.73
    """
    old, new = paired_frames(before, after, layout)
    similarity = mean_similarity(old, new) if min(old.shape) >= SIDE else math.nan
    if math.isnan(similarity):
        raise ValueError(f"ssim needs {SIDE}×{SIDE} valid pixels in one piece; these images of {old.shape} have none")
    return similarity


@quietly
def ciede2000(before: Any, after: Any, **layout: Unpack[ArrayOptions]) -> float:
    """Measure the colour difference, for sRGB under D65. The channels must be in the order red, green, blue.

    Parameters
    ----------
    before, after : array
        Two images of one shape.
    **layout
        How to read the arrays: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    float
        The mean of ΔE₀₀.

    References
    ----------
    Sharma, Wu and Dalal, "The CIEDE2000 color-difference formula", 2005.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> round(fastenh.metrics.ciede2000(np.zeros((4, 4, 3)), np.ones((4, 4, 3))))
    100
    """
    old, new = paired_frames(before, after, layout)
    copies = 3 // old.channels  # gray becomes three equal channels

    def strip_sum(rows: slice) -> float:
        old_rgb = _valid_pixels(old, rows).repeat(copies, axis=0)
        new_rgb = _valid_pixels(new, rows).repeat(copies, axis=0)
        return color_differences(old_rgb, new_rgb).sum()

    height, width = old.shape
    return float(sum(map_strips(strip_sum, (height, _CIEDE_STRIP_DIVISOR * width))) / old.valid_count)


def loe(before: Any, after: Any, **layout: Unpack[ArrayOptions]) -> float:
    """Measure the lightness order error: with how many others the mean pixel has changed its order.

    Lightness is the brightest channel, rounded to 8 bits, and the order is that of ≥. It is taken at the nearest pixels
    to a grid of 50 along the shorter side. Papers that take 100 report about four times as much.

    Parameters
    ----------
    before, after : array
        Two images of one shape.
    **layout
        How to read the arrays: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    float
        From 0 to the number of pixels on that grid.

    References
    ----------
    Wang, Zheng, Hu and Li, "Naturalness preserved enhancement algorithm for non-uniform illumination images", 2013.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> faded = data.camera() // 2
    >>> fastenh.metrics.loe(faded, faded * 2)
    0.0
    """
    old, new = paired_frames(before, after, layout)
    old_lightness = sampled_lightness(old)
    if not old_lightness.size:
        raise ValueError(f"loe needs a valid pixel on its grid of {GRID_SIDE} along the shorter side")
    return order_error(old_lightness, sampled_lightness(new))


def _eme_blocks(plane: Array) -> Array:
    """The whole blocks of a plane, as (block rows, rows in a block, block columns, columns in a block)."""
    rows = plane.shape[0] // _EME_BLOCK
    columns = plane.shape[1] // _EME_BLOCK
    return plane[: rows * _EME_BLOCK, : columns * _EME_BLOCK].reshape(rows, _EME_BLOCK, columns, _EME_BLOCK)


def eme(image: Any, **layout: Unpack[ArrayOptions]) -> float:
    """Measure the contrast within blocks of 8×8 pixels: the measure of enhancement.

    It is taken on the intensity, rounded to 8 bits. Blocks that the image's edge cuts, or that hold a pixel which is
    not valid, are left out. Papers that take the natural logarithm report 2.3 times as much.

    Parameters
    ----------
    image : array
        A gray or colour image.
    **layout
        How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    float
        The mean over the blocks of 20 log₁₀((max + 1) / (min + 1)).

    References
    ----------
    Agaian, Panetta and Grigoryan, "Transform-based image enhancement algorithms with performance measure", 2001.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> fastenh.metrics.eme(np.eye(8, dtype=np.uint8) * 99)
    40.0
    """
    frame = as_input(image, **layout).whole_frame()
    blocks = _eme_blocks(_rounded_intensity(frame))
    brightest = blocks.max(axis=1).max(axis=2)
    darkest = blocks.min(axis=1).min(axis=2)
    ratios = (brightest + 1.0) / (darkest + 1.0)
    if frame.valid is not None:
        ratios = ratios[_eme_blocks(frame.valid).all(axis=(1, 3))]
    if not ratios.size:
        raise ValueError(
            f"eme needs a block of {_EME_BLOCK}×{_EME_BLOCK} valid pixels; this image of {frame.shape} has none"
        )
    return float(20 * np.log10(ratios).mean())


def _chroma_vectors(frame: Frame, rows: slice) -> Array:
    """The valid pixels of some rows as complex numbers, whose angle is the hue and whose size is the chroma."""
    red, green, blue = _valid_pixels(frame, rows)
    return 2 * red - green - blue + 3**0.5 * 1j * (green - blue)


def hue_error(before: Any, after: Any, **layout: Unpack[ArrayOptions]) -> float:
    """Measure the change of hue. A pixel weighs as much as its lesser chroma, for a gray has no hue.

    Parameters
    ----------
    before, after : array
        Two images of one shape.
    **layout
        How to read the arrays: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    float
        The mean change, in degrees.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> red, yellow = np.array([[[1.0, 0, 0]]]), np.array([[[1.0, 1, 0]]])
    >>> round(fastenh.metrics.hue_error(red, yellow))
    60
    """
    old, new = paired_frames(before, after, layout)
    if old.channels == 1:
        return 0.0

    def strip_sums(rows: slice) -> list[float]:
        old_chroma = _chroma_vectors(old, rows)
        new_chroma = _chroma_vectors(new, rows)
        weights = np.minimum(abs(old_chroma), abs(new_chroma))
        changes = abs(np.angle(new_chroma * old_chroma.conj(), deg=True))
        return [(weights * changes).sum(), weights.sum()]

    change, weight = np.sum(map_strips(strip_sums, old.shape), axis=0)
    return float(change / weight) if weight else 0.0


@quietly
def local_contrast(image: Any, scale: float = 0.05, degree: int | None = 9, **layout: Unpack[ArrayOptions]) -> float:
    """Measure the average local contrast C̃, which `LocalContrast` multiplies.

    C̃ sums a smoothed |u(x) - u(y)| over pairs of pixels, with Gaussian weights.

    Parameters
    ----------
    image : array
        A gray or colour image.
    scale : float, default 0.05
        The Gaussian's σ, as a share of the shorter side.
    degree : int or None, default 9
        The degree of the smoothing polynomial. None gives the paper's exact measure C, equation (7), more slowly.
    **layout
        How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    float
        The mean of C̃, for the intensity from 0 to 1.

    References
    ----------
    Pierre, Aujol, Bugeau, Steidl and Ta, "Variational contrast enhancement of gray-scale and RGB images", 2016.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> round(fastenh.metrics.local_contrast(data.camera()), 3)
    0.042
    """
    frame = as_input(image, **layout).whole_frame()
    degree = (DEGREE | NONE).check("degree", degree)
    scale = positive(1000).check("scale", scale)
    u = intensity_plane(frame)
    if degree is None:
        contrast_weights = ContrastWeights(frame.shape, scale, degree=1)  # the exact measure uses only the weights
        return exact_contrast(contrast_weights, u, frame.valid)
    return SmoothedContrast(ContrastWeights(frame.shape, scale, degree), u, valid=frame.valid).mean()
