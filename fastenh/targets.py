"""Target histograms. A plain array of counts or weights is a target too: its bins divide the range evenly."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from ._image.arrays import as_array, is_picture, masks_for_each
from ._image.contract import ArrayOptions, InputImage
from ._image.frame import FLOAT_LEVELS, Frame, PixelSource
from ._image.values import ValueRange
from ._image.volume import InputVolume
from ._kernels.pixels.histogram import intensity_histogram
from ._kernels.pixels.intensity import Weights
from ._runtime.buffers import Array
from ._runtime.notices import notify
from ._runtime.parameters import Domain, number, positive, several

__all__ = ["Target", "concave", "gaussian", "like", "mixed", "uniform"]

_Span = tuple[float, float]  # black and white

_STRETCH_FACTOR = 1 / 6  # on levels outside a `stretch`; the default that Nikolova and Steidl give
_MOST_CHANNELS = 4
_MAX_SHOWN_COUNTS = 8  # a repr lists no more


class Target:
    """The shape of a histogram, at any depth and size. The functions of this module make them.

    Examples
    --------
    >>> import fastenh
    >>> isinstance(fastenh.targets.uniform(), fastenh.targets.Target)
    True
    """

    def _level_weights(self, source: PixelSource, channel_weights: Weights) -> Array:
        """A weight for each of the source's levels. `channel_weights` define the source's intensity."""
        raise NotImplementedError

    def _cumulative_shares(self, source: PixelSource, channel_weights: Weights) -> Array:
        """The share of pixels at or below each of the source's levels."""
        cumulative = self._level_weights(source, channel_weights).cumsum()
        return cumulative / cumulative[-1]

    def _for_channels(self, count: int) -> list["Target"]:
        """The target for each of so many channels or bands."""
        return [self] * count

    def _for_range(self, used: ValueRange) -> tuple["Target", ValueRange]:
        """The target and the range for a file whose range is taken from its type or its values."""
        return self, used


# Pickles name the next three classes, their fields and this module.
@dataclass(frozen=True, repr=False)
class _Bell(Target):
    """1 - d² or exp(-d²), where d falls linearly from `left` at black through 0 to -`right` at white."""

    left: float
    right: float
    is_gaussian: bool = False

    def __repr__(self) -> str:
        if self.is_gaussian:
            return f"gaussian({math.exp(-(self.left**2)):.12g}, {math.exp(-(self.right**2)):.12g})"
        heights = f"{1 - self.left**2:.12g}, {1 - self.right**2:.12g}"
        return "uniform()" if heights == "1, 1" else f"concave({heights})"

    def _level_weights(self, source: PixelSource, channel_weights: Weights) -> Array:
        squares = np.linspace(self.left, -self.right, source.levels) ** 2
        shape = np.exp(-squares) if self.is_gaussian else 1 - squares
        if not shape.any():  # there are only two levels, and each lies at a foot of the bell
            return np.ones(source.levels)
        return shape


@dataclass(frozen=True, repr=False)
class _Mixed(Target):
    """`mu` parts of the image's own histogram to one part of the uniform one."""

    mu: float
    stretch: tuple[float, float] | None

    def __repr__(self) -> str:
        if self.stretch is None:
            return f"mixed({self.mu:.12g})"
        return f"mixed({self.mu:.12g}, stretch={self.stretch})"

    def _level_weights(self, source: PixelSource, channel_weights: Weights) -> Array:
        counts = source.gather(partial(intensity_histogram, levels=source.levels, weights=channel_weights))
        mixture = self.mu * counts + counts.mean()
        if self.stretch is not None:
            black, white = self.stretch
            fractions = np.arange(source.levels) / (source.levels - 1)
            mixture[(fractions < black) | (fractions > white)] *= _STRETCH_FACTOR
        return mixture


