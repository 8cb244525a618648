"""Several images as one source."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add
from typing import Any, TypeVar

import numpy as np

from .._runtime.threads.parallel import map_images
from .frame import Frame, Merge, PixelSource

_Value = TypeVar("_Value")


class Stack(PixelSource):
    """Images that share a mapping. They may differ in size, for a place is given as a share of the width and height."""

    _AT_ONCE = 32  # frames whose counts are held before they are merged

    def __init__(self, frames: Sequence[Frame]) -> None:
        kinds = {(frame.channels, frame.dtype.name, frame.top) for frame in frames}
        if len(kinds) > 1:
            found = " and ".join(sorted(f"{channels} of {dtype} up to {top:g}" for channels, dtype, top in kinds))
            raise ValueError(f"images that share a mapping must be alike in their channels and type, not {found}")
        self._frames = frames
        self._largest = max(frames, key=lambda frame: frame.pixel_count)
        self.top = self._largest.top
        self.image_count = len(frames)

    @property
    def shape(self) -> tuple[int, int]:
        return self._largest.shape

    @property
    def channels(self) -> int:
        return self._largest.channels

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._largest.dtype

    @property
    def valid_count(self) -> int:
        return sum(frame.valid_count for frame in self._frames)

    def gather(self, task: Callable[[Frame], _Value], merge: Merge = add, halo: int = 0) -> _Value:
        pixels = self.shape[0] * self.shape[1]
        groups = (self._frames[start : start + self._AT_ONCE] for start in range(0, len(self._frames), self._AT_ONCE))
        return reduce(merge, (value for group in groups for value in map_images(task, group, pixels)))

    def without_border(self) -> "Stack":
        return Stack([frame.without_border() for frame in self._frames])

    def channel(self, index: int) -> "Stack":
        return Stack([frame.channel(index) for frame in self._frames])


def source_of(frames: Sequence[Frame | None]) -> PixelSource | None:
    """The frames that have a valid pixel, as one source."""
    present = [frame for frame in frames if frame is not None]
    if not present:
        return None
    return Stack(present) if len(present) > 1 else present[0]
