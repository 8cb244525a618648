"""Keeping a stack's description true in a new file. It can stay while the pages keep their order and shapes."""

import json
import re
import struct

import numpy as np

from ...._image.values import ValueRange
from ..._metadata import tags
from ..._metadata.items import Item
from ..._metadata.records import Page, series_of
from .stacks import is_one_of_a_set

_TRUNCATED = rb',\s*"truncated": true'  # we give every slice its tags
_FILE_NAMES = rb"<UUID[^<>]*>[^<]*</UUID>"
_OF_OLD_VALUES = rb'\n(?:min|max)=[^\n]*|\sSignificantBits="\d+"'
_PIXEL_TYPE = rb'(<Pixels\s[^<>]*?\bType=")\w+'


def _with_new_ranges(item: Item, page: Page) -> Item:
    """ImageJ's block would show each channel between its old black and white."""
    old_ranges = page.metadata.tiff.display_ranges
    if item.key != tags.IMAGEJ_METADATA or not old_ranges:
        return item
    span = ValueRange.of(page.pixels.dtype, page.metadata.value_range)
    new_ranges = ((span.low, span.high) * len(old_ranges))[: len(old_ranges)]
    entry = item.value
    layout = struct.Struct(f"{entry.order}{len(old_ranges)}d")
    block = entry.value.replace(layout.pack(*old_ranges), layout.pack(*new_ranges), 1)
    return item._replace(value=entry._replace(value=block))


def with_true_description(page: Page, has_same_shapes: bool, lost: list[str]) -> Page:
    """The page with its description corrected, or without it if the file's pages are no longer those it describes.

    If a description that is worth a warning is dropped, its name is added to `lost`.
    """
    text = page.metadata.stack.description
    if text is None:
        return page
    if not has_same_shapes:
        if page.metadata.stack.is_calibrated:
            lost.append("the stack's description (its pages have changed)")
        return page.with_stack(description=None)
    text = re.sub(_TRUNCATED, b"", text)
    if not is_one_of_a_set(text):  # it would state the file's old name
        text = re.sub(_FILE_NAMES, b"", text)
    if page.metadata.is_changed:
        text = re.sub(_OF_OLD_VALUES, b"", text)
        if page.pixels.dtype.kind == "u":
            text = re.sub(_PIXEL_TYPE, rb"\1" + page.pixels.dtype.name.encode(), text)
        page = page.with_metadata(items=[_with_new_ranges(item, page) for item in page.metadata.items])
    return page.with_stack(description=text)


def with_series_description(pages: list[Page]) -> list[Page]:
    """A series of volumes from another format gets tifffile's description, which tells them apart."""
    first, *others = pages
    stack = first.metadata.stack
    series = series_of(pages) if stack.is_volume and stack.description is None else None
    if series is None or series != np.arange(len(pages)).reshape(len(series), -1).tolist():
        return pages
    description = json.dumps({"shape": [*np.shape(series), *first.pixels.shape], "axes": "TZYX"})
    return [first.with_stack(description=description.encode()), *others]
