"""All that files, bulk runs, the command and tiles may ask of a solver. A test holds them to it."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

from ._image.contract import Input
from ._image.frame import PixelSource
from ._image.output import FrameWriter
from ._image.values import ValueRange

# Named here, so that an error can list them without importing them. A test holds the lists to the classes.
FITTING_METHODS = (
    "auto",
    "local-contrast",
    "perceptual",
    "weber-contrast",
    "ace",
    "retinex",
    "relight",
    "screened-poisson",
    "l1-poisson",
    "color-balance",
    "equalize",
    "clahe",
)
VOLUME_METHODS = "auto", "exact-histogram", "local-contrast", "ace", "color-balance", "equalize", "clahe"


class SolverInterface:
    """`Solver` builds on it, and has the public methods."""

    _can_fit: ClassVar[bool] = False
    _quantity: ClassVar[Any] = "history"  # what a history holds: a text, or a property that gives one
    _sums_its_quantity: ClassVar[bool] = False  # over all samples, where the name is that of the mean

    if TYPE_CHECKING:

        def __call__(self, *arguments: Any, **named: Any) -> Any: ...
        def batch(self, *arguments: Any, **named: Any) -> Any: ...
        def volume(self, *arguments: Any, **named: Any) -> Any: ...

    @property
    def _is_identity(self) -> bool:
        return False

    @property
    def _parameters_in_use(self) -> dict[str, Any]:
        """Those that shape the result, as they are applied."""
        fields: tuple[Any, ...] = dataclasses.fields(self) if dataclasses.is_dataclass(self) else ()
        return {field.name: getattr(self, field.name) for field in fields}

    @property
    def _takes_volumes(self) -> bool:
        return False

    def _can_share(self, shape: tuple[int, int]) -> bool:
        """Whether images of this shape can share a mapping."""
        return self._can_fit

    def _check_can_fit(self, purpose: str) -> None:
        if not self._can_fit:
            able = ", ".join(FITTING_METHODS)
            raise TypeError(f"{type(self).__name__} needs the whole image and cannot {purpose}; these can: {able}")

    def _check_takes_volumes(self, advice: str) -> None:
        if not self._takes_volumes:
            able = ", ".join(VOLUME_METHODS)
            raise TypeError(f"{type(self).__name__} cannot enhance a volume (only {able} can); {advice}")

    def _for_bands(self, count: int) -> list[Self]:
        """The solver for each of so many bands, or channels that are solved alone."""
        return [self] * count

    def _for_stack_channel(self, index: int, count: int) -> Self:
        """The solver for one of a stack's channels, which lie on pages of their own."""
        return self

    def _for_range(self, used: ValueRange) -> tuple[Self, ValueRange]:
        """The solver and the range for a file whose range is not stated, but taken from its type or its values."""
        return self, used

    def _for_tiles(self, source: PixelSource) -> tuple[FrameWriter, int]:
        """What to do to each of the source's tiles, and how many pixels of its neighbours that needs."""
        raise NotImplementedError

    def _fit_images(self, images: Sequence[Input]) -> "SolverInterface":
        """The one mapping of several images."""
        raise NotImplementedError
