"""What is to be done to each file of a run."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._image.contract import InputImage
from .._image.values import OutsideRange, ValueRange
from .._runtime.notices import notify_all_ignored
from ..io._codecs import NPY, suffix_of
from ..io._codecs.codec import QUALITY
from ..io._codecs.errors import MAX_PIXELS
from ..io._enhancing import Stated, ignoring, numbers_by_channel, solver_and_arguments
from ..io._files import read_file
from ..io._metadata.records import Page, as_pages
from ..io._metadata.samples import inverted_value, nodata_in
from ..io._picture import picture_of
from ..io._ranges import at_depth
from ..solvers._core.solver import Solver
from ..targets import Target, like
from .jobs import Job, identity
from .masks import masked, masked_if_it_fits


class _Fit(NamedTuple):
    solver: Solver
    range: ValueRange  # of the images that it was fitted on


def _slices(array: Page) -> list[Page]:
    """A page's first axis as pages."""
    nodata = {"nodata": array.metadata.nodata, "is_nodata_given": array.metadata.is_nodata_given}
    first, *others = (page.with_metadata(**nodata) for page in as_pages(array.pixels))
    return [first.with_metadata(items=array.metadata.items, sidecars=array.metadata.sidecars), *others]


def _as_stack(pages: list[Page]) -> list[Page]:
    """A file's pages as --stack takes them: the slices of a volume, or an array's first axis."""
    first, *others = pages
    if first.metadata.stack.may_be_volume:
        return _slices(first)
    return [first.with_stack(is_array_axis=True), *others] if others else pages


def _as_volumes(pages: list[Page], is_array: bool) -> list[Page]:
    """A file's pages as --volume takes them. In an array, the last three axes are those of a volume."""
    if is_array and pages[0].pixels.ndim == 3:
        is_series = pages[0].metadata.stack.is_array_axis
        pages = [
            page.with_stack(volume=number if is_series else None)
            for number, volume in enumerate(pages)
            for page in _slices(volume)
        ]
    first, *others = _as_stack(pages)
    return [first.with_stack(is_volume=True), *others]


def _holds(dtype: np.dtype[Any], value_range: Stated) -> bool:
    try:
        ValueRange.of(dtype, value_range)
    except (TypeError, ValueError):
        return False
    return True


