"""Pixels with their metadata, as users see them. Released pickles name this module, so it must stay."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._image.contract import ArrayOptions, check_options, checked_mask
from .._interface import SolverInterface
from .._runtime.buffers import Array
from .._runtime.notices import notify
from .._runtime.public import Public
from ._enhancing import (
    Enhance,
    Stated,
    as_solver,
    call,
    enhance_pages,
    ignoring,
    numbers_by_channel,
    shares_mapping,
    solver_arguments,
)
from ._metadata.dictionary import after_enhancing, from_dictionary, to_dictionary
from ._metadata.records import Page
from ._ranges import at_depth, has_usual_range
from ._volumes import enhance_volumes


@dataclass(frozen=True, eq=False)
class Picture(Public):
    """The content of an image file. A solver takes one in place of an array, and returns one.

    Attributes
    ----------
    pixels : ndarray
        The first page, as it displays.
    metadata : dict
        Those of these keys that apply: "icc_profile", "exif", "xmp", "iptc" (bytes), "dpi", "text", "geotiff",
        "nodata", "mask" (True where pixels count), "cicp" (the codes of primaries and transfer), "bands",
        "value_range", "duration" (milliseconds) and "loop". The others carry the rest of the file to the output.
    more_pages : tuple of Picture
        The pages or frames after the first.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> picture = fastenh.io.Picture(data.camera(), {"dpi": (300, 300)})
    >>> fastenh.CLAHE()(picture).metadata["dpi"]
    (300, 300)
    """

    pixels: Array
    metadata: dict[str, Any] = field(default_factory=dict, repr=False)
    more_pages: tuple["Picture", ...] = ()

    @property
    def pages(self) -> list["Picture"]:
        """Each page alone, this one first."""
        return [replace(self, more_pages=()), *self.more_pages]

    def apply(
        self, solver: Enhance, value_range: Stated = None, *, stack: bool | None = None, outside: str = "raise"
    ) -> "Picture":
        """Enhance every page, minding its bands, range, mask and nodata value.

        Parameters
        ----------
        solver : Solver
            The method.
        value_range : (float, float), optional
            The values of black and white, in place of the file's own.
        stack : bool, optional
            Whether the pages share one mapping for each channel. By default they do if the file has a z or time axis,
            and a NIfTI file is enhanced as a volume.
        outside : {"raise", "clip"}, default "raise"
            Whether values beyond the range are refused, or taken as its ends.

        Returns
        -------
        Picture
            A new picture, whose metadata is corrected where it described the old values.

        Examples
        --------
        >>> import fastenh
        >>> from skimage import data
        >>> picture = fastenh.io.Picture(data.camera() // 4)
        >>> int(picture.apply(fastenh.Auto()).pixels.max())
        255
        """
        return self._transformed(as_solver(solver), call, {"value_range": value_range, "outside": outside}, stack)

    def _pages_with(self, layout: ArrayOptions) -> list[Page]:
        """The pages, with what a solver's keywords add to what the file says."""
        check_options(layout)
        if layout.get("channel_axis", -1) not in (-1, 2):
            raise ValueError("a Picture has its channels last, so it takes no channel_axis")
        if layout.get("alpha", "hide") != "hide":
            raise ValueError("a Picture's file says what its channels are, so it takes no alpha; pass its pixels")
        if layout.get("dtype") is not None and not has_usual_range(np.dtype(layout["dtype"])):
            raise TypeError("for a Picture, dtype must be uint8 or uint16; for other types, pass its pixels")
        pages = pages_of(self)
        if (mask := layout.get("mask")) is not None:
            pages = [ignoring(page, ~checked_mask(mask, page.pixels.shape[:2]), "the mask") for page in pages]
        return [page.with_metadata(has_bands=True) for page in pages] if layout.get("bands") else pages

    def _solver_arguments(self, layout: ArrayOptions) -> tuple[list[Array], dict[str, Any]]:
        return solver_arguments(self._pages_with(layout), layout.get("value_range"), layout.get("outside", "raise"))

    def _numbers_by_channel(self) -> dict[int, list[int]]:
        return numbers_by_channel(pages_of(self))

    def _transformed(self, solver: SolverInterface, run: Enhance, layout: Any, stack: bool | None = None) -> "Picture":
        pages = self._pages_with(layout)
        value_range, outside = layout.get("value_range"), layout.get("outside", "raise")
        if stack is None and pages[0].metadata.stack.is_volume and solver._takes_volumes:
            results = enhance_volumes(pages, solver, value_range, outside)
        else:
            is_shared, remark = shares_mapping(pages, solver, stack)
            if remark:
                notify(remark)
            results = enhance_pages(pages, lambda page: (solver, value_range), is_shared, outside, run)
        if layout.get("dtype") is not None:
            results = [at_depth(page, np.dtype(layout["dtype"])) for page in results]
        first, *others = (
            Picture(result.pixels, after_enhancing(source.metadata, result.metadata))
            for source, result in zip([self, *self.more_pages], results, strict=True)
        )
        return replace(first, more_pages=tuple(others))


def pages_of(picture: Picture) -> list[Page]:
    return [Page(page.pixels, from_dictionary(page.metadata)) for page in (picture, *picture.more_pages)]


def picture_of(pages: list[Page]) -> Picture:
    first, *others = (Picture(page.pixels, to_dictionary(page.metadata)) for page in pages)
    return replace(first, more_pages=tuple(others))
