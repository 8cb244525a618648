"""What every method does with an array: from the caller's image to frames, and from their results back."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict, TypeVar, Unpack

import numpy as np

from .arrays import as_array, as_out, with_mask_of
from .frame import Frame
from .holes import fill_holes
from .jit import Array, readonly
from .pool import map_strips
from .values import ValueRange, extremes


class Layout(TypedDict, total=False):
    """The keywords that say how to read an array. See `Solver.solve`."""

    mask: Any
    value_range: tuple[float, float] | None
    channel_axis: int | None
    bands: bool
    outside: Literal["raise", "clip"]


_Function = TypeVar("_Function", bound=Callable[..., Any])
Method = Callable[[Frame, Array], bool]  # writes a frame's result, or returns False to leave it as it is


def quietly(function: _Function) -> _Function:
    """Tiny weights underflow to zero by design, whatever the host has set with `np.seterr`."""
    return np.errstate(under="ignore")(function)


def check_layout(layout: Mapping[str, Any]) -> None:
    for name in layout:
        if name not in Layout.__annotations__:
            raise TypeError(f"unknown keyword {name!r}; those for an image are {', '.join(Layout.__annotations__)}")
    if (outside := layout.get("outside", "raise")) not in ("raise", "clip"):
        raise ValueError(f"outside must be 'raise' or 'clip', not {outside!r}")


def _copy(target: Array, source: Array, convert: Callable[[Array], Array] = np.asarray) -> None:
    def copy(rows: slice) -> None:
        # NumPy is slow where its innermost loop is over channels.
        if target.flags.c_contiguous and source.flags.c_contiguous:
            target[rows] = convert(source[rows])
        else:
            for channel in range(target.shape[2]):
                target[rows, :, channel] = convert(source[rows, :, channel])

    map_strips(copy, target.shape)


class Source:
    """A caller's image, checked, as one frame or one for each band."""

    def __init__(self, image: Any, **layout: Unpack[Layout]) -> None:
        check_layout(layout)
        mask, value_range, bands = layout.get("mask"), layout.get("value_range"), layout.get("bands", False)
        channel_axis: Any = layout.get("channel_axis", -1)
        self.array, self._clips = as_array(image), layout.get("outside") == "clip"
        self._masked = image if type(image) is not np.ndarray and np.ma.isMaskedArray(image) else None
        self._channel_axis = channel_axis
        self.range = ValueRange.of(self.array.dtype, value_range)
        self._check_shape(bands)
        self._pixels = self.channels_last(self.array)
        self._mask = None if mask is None else self._checked_mask(mask)
        channels, self.pixel_count = self._pixels.shape[2], math.prod(self._pixels.shape[:2])
        self._has_alpha = not bands and channels in (2, 4)
        self.groups = [slice(c, c + 1) for c in range(channels)] if bands else [slice(0, channels - self._has_alpha)]

    def _check_shape(self, bands: bool) -> None:
        shape = self.array.shape
        if len(shape) not in (2, 3):
            raise ValueError(
                f"an image must have the shape (H, W) or (H, W, C), not {shape}; `batch` takes many images"
            )
        if self.array.size == 0:
            raise ValueError(f"the image is empty: its shape is {shape}")
        if len(shape) == 3 and (isinstance(self._channel_axis, float) or self._channel_axis not in range(-3, 3)):
            raise ValueError(f"channel_axis must be an axis of the shape {shape}, not {self._channel_axis!r}")
        if len(shape) == 3 and shape[self._channel_axis] > 4 and not bands:
            raise ValueError(
                f"an image has 1 to 4 channels, not {shape[self._channel_axis]} (shape {shape}): pass channel_axis=0 "
                "if the channels come first, or bands=True to treat each as a gray image"
            )

    def _checked_mask(self, mask: Any) -> Array:
        mask = as_array(mask)
        if mask.dtype != bool:
            raise TypeError(f"mask must be boolean (True where pixels count), not {mask.dtype}; try mask != 0")
        if mask.shape != self._pixels.shape[:2]:
            raise ValueError(f"mask must have the image's height and width {self._pixels.shape[:2]}, not {mask.shape}")
        return mask

    def channels_last(self, array: Array) -> Array:
        if array.ndim == 2:
            return array[..., None]
        return array if self._channel_axis == -1 else np.moveaxis(array, self._channel_axis, -1)

    def _valid(self, group: slice, all_finite: bool) -> Array | None:
        tests = [] if self._mask is None else [self._mask]
        if self._has_alpha:
            alpha = self._pixels[..., -1]
            tests.append(alpha > self.range.low)
        for channel in range(group.start, group.stop):
            if not all_finite:
                tests.append(np.isfinite(self._pixels[..., channel]))
            if self._masked is not None:
                tests.append(~self.channels_last(np.ma.getmaskarray(self._masked))[..., channel])
        if all(test.all() for test in tests):
            return None
        return np.ascontiguousarray(np.logical_and.reduce(tests))

    @quietly
    def frame(self, group: slice) -> Frame | None:
        """The channels `group` as a frame; None if no pixel of them is valid."""
        pixels = self._pixels[..., group]
        limits = self.range.low, self.range.high
        found = extremes(pixels) if self.range.needs_checking else limits
        valid = self._valid(group, all(map(math.isfinite, found)))
        if valid is not None:
            if not valid.any():
                return None
            pixels, original = np.empty(pixels.shape, pixels.dtype), pixels
            _copy(pixels, original)
            fill_holes(pixels, valid)
            found = extremes(pixels) if self.range.needs_checking else limits
        if not self._clips:
            self.range.check(*found)
        inside = limits[0] <= found[0] and found[1] <= limits[1]
        if not (inside and self.range.is_native and pixels.flags.c_contiguous and pixels.flags.aligned):
            pixels, original = np.empty(pixels.shape, self.range.kernel_dtype), pixels
            _copy(pixels, original, np.asarray if inside and self.range.is_native else self.range.to_kernel)
        return Frame(readonly(pixels), self.range.top, valid)

    def whole_frame(self) -> Frame:
        """The image as one frame, for functions that measure it."""
        if len(self.groups) > 1:
            raise ValueError("bands=True has no meaning here: pass one band at a time")
        if (frame := self.frame(self.groups[0])) is None:
            raise ValueError("the image has no valid pixel: all are masked, transparent or not finite")
        return frame

    @quietly
    def transform(self, methods: Sequence[Method], out: Any = None) -> Any:
        """The image after a method for each group."""
        given = None if out is None else as_out(out, self.array)
        # In place, the input stays whole until the result is complete.
        is_apart = given is None or np.may_share_memory(given, self.array)
        result = np.empty(self.array.shape, self.array.dtype) if is_apart or given is None else given
        target = self.channels_last(result)
        for method, group in zip(methods, self.groups, strict=True):
            self._transform_group(method, group, target[..., group])
        if self._has_alpha:
            alpha = self._pixels[..., -1]
            target[..., -1] = alpha.clip(self.range.low, self.range.high) if self._clips else alpha
        if given is None:
            return result if self._masked is None else with_mask_of(self._masked, result)
        if is_apart:
            given[...] = result
        return out

    def _transform_group(self, method: Method, group: slice, target: Array) -> None:
        frame, original = self.frame(group), self._pixels[..., group]
        direct = self.range.is_native and target.flags.c_contiguous and target.flags.aligned
        result = target if direct else np.empty(target.shape, self.range.kernel_dtype)
        if frame is None or (not (is_changed := method(frame, result)) and not self._clips):
            _copy(target, original)
            return
        if not is_changed:
            _copy(target, original, lambda values: values.clip(self.range.low, self.range.high))
        elif not direct:
            _copy(target, result, np.asarray if self.range.is_native else self.range.from_kernel)
        if frame.valid is not None:
            ignored = ~frame.valid
            for channel in range(frame.channels):
                np.copyto(target[..., channel], original[..., channel], where=ignored)
