"""Where a frame's result goes."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._runtime.buffers import Array
from .._runtime.threads.limit import threads
from .._runtime.threads.passes import Pass
from .._runtime.threads.strips import map_strips
from .door.copies import copy_view
from .door.strided import writing, writing_channel
from .door.view import View, real_for, writing_from
from .frame import Frame

FrameWriter = Callable[[Frame, "Output"], None]

_ROWS_IN_A_CHROMA_ROW = 2


@dataclass(eq=False)
class Output:
    """It takes values on the frame's scale.

    One that `is_written_once` may be the frame's own memory. It takes only a `last_pass`, in which each run is read
    before it is written. A method that cannot write so asks for it `in_parts`, or `packed`.
    """

    view: View
    real: Any  # the type of the values that the view takes
    dtype: np.dtype[Any]  # of an array that holds the result without loss
    array: Array | None = None  # that array, if the output is just that, and contiguous
    is_rounded: bool = False  # to integers
    is_written_once: bool = False
    skips_holes: bool = False  # whether it drops the values for pixels that are not valid
    is_kept: bool = False

    @staticmethod
    def of(pixels: Array) -> "Output":
        """An array of (H, W, C) in one of a frame's four types, which shares no memory with the frame."""
        array = pixels if pixels.flags.c_contiguous else None
        return Output(writing(pixels), real_for(pixels.dtype), pixels.dtype, array, pixels.dtype.kind != "f")

    def view_for(self, frame: Frame) -> View:
        """The view that takes values in the frame's float type."""
        return writing_from(frame.real, self.view, self.real)

    def last_pass(self, grain: int = 1) -> Pass:
        """A pass over the rows, cut at multiples of `grain`. Ctrl-C does not leave an image half done in place."""
        shape = self.view.height, self.view.width * (2 if self.view.channels > 1 else 1)  # colour takes longer
        if self.is_written_once:
            return Pass(shape, math.lcm(grain, _ROWS_IN_A_CHROMA_ROW), is_atomic=True)
        return Pass(shape, grain)

    def keep(self) -> None:
        """Say that the result is the input, in place of writing it. Its owner can then copy that exactly."""
        self.is_kept = True

    def copy(self, frame: Frame) -> None:
        """Write a frame as it is."""
        copy_view(self.last_pass(), frame.memory.exact, self.view_for(frame), frame.real)

    def window(self, rows: slice, columns: slice = slice(None)) -> "Output":
        """A part of an output that is written `in_parts`."""
        return replace(self, view=self.view.window(rows, columns), array=None)

    @contextlib.contextmanager
    def packed(self) -> Iterator[Array]:
        """A contiguous array of (H, W, C) to fill in any order. If it is a copy, it is written out at the end."""
        if self.array is not None and not self.is_written_once:
            yield self.array
            return
        pixels = np.empty((self.view.height, self.view.width, self.view.channels), self.dtype)
        yield pixels
        self.copy(Frame.of(pixels, top=1))

    @contextlib.contextmanager
    def in_parts(self) -> Iterator["Output"]:
        """An output whose windows may be written in any order, while the frame is still read."""
        if self.is_written_once:
            with self.packed() as pixels:
                yield Output.of(pixels)
        else:
            yield self

    def write_strips(self, write: Callable[[slice, "Output"], None]) -> None:
        """Call `write` with each strip of rows and its window, on the pool."""
        with self.in_parts() as parts:

            def write_strip(rows: slice) -> None:
                with threads(1):
                    write(rows, parts.window(rows))

            map_strips(write_strip, (self.view.height, self.view.width))


def written(writer: FrameWriter, frame: Frame, spare: Array) -> Frame:
    """The frame after a writer. Unless it stays as it is, it lies in `spare`."""
    out = Output.of(spare)
    writer(frame, out)
    return frame if out.is_kept else Frame.of(spare, frame.top)


def write_channels(frame: Frame, writers: Iterable[FrameWriter], out: Output) -> None:
    """Write each channel of the frame after its gray writer. Each writer is dropped before the next is asked for."""
    writers = iter(writers)
    plane = np.empty((*frame.shape, 1), out.dtype)
    with out.packed() as pixels:
        for index in range(frame.channels):
            channel = frame.channel(index)
            result = written(next(writers), channel, plane)
            Output(writing_channel(pixels, index), real_for(pixels.dtype), pixels.dtype).copy(result)
