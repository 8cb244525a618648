"""Three functions of `skimage.exposure`, with its signatures, result types, errors and results.

They take arrays of any number of dimensions. To switch, change the import: `from fastenh import exposure`.
"""

import math
import numbers
import warnings
from typing import Any

import numpy as np

from ._image.frame import Frame
from ._image.output import Output
from ._kernels.exposure import tables
from ._kernels.exposure.adaptive import GRAYS, equalize_levels
from ._kernels.exposure.levels import native, plain_colors, result_type, to_levels, with_new_values
from ._kernels.pixels.channels import apply_tables
from ._runtime.buffers import Array

__all__ = ["equalize_adapthist", "equalize_hist", "match_histograms"]

_TILES = 8  # along each axis, if no size is given
_FEW_DISTINCT = 1 << 17  # Among so many values, a search is quicker than sorting the pixels' indices.


def _real_array(image: Any) -> Array:
    array = np.asarray(image)
    if array.dtype.kind not in "buif" or array.itemsize > 8:
        raise ValueError(f"an image must hold real numbers, not {array.dtype}")
    return native(array)


def _tile_sizes(kernel_size: Any, shape: tuple[int, ...]) -> list[int]:
    if kernel_size is None:
        return [max(side // _TILES, 1) for side in shape]
    sizes: Any = [kernel_size] * len(shape) if isinstance(kernel_size, numbers.Number) else kernel_size
    if len(sizes) != len(shape) or min(sizes) < 1:
        raise ValueError(f"Incorrect value of `kernel_size`: {kernel_size}")
    return [int(size) for size in sizes]


def _checked_floats(image: Array, is_color: bool) -> Array:
    low, high = tables.range_of(image)
    if math.isnan(low):
        warnings.warn("invalid value encountered: NaN is taken as black", RuntimeWarning, stacklevel=3)
        is_nan = np.isnan(image)
        if is_color:
            is_nan |= is_nan[..., :3].any(axis=-1, keepdims=True)
        return _checked_floats(np.where(is_nan, 0, image), is_color)
    if is_color and not (low >= -1 and high <= 1):  # only each pixel's brightest colour counts
        low, high = tables.range_of(image[..., :3].max(axis=-1))
    if not (low >= -1 and high <= 1):
        raise ValueError(f"Images of type float must be between -1 and 1. This one runs from {low:g} to {high:g}")
    return image


def equalize_adapthist(image: Any, kernel_size: Any = None, clip_limit: float = 0.01, nbins: int = 256) -> Array:
    """Contrast-limited adaptive histogram equalization, as scikit-image does it.

    Parameters
    ----------
    image : array
        Of any number of dimensions. Floats must lie between -1 and 1. Three dimensions with a last side of 3 or 4 are
        colour: the V of HSV is equalized, and alpha is dropped.
    kernel_size : int or sequence of int, optional
        The size of a tile, in pixels. The default is an eighth of each side.
    clip_limit : float
        The share of a tile's pixels that one bin may keep. More gives more contrast, and 0 sets no limit.
    nbins : int
        The number of bins, over the range from the image's least value to its greatest.

    Returns
    -------
    ndarray
        From 0 to 1: float32 for float32 and float16, and otherwise float64.

    References
    ----------
    Zuiderveld, "Contrast limited adaptive histogram equalization", 1994.

    Examples
    --------
    >>> from fastenh import exposure
    >>> from skimage import data
    >>> result = exposure.equalize_adapthist(data.coffee(), clip_limit=0.03)
    >>> result.dtype, float(result.max())
    (dtype('float64'), 1.0)
    """
    image = _real_array(image)
    if image.ndim == 0 or image.size == 0:
        raise ValueError(f"the image is empty or has no axis: its shape is {image.shape}")
    if nbins < 1:
        raise ValueError(f"nbins must be at least 1, not {nbins}")
    real = result_type(image.dtype)
    is_color = image.ndim == 3 and image.shape[2] in (3, 4)
    if is_color:
        image = plain_colors(image)
    if image.dtype.kind == "f":
        image = _checked_floats(image, is_color)

    levels = to_levels(image, is_color)
    sizes = _tile_sizes(kernel_size, levels.shape)
    equalize_levels(np.atleast_2d(levels), [1, *sizes] if levels.ndim == 1 else sizes, clip_limit, int(nbins))

    low, high = tables.range_of(levels)
    grays: Array = np.arange(GRAYS, dtype=real)
    values = (grays - low) / (high - low) if low < high else grays.clip(0, 1)
    return with_new_values(image, levels, values) if is_color else tables.look_up(levels, values)


def _distinct(array: Array) -> tuple[Array, Array]:
    """The values that occur, in rising order, and the share of the samples at or below each."""
    if tables.has_few_values(array):
        return _distinct_in(tables.count_bits(array)[0], tables.all_values(array))
    values, counts = np.unique(array, return_counts=True)
    return values, counts.cumsum() / array.size


def _distinct_in(counts: Array, values: Array) -> tuple[Array, Array]:
    rising = values.argsort(kind="stable")
    used = rising[counts[rising] > 0]
    return values[used], counts[used].cumsum() / counts.sum()


def _share_at_or_below(samples: Array, values: Array, shares: Array) -> Array:
    """Below the least of the values, it is that one's share."""
    return shares[(values.searchsorted(samples, "right") - 1).clip(min=0)]


def _equalize_floats(image: Array, counted: Array, nbins: int) -> Array:
    low, high = tables.range_of(counted)
    if not (math.isfinite(low) and math.isfinite(high)):
        raise ValueError(f"the image's range of [{low}, {high}] is not finite")
    if not isinstance(nbins, numbers.Integral):  # NumPy's other ways to choose bins: by a rule's name, or by edges
        counts, edges = np.histogram(counted, nbins)
        return np.interp(image, (edges[:-1] + edges[1:]) / 2, counts.cumsum() / counts.sum()).astype(image.dtype)
    edges = np.histogram_bin_edges(np.array([low, high], image.dtype), nbins)
    shares = tables.count_between(counted, edges).cumsum() / counted.size
    spacing = (float(edges[-1]) - float(edges[0])) / nbins
    return tables.interpolate(image, float(edges[0]) + spacing / 2, spacing, shares)


def equalize_hist(image: Any, nbins: int = 256, mask: Any = None) -> Array:
    """Histogram equalization, as scikit-image does it: each sample becomes its cumulative share.

    Parameters
    ----------
    image : array
        Of any number of dimensions. Channels are counted together.
    nbins : int
        The number of bins for floats. Integers have one for each value.
    mask : array, optional
        Only the samples where it is true are counted. All are equalized.

    Returns
    -------
    ndarray
        From 0 to 1: float32 for float32 and float16, and otherwise float64.

    Examples
    --------
    >>> import numpy as np
    >>> from fastenh import exposure
    >>> from skimage import data
    >>> result = exposure.equalize_hist(data.camera())
    >>> round(float(np.median(result)), 1)
    0.5
    """
    image = _real_array(image)
    if image.dtype == bool:
        image = image.astype(float)
    counted = image if mask is None else image[np.array(mask, dtype=bool)]
    if counted.size == 0:
        raise ValueError("there is nothing to count: the image is empty, or the mask is false everywhere")
    if counted.ndim == 3 and counted.shape[-1] < 4:
        warnings.warn("This might be a color image. Its channels are counted in one histogram", stacklevel=2)
    if image.dtype.kind == "f":
        return _equalize_floats(image, counted, nbins)
    values, shares = _distinct(counted)
    if tables.has_few_values(image):
        return tables.look_up(image, _share_at_or_below(tables.all_values(image), values, shares))
    return _share_at_or_below(image, values, shares)


def _match(image: Array, reference: Array, dtype: Any) -> Array:
    values, shares = _distinct(image)
    reference_values, reference_shares = _distinct(reference)
    matched = np.interp(shares, reference_shares, reference_values).astype(dtype)
    if tables.has_few_values(image):
        return tables.look_up(image, _share_at_or_below(tables.all_values(image), values, matched))
    if len(values) <= _FEW_DISTINCT:
        return tables.look_up_sorted(image, values, matched)
    out = np.empty(image.size, dtype)
    out[image.argsort(axis=None)] = matched.repeat(np.rint(np.diff(shares, prepend=0) * image.size).astype(int))
    return out.reshape(image.shape)


def _match_three_channels(image: Array, reference: Array) -> Array:
    """Unsigned colours are counted and written in one pass each."""
    every_value = tables.all_values(image)
    curves = []
    for counts, reference_counts in zip(tables.count_bits(image, 3), tables.count_bits(reference, 3), strict=True):
        reference_values, reference_shares = _distinct_in(reference_counts, tables.all_values(reference))
        curves.append(np.interp(counts.cumsum() / counts.sum(), reference_shares, reference_values))
    out = np.empty_like(image)
    apply_tables(
        Frame.of(image.reshape(1, -1, 3), every_value[-1].item()), np.floor(curves), Output.of(out.reshape(1, -1, 3))
    )
    return out


def _match_channels(image: Array, reference: Array) -> Array:
    """The channels come last, and the result has the image's type."""
    if image.shape[-1] != reference.shape[-1]:
        raise ValueError("Number of channels in the input image and reference image must match!")
    is_plain = image.dtype == reference.dtype and image.dtype.kind == "u" and tables.has_few_values(image)
    if is_plain and image.shape[-1] == 3:
        return _match_three_channels(native(image), native(reference))
    out = np.empty(image.shape, image.dtype)
    for channel in range(image.shape[-1]):
        out[..., channel] = _match(native(image[..., channel]), native(reference[..., channel]), float)
    return out


def match_histograms(image: Any, reference: Any, *, channel_axis: int | None = None) -> Array:
    """Give an image about the histogram of another, as scikit-image does it.

    For exactly that histogram, see `fastenh.ExactHistogram`.

    Parameters
    ----------
    image, reference : array
        Of as many dimensions, and as many channels. Their sizes may differ.
    channel_axis : int, optional
        Where the channels are. Each is matched to the reference's same channel.

    Returns
    -------
    ndarray
        On the reference's scale. With a `channel_axis`, integers keep their type. Otherwise it is float32 for float32
        and float16, and else float64.

    Examples
    --------
    >>> from fastenh import exposure
    >>> from skimage import data
    >>> photo = data.coffee()
    >>> matched = exposure.match_histograms(photo // 4, photo, channel_axis=-1)
    >>> bool(abs(matched.mean() - photo.mean()) < 3)
    True
    """
    image, reference = _real_array(image), _real_array(reference)
    if image.ndim != reference.ndim:
        raise ValueError("Image and reference must have the same number of channels.")
    if image.size == 0 or reference.size == 0:
        raise ValueError("the image or the reference is empty")
    if channel_axis is None:
        return _match(image, reference, result_type(image.dtype))
    matched = _match_channels(np.moveaxis(image, channel_axis, -1), np.moveaxis(reference, channel_axis, -1))
    return np.moveaxis(matched, -1, channel_axis)
