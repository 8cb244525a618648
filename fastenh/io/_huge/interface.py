"""What each kind of huge file offers: an image to read windows of, and a sink for blocks."""

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._metadata.records import Metadata, Page
from .._metadata.turns import TURNED, UPRIGHT, Turn

Store = Callable[[int, int, Any], None]  # takes the top and left of a block, and what `Sink.encode` made of it


class HugeImage(NamedTuple):
    """An image on disk, as it is stored. This record is small enough to go to a worker."""

    shape: tuple[int, ...]  # (H, W, C)
    dtype: np.dtype[Any]
    chunks: tuple[int, ...]  # the shape of the pieces in which it is best read
    read: Callable[[range, range], Page]  # a window of those rows and columns, with its masks as its only metadata
    metadata: Metadata
    has_holes: bool = False  # whether any window may come with a mask
    has_planes: bool = False  # whether the file has the shape (C, H, W)

    @property
    def orientation(self) -> int:
        stated = self.metadata.orientation
        return int(stated) if stated is not None and stated in TURNED else UPRIGHT

    @property
    def turn(self) -> Turn:
        """From how it is stored to how it displays."""
        return Turn(self.orientation, self.shape)


class Sink(NamedTuple):
    storing: contextlib.AbstractContextManager[Store]  # the file appears when its block ends well
    encode: Callable[[Page], Any]  # takes a block of (H, W, C); it may run on a worker
    lost: list[str]  # the names of what the file cannot hold
