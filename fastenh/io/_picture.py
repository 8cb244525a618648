"""Pixels with their metadata."""

import functools
import math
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
    "geotiff", "nodata", "mask" (True where pixels count), "cicp" (the codes of primaries and transfer), "bands",
    "value_range", "duration" (milliseconds) and "loop". The others carry the rest of the file to the output.
    """

    pixels: Array
    metadata: dict[str, Any] = field(default_factory=dict, repr=False)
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
            for number, result in zip(numbers, results, strict=True):
                pages[number] = pages[number]._with(np.asarray(result), layout["value_range"])
        return replace(pages[0], more_pages=tuple(pages[1:]))

    def _channels(self) -> dict[int, list[int]]:
        """The numbers of each channel's pages."""
        numbers: dict[int, list[int]] = {}
        for number, page in enumerate(self.pages):
            numbers.setdefault(page.metadata.get("channel", 0), []).append(number)
        return numbers

    def _image(self) -> Array:
        """What a solver is to see: a masked array if some pixels are to be left alone, and no alpha among bands."""
        image, metadata, hidden = self.pixels, self.metadata, list[Array]()
        hidden += [~metadata["mask"]] if "mask" in metadata else []
        hidden += [metadata["ignored"]] if "ignored" in metadata else []
        if (alpha := metadata.get("alpha_band")) is not None:
            image, hidden = np.delete(image, alpha, axis=2), [*hidden, image[..., alpha] <= 0]
        hidden = [plane if image.ndim == 2 else plane[..., None] for plane in hidden]
        if (nodata := metadata.get("nodata")) is not None:
            hidden.append(image == nodata)
            if image.ndim == 3 and not metadata.get("bands") and image.dtype.kind == "u":
                # A colour may have one channel at 0 by right.
                hidden[-1] = np.asarray(hidden[-1][..., : 3 if image.shape[2] > 2 else 1].all(axis=2, keepdims=True))
        if not hidden:
            return image
        return np.ma.array(image, mask=np.broadcast_to(functools.reduce(np.logical_or, hidden), image.shape))

    def _with(self, result: Array, value_range: Range | None) -> "Picture":
        """The page with what a solver made of `_image`. Data must not turn into nodata, nor the other way round."""
        if (nodata := self.metadata.get("nodata")) is not None:
            before = np.asarray(self._image())
            inward = 1 if nodata < ValueRange.of(result.dtype, value_range).high else -1
            is_float = result.dtype.kind == "f"
            beside = np.nextafter(result.dtype.type(nodata), inward * np.inf) if is_float else nodata + inward
            result[result == nodata] = beside
            result[before == nodata] = nodata
        if (alpha := self.metadata.get("alpha_band")) is not None:
            result = np.insert(result, alpha, self.pixels[..., alpha], axis=2)
        stated = {"value_range": value_range} if value_range else {}
        return Picture(result, self.metadata | stated | {"is_changed": True})

    def _is_black(self) -> Array:
        colors = np.atleast_3d(self.pixels)
        is_hidden = colors[..., -1] == 0 if colors.shape[2] in (2, 4) else False
        return np.asarray(~colors[..., : 3 if colors.shape[2] > 2 else 1].any(axis=2) | is_hidden)

    def _ignoring(self, hidden: Array, name: str) -> "Picture":
        """The page with more pixels to leave alone, which no mask in an output is to show."""
        if hidden.shape != self.pixels.shape[:2]:
            raise ValueError(f"{name} has the height and width {hidden.shape}, and the image {self.pixels.shape[:2]}")
        return replace(self, metadata=self.metadata | {"ignored": hidden | self.metadata.get("ignored", False)})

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


def nodata_in(text: str | bytes | float, dtype: np.dtype[Any]) -> float | None:
    """A nodata value as a type holds it; None if it cannot."""
    try:
        value = float(text.strip(b"\0 ") if isinstance(text, bytes) else text)
        if dtype.kind != "f":
            return dtype.type(int(value)).item() if value.is_integer() else None
    except (ValueError, OverflowError):
        return None
    most = float(np.finfo(dtype).max)
    if math.isclose(abs(value), most, rel_tol=1e-5):  # it is text, and often rounded
        return math.copysign(most, value)
    return None if most < abs(value) < math.inf else value
