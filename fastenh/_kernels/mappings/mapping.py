"""What every solve of the engine returns."""

from collections.abc import Sequence
from typing import Any, ClassVar

from ..._image.frame import Frame, PixelSource
from ..._image.output import Output
from ..grid.cells import Centres
from ..pixels.assign import Assignment
from ..pixels.balance import LEAST_RANGE


class Mapping:
    """New values for one plane, as a function of a pixel's place and level.

    A plane is a channel, or the intensity. Where a mapping is expected, None leaves its plane as it is.
    """

    is_fused: ClassVar[bool] = False  # whether `write` can take a mapping for each of three channels, in one pass
    is_one_curve: ClassVar[bool] = False  # whether a pixel's place and neighbours play no part

    @staticmethod
    def write(frame: Frame, mappings: Sequence[Any], model: Assignment, out: Output) -> None:
        """Write the frame through one mapping of this class for its intensity, or through one for each channel."""
        raise NotImplementedError

    @property
    def is_flat(self) -> bool:
        """Whether it gives all pixels one value, so that there is nothing to stretch."""
        return False

    @property
    def cells(self) -> object:
        """What mappings must have in common to share a pass."""
        return None

    def toward(self, goal: Any, share: float) -> "Mapping | None":
        """One that lies a share of the way to another of its class. None if the two are too unlike for that."""
        return None

    def for_tiles(self, source: PixelSource) -> tuple["Mapping", int]:
        """The mapping for the tiles of an image, and how many pixels of their neighbours they need."""
        return self, 0


class GridMapping(Mapping):
    """A mapping that is given at the centres of cells, and whose result is stretched from `black` to `white`."""

    # Each subclass has these as fields, in its own order.
    down: Centres
    across: Centres
    black: float
    white: float

    @property
    def is_flat(self) -> bool:
        return self.white - self.black < LEAST_RANGE

    @property
    def cells(self) -> object:
        return self.down, self.across
