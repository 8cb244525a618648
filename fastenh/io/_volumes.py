"""Applying a solver to the pages of a file as volumes: one for each channel and time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._interface import SolverInterface
from ._enhancing import Stated, numbers_by_channel, solver_and_arguments, with_result
from ._metadata.records import Page


def _check(pages: Sequence[Page]) -> None:
    if len({(page.pixels.shape, page.pixels.dtype) for page in pages}) > 1:
        raise ValueError("the slices of a volume must be alike in size and type")
    if pages[0].pixels.ndim == 3:
        raise ValueError("a volume is gray, and these slices have colours")


def _enhance_channel(
    pages: list[Page], solver: SolverInterface, value_range: Stated, outside: str, spacing: Any
) -> list[Page]:
    """Its volumes share their range."""
    _check(pages)
    solver, images, layout = solver_and_arguments(solver, pages, value_range, outside)
    del layout["bands"]
    stack = np.ma.stack if any(map(np.ma.isMaskedArray, images)) else np.stack

    volumes: dict[int | None, list[int]] = {}
    for number, page in enumerate(pages):
        volumes.setdefault(page.metadata.stack.volume, []).append(number)
    enhanced = list(pages)
    for numbers in volumes.values():
        voxels = stack([images[number] for number in numbers])
        results = solver.volume(voxels, spacing or pages[numbers[0]].metadata.stack.spacing, **layout)
        for number, result in zip(numbers, np.asarray(results), strict=True):
            enhanced[number] = with_result(pages[number], result, layout["value_range"])
    return enhanced


def enhance_volumes(
    pages: Sequence[Page], solver: SolverInterface, value_range: Stated, outside: str, spacing: Any = None
) -> list[Page]:
    """`spacing` is in place of the file's own."""
    channels = numbers_by_channel(pages).values()
    enhanced = list(pages)
    for numbers, channel_solver in zip(channels, solver._for_bands(len(channels)), strict=True):
        own = [pages[number] for number in numbers]
        results = _enhance_channel(own, channel_solver, value_range, outside, spacing)
        for number, result in zip(numbers, results, strict=True):
            enhanced[number] = result
    return enhanced