@dataclass(frozen=True)
class Settings:
    solver: Solver
    quality: int = QUALITY
    max_pixels: int | None = None
    value_range: Stated = None
    outside: str = "raise"
    stack: bool | None = None
    volume: bool | None = None
    spacing: tuple[float, float, float] | None = None
    steady: bool = False
    nodata: float | None = None
    mask: Path | None = None
    bit_depth: int | None = None
    codec: str | None = None
    preset: str | None = None
    allow_loss: bool = False
    fitted: dict[int, _Fit] = field(default_factory=dict)  # for each channel of a stack

    @property
    def pixel_limit(self) -> int:
        return self.max_pixels or MAX_PIXELS

    def read(self, path: Path, is_masked: bool = True) -> list[Page]:
        return self.marked(read_file(path, self.pixel_limit), suffix_of(path) in NPY.suffixes, is_masked)

    def marked(self, pages: list[Page], is_array: bool, is_masked: bool = True) -> list[Page]:
        """A file's pages, with what --stack, --mask and --nodata say of them."""
        if self.stack:
            pages = _as_stack(pages)
        elif self.volume:
            pages = _as_volumes(pages, is_array)
        if self.mask is not None and is_masked:
            pages = masked(pages, self._mask_pages(self.mask), self.mask)
        return [self.with_nodata(page) for page in pages]

    def takes_as_volume(self, pages: list[Page]) -> bool:
        if self.volume is not None:
            return self.volume
        return pages[0].metadata.stack.is_volume and self.stack is None and (self.is_one_curve or not self.fitted)

    @property
    def is_one_curve(self) -> bool:
        """Whether --fit has given a mapping that does not depend on the place."""
        return len(self.fitted) == 1 and self.solver_of(0)._takes_volumes

    def _mask_pages(self, path: Path) -> list[Page]:
        return replace(self, nodata=None).read(path, is_masked=False)

    def _within_mask(self, example: list[Page]) -> list[Page]:
        return example if self.mask is None else masked_if_it_fits(example, self._mask_pages(self.mask), self.mask)

    def with_nodata(self, page: Page) -> Page:
        """The page with the run's nodata value. Its own, if it has one, stays the one that its output states."""
        if self.nodata is None:
            return page
        dtype = page.pixels.dtype
        stored = nodata_in(self.nodata, dtype)
        if stored is None:
            raise ValueError(f"its type {dtype} cannot hold the --nodata value {self.nodata:g}")
        is_inverted = page.metadata.is_inverted
        nodata = inverted_value(stored, dtype) if is_inverted else stored  # the flag means the value as it is stored
        if page.metadata.nodata is None:
            return page.with_metadata(
                nodata=nodata, stored_nodata=stored if is_inverted else None, is_nodata_given=True
            )
        return ignoring(page, np.asarray(np.atleast_3d(page.pixels == nodata).all(axis=2)), "--nodata")

    def at_depth(self, page: Page, may_have_nan: bool = False) -> Page:
        return page if self.bit_depth is None else at_depth(page, np.dtype(f"uint{self.bit_depth}"), may_have_nan)

    def keeps_content(self, job: Job) -> bool:
        """Whether the job replaces its input, and must then lose nothing of it."""
        return not self.allow_loss and identity(job.source) == identity(job.target)

    def fitted_to(self, path: Path) -> "Settings":
        """With the mapping of that file, all its pages together, in place of the method."""
        self.solver._check_can_fit("fit")
        pages = self.read(path, is_masked=False)
        if pages[0].metadata.is_scan:  # a photograph of the inputs' size need not show what they do
            pages = self._within_mask(pages)
        channels = numbers_by_channel(pages)
        fitted = {}
        for (channel, numbers), solver in zip(channels.items(), self.solver._for_bands(len(channels)), strict=True):
            try:
                fitted[channel] = self._fit_to_pages(solver, [pages[number] for number in numbers])
            except OutsideRange as error:
                raise OutsideRange(f"cannot fit on {path}: {error.finding}") from error
            except ValueError as error:
                raise ValueError(f"cannot fit on {path}: {error}") from error
        return replace(self, fitted=fitted)

    def _fit_to_pages(self, solver: Solver, pages: list[Page]) -> _Fit:
        solver, images, layout = solver_and_arguments(solver, pages, self.value_range, self.outside)
        inputs = [InputImage(image, **layout) for image in images]
        fitted = solver._fit_images(inputs)
        if not any(image.has_shown_pixels for image in inputs):
            notify_all_ignored()
        return _Fit(fitted, inputs[0].range)

    def target_like(self, path: Path) -> Target:
        """The histograms of an example, which is read as an input is, as far as its type can hold the run's values."""
        dtype = read_file(path, self.pixel_limit)[0].pixels.dtype
        holds_nodata = self.nodata is not None and nodata_in(self.nodata, dtype) is not None
        pages = replace(self, nodata=self.nodata if holds_nodata else None).read(path, is_masked=False)
        pages = self._within_mask(pages)
        value_range = self.value_range
        if isinstance(value_range, tuple) and not _holds(dtype, value_range):
            if dtype.itemsize > 1 and pages[0].pixels.ndim == 2:  # measurements mean the same in a wider type
                pages = [Page(page.pixels.astype(np.float64), page.metadata) for page in pages]
            else:
                value_range = None
        layout: Any = {"value_range": value_range, "outside": self.outside}
        try:
            return like(picture_of(pages), **layout)
        except OutsideRange as error:
            raise OutsideRange(f"the example {path}: {error.finding}") from error
        except ValueError as error:
            raise ValueError(f"cannot match {path}: {error}") from error

    @property
    def takes_yuv(self) -> bool:
        """Whether nothing here speaks of the values of RGB samples."""
        has_fitted_range = any(fit.range.needs_checking and fit.range.dtype.kind == "u" for fit in self.fitted.values())
        return self.value_range is None and self.nodata is None and not has_fitted_range

    def solver_of(self, channel: int) -> Solver:
        return self._fit_of(channel).solver if self.fitted else self.solver

    def range_of(self, dtype: np.dtype[Any], channel: int = 0) -> Stated:
        """A fitted mapping means the same only on the scale on which it was fitted."""
        if self.fitted:
            span = self._fit_of(channel).range
            if span.dtype == dtype:
                return span.low, span.high
        return self.value_range

    def _fit_of(self, channel: int) -> _Fit:
        """A single mapping serves every channel."""
        if len(self.fitted) == 1:
            return next(iter(self.fitted.values()))
        if channel not in self.fitted:
            raise ValueError(f"it has more channels than the {len(self.fitted)} of the file given to --fit")
        return self.fitted[channel]