@dataclass(frozen=True, repr=False)
class _Counts(Target):
    """A given histogram, which is resampled to the levels of each image."""

    counts: bytes  # float64, as bytes so that targets compare and hash
    are_levels: bool  # whether the counts are centred on levels from black to white, or are bins between them
    channels: tuple[bytes, ...] = ()  # the counts of each channel or band of an example
    scale: tuple[str, float, float] | None = None  # the type, black and white of a file that states no range

    def _for_channels(self, count: int) -> list[Target]:
        if count == 1 or count != len(self.channels):
            return [self] * count
        return [replace(self, counts=counts, channels=()) for counts in self.channels]

    def _for_range(self, used: ValueRange) -> tuple[Target, ValueRange]:
        """Where a value means the same in both files, both get a range that holds them both."""
        own = self._range
        if own is None or own == used:
            return self, used
        if own.dtype.name == used.dtype.name:
            low, high = own.low, own.high
        elif _is_measured(own) and _is_measured(used) and len(self.channels) != 3:
            low, high = self._extremes(own)
        else:
            return self, used
        if used.dtype.kind != "f":
            low, high = round(low), round(high)
        try:
            both = ValueRange.of(used.dtype, (min(low, used.low), max(high, used.high)))
        except ValueError:
            notify(
                f"its type cannot hold the example's values from {low:g} to {high:g}, so they were scaled to its own"
            )
            return self, used
        return self._moved((own.low, own.high), (both.low, both.high), _level_count(both)), both

    @property
    def _range(self) -> ValueRange | None:
        return None if self.scale is None else ValueRange(np.dtype(self.scale[0]), *self.scale[1:])

    def _extremes(self, own: ValueRange) -> tuple[float, float]:
        """The least and the greatest value that the example holds."""
        counts = np.frombuffer(self.counts)
        values = np.linspace(own.low, own.high, len(counts))[counts > 0]
        return values[0].item(), values[-1].item()

    def _moved(self, old: _Span, new: _Span, levels: int) -> "_Counts":
        """With the count at each level of one range moved to the nearest of so many levels of another."""

        def moved(counts: bytes) -> bytes:
            weights = np.frombuffer(counts)
            shares = (np.linspace(*old, len(weights)) - new[0]) / (new[1] - new[0])
            return np.bincount(np.rint(shares.clip(0, 1) * (levels - 1)).astype(int), weights, levels).tobytes()

        return _Counts(moved(self.counts), are_levels=True, channels=tuple(map(moved, self.channels)))

    def __repr__(self) -> str:
        counts = np.frombuffer(self.counts)
        if self.are_levels:
            return f"like(<an image of {counts.sum():.0f} pixels>)"
        return repr(counts.tolist()) if len(counts) <= _MAX_SHOWN_COUNTS else f"<{len(counts)} counts>"

    def _level_weights(self, source: PixelSource, channel_weights: Weights) -> Array:
        counts = np.frombuffer(self.counts)
        if len(counts) == source.levels:
            return counts
        if self.are_levels and len(counts) > source.levels:  # each fine level goes, whole, to the nearest coarse one
            nearest = np.rint(np.linspace(0, source.levels - 1, len(counts))).astype(int)
            return np.bincount(nearest, counts, source.levels)
        # Each count is spread evenly over its bin.
        given_edges = self._bin_edges(len(counts)).clip(0, 1)
        cumulative = np.append(0, counts.cumsum())
        return np.diff(np.interp(self._bin_edges(source.levels), given_edges, cumulative))

    def _bin_edges(self, bins: int) -> Array:
        """The edges of so many bins, as fractions of the range."""
        if self.are_levels:
            return (np.arange(bins + 1) - 0.5) / (bins - 1)
        return np.arange(bins + 1) / bins


def _level_count(span: ValueRange) -> int:
    return int(span.top) + 1 if span.kernel_dtype.kind == "u" else FLOAT_LEVELS


def _is_measured(span: ValueRange) -> bool:
    """Whether a file's values may be in some unit. Bytes, and floats from 0 to 1, are only shares of white."""
    return span.dtype.itemsize > 1 and not (span.dtype.kind == "f" and span.low >= 0 and span.high <= 1)


def uniform() -> Target:
    """A flat histogram, with equally many pixels at every level.

    Returns
    -------
    Target
        For the `target` of `ExactHistogram` or `Equalize`.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> fastenh.ExactHistogram(fastenh.targets.uniform())(data.camera()).mean().item()
    127.5
    """
    return _Bell(0.0, 0.0)


