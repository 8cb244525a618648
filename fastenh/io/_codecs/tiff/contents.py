"""Which of a TIFF's pages are images, which are their masks, and which we leave out."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import tifffile

from ..._metadata import tags
from ..._metadata.items import Content, Item
from ..errors import CUT_SHORT, camera_raw
from .faults.quirks import mend_tags

_MOSAICS = tifffile.PHOTOMETRIC.CFA, tifffile.PHOTOMETRIC.LINEAR_RAW
_RAW_COMPRESSIONS = 262, 32767, 32769, 32770, 34713, 65000, 65535  # the camera makers' own
_LONGEST_HEADER = 32  # bytes before the first page, in a file that keeps nothing else there
# How far an overview's height may be from that of the image, scaled down.
_OVERVIEW_SHARE = 0.02
_OVERVIEW_PIXELS = 1.5


class Contents(NamedTuple):
    images: list[Any]
    masks: dict[int, Any]  # by the offset of their image
    left_out: list[Item]


def open_tiff(file: Any) -> Any:
    """With each page read from its own tags: tifffile would guess those of some kinds, and miss the last."""
    return tifffile.TiffFile(file, offset=0, is_scanimage=False, is_lsm=False, _multifile=False)


def _is_raw(tiff_page: Any) -> bool:
    return (
        tags.DNG_VERSION in tiff_page.tags
        or tiff_page.photometric in _MOSAICS
        or tiff_page.compression in _RAW_COMPRESSIONS
    )


def _is_overview(tiff_page: Any, image: Any) -> bool:
    if not tiff_page.is_reduced:
        return False
    if re.search(r"\b(label|macro)\b", tiff_page.description, re.IGNORECASE):  # a photograph of a slide
        return False
    factor = image.imagewidth / max(tiff_page.imagewidth, 1)
    return factor > 1 and math.isclose(
        image.imagelength / factor, tiff_page.imagelength, rel_tol=_OVERVIEW_SHARE, abs_tol=_OVERVIEW_PIXELS
    )


def _is_mask_of(tiff_page: Any, image: Any) -> bool:
    return tiff_page.is_mask and tiff_page.shape[:2] == (image.imagelength, image.imagewidth)


def _headers(tiff: Any) -> Iterator[Item]:
    """Two programs keep a block between the file's header and its first page, to which no tag points."""
    first = tiff.pages.first
    if first.offset > _LONGEST_HEADER:
        if first.is_scanimage and tiff.is_bigtiff:
            yield Item("the ScanImage header")
        if first.is_micromanager:
            yield Item("the Micro-Manager header")


def _with_inner_pages(top: list[Any]) -> tuple[list[Any], list[Item]]:
    """All pages, and the name of those that cannot be read. Editors often keep the tag and drop what it points to."""
    everything = []
    unreadable = []
    for tiff_page in top:
        everything.append(tiff_page)
        try:
            everything += list(tiff_page.pages) if tiff_page.subifds else []
        except Exception:  # tifffile trips over such bytes in many ways
            unreadable.append(Item("the unreadable sub-images"))
    return everything, unreadable


def _full_images(tiff_pages: list[Any]) -> list[Any]:
    return [tiff_page for tiff_page in tiff_pages if not (tiff_page.is_reduced or tiff_page.is_mask)]


def contents_of(tiff: Any) -> Contents:
    top = list(tiff.pages)
    if not top:
        raise ValueError(CUT_SHORT)
    everything, left_out = _with_inner_pages(top)
    for tiff_page in everything:
        mend_tags(tiff_page)
    if any(map(_is_raw, everything)):
        raise camera_raw()
    images = _full_images(top) or _full_images(everything) or top[:1]
    offsets = {image.offset for image in images}
    masks = {}
    image = images[0]  # masks and overviews belong to the last image before them
    for tiff_page in everything:
        if tiff_page.offset in offsets:
            image = tiff_page
        elif _is_mask_of(tiff_page, image) and image.offset not in masks:
            masks[image.offset] = tiff_page
        elif _is_overview(tiff_page, image):
            left_out.append(Item("the overviews"))
        else:
            left_out.append(Item(Content(f"a further image of {tiff_page.imagewidth}×{tiff_page.imagelength} pixels")))
    return Contents(images, masks, [*left_out, *_headers(tiff)])
