"""The one form in which kernels see an image."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import add
from typing import Any, TypeVar

import numpy as np

from .._runtime.buffers import Array, readonly
from .._runtime.compiler.jit import at, kernel
from .._runtime.threads.strips import map_strips
from .borders import Lines, inner_window, inside, spacing_along

_Value = TypeVar("_Value")
Merge = Callable[[Any, Any], Any]

FLOAT_LEVELS = 1 << 16  # in a histogram
_COMPARED_AT_ONCE = 1024  # samples


@kernel
def _copy_channel(source: Array, source_step: int, target: Array, target_step: int, count: int) -> None:
    # Constant steps let the common cases be vectorised.
    if source_step == 3 and target_step == 1:
        for i in range(count):
            target[i] = source[at(3 * i)]
    else:
        for i in range(count):
            target[at(target_step * i)] = source[at(source_step * i)]


@kernel
def _repeats_first_pixel(samples: Array, channels: int) -> bool:
    for start in range(channels, len(samples), _COMPARED_AT_ONCE):
        these = samples[start : start + _COMPARED_AT_ONCE]
        previous = samples[start - channels :]
        differs = False
        for i in range(len(these)):
            differs |= these[i] != previous[i]
        if differs:
            return False
    return True


def copy_channel(source: Array, source_channel: int, target: Array, target_channel: int) -> None:
    """Copy one channel between contiguous (H, W, C) arrays of one type."""

    def copy(rows: slice) -> None:
        count = (rows.stop - rows.start) * source.shape[1]
        source_samples = source[rows].reshape(-1)[source_channel:]
        target_samples = target[rows].reshape(-1)[target_channel:]
        _copy_channel(source_samples, source.shape[2], target_samples, target.shape[2], count)

    map_strips(copy, source.shape)


class PixelSource:
    """What a mapping is fitted to: one frame, a stack of them, or the tiles of an image too large to hold.

    Its pixels are reached only through `gather`, so what is learned from them must add up over parts.
    """

    top: float  # the value of white
    image_count = 1
    is_counted_whole = False  # if so, no sample of rows will do, for that would favour one axis

    @property
    def shape(self) -> tuple[int, int]:
        raise NotImplementedError

    @property
    def channels(self) -> int:
        raise NotImplementedError

    @property
    def dtype(self) -> np.dtype[Any]:
        raise NotImplementedError

    def gather(self, task: Callable[["Frame"], _Value], merge: Merge = add, halo: int = 0) -> _Value:
        """`task` of each part, merged. A tile comes with `halo` pixels of its neighbours, which are not valid."""
        raise NotImplementedError

    @property
    def valid_count(self) -> int:
        raise NotImplementedError

    def is_constant(self) -> bool:
        return self.gather(_only_color, _common_color) is not None

    def without_border(self) -> "PixelSource":
        """The source with the pixels of a plain border no longer valid."""
        raise NotImplementedError

    def whole(self) -> "Frame | None":
        """The source as one frame, if it is one image that memory can hold."""
        return None

    def channel(self, index: int) -> "PixelSource":
        raise NotImplementedError

    @property
    def is_integer(self) -> bool:
        return self.dtype.kind == "u"

    @property
    def real(self) -> Any:
        """The float type that holds a pixel without loss."""
        return np.float64 if self.dtype == np.float64 else np.float32

    @property
    def levels(self) -> int:
        """The number of levels in a histogram of this image."""
        return int(self.top) + 1 if self.is_integer else FLOAT_LEVELS


@dataclass(frozen=True)
class Frame(PixelSource):
    """A gray or colour image, or a tile of one, whose every value is finite and lies between 0 and `top`.

    `pixels` is read-only, contiguous, (H, W, 1 or 3), and uint8, uint16, float32 or float64. Where `valid` is False
    it holds stand-ins, mirrored from valid pixels: filters may read them, statistics must leave them out.
    """

    pixels: Array
    top: float
    valid: Array | None = None
    origin: tuple[int, int] = (0, 0)  # where a tile lies in its image
    image_shape: tuple[int, int] | None = None  # of the image that a tile belongs to

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[:2]

    @property
    def extent(self) -> tuple[int, int]:
        """The shape of the whole image."""
        return self.image_shape or self.shape

    @property
    def channels(self) -> int:
        return self.pixels.shape[2]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.pixels.dtype

    @property
    def pixel_count(self) -> int:
        return self.pixels.shape[0] * self.pixels.shape[1]

    @property
    def samples(self) -> Array:
        """The pixels as (H, W × C)."""
        return self.pixels.reshape(len(self.pixels), -1)

    def gather(self, task: Callable[["Frame"], _Value], merge: Merge = add, halo: int = 0) -> _Value:
        return task(self)

    def without_border(self) -> "Frame":
        height, width = self.shape
        rows = Lines.of(self.pixels, 0, spacing_along(width))
        columns = Lines.of(self.pixels, 1, spacing_along(height))
        window = inner_window(rows, columns, self.top)
        if window is None:
            return self
        valid = inside(window, (0, 0), self.shape)
        if self.valid is not None:
            valid &= self.valid
        return replace(self, valid=valid) if valid.any() else self

    def whole(self) -> "Frame":
        return self

    @property
    def valid_count(self) -> int:
        return self.pixel_count if self.valid is None else int(np.count_nonzero(self.valid))

    def is_constant(self) -> bool:
        first = self.pixels[0, 0]
        # Two more pixels settle it for nearly all images.
        if not first.tolist() == self.pixels[-1, -1].tolist() == self.pixels[len(self.pixels) // 2, 0].tolist():
            return False
        return _repeats_first_pixel(self.pixels.reshape(-1), self.channels)

    def channel(self, index: int) -> "Frame":
        pixels = np.empty((*self.shape, 1), self.pixels.dtype)
        copy_channel(self.pixels, index, pixels, 0)
        return replace(self, pixels=readonly(pixels))


def _only_color(frame: Frame) -> list[float] | None:
    return frame.pixels[0, 0].tolist() if frame.is_constant() else None


def _common_color(first: list[float] | None, second: list[float] | None) -> list[float] | None:
    return first if first == second else None
