"""What is to be done to each file of a run."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._runtime.contract import Source
from .._runtime.values import ValueRange
from ..io._files import MAX_PIXELS, QUALITY, read_file
from ..io._npy import as_pages
from ..io._picture import Picture, arguments
from ..io._ranges import Range
from ..solvers._base import Log, Solver


@dataclass(frozen=True)
class Settings:
    solver: Solver
    quality: int = QUALITY
    max_pixels: int | None = None
    value_range: Range | None = None
    outside: str = "raise"
    stack: bool | None = None
    steady: bool = False
    fitted: dict[int, tuple[Solver, ValueRange]] = field(default_factory=dict)  # for each channel of a stack

    @property
    def pixel_limit(self) -> int:
        return self.max_pixels or MAX_PIXELS

    def read(self, path: Path) -> Picture:
        picture = read_file(path, self.pixel_limit)
        if not self.stack:
            return picture
        pages = as_pages(picture.pixels) if picture.metadata.get("may_be_volume") else picture.pages
        is_axis = {"is_axis": True} if len(pages) > 1 else {}
        return Picture(pages[0].pixels, pages[0].metadata | is_axis, tuple(pages[1:]))

    def fitted_to(self, path: Path) -> "Settings":
        """With the mapping of that file, all its pages together, in place of the method."""
        self.solver._check_can_fit("fit")
        picture, fitted = self.read(path), {}
        pages = picture.pages
        for channel, numbers in picture._channels().items():
            images, layout = arguments([pages[number] for number in numbers], self.value_range, self.outside)
            try:
                sources = [Source(image, **layout) for image in images]
                fitted[channel] = self.solver._fit_sources(sources, Log()), sources[0].range
            except ValueError as error:
                raise ValueError(f"cannot fit on {path}: {error}") from error
        return replace(self, fitted=fitted)

    def solver_of(self, channel: int) -> Solver:
        return self._fit_of(channel)[0] if self.fitted else self.solver

    def range_of(self, dtype: np.dtype[Any], channel: int = 0) -> Range | None:
        """A fitted mapping means the same only on the scale on which it was fitted."""
        if self.fitted and (own := self._fit_of(channel)[1]).dtype == dtype:
            return own.low, own.high
        return self.value_range

    def _fit_of(self, channel: int) -> tuple[Solver, ValueRange]:
        if len(self.fitted) > 1 and channel not in self.fitted:
            raise ValueError(f"it has more channels than the {len(self.fitted)} of the file given to --fit")
        return self.fitted.get(channel) or next(iter(self.fitted.values()))
