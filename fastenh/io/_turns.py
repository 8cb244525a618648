"""The eight ways in which a picture may be stored."""

from typing import Any, NamedTuple

import numpy as np

from .._runtime.jit import Array


class Turn(NamedTuple):
    """What an EXIF orientation asks for, done to pixels of some shape, which then have the orientation `stated`."""

    orientation: int
    shape: tuple[int, ...]
    stated: int = 1

    @classmethod
    def back_to(cls, orientation: int, shape: tuple[int, ...]) -> "Turn":
        return cls({6: 8, 8: 6}.get(orientation, orientation), shape, orientation)

    @property
    def swaps(self) -> bool:
        return self.orientation > 4

    @property
    def _flips(self) -> tuple[bool, bool]:
        """Across and down, after the swap."""
        return self.orientation in (2, 3, 6, 7), self.orientation in (3, 4, 7, 8)

    @property
    def last_pixel(self) -> tuple[int, int]:
        """Its x and y, after the turn."""
        height, width = self.shape[:2]
        return (height - 1, width - 1) if self.swaps else (width - 1, height - 1)

    def point(self, x: Any, y: Any, last: tuple[int, int] = (1, 1)) -> list[Any]:
        places = zip((y, x) if self.swaps else (x, y), self._flips, last, strict=True)
        return [end - place if flips else place for place, flips, end in places]

    def view(self, array: Any) -> Any:
        """A NumPy or Dask array turned, without a copy."""
        across, down = (-1 if flips else 1 for flips in self._flips)
        return (array.swapaxes(0, 1) if self.swaps else array)[::down, ::across]

    def pixels(self, pixels: Array) -> Array:
        # NumPy moves whole pixels far faster than their samples.
        whole = np.ascontiguousarray(pixels).view(f"V{pixels[0, 0].nbytes}")
        return np.ascontiguousarray(self.view(whole)).view(pixels.dtype)
