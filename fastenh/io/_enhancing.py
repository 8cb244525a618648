"""Applying a solver to pages, minding their masks, nodata values, alpha bands and stacks."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeVar

import numpy as np

from .._image.contract import is_in_use
from .._image.values import ValueRange
from .._interface import SolverInterface
from .._runtime.buffers import Array
from ._metadata.records import Metadata, Page, Range, has_alpha
from ._ranges import data_range, range_in_use, scan_range, used_range

_Solver = TypeVar("_Solver", bound=SolverInterface)
Enhance = Callable[..., Array]  # a solver, or any function of an image and a solver's keywords
Stated = Range | Literal["image"] | None  # a `value_range`
Choose = Callable[[Page], tuple[SolverInterface, Stated]]  # gives the solver and the range for a page


class _Function(SolverInterface):
    def __init__(self, function: Any) -> None:
        self._function = function

    def __call__(self, image: Array, **layout: Any) -> Any:
        return self._function(image, **layout)

    def batch(self, images: list[Array], **options: Any) -> Any:
        if not hasattr(self._function, "batch"):
            raise TypeError("pages can share a mapping only with a solver, not with a function; pass stack=False")
        return self._function.batch(images, **options)


def as_solver(enhance: Enhance) -> SolverInterface:
    return enhance if isinstance(enhance, SolverInterface) else _Function(enhance)


def _colors(pixels: Array) -> Array:
    """The gray or RGB channels of (H, W, C) pixels."""
    return pixels[..., :3] if pixels.shape[2] > 2 else pixels[..., :1]


def is_black(page: Page) -> Array:
    """Where a page that serves as a mask is black or transparent."""
    pixels = np.atleast_3d(page.pixels)
    hidden = ~_colors(pixels).any(axis=2)
    if has_alpha(pixels.shape):
        hidden |= pixels[..., -1] == 0
    return np.asarray(hidden)


def check_mask_shape(name: str, mask_shape: tuple[int, ...], image_shape: tuple[int, ...]) -> None:
    if mask_shape[:2] != image_shape[:2]:
        raise ValueError(f"{name} has the height and width {mask_shape[:2]}, and the image {image_shape[:2]}")


def ignoring(page: Page, hidden: Array, name: str) -> Page:
    """The page with more pixels to leave alone, which no mask in an output is to show. `name` is for an error."""
    check_mask_shape(name, hidden.shape, page.pixels.shape)
    return Page(page.pixels, page.metadata.ignoring(hidden))


def _is_nodata(image: Array, nodata: float, has_bands: bool) -> Array:
    is_equal = image == nodata
    if image.ndim == 3 and not has_bands and image.dtype.kind == "u":
        # A colour may have one channel at 0 by right, so all of them must match.
        return np.asarray(_colors(is_equal).all(axis=2, keepdims=True))
    return is_equal


def solver_image(page: Page) -> Array:
    """What a solver is to see: a masked array if some pixels are to be left alone, and no alpha among bands."""
    image = page.pixels
    metadata = page.metadata
    hidden = []
    if metadata.mask is not None:
        hidden.append(~metadata.mask)
    if metadata.ignored is not None:
        hidden.append(metadata.ignored)
    if metadata.alpha_band is not None:
        hidden.append(image[..., metadata.alpha_band] <= 0)
        image = np.delete(image, metadata.alpha_band, axis=2)
    if image.ndim != 2:
        hidden = [plane[..., None] for plane in hidden]
    if metadata.nodata is not None:
        hidden.append(_is_nodata(image, metadata.nodata, metadata.has_bands))
    if not hidden:
        return image
    return np.ma.array(image, mask=np.broadcast_to(functools.reduce(np.logical_or, hidden), image.shape))


def value_range_of(images: Sequence[Array], metadata: Metadata) -> Range | None:
    """The range that the metadata states, or else the one that the images' type and values suggest."""
    return metadata.value_range or scan_range(images, metadata) or data_range(images[0].dtype, map(used_range, images))


def solver_arguments(
    pages: Sequence[Page], value_range: Stated = None, outside: str = "raise"
) -> tuple[list[Array], dict[str, Any]]:
    """The images and the keywords for a solver, for pages that are to have one range."""
    images = [solver_image(page) for page in pages]
    metadata = pages[0].metadata
    if is_in_use(value_range):
        value_range = range_in_use(images, metadata.has_bands)
        outside = "clip"
    value_range = value_range or value_range_of(images, metadata)
    layout: dict[str, Any] = {"bands": metadata.has_bands, "value_range": value_range}
    if outside != "raise":
        layout["outside"] = outside
    return images, layout