def concave(left: float, right: float) -> Target:
    """A parabola whose peak is 1.

    Parameters
    ----------
    left, right : float
        Its heights at black and at white, each from 0 to 1.

    Returns
    -------
    Target
        For the `target` of `ExactHistogram` or `Equalize`.

    References
    ----------
    Nikolova and Steidl, "Fast hue and range preserving histogram specification", 2014.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> mostly_dark = fastenh.targets.concave(0.9, 0.1)
    >>> round(fastenh.ExactHistogram(mostly_dark)(data.camera()).mean())
    105
    """
    left = number(0, 1).check("left", left)
    right = number(0, 1).check("right", right)
    return _Bell(math.sqrt(1 - left), math.sqrt(1 - right))


def gaussian(left: float, right: float) -> Target:
    """A Gaussian bell whose peak is 1.

    Parameters
    ----------
    left, right : float
        Its heights at black and at white, each above 0 and at most 1.

    Returns
    -------
    Target
        For the `target` of `ExactHistogram` or `Equalize`.

    References
    ----------
    Nikolova and Steidl, "Fast hue and range preserving histogram specification", 2014.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> mostly_light = fastenh.targets.gaussian(0.2, 0.8)
    >>> round(fastenh.ExactHistogram(mostly_light)(data.camera()).mean())
    151
    """
    left = positive(1).check("left", left)
    right = positive(1).check("right", right)
    return _Bell(math.sqrt(-math.log(left)), math.sqrt(-math.log(right)), is_gaussian=True)


def mixed(mu: float, stretch: tuple[float, float] | None = None) -> Target:
    """A mixture of the image's own histogram and the flat one, for a gentler equalization.

    Parameters
    ----------
    mu : float
        The parts of the image's own histogram to one part of the flat one.
    stretch : (float, float), optional
        Two fractions of the range. Levels outside them get a sixth of their weight.

    Returns
    -------
    Target
        For the `target` of `ExactHistogram` or `Equalize`.

    References
    ----------
    Arici, Dikbas and Altunbasak, "A histogram modification framework and its application for image contrast
    enhancement", 2009.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> photo = data.camera()
    >>> gentle = fastenh.ExactHistogram(fastenh.targets.mixed(5))(photo)
    >>> fastenh.metrics.psnr(photo, gentle) > fastenh.metrics.psnr(photo, fastenh.ExactHistogram()(photo))
    True
    """
    if stretch is not None:
        rising = several(2, number(0, 1)).where(lambda pair: pair[0] < pair[1], "two rising fractions from 0 to 1")
        stretch = rising.check("stretch", stretch)
    return _Mixed(number(0, 1e12).check("mu", mu), stretch)


def like(image: Any, **layout: Unpack[ArrayOptions]) -> Target:
    """The histogram of an example, or the pooled one of several.

    A solver that takes channels or bands one by one gives each the histogram of the example's same channel.

    Parameters
    ----------
    image : array, Picture, or a list of them
        The example, of any size and depth. An array of three axes is a gray volume if its mask has three too, or if
        its last axis is too long for colours.
    **layout
        How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`. With several examples,
        `mask` may hold one for each.

    Returns
    -------
    Target
        For the `target` of `ExactHistogram` or `Equalize`.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> from skimage import data
    >>> example = data.brick()
    >>> matched = fastenh.ExactHistogram(fastenh.targets.like(example))(data.camera())
    >>> np.array_equal(np.sort(matched, axis=None), np.sort(example, axis=None))
    True
    """
    if not _are_several(image, layout):
        return _like_one(image, layout)
    if not image:
        raise ValueError("like needs at least one example")
    mask = layout.get("mask")
    masks = masks_for_each(mask, len(image)) if isinstance(mask, list | tuple) else [mask] * len(image)
    return _pooled([_like_one(example, {**layout, "mask": own}) for example, own in zip(image, masks, strict=True)])


def _are_several(image: Any, layout: ArrayOptions) -> bool:
    """A list may also hold the rows of one image, or its planes."""
    if not isinstance(image, list | tuple) or any(isinstance(item, list | tuple) for item in image):
        return False
    least_axes = 3 if layout.get("channel_axis") == 0 else 2
    return all(is_picture(item) or np.ndim(item) >= least_axes for item in image)


