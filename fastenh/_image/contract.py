"""What every method does with an array: from the caller's image to frames, and from their results back."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict, TypeVar, Unpack

import numpy as np

from .._runtime.buffers import Array
from .._runtime.threads.passes import Pass
from .arrays import as_array, as_out, dressed_like, is_same_memory, nodata_of
from .door.copies import copy_view
from .door.holes import writing_over
from .door.scaling import as_stored, can_pass, reading_scaled, writing_scaled
from .door.strided import are_words, is_addressable, reading, writing, writing_words
from .door.survey import Bounds, bounds, bounds_in_use, channel_bounds, finite_above
from .door.view import real_for
from .frame import Frame, Memory
from .output import FrameWriter, Output
from .values import NoUsualRange, ValueRange

IN_USE = "image"  # as a `value_range`


class ValueOptions(TypedDict, total=False):
    """The `ArrayOptions` of a function that has an `alpha` of its own."""

    mask: Any
    value_range: tuple[float, float] | Literal["image"] | None
    channel_axis: int | None
    bands: bool
    outside: Literal["raise", "clip"]


class ArrayOptions(ValueOptions, total=False):
    """The keywords that say how to read an array, and how to write its result. See `Solver.solve`."""

    alpha: Literal["hide", "ignore"]
    dtype: Any


_Function = TypeVar("_Function", bound=Callable[..., Any])

_PLAIN_TOPS = {np.dtype(np.uint8): 255.0, np.dtype(np.uint16): 65535.0}
_CHOICES = {"outside": ("raise", "clip"), "alpha": ("hide", "ignore")}


def quietly(function: _Function) -> _Function:
    """Tiny weights underflow to zero by design, whatever the host has set with `np.seterr`."""
    return np.errstate(under="ignore")(function)


def check_options(options: Mapping[str, Any]) -> None:
    known = ArrayOptions.__annotations__
    for name in options:
        if name not in known:
            raise TypeError(f"unknown keyword {name!r}; those for an image are {', '.join(known)}")
    for name, (usual, other) in _CHOICES.items():
        if options.get(name, usual) not in (usual, other):
            raise ValueError(f"{name} must be {usual!r} or {other!r}, not {options[name]!r}")


def is_in_use(value_range: Any) -> bool:
    """Whether a `value_range` asks for the range that the image uses."""
    return isinstance(value_range, str) and value_range == IN_USE


def checked_mask(mask: Any, shape: tuple[int, ...], what: str = "the image's height and width") -> Array:
    array = as_array(mask)
    if array.dtype != bool:
        raise TypeError(f"mask must be boolean (True where pixels count), not {array.dtype}; try mask != 0")
    if array.shape != shape:
        raise ValueError(f"mask must have {what} {shape}, not {array.shape}")
    return array


def _range_of_result(dtype: Any) -> ValueRange:
    try:
        return ValueRange.of(np.dtype(dtype), None)
    except TypeError:
        raise TypeError(f"dtype must be uint8, uint16, int16 or a float type, not {dtype!r}") from None


def result_dtype(array: Array, options: ArrayOptions) -> np.dtype[Any]:
    return array.dtype if options.get("dtype") is None else _range_of_result(options["dtype"]).dtype


def _addressable(array: Array) -> Array:
    return array if is_addressable(array) else array.astype(array.dtype.newbyteorder("="))


def plain_frame(image: Any) -> Frame | None:
    """The frame of the commonest kind of image, if it comes with no keyword: one that needs no check."""
    if type(image) is not np.ndarray or not image.size:
        return None
    top = _PLAIN_TOPS.get(image.dtype)
    if top is None or not image.flags.aligned:
        return None
    if image.ndim == 2:
        return Frame.of(image[..., None], top)
    return Frame.of(image, top) if image.ndim == 3 and image.shape[2] in (1, 3) else None


class Input:
    """A caller's image, checked. Each of its `groups` of channels becomes a frame: all colours, or one band."""

    groups: list[slice]
    pixel_count: int
    has_shown_pixels = False  # whether any frame made so far had a valid pixel

    def frame(self, group: slice) -> Frame | None:
        """The channels `group` as a frame; None if no pixel of them is valid."""
        raise NotImplementedError

    def transform(self, writers: Sequence[FrameWriter], out: Any = None) -> Any:
        """The image after a writer for each group."""
        raise NotImplementedError

    def whole_frame(self) -> Frame:
        """The image as one frame, for functions that measure it."""
        if len(self.groups) > 1:
            raise ValueError("bands=True has no meaning here: pass one band at a time")
        frame = self.frame(self.groups[0])
        if frame is None:
            raise ValueError("the image has no valid pixel: all are masked, transparent or not finite")
        return frame