def _move_off(nodata: float, result: Array, span: ValueRange, value_step: float | None) -> None:
    """Move what would be stored as nodata one step from it, towards the middle of the range."""
    if value_step:
        result[abs(result - nodata) < value_step] = nodata + (value_step if nodata < span.high else -value_step)
    else:
        result[result == nodata] = span.next_inward(nodata)


def with_result(page: Page, result: Array, value_range: Range | None) -> Page:
    """The page with what a solver made of its `solver_image`. `result` may be changed in place."""
    metadata = page.metadata
    if metadata.nodata is not None:
        # Data must not turn into nodata, nor the other way round.
        before = np.asarray(solver_image(page))
        _move_off(metadata.nodata, result, ValueRange.of(result.dtype, value_range), metadata.value_step)
        result[before == metadata.nodata] = metadata.nodata
    if metadata.alpha_band is not None:
        result = np.insert(result, metadata.alpha_band, page.pixels[..., metadata.alpha_band], axis=2)
    return Page(result, replace(metadata, value_range=value_range or metadata.value_range, is_changed=True))


def channel_of(page: Page) -> int:
    return page.metadata.stack.channel or 0


def numbers_by_channel(pages: Sequence[Page]) -> dict[int, list[int]]:
    """The numbers of each channel's pages."""
    numbers: dict[int, list[int]] = {}
    for number, page in enumerate(pages):
        numbers.setdefault(channel_of(page), []).append(number)
    return numbers


def shares_mapping(pages: Sequence[Page], solver: SolverInterface, stack: bool | None) -> tuple[bool, str]:
    """Whether each channel's pages will share a mapping, and a warning if they should and cannot."""
    if stack is not None:
        return bool(stack), ""
    is_stack = pages[0].metadata.stack.has_z_or_time and len(pages) > 1
    if not is_stack or isinstance(solver, _Function):
        return False, ""
    if solver._can_share(pages[0].pixels.shape[:2]):
        return True, ""
    return False, f"this {type(solver).__name__} cannot fit one mapping to a stack, so each slice has its own"


def with_range(solver: _Solver, dtype: np.dtype[Any], used: Range | None) -> tuple[_Solver, Range | None]:
    """The solver and the range for data whose range is not stated. `used` is None where its type's will do."""
    if isinstance(solver, _Function):
        return solver, used
    own = ValueRange.of(dtype, used)
    solver, span = solver._for_range(own)
    return solver, used if span == own else (span.low, span.high)


def solver_and_arguments(
    solver: _Solver, pages: Sequence[Page], stated: Stated, outside: str
) -> tuple[_Solver, list[Array], dict[str, Any]]:
    """The solver and the `solver_arguments`. If no range is stated, they are brought to one `with_range`."""
    images, layout = solver_arguments(pages, stated, outside)
    if stated is None:
        solver, layout["value_range"] = with_range(solver, images[0].dtype, layout["value_range"])
    return solver, images, layout


def call(solver: Enhance, image: Array, **layout: Any) -> Array:
    return solver(image, **layout)


def _enhance_together(
    pages: list[Page], solver: SolverInterface, stated: Stated, outside: str, run: Enhance
) -> list[Page]:
    solver, images, layout = solver_and_arguments(solver, pages, stated, outside)
    results = solver.batch(images, shared=True, **layout) if len(images) > 1 else [run(solver, images[0], **layout)]
    return [
        with_result(page, np.asarray(result), layout["value_range"])
        for page, result in zip(pages, results, strict=True)
    ]


def enhance_pages(
    pages: Sequence[Page], choose: Choose, is_shared: bool, outside: str, run: Enhance = call
) -> list[Page]:
    """Enhance each page alone, or, if `is_shared`, each channel's pages with one mapping.

    `run` calls a solver on a single image.
    """
    channels = numbers_by_channel(pages)
    groups = channels.values() if is_shared else [[number] for number in range(len(pages))]
    enhanced = list(pages)
    for numbers in groups:
        together = [pages[number] for number in numbers]
        solver, value_range = choose(together[0])
        if len(channels) > 1:
            solver = solver._for_stack_channel(list(channels).index(channel_of(together[0])), len(channels))
        results = _enhance_together(together, solver, value_range, outside, run)
        for number, result in zip(numbers, results, strict=True):
            enhanced[number] = result
    return enhanced
