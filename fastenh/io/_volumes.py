"""Applying a solver to the pages of a file as volumes: one for each channel and time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._enhancing import channel_of, solver_arguments, with_range, with_result
from ._metadata.records import Page, Range


def _as_plain(page: Page) -> Page:
    """An array with three axes is a whole volume, whose last axis holds no colours."""
    return page.with_metadata(has_bands=True) if page.pixels.ndim == 3 else page


def _check(pages: Sequence[Page], are_arrays: bool) -> None:
    shapes = {page.pixels.shape for page in pages}
    if len(shapes) > 1 or len({page.pixels.dtype for page in pages}) > 1:
        raise ValueError("the slices of a volume must be alike in size and type")
    if pages[0].pixels.ndim == 3 and not are_arrays:
        raise ValueError("a volume is gray, and these slices have colours")


def enhance_volumes(
    pages: Sequence[Page],
    solver: Any,
    value_range: Range | None,
    outside: str,
    spacing: Any = None,
    are_arrays: bool = False,
) -> list[Page]:
    """The volumes of a channel share their range. With `are_arrays`, a page of three axes is a volume by itself."""
    spacing = spacing or pages[0].metadata.stack.spacing
    channels = sorted({channel_of(page) for page in pages})
    enhanced = list(pages)
    for channel, channel_solver in zip(channels, solver._for_bands(len(channels)), strict=True):
        numbers = [number for number, page in enumerate(pages) if channel_of(page) == channel]
        own = [_as_plain(pages[number]) for number in numbers]
        _check(own, are_arrays)
        images, layout = solver_arguments(own, value_range, outside)
        del layout["bands"]
        if value_range is None:
            channel_solver, layout["value_range"] = with_range(channel_solver, images[0].dtype, layout["value_range"])

        volumes: dict[int, list[int]] = {}
        for index, page in enumerate(own):
            volumes.setdefault(index if page.pixels.ndim == 3 else page.metadata.stack.volume or 0, []).append(index)
        for indices in volumes.values():
            results = _enhance_volume(channel_solver, [images[index] for index in indices], spacing, layout)
            for index, result in zip(indices, results, strict=True):
                page = with_result(own[index], result, layout["value_range"])
                enhanced[numbers[index]] = page.with_stack(is_volume=True) if page.pixels.ndim == 3 else page
    return enhanced


def _enhance_volume(solver: Any, images: list[Any], spacing: Any, layout: dict[str, Any]) -> Any:
    """The result for each image: the slices of a volume, or one that is all of it."""
    if images[0].ndim == 3:
        return [np.asarray(solver.volume(images[0], spacing, **layout))]
    stack = np.ma.stack if any(map(np.ma.isMaskedArray, images)) else np.stack
    return np.asarray(solver.volume(stack(images), spacing, **layout))
