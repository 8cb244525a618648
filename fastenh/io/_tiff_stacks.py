"""ImageJ, OME and tifffile's own stacks. Their descriptions stay true while the pages keep their order and shape."""

import contextlib
import json
import math
import re
import struct
from typing import Any

import numpy as np
import tifffile

from .._runtime.values import ValueRange
from ._items import Item
from ._picture import Picture

_IMAGEJ_BLOCK = 50839


def describes_layout(page: Any) -> bool:
    text = page.description
    return page.is_imagej or page.is_ome or (page.is_shaped and bool(text)) or text.rstrip().endswith("OME>")


def truncated_series(tiff: Any) -> Any:
    """A stack whose slices all follow the tags of the first, as ImageJ stores one beyond 4 GB."""
    if not (tiff.is_imagej or tiff.is_shaped or tiff.is_stk) or tiff.pages.is_multipage:
        return None
    return next((series for series in tiff.series if series.is_truncated), None)


def _leading(series: Any) -> tuple[str, tuple[int, ...]]:
    """The axes over which its slices run."""
    shape, slices = series.shape, series.size // (series.keyframe.size // series.keyframe.imagedepth)
    count = next(count for count in range(len(shape) + 1) if math.prod(shape[:count]) == slices)
    return series.axes[:count], shape[:count]


def _own_uuid(text: bytes) -> bytes | None:
    found = re.search(rb'<OME\s[^<>]*?UUID="([^"]+)"', text)
    return found[1] if found else None


def _is_one_of_a_set(text: bytes) -> bool:
    return bool(set(re.findall(rb"<UUID[^<>]*>([^<]*)", text)) - {_own_uuid(text)})


def _note_share_of_set(text: bytes, pictures: list[Picture]) -> None:
    """For an OME stack that lies in several files: the channels of the planes in this one."""
    for attributes, uuid in re.findall(rb"<TiffData([^<>]*)>\s*<UUID[^<>]*>([^<]*)", text):
        numbers = {name: int(value) for name, value in re.findall(rb'(\w+)="(\d+)"', attributes)}
        if uuid == _own_uuid(text) and numbers.get(b"IFD", 0) < len(pictures):
            pictures[numbers.get(b"IFD", 0)].metadata["channel"] = numbers.get(b"FirstC", 0)
    if re.search(rb'Size[ZT]="(?!1")', text):
        pictures[0].metadata["is_stack"] = True


def note_axes(file: Any, slices: dict[int, list[Picture]]) -> None:
    """Give each slice its channel, if the file has a z or time axis. They are listed by their page's place in it."""
    pictures, channels = [picture for own in slices.values() for picture in own], dict[Any, int]()
    text = pictures[0].metadata.get("description", b"")
    if _is_one_of_a_set(text):
        _note_share_of_set(text, pictures)
        return
    keys: dict[Picture, Any] = {}
    is_stack = False
    # An odd description is no reason to refuse the pages.
    with contextlib.suppress(Exception), tifffile.TiffFile(file, offset=0, _multifile=False) as tiff:
        for number, series in enumerate(tiff.series):
            axes, shape = _leading(series)
            is_all = len(tiff.series) == 1 and math.prod(shape) == len(pictures) and series.kind != "ome"
            own = pictures if is_all else [slices.get(getattr(page, "offset", 0), [None])[0] for page in series]
            is_stack |= bool(set(axes) & set("ZT"))
            for index, picture in zip(np.ndindex(shape), own, strict=False):
                if picture is not None and set(axes) & set("ZTC"):
                    keys[picture] = number, index[axes.index("C")] if "C" in axes else 0
    for picture in pictures if keys else ():
        picture.metadata["channel"] = channels.setdefault(keys.get(picture, picture), len(channels))
    if is_stack:
        pictures[0].metadata["is_stack"] = True


def _says_more_than_its_shape(description: bytes) -> bool:
    with contextlib.suppress(ValueError, TypeError):
        return set(json.loads(description)) != {"shape"}
    return True


def note_layout(pages: list[Picture]) -> None:
    """Remember what the descriptions describe: the shapes of the pages as they were stored."""
    described = [page.metadata for page in pages if "description" in page.metadata]
    for metadata in described:
        if _says_more_than_its_shape(metadata["description"]):
            metadata["stack"] = True
    if described:
        shapes = [(page.pixels.shape, page.metadata.get("was_stored", 1) > 4) for page in pages]
        pages[0].metadata["layout"] = [(*own[1::-1], *own[2:]) if swaps else own for own, swaps in shapes]


def _with_new_ranges(item: Item, page: Picture) -> Item:
    """ImageJ's block would show each channel between its old black and white."""
    ranges = page.metadata.get("display_ranges", ())
    if item.key != _IMAGEJ_BLOCK or not ranges:
        return item
    span, layout = (
        ValueRange.of(page.pixels.dtype, page.metadata.get("value_range")),
        f"{item.value.order}{len(ranges)}d",
    )
    old, new = struct.pack(layout, *ranges), struct.pack(layout, *((span.low, span.high) * len(ranges))[: len(ranges)])
    return item._replace(value=item.value._replace(value=item.value.value.replace(old, new, 1)))


def imagej_hints(page: Any) -> dict[str, Any]:
    """In a stack, a palette is only a way to show gray values."""
    block = page.tags.valueof(_IMAGEJ_BLOCK)
    hints = {"display_ranges": tuple(np.ravel(block.get("Ranges", ())).tolist())} if isinstance(block, dict) else {}
    is_lookup = page.photometric == 3 and page.bitspersample == 8 and (page.parent.is_imagej or page.parent.is_ome)
    return hints | ({"colormap": page.colormap} if is_lookup else {})


def corrected(page: Picture, first: Picture, shapes: list[tuple[int, ...]], lost: list[str]) -> dict[str, Any]:
    """A page's metadata, with its description true of the file that is being written, or without it."""
    metadata = dict(page.metadata)
    if (text := metadata.pop("description", None)) is None:
        return metadata
    if first.metadata.get("layout") != shapes:
        if "stack" in metadata:
            lost.append("the stack's description (its pages have changed)")
        return metadata
    text = re.sub(rb',\s*"truncated": true', b"", text)
    if not _is_one_of_a_set(text):  # they state the file's old name
        text = re.sub(rb"<UUID[^<>]*>[^<]*</UUID>", b"", text)
    if metadata.get("is_changed"):
        text = re.sub(rb'\n(?:min|max)=[^\n]*|\sSignificantBits="\d+"', b"", text)
        if page.pixels.dtype.kind == "u":
            text = re.sub(rb'(<Pixels\s[^<>]*?\bType=")\w+', rb"\1" + page.pixels.dtype.name.encode(), text)
        metadata["items"] = [_with_new_ranges(item, page) for item in metadata.get("items", ())]
    return metadata | {"description": text}