class InputImage(Input):
    """An array."""

    _is_clipped = False  # whether the last frame may differ from the array, if only by rounding

    def __init__(self, image: Any, **options: Unpack[ArrayOptions]) -> None:
        check_options(options)
        has_bands = options.get("bands", False)
        self._given = image
        self.array = as_array(image)
        self.finds_range = is_in_use(options.get("value_range"))
        self._stated = self._stated_range(options.get("value_range"))
        self._result_range = None if options.get("dtype") is None else _range_of_result(options["dtype"])
        self.result_dtype = result_dtype(self.array, options)
        self._clips = self.finds_range or options.get("outside") == "clip"
        # The test of the type comes first, for `np.ma` is slow to import.
        self._masked_array = image if type(image) is not np.ndarray and np.ma.isMaskedArray(image) else None
        self._channel_axis: Any = options.get("channel_axis", -1)
        self._check_shape(has_bands)
        height, width, channels = self.channels_last(self.array).shape
        mask = options.get("mask")
        self._mask = None if mask is None else checked_mask(mask, (height, width))
        self.pixel_count = height * width
        self._has_alpha = not has_bands and channels in (2, 4)
        self._heeds_alpha = self._has_alpha and options.get("alpha") != "ignore"
        if has_bands:
            self.groups = [slice(band, band + 1) for band in range(channels)]
        else:
            self.groups = [slice(0, channels - 1 if self._has_alpha else channels)]

    def _stated_range(self, stated: Any) -> ValueRange:
        """Where the range is still to be found, this one serves alpha."""
        dtype = self.array.dtype.newbyteorder("=")
        try:
            return ValueRange.of(dtype, None if self.finds_range else stated)
        except NoUsualRange:
            if self.finds_range:
                return ValueRange.of(dtype, (0, np.iinfo(dtype.name).max))
            raise

    def _check_shape(self, has_bands: bool) -> None:
        shape = self.array.shape
        if len(shape) not in (2, 3):
            raise ValueError(
                f"an image must have the shape (H, W) or (H, W, C), not {shape}; `batch` takes many images"
            )
        if self.array.size == 0:
            raise ValueError(f"the image is empty: its shape is {shape}")
        if len(shape) == 2:
            return
        if isinstance(self._channel_axis, float) or self._channel_axis not in range(-3, 3):
            raise ValueError(f"channel_axis must be an axis of the shape {shape}, not {self._channel_axis!r}")
        if shape[self._channel_axis] > 4 and not has_bands:
            advice = "bands=True to treat each as a gray image"
            if self._channel_axis % 3:
                joint = "or" if shape[0] <= 4 else "and"
                advice = f"channel_axis=0 if the channels come first, {joint} {advice}"
            found = f"{shape[self._channel_axis]} (shape {shape})"
            raise ValueError(f"an image has 1 to 4 channels, not {found}: pass {advice}")

    def channels_last(self, array: Array) -> Array:
        """A view, as (H, W, C), of an array that is laid out like the image."""
        if array.ndim == 2:
            return array[..., None]
        axis = self._channel_axis % 3
        return array if axis == 2 else array.transpose(1 - axis, 2, axis)

    @functools.cached_property
    def _pixels(self) -> Array:
        return self.channels_last(_addressable(self.array))

    def _shown(self, group: slice) -> Array | None:
        """The pixels that are not masked or transparent. None if that is all of them."""
        conditions = [] if self._mask is None else [self._mask]
        if self._masked_array is not None:
            hidden = self.channels_last(np.ma.getmaskarray(self._masked_array))
            conditions += [~hidden[..., channel] for channel in range(group.start, group.stop)]
        shown = np.ascontiguousarray(functools.reduce(np.logical_and, conditions)) if conditions else None
        if self._heeds_alpha:
            pixels = self._pixels if can_pass(self.array.dtype) else self._pixels[..., -1:].astype(np.float64)
            alpha = pixels[..., -1:]
            least, greatest = (channel_bounds(pixels) or [bounds(alpha)])[-1]
            if least <= self._stated.low or greatest == math.inf:
                shown = finite_above(alpha, self._stated.low, shown)
        return None if shown is None or shown.all() else shown

    def _valid_and_bounds(self, group: slice, needs_bounds: bool) -> tuple[Array | None, Bounds]:
        """The pixels that are shown and finite, or None for all; and values that none of them lies beyond."""
        pixels = self._pixels[..., group]
        valid = self._shown(group)
        if not needs_bounds:
            return valid, (self._stated.low, self._stated.high)
        if not can_pass(pixels.dtype):
            values = pixels if valid is None else pixels[valid]
            return valid, (int(values.min()), int(values.max())) if values.size else (0, 0)
        least, greatest = bounds(pixels, valid)
        if least == -math.inf or greatest == math.inf:
            valid = finite_above(pixels, -math.inf, valid)
            least, greatest = bounds(pixels, valid)
        return valid, (least, greatest)

    def bounds_in_use(self, group: slice) -> Bounds | None:
        """Those of the valid pixels, without hot and dead ones. None if no pixel is valid."""
        pixels = self._pixels[..., group]
        valid, _ = self._valid_and_bounds(group, needs_bounds=pixels.dtype.kind == "f")
        if valid is not None and not valid.any():
            return None
        if can_pass(pixels.dtype):
            return bounds_in_use(pixels, valid)
        values = pixels if valid is None else pixels[valid]
        low, high = bounds_in_use(pixels.astype(np.float64), valid)
        return max(int(low), int(values.min())), min(int(high), int(values.max()))  # floats round 64 bits

    @functools.cached_property
    def ranges(self) -> list[ValueRange]:
        """That of each group. Those that are to be found may be set instead, as for images that share them."""
        if not self.finds_range:
            return [self._stated] * len(self.groups)
        return [ValueRange.around(self._stated.dtype, [self.bounds_in_use(group)]) for group in self.groups]

    def use_range(self, ends: Bounds) -> None:
        """In place of the one that is to be found."""
        self.ranges = [ValueRange.around(self._stated.dtype, [ends])] * len(self.groups)

    @property
    def range(self) -> ValueRange:
        return self.ranges[0]

    @quietly
    def frame(self, group: slice) -> Frame | None:
        span = self.ranges[group.start]
        is_checked = self.array.dtype.kind == "f" or (span.needs_checking and not self._clips)
        valid, (least, greatest) = self._valid_and_bounds(group, is_checked)
        if valid is not None and not valid.any():
            return None
        self.has_shown_pixels = True
        if not self._clips:
            span.check(least, greatest)
        self._is_clipped = span.needs_checking if self._clips else least < span.low or greatest > span.high
        pixels = self._pixels[..., group]
        # Only valid pixels have been looked at. If the type can hold values beyond the range, others may.
        is_within = valid is None and span.low <= least and greatest <= span.high
        is_in_range = is_within if is_checked else not span.needs_checking
        if not can_pass(pixels.dtype):
            memory = Memory.of(span.to_kernel(pixels))
        elif not (is_in_range and span.is_native):
            memory = Memory.behind(reading_scaled(pixels, span), span.kernel_dtype)
        elif self._has_alpha:
            memory = Memory.without_alpha(self._pixels)
        else:
            memory = Memory.of(pixels)
        return Frame(memory.filled(valid), span.top, valid)

    @quietly
    def transform(self, writers: Sequence[FrameWriter], out: Any = None) -> Any:
        out_array = None if out is None else as_out(out, self.array.shape, self.result_dtype)
        nodata = None if self._masked_array is None or self._result_range else nodata_of(self._masked_array)
        is_in_place = out_array is not None and np.may_share_memory(out_array, self.array)
        # In place, all must be written in one pass, or the input stay whole until the end.
        is_one_pass = len(self.groups) == 1 and self._passes_through and nodata is None and not self._clips_alpha
        if out_array is not None and is_in_place and is_one_pass and is_same_memory(out_array, self.array):
            result = _addressable(out_array)
        elif out_array is not None and not is_in_place and is_addressable(out_array):
            result = out_array
        else:
            result = np.empty(self.array.shape, self.result_dtype.newbyteorder("="))
        target = self.channels_last(result)
        for writer, group in zip(writers, self.groups, strict=True):
            self._transform_group(writer, group, target, is_in_place and result is out_array)
        if self._has_alpha and (self._clips_alpha or not self._passes_through):
            target[..., -1] = self._kept(self._pixels[..., -1], self._stated, self._clips_alpha)
        if nodata is not None:
            result[(result == nodata) & (self.array != nodata)] = self.range.next_inward(nodata)
        if out_array is None:
            return dressed_like(self._given, result.astype(self.result_dtype, copy=False))
        if result is not out_array:
            out_array[...] = result
        return out

    @property
    def _passes_through(self) -> bool:
        """Whether the door can copy what the method leaves alone."""
        return self._result_range is None and can_pass(self.array.dtype)

    @property
    def _clips_alpha(self) -> bool:
        return self._heeds_alpha and self._clips and not self.finds_range and self._stated.needs_checking

    def _kept(self, values: Array, span: ValueRange, clips: bool = False) -> Array:
        """Values that the method leaves alone, for the result."""
        if self._result_range is not None:
            return span.spread_over(self._result_range, values)
        return span.clip(values) if clips else values

    def _transform_group(self, writer: FrameWriter, group: slice, target: Array, is_in_place: bool) -> None:
        span = self.ranges[group.start]
        frame = self.frame(group)
        if frame is not None and self._write(writer, frame, group, target, is_in_place):
            if frame.valid is not None and not self._passes_through:
                target[..., group][~frame.valid] = self._kept(self._pixels[..., group][~frame.valid], span)
        elif not self._passes_through:
            target[..., group] = self._kept(self._pixels[..., group], span)
        elif not is_in_place:
            channels = slice(None) if self._has_alpha else group
            _copy(self._pixels[..., channels], target[..., channels])

    def _write(self, writer: FrameWriter, frame: Frame, group: slice, target: Array, is_in_place: bool) -> bool:
        """Returns False if the result would be the input."""
        span = self.ranges[group.start]
        own_values = None if can_pass(target.dtype) else np.empty(target[..., group].shape, frame.dtype)
        out = self._output(frame, group, target) if own_values is None else Output.of(own_values)
        out.is_written_once = is_in_place
        writer(frame, out)
        if out.is_kept:
            if self._result_range is None and not self._is_clipped:
                return False
            out.copy(frame)
        if own_values is not None:
            target[..., group] = span.from_kernel(own_values)
        return True

    def _output(self, frame: Frame, group: slice, target: Array) -> Output:
        span = self._result_range or self.ranges[group.start]
        real = real_for(target.dtype)
        if self._result_range is not None:
            view = writing_scaled(writing(as_stored(target[..., group])), frame.top, span)
            return Output(view, real, np.dtype(frame.real))
        if span.is_native and frame.valid is None and not self._has_alpha:
            return Output.of(target[..., group])
        channels = slice(None) if self._has_alpha else group
        original, new = as_stored(self._pixels[..., channels]), as_stored(target[..., channels])
        if frame.valid is None and are_words(original) and are_words(new):
            stored = writing_words(new, original)
        else:
            stored = writing_over(writing(new), reading(original), real, frame.channels, frame.valid)
        return Output(
            writing_scaled(stored, frame.top, span), real, frame.dtype, is_rounded=frame.is_integer, skips_holes=True
        )


def _copy(source: Array, target: Array) -> None:
    copy_view(Pass(source.shape), reading(as_stored(source)), writing(as_stored(target)), real_for(source.dtype))


def share_ranges(images: Sequence[Input]) -> None:
    """Give the images whose ranges are to be found those that they use together."""
    finding = [image for image in images if isinstance(image, InputImage) and image.finds_range]
    found = [[image.bounds_in_use(group) for group in image.groups] for image in finding]
    for image in finding:
        image.ranges = [ValueRange.around(image._stated.dtype, of_group) for of_group in zip(*found, strict=True)]
