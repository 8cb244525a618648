"""Reading the stacks of ImageJ, OME and tifffile, whose description says which page is which slice."""

import contextlib
import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np
import tifffile

from ...._runtime.buffers import Array
from ..._metadata import tags
from ..._metadata.records import Page
from ..._metadata.turns import UPRIGHT, Turn
from .voxels import volume_indices, voxel_spacings


def describes_layout(tiff_page: Any) -> bool:
    text = tiff_page.description
    is_shaped = tiff_page.is_shaped and text
    return bool(tiff_page.is_imagej or tiff_page.is_ome or is_shaped or text.rstrip().endswith("OME>"))


def display_ranges(tiff_page: Any) -> tuple[float, ...] | None:
    block = tiff_page.tags.valueof(tags.IMAGEJ_METADATA)
    return tuple(np.ravel(block.get("Ranges", ())).tolist()) if isinstance(block, dict) else None


def lookup_table(tiff_page: Any) -> Array | None:
    """In a stack, a palette is only a way to show gray values."""
    has_palette = tiff_page.photometric == tifffile.PHOTOMETRIC.PALETTE and tiff_page.bitspersample == 8
    return tiff_page.colormap if has_palette and (tiff_page.parent.is_imagej or tiff_page.parent.is_ome) else None


def truncated_series(tiff: Any) -> Any:
    """A stack whose slices all follow the tags of the first, as ImageJ stores one beyond 4 GB. None for any other."""
    if not (tiff.is_imagej or tiff.is_shaped or tiff.is_stk) or tiff.pages.is_multipage:
        return None
    return next((series for series in tiff.series if series.is_truncated), None)


def _files_uuid(description: bytes) -> bytes | None:
    match = re.search(rb'<OME\s[^<>]*?UUID="([^"]+)"', description)
    return match[1] if match else None


def is_one_of_a_set(description: bytes) -> bool:
    """Whether it describes an OME stack that lies in several files."""
    return bool(set(re.findall(rb"<UUID[^<>]*>([^<]*)", description)) - {_files_uuid(description)})


def _axes_in_set(description: bytes, page_count: int) -> tuple[dict[int, int], bool]:
    """The channels of this file's pages, by their numbers, and whether the whole set has a z or time axis."""
    channels = {}
    files_uuid = _files_uuid(description)
    for attributes, uuid in re.findall(rb"<TiffData([^<>]*)>\s*<UUID[^<>]*>([^<]*)", description):
        values = {name: int(value) for name, value in re.findall(rb'(\w+)="(\d+)"', attributes)}
        number = values.get(b"IFD", 0)
        if uuid == files_uuid and number < page_count:
            channels[number] = values.get(b"FirstC", 0)
    return channels, bool(re.search(rb'Size[ZT]="(?!1")', description))


def _leading_axes(series: Any) -> tuple[str, tuple[int, ...]]:
    """The letters and the lengths of the axes over which a series' slices run."""
    slice_size = series.keyframe.size // series.keyframe.imagedepth
    slice_count = series.size // slice_size
    count = next(count for count in range(len(series.shape) + 1) if math.prod(series.shape[:count]) == slice_count)
    return series.axes[:count], series.shape[:count]


def _channel_indices(axes: str, shape: tuple[int, ...]) -> Iterator[int]:
    """The index on the channel axis of each slice of a series. It is empty for plain pages."""
    if set(axes) & set("ZTC"):
        for index in np.ndindex(shape):
            yield index[axes.index("C")] if "C" in axes else 0


@dataclass
class _Axes:
    """What a file says of its pages, by their numbers."""

    channels: dict[int, int] = field(default_factory=dict)
    has_z_or_time: bool = False
    volumes: dict[int, int] = field(default_factory=dict)
    spacings: dict[Any, tuple[float, float, float] | None] = field(default_factory=dict)


def _numbered(keys: dict[int, Any], page_count: int) -> dict[int, int]:
    """The pages' keys as numbers, in the order in which they first appear. A page without one gets its own."""
    all_keys = [keys.get(number, number) for number in range(page_count)] if keys else []
    numbers = {key: number for number, key in enumerate(dict.fromkeys(all_keys))}
    return {page: numbers[key] for page, key in enumerate(all_keys)}


def _axes_in_file(file: BinaryIO, numbers: dict[int, int], page_count: int) -> _Axes:
    found = _Axes()
    channels: dict[Any, Any] = {}  # the series of each page, and its channel in that
    volumes: dict[Any, Any] = {}
    # An odd description is no reason to refuse the pages.
    with contextlib.suppress(Exception), tifffile.TiffFile(file, offset=0, _multifile=False) as tiff:
        spacings = voxel_spacings(tiff)
        for series_number, series in enumerate(tiff.series):
            axes, shape = _leading_axes(series)
            members: list[int | None]
            if len(tiff.series) == 1 and math.prod(shape) == page_count and series.kind != "ome":
                members = list(range(page_count))
            else:
                members = [numbers.get(getattr(tiff_page, "offset", 0)) for tiff_page in series]
            found.has_z_or_time |= "Z" in axes or "T" in axes
            for number, channel in zip(members, _channel_indices(axes, shape), strict=False):
                channels[number] = series_number, channel
            for number, volume in zip(members, volume_indices(axes, shape), strict=False):
                volumes[number] = series_number if axes else None, volume  # single pages make one volume
            found.spacings |= dict.fromkeys(members, next(spacings))
    channels.pop(None, None)
    found.channels = _numbered(channels, page_count)
    if len(set(volumes.values())) > 1:
        found.volumes = _numbered(volumes, page_count)
    return found


def with_axes(file: BinaryIO, pages: list[Page], numbers: dict[int, int]) -> list[Page]:
    """The pages with their channels. `numbers` has the first page that came from each folder, by its offset."""
    description = pages[0].metadata.stack.description or b""
    if is_one_of_a_set(description):
        axes = _Axes(*_axes_in_set(description, len(pages)))
    else:
        axes = _axes_in_file(file, numbers, len(pages))
    first, *others = (
        page.with_stack(channel=axes.channels.get(k), volume=axes.volumes.get(k), spacing=axes.spacings.get(k))
        for k, page in enumerate(pages)
    )
    return [first.with_stack(has_z_or_time=axes.has_z_or_time), *others]


def _with_calibration(page: Page) -> Page:
    description = page.metadata.stack.description
    if description is None:
        return page
    with contextlib.suppress(ValueError, TypeError):
        if set(json.loads(description)) == {"shape"}:
            return page
    return page.with_stack(is_calibrated=True)


def with_layout(pages: list[Page]) -> list[Page]:
    """The pages with what their descriptions are true of: the shapes of all, as they were stored."""
    if all(page.metadata.stack.description is None for page in pages):
        return pages
    shapes = [
        Turn.back_to(page.metadata.stored_orientation or UPRIGHT, page.pixels.shape).turned_shape for page in pages
    ]
    first, *others = map(_with_calibration, pages)
    return [first.with_stack(page_shapes=shapes), *others]
