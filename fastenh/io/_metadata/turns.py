"""The eight ways in which a picture may be stored, by EXIF's numbers. 1 is upright."""

from typing import Any, NamedTuple

import numpy as np

from ..._runtime.buffers import Array

UPRIGHT = 1
TURNED = range(2, 9)

# To become upright, a picture has its axes swapped, and is then flipped.
_SWAPS = 5, 6, 7, 8
_FLIPS_ACROSS = 2, 3, 6, 7
_FLIPS_DOWN = 3, 4, 7, 8
_INVERSES = {6: 8, 8: 6}  # the quarter turns; every other undoes itself


class Turn(NamedTuple):
    """What an orientation asks for, done to pixels of some shape, which then have the orientation `stated`."""

    orientation: int
    shape: tuple[int, ...] = (1, 1)  # before the turn; only places in pixels depend on it
    stated: int = UPRIGHT

    @classmethod
    def back_to(cls, orientation: int, shape: tuple[int, ...] = (1, 1)) -> "Turn":
        """The turn from upright pixels to those that are stored with that orientation."""
        return cls(_INVERSES.get(orientation, orientation), shape, orientation)

    @property
    def swaps(self) -> bool:
        return self.orientation in _SWAPS

    @property
    def turned_shape(self) -> tuple[int, ...]:
        height, width, *channels = self.shape
        return (width, height, *channels) if self.swaps else self.shape

    @property
    def last_pixel(self) -> tuple[int, int]:
        """The greatest x and y after the turn."""
        height, width = self.turned_shape[:2]
        return width - 1, height - 1

    def point(self, x: Any, y: Any, last: tuple[int, int] = (1, 1)) -> tuple[Any, Any]:
        """Where a point goes, if x and y run from 0 to `last` after the turn."""
        if self.swaps:
            x, y = y, x
        if self.orientation in _FLIPS_ACROSS:
            x = last[0] - x
        if self.orientation in _FLIPS_DOWN:
            y = last[1] - y
        return x, y

    def view(self, array: Any) -> Any:
        """A NumPy or Dask array turned, without a copy."""
        if self.swaps:
            array = array.swapaxes(0, 1)
        across = -1 if self.orientation in _FLIPS_ACROSS else 1
        down = -1 if self.orientation in _FLIPS_DOWN else 1
        return array[::down, ::across]

    def pixels(self, pixels: Array) -> Array:
        """A contiguous array of the turned pixels."""
        # NumPy moves whole pixels far faster than their samples.
        whole = np.ascontiguousarray(pixels).view(f"V{pixels[0, 0].nbytes}")
        return np.ascontiguousarray(self.view(whole)).view(pixels.dtype)
