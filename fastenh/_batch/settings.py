"""What is to be done to each file of a run."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._runtime.contract import Source
from .._runtime.values import ValueRange
from ..io._files import read_file
from ..io._formats import MAX_PIXELS, QUALITY
from ..io._npy import as_pages
from ..io._picture import Picture, arguments, nodata_in
from ..io._ranges import Range, inverted, spread_over
from ..solvers._base import Solver
from ..solvers._log import Log
from .jobs import Job, identity


@dataclass(frozen=True)
class Settings:
    solver: Solver
    quality: int = QUALITY
    max_pixels: int | None = None
    value_range: Range | None = None
    outside: str = "raise"
    stack: bool | None = None
    steady: bool = False
    nodata: float | None = None
    mask: Path | None = None
    bit_depth: int | None = None
    allow_loss: bool = False
    fitted: dict[int, tuple[Solver, ValueRange]] = field(default_factory=dict)  # for each channel of a stack

    @property
    def pixel_limit(self) -> int:
        return self.max_pixels or MAX_PIXELS

    def read(self, path: Path, is_masked: bool = True) -> Picture:
        picture = read_file(path, self.pixel_limit)
        pages = picture.pages
        if self.stack and picture.metadata.get("may_be_volume"):
            pages = as_pages(picture.pixels)
            pages[0].metadata.update(
                {key: picture.metadata[key] for key in ("items", "sidecars") if key in picture.metadata}
            )
        elif self.stack and len(pages) > 1:
            pages[0].metadata["is_axis"] = True
        if self.mask is not None and is_masked:
            masks = [page._is_black() for page in read_file(self.mask, self.pixel_limit).pages]
            if len(masks) not in (1, len(pages)):
                raise ValueError(f"the mask {self.mask} has {len(masks)} pages, and the image {len(pages)}")
            pages = [page._ignoring(masks[k % len(masks)], f"the mask {self.mask}") for k, page in enumerate(pages)]
        first, *others = map(self.with_nodata, pages)
        return replace(first, more_pages=tuple(others))

    def with_nodata(self, page: Picture) -> Picture:
        """The page with the run's nodata value. Its own, if it has one, stays the one that its output states."""
        if self.nodata is None:
            return page
        if (nodata := nodata_in(self.nodata, page.pixels.dtype)) is None:
            raise ValueError(f"its type {page.pixels.dtype} cannot hold the --nodata value {self.nodata:g}")
        given = {"nodata": nodata, "is_nodata_given": True}
        if page.metadata.get("is_inverted"):  # the value is meant as it is stored
            given |= {"nodata": inverted(np.array(nodata, page.pixels.dtype)).item(), "stored_nodata": nodata}
        if "nodata" not in page.metadata:
            return replace(page, metadata=page.metadata | given)
        return page._ignoring(np.asarray(np.atleast_3d(page.pixels == given["nodata"]).all(axis=2)), "--nodata")

    def at_depth(self, page: Picture, may_have_nan: bool = False) -> Picture:
        """The page with its range over the whole of the run's depth. Nodata and NaN become 0, which no data is then."""
        if self.bit_depth is None:
            return page
        metadata, depth = dict(page.metadata), np.dtype(f"uint{self.bit_depth}")
        pixels = spread_over(page.pixels, metadata.pop("value_range", None), depth)
        missing = np.isnan(page.pixels) | (page.pixels == metadata.get("nodata", np.nan))
        if "nodata" in metadata or (page.pixels.dtype.kind == "f" and (may_have_nan or missing.any())):
            pixels = np.where(missing, 0, pixels.clip(min=1)).astype(depth)
            metadata |= {"nodata": 0, "is_nodata_given": metadata.get("is_nodata_given", "nodata" not in metadata)}
        return Picture(pixels, {key: value for key, value in metadata.items() if key not in ("bits", "stored_nodata")})

    def keeps_content(self, job: Job) -> bool:
        """Whether the job replaces its input, and must then lose nothing of it."""
        return not self.allow_loss and identity(job.source) == identity(job.target)

    def fitted_to(self, path: Path) -> "Settings":
        """With the mapping of that file, all its pages together, in place of the method."""
        self.solver._check_can_fit("fit")
        picture, fitted = self.read(path, is_masked=False), {}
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
