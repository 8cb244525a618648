"""The one form in which kernels see an image."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import add
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._runtime.buffers import Array, readonly
from .._runtime.compiler.jit import at, brief_kernel, kernel, stack_like
from .borders import inner_window, inside, lines_of
from .door.copies import packed, take
from .door.holes import reading_filled
from .door.short_cuts import load_pixel
from .door.strided import reading
from .door.view import RUN, View, load_run, reading_in, real_for

_Value = TypeVar("_Value")
Merge = Callable[[Any, Any], Any]

FLOAT_LEVELS = 1 << 16  # in a histogram
_ALL = slice(None)


@brief_kernel
def _far_pixels_differ(view: View, of_its_type: Array) -> bool:
    """Three pixels settle it for nearly all images."""
    first = stack_like(of_its_type)
    other = stack_like(of_its_type)
    load_pixel(view, 0, 0, first)
    differs = False
    for halves in 1, 2:
        load_pixel(view, (view.height - 1) * halves // 2, (view.width - 1) * halves // 2, other)
        for plane in range(0, view.channels * RUN, RUN):
            differs |= first[plane] != other[plane]
    return differs


@kernel
def _repeats_first_pixel(view: View, of_its_type: Array) -> bool:
    first = stack_like(of_its_type)
    values = stack_like(of_its_type)
    load_pixel(view, 0, 0, first)
    for y in range(view.height):
        for left in range(0, view.width, RUN):
            length = load_run(view, y, left, values)
            differs = False
            for plane in range(0, view.channels * RUN, RUN):
                for i in range(length):
                    differs |= values[at(plane + i)] != first[at(plane)]
            if differs:
                return False
    return True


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
        return real_for(self.dtype)

    @property
    def levels(self) -> int:
        """The number of levels in a histogram of this image."""
        return int(self.top) + 1 if self.is_integer else FLOAT_LEVELS


class Memory(NamedTuple):
    """A frame's pixels. They are worth what an array of `dtype` would hold: uint8, uint16, float32 or float64."""

    view: View  # reads float32
    exact: View  # reads the `real_for` the type
    dtype: np.dtype[Any]
    plain: Array | None  # that array, with any steps and perhaps with alpha, if there is one. It is only to be read
    unfilled: "Memory | None" = None  # the same with any values from 0 to `top` in place of stand-ins: quicker to read
    valid: Array | None = None  # the pixels that are no stand-ins

    @classmethod
    def behind(cls, exact: View, dtype: np.dtype[Any], plain: Array | None = None) -> "Memory":
        return cls(reading_in(np.float32, exact, real_for(dtype)), exact, dtype, plain)

    @classmethod
    def of(cls, pixels: Array) -> "Memory":
        return cls.behind(reading(pixels), pixels.dtype, pixels)

    @classmethod
    def without_alpha(cls, pixels: Array) -> "Memory":
        return cls.behind(reading(pixels)._replace(channels=pixels.shape[2] - 1), pixels.dtype, pixels)

    @property
    def array(self) -> Array | None:
        """The `plain` array, if it is packed."""
        plain = self.plain
        return (
            plain if plain is not None and plain.flags.c_contiguous and plain.shape[2] == self.view.channels else None
        )

    def filled(self, valid: Array | None) -> "Memory":
        """With stand-ins for the pixels that are not valid."""
        if valid is None:
            return self
        return Memory.behind(reading_filled(self.exact, real_for(self.dtype), valid), self.dtype)._replace(
            unfilled=self, valid=valid
        )


@dataclass(eq=False)
class Frame(PixelSource):
    """A gray or colour image, or a tile of one, whose every value is finite and lies between 0 and `top`.

    Where `valid` is False it holds stand-ins, mirrored from valid pixels: filters may read them, statistics must leave
    them out.
    """

    memory: Memory
    top: float
    valid: Array | None = None
    origin: tuple[int, int] = (0, 0)  # where a tile lies in its image
    image_shape: tuple[int, int] | None = None  # of the image that a tile belongs to

    @staticmethod
    def of(pixels: Array, top: float, **place: Any) -> "Frame":
        """The frame of an array of (H, W, 1 or 3) in one of the four types."""
        return Frame(Memory.of(pixels), top, **place)

    @property
    def view(self) -> View:
        return self.memory.view

    @property
    def shape(self) -> tuple[int, int]:
        return self.memory.view[1:3]

    @property
    def extent(self) -> tuple[int, int]:
        """The shape of the whole image."""
        return self.image_shape or self.shape

    @property
    def channels(self) -> int:
        return self.memory.view.channels

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.memory.dtype

    @property
    def pixel_count(self) -> int:
        return self.memory.view.height * self.memory.view.width

    def packed(self, rows: slice = _ALL) -> Array:
        """Some rows as a contiguous array of (H, W, C), only to read. It is a copy unless they lie so in memory."""
        array = self.memory.array
        return packed(self.memory.exact.window(rows), self.dtype) if array is None else readonly(array[rows])

    def samples(self) -> View:
        """A view of all samples in no stated order, which is quicker to read if channels need not be parted."""
        array = self.memory.array
        return self.memory.exact if array is None else reading(array.reshape(len(array), -1, 1))

    def take(self, y: Any, x: Any) -> Array:
        """The pixels at some places, which broadcast, as floats with a last axis for their channels."""
        return take(self.memory.exact, self.real, y, x)

    def window(self, rows: slice, columns: slice = _ALL) -> "Frame":
        """A part, as a tile of the same image."""
        whole = self.memory
        view = whole.view.window(rows, columns)
        plain = None if whole.plain is None else whole.plain[rows, columns]
        memory = Memory(view, whole.exact.window(rows, columns), whole.dtype, plain)
        valid = None if self.valid is None else np.ascontiguousarray(self.valid[rows, columns])
        origin = self.origin[0] + view.top - whole.view.top, self.origin[1] + view.left - whole.view.left
        return Frame(memory, self.top, valid, origin, self.extent)

    def gather(self, task: Callable[["Frame"], _Value], merge: Merge = add, halo: int = 0) -> _Value:
        return task(self)

    def without_border(self) -> "Frame":
        window = inner_window(*lines_of(self.view), self.top)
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
        arguments = self.memory.exact, np.empty(0, self.real)
        return not _far_pixels_differ(*arguments) and _repeats_first_pixel(*arguments)

    def channel(self, index: int) -> "Frame":
        return replace(self, memory=Memory.of(packed(self.memory.exact, self.dtype, index)))


def _only_color(frame: Frame) -> list[float] | None:
    return frame.take(0, 0).tolist() if frame.is_constant() else None


def _common_color(first: list[float] | None, second: list[float] | None) -> list[float] | None:
    return first if first == second else None