def _is_volume(image: Any, layout: ArrayOptions) -> bool:
    shape = as_array(image).shape
    if len(shape) != 3 or "channel_axis" in layout or "bands" in layout:
        return False
    return shape[2] > _MOST_CHANNELS or np.ndim(layout.get("mask", ())) == 3


def _like_one(example: Any, layout: ArrayOptions) -> _Counts:
    if is_picture(example):
        return _like_picture(example, layout)
    is_volume = _is_volume(example, layout)
    return _like_images([InputVolume(example, None, layout).image if is_volume else InputImage(example, **layout)])


def _pooled(examples: list[_Counts]) -> _Counts:
    """Files of measurements are pooled by their values, and all others by their shares of white."""
    ranges = [span for example in examples if (span := example._range) is not None and _is_measured(span)]
    if len(ranges) == len(examples):
        spans = [(span.low, span.high) for span in ranges]
        whole = min(low for low, _ in spans), max(high for _, high in spans)
        both = ValueRange(np.result_type(*(span.dtype for span in ranges)), *whole)
        levels = _level_count(both)
        scale = both.dtype.name, *whole
    else:
        whole = 0.0, 1.0
        spans = [whole] * len(examples)
        levels = max(len(np.frombuffer(example.counts)) for example in examples)
        scale = None
    moved = [example._moved(span, whole, levels) for example, span in zip(examples, spans, strict=True)]
    are_alike = len({len(example.channels) for example in moved}) == 1
    channels = zip(*(example.channels for example in moved), strict=True) if are_alike else ()
    return _Counts(_total(example.counts for example in moved), True, tuple(map(_total, channels)), scale)


def _total(histograms: Iterable[bytes]) -> bytes:
    return np.sum([np.frombuffer(counts) for counts in histograms], axis=0).tobytes()


def _histogram(frames: Iterable[Frame | None]) -> bytes:
    present = [frame for frame in frames if frame is not None]
    if not present:
        raise ValueError("the example has no valid pixel: all are masked, transparent or not finite")
    levels = max(frame.levels for frame in present)
    return np.sum([intensity_histogram(frame, levels) for frame in present], axis=0, dtype=np.float64).tobytes()


def _like_images(images: list[InputImage]) -> _Counts:
    """The images are counted together."""
    frames = [[image.frame(group) for group in image.groups] for image in images]
    pooled = [frame for of_image in frames for frame in of_image]
    channels: list[bytes] = []
    if len({len(of_image) for of_image in frames}) == 1 and len(frames[0]) > 1:
        channels = [_histogram(of_band) for of_band in zip(*frames, strict=True)]
    elif all(frame is None or frame.channels == 3 for frame in pooled):
        channels = [_histogram(frame and frame.channel(index) for frame in pooled) for index in range(3)]
    return _Counts(_histogram(pooled), are_levels=True, channels=tuple(channels))


def _like_picture(picture: Any, layout: ArrayOptions) -> _Counts:
    images, options = picture._solver_arguments(layout)
    inputs = [InputImage(image, **options) for image in images]
    target = _like_images(inputs)
    stack_channels = picture._numbers_by_channel().values()
    if len(stack_channels) > 1:
        channels = (_like_images([inputs[number] for number in numbers]).counts for numbers in stack_channels)
        target = replace(target, channels=tuple(channels))
    span = inputs[0].range
    is_stated = layout.get("value_range") is not None
    return target if is_stated else replace(target, scale=(span.dtype.name, span.low, span.high))


def _as_target(value: Any) -> Target:
    """The target that a solver's parameter stands for. `_TARGET_DOMAIN` words the error if there is none."""
    if isinstance(value, Target):
        return value
    if value is uniform or (isinstance(value, str) and value == "uniform"):
        return uniform()
    counts = np.asarray(value, np.float64)
    if counts.ndim != 1 or not (counts >= 0).all() or not 0 < counts.sum() < math.inf:
        raise ValueError
    return _Counts(counts.tobytes(), are_levels=False)


_TARGET_DOMAIN = Domain(
    "from fastenh.targets, or a 1-D array of counts that are not negative and not all zero", _as_target
)
