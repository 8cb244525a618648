"""What every method does with an array: from the caller's image to frames, and from their results back."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict, TypeVar, Unpack

import numpy as np

from .._runtime.buffers import Array, readonly
from .._runtime.threads.strips import map_strips
from .arrays import as_array, as_out, dressed_like, nodata_of
from .frame import Frame
from .holes import fill_holes
from .values import ValueRange, extremes


class ArrayOptions(TypedDict, total=False):
    """The keywords that say how to read an array. See `Solver.solve`."""

    mask: Any
    value_range: tuple[float, float] | None
    channel_axis: int | None
    bands: bool
    outside: Literal["raise", "clip"]


_Function = TypeVar("_Function", bound=Callable[..., Any])
FrameWriter = Callable[[Frame, Array], bool]  # writes a frame's result, or returns False to leave it as it is

_PLAIN_TOPS = {np.dtype(np.uint8): 255.0, np.dtype(np.uint16): 65535.0}


def quietly(function: _Function) -> _Function:
    """Tiny weights underflow to zero by design, whatever the host has set with `np.seterr`."""
    return np.errstate(under="ignore")(function)


def check_options(options: Mapping[str, Any]) -> None:
    known = ArrayOptions.__annotations__
    for name in options:
        if name not in known:
            raise TypeError(f"unknown keyword {name!r}; those for an image are {', '.join(known)}")
    outside = options.get("outside", "raise")
    if outside not in ("raise", "clip"):
        raise ValueError(f"outside must be 'raise' or 'clip', not {outside!r}")


def checked_mask(mask: Any, shape: tuple[int, ...], what: str = "the image's height and width") -> Array:
    array = as_array(mask)
    if array.dtype != bool:
        raise TypeError(f"mask must be boolean (True where pixels count), not {array.dtype}; try mask != 0")
    if array.shape != shape:
        raise ValueError(f"mask must have {what} {shape}, not {array.shape}")
    return array


def _copy(target: Array, source: Array, convert: Callable[[Array], Array] = np.asarray) -> None:
    def copy(rows: slice) -> None:
        if target.flags.c_contiguous and source.flags.c_contiguous:
            target[rows] = convert(source[rows])
        else:  # NumPy is slow where its innermost loop is over channels
            for channel in range(target.shape[2]):
                target[rows, :, channel] = convert(source[rows, :, channel])

    map_strips(copy, target.shape)


def _copied(source: Array, dtype: Any, convert: Callable[[Array], Array] = np.asarray) -> Array:
    target = np.empty(source.shape, dtype)
    _copy(target, source, convert)
    return target


def _suits_kernels(array: Array) -> bool:
    flags = array.flags
    return flags.c_contiguous and flags.aligned


def plain_frame(image: Any) -> Frame | None:
    """The frame of the commonest kind of image, if it comes with no keyword: one that needs no check and no copy."""
    if type(image) is not np.ndarray or not image.size:
        return None
    top = _PLAIN_TOPS.get(image.dtype)
    if top is None or not _suits_kernels(image):
        return None
    if image.ndim == 2:
        return Frame(readonly(image[..., None]), top)
    return Frame(readonly(image), top) if image.ndim == 3 and image.shape[2] in (1, 3) else None


class InputImage:
    """A caller's image, checked. Each of its `groups` of channels becomes a frame: all colours, or one band."""

    def __init__(self, image: Any, **options: Unpack[ArrayOptions]) -> None:
        check_options(options)
        has_bands = options.get("bands", False)
        self._given = image
        self.array = as_array(image)
        self.range = ValueRange.of(self.array.dtype, options.get("value_range"))
        self._clips = options.get("outside") == "clip"
        # The test of the type comes first, for `np.ma` is slow to import.
        self._masked_array = image if type(image) is not np.ndarray and np.ma.isMaskedArray(image) else None
        self._channel_axis: Any = options.get("channel_axis", -1)
        self._check_shape(has_bands)
        self._pixels = self.channels_last(self.array)
        mask = options.get("mask")
        self._mask = None if mask is None else checked_mask(mask, self._pixels.shape[:2])
        height, width, channels = self._pixels.shape
        self.pixel_count = height * width
        self.has_shown_pixels = False  # whether any frame made so far had a valid pixel
        self._has_alpha = not has_bands and channels in (2, 4)
        if has_bands:
            self.groups = [slice(band, band + 1) for band in range(channels)]
        else:
            self.groups = [slice(0, channels - 1 if self._has_alpha else channels)]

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
            raise ValueError(
                f"an image has 1 to 4 channels, not {shape[self._channel_axis]} (shape {shape}): pass channel_axis=0 "
                "if the channels come first, or bands=True to treat each as a gray image"
            )

    def channels_last(self, array: Array) -> Array:
        """A view, as (H, W, C), of an array that is laid out like the image."""
        if array.ndim == 2:
            return array[..., None]
        return array if self._channel_axis == -1 else np.moveaxis(array, self._channel_axis, -1)

    def _valid(self, group: slice, are_all_finite: bool) -> Array | None:
        """The pixels that are not masked, transparent, infinite or NaN. None if that is all of them."""
        if are_all_finite and self._mask is None and self._masked_array is None and not self._has_alpha:
            return None
        conditions = [] if self._mask is None else [self._mask]
        if self._has_alpha:
            conditions.append(self._pixels[..., -1] > self.range.low)
        for channel in range(group.start, group.stop):
            if not are_all_finite:
                conditions.append(np.isfinite(self._pixels[..., channel]))
            if self._masked_array is not None:
                hidden = self.channels_last(np.ma.getmaskarray(self._masked_array))
                conditions.append(~hidden[..., channel])
        if all(condition.all() for condition in conditions):
            return None
        return np.ascontiguousarray(np.logical_and.reduce(conditions))

    def _bounds(self, pixels: Array) -> tuple[float, float]:
        """Values that no pixel lies beyond. The pixels are read only if they could lie outside the range."""
        return extremes(pixels) if self.range.needs_checking else (self.range.low, self.range.high)

    @quietly
    def frame(self, group: slice) -> Frame | None:
        """The channels `group` as a frame; None if no pixel of them is valid."""
        pixels = self._pixels[..., group]
        least, greatest = self._bounds(pixels)
        valid = self._valid(group, math.isfinite(least) and math.isfinite(greatest))
        if valid is not None:
            if not valid.any():
                return None
            pixels = _copied(pixels, pixels.dtype)
            fill_holes(pixels, valid)
            least, greatest = self._bounds(pixels)
        self.has_shown_pixels = True
        if not self._clips:
            self.range.check(least, greatest)
        is_in_range = self.range.low <= least and greatest <= self.range.high
        if not (is_in_range and self.range.is_native):
            pixels = _copied(pixels, self.range.kernel_dtype, self.range.to_kernel)
        elif not _suits_kernels(pixels):
            pixels = _copied(pixels, pixels.dtype)
        return Frame(readonly(pixels), self.range.top, valid)

    def whole_frame(self) -> Frame:
        """The image as one frame, for functions that measure it."""
        if len(self.groups) > 1:
            raise ValueError("bands=True has no meaning here: pass one band at a time")
        frame = self.frame(self.groups[0])
        if frame is None:
            raise ValueError("the image has no valid pixel: all are masked, transparent or not finite")
        return frame

    @quietly
    def transform(self, writers: Sequence[FrameWriter], out: Any = None) -> Any:
        """The image after a writer for each group."""
        out_array = None if out is None else as_out(out, self.array)
        if out_array is None or np.may_share_memory(out_array, self.array):
            result = np.empty(self.array.shape, self.array.dtype)  # in place, the input stays whole until the end
        else:
            result = out_array
        target = self.channels_last(result)
        for writer, group in zip(writers, self.groups, strict=True):
            self._transform_group(writer, group, target[..., group])
        if self._has_alpha:
            alpha = self._pixels[..., -1]
            target[..., -1] = self.range.clip(alpha) if self._clips else alpha
        if self._masked_array is not None and (nodata := nodata_of(self._masked_array)) is not None:
            result[(result == nodata) & (self.array != nodata)] = self.range.next_inward(nodata)
        if out_array is None:
            return dressed_like(self._given, result)
        if result is not out_array:
            out_array[...] = result
        return out

    def _transform_group(self, writer: FrameWriter, group: slice, target: Array) -> None:
        original = self._pixels[..., group]
        frame = self.frame(group)
        if frame is None:
            _copy(target, original)
            return
        is_direct = self.range.is_native and _suits_kernels(target)
        result = target if is_direct else np.empty(target.shape, self.range.kernel_dtype)
        is_changed = writer(frame, result)
        if not is_changed:
            _copy(target, original, self.range.clip if self._clips else np.asarray)
        elif not is_direct:
            _copy(target, result, np.asarray if self.range.is_native else self.range.from_kernel)
        if frame.valid is not None:
            ignored = ~frame.valid
            for channel in range(frame.channels):
                np.copyto(target[..., channel], original[..., channel], where=ignored)
