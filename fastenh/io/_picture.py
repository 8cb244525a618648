"""Pixels with their metadata."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._runtime.jit import Array
from .._runtime.values import ValueRange
from ._ranges import Range, own_range, used_range

Enhance = Callable[..., Array]


@dataclass(frozen=True, eq=False)
class Picture:
    """Pixels as they display, what else the file said, and the pages or frames after the first.

    `metadata` has those of these keys that apply: "icc_profile", "exif", "xmp", "iptc" (bytes), "dpi", "text",
    "geotiff", "nodata", "bands", "value_range", "duration" (milliseconds) and "loop". Others are hints for the codecs.
    """

    pixels: Array
    metadata: dict[str, Any] = field(default_factory=dict)
    more_pages: tuple["Picture", ...] = ()

    @property
    def pages(self) -> list["Picture"]:
        """Each page alone, this one first."""
        return [replace(self, more_pages=()), *self.more_pages]

    def apply(
        self, solver: Enhance, value_range: Range | None = None, *, stack: bool | None = None, outside: str = "raise"
    ) -> "Picture":
        """The picture with a solver applied to every page, minding its bands, range, mask and nodata value.

        With `stack`, the pages share one mapping for each channel. By default they do if the file has a z or time axis.
        """
        shares, remark = self._shares(solver, stack)
        if remark:
            warnings.warn(remark, stacklevel=2)
        return self._apply(lambda page: (solver, value_range), shares, outside)

    def _shares(self, solver: Any, stack: bool | None) -> tuple[bool, str]:
        """Whether the pages will share a mapping, and a warning if they should and cannot."""
        if stack is not None or not (self.metadata.get("is_stack") and self.more_pages and hasattr(solver, "batch")):
            return bool(stack), ""
        if solver._can_share(self.pixels.shape[:2]):
            return True, ""
        return False, f"this {type(solver).__name__} cannot fit one mapping to a stack, so each slice has its own"

    def _apply(self, choose: Callable[["Picture"], tuple[Any, Range | None]], shares: bool, outside: str) -> "Picture":
        """`choose` gives the solver and the range for a page."""
        pages = self.pages
        for numbers in self._channels().values() if shares else ([number] for number in range(len(pages))):
            solver, value_range = choose(pages[numbers[0]])
            images, layout = arguments([pages[number] for number in numbers], value_range, outside)
            results = solver.batch(images, shared=True, **layout) if len(images) > 1 else [solver(images[0], **layout)]
            stated = {"value_range": layout["value_range"]} if layout["value_range"] else {}
            for number, result in zip(numbers, results, strict=True):
                page = pages[number]
                pages[number] = Picture(page._beside_nodata(np.asarray(result), layout), page.metadata | stated)
        return replace(pages[0], more_pages=tuple(pages[1:]))

    def _channels(self) -> dict[int, list[int]]:
        """The numbers of each channel's pages."""
        numbers: dict[int, list[int]] = {}
        for number, page in enumerate(self.pages):
            numbers.setdefault(page.metadata.get("channel", 0), []).append(number)
        return numbers

    def _beside_nodata(self, result: Array, layout: dict[str, Any]) -> Array:
        """Data must not turn into nodata, nor the other way round."""
        if (nodata := self.metadata.get("nodata")) is None:
            return result
        inward = 1 if nodata < ValueRange.of(result.dtype, layout["value_range"]).high else -1
        is_float = result.dtype.kind == "f"
        beside = np.nextafter(result.dtype.type(nodata), inward * np.inf) if is_float else nodata + inward
        result[result == nodata] = beside
        result[self.pixels == nodata] = nodata
        return result

    def _image(self) -> Array:
        """The pixels, as a masked array if some are to be left alone."""
        image = self.pixels
        if (nodata := self.metadata.get("nodata")) is None:
            return image
        missing = image == nodata
        if image.ndim == 3 and not self.metadata.get("bands") and image.dtype.kind == "u":
            colors = missing[..., : 3 if image.shape[2] > 2 else 1]  # a colour may have one channel at 0 by right
            missing = np.broadcast_to(colors.all(axis=2, keepdims=True), image.shape)
        return np.ma.array(image, mask=missing)

    def _arguments(self, value_range: Range | None = None) -> tuple[Array, dict[str, Any]]:
        (image,), layout = arguments([self], value_range)
        return image, layout


def arguments(
    pages: Sequence[Picture], value_range: Range | None, outside: str = "raise"
) -> tuple[list[Array], dict[str, Any]]:
    """The images and the keywords for a solver."""
    images, metadata = [page._image() for page in pages], pages[0].metadata
    value_range = value_range or metadata.get("value_range") or own_range(images[0].dtype, map(used_range, images))
    layout = {"bands": metadata.get("bands", False), "value_range": value_range}
    return images, layout if outside == "raise" else layout | {"outside": outside}
