"""Turning a page upright, or back, together with all of its metadata that has a direction."""

from dataclasses import replace
from typing import Any

import numpy as np

from . import exif, xmp
from .records import Metadata, Page, TiffInfo
from .turns import TURNED, UPRIGHT, Turn


def stated_orientation(metadata: Metadata, tag: Any = None) -> int | None:
    """A TIFF's own tag comes first, then EXIF. XMP comes last, since programs that turn a picture often forget it."""
    stated: tuple[Any, ...] = tag, exif.orientation(metadata.exif), xmp.orientation(metadata.xmp)
    return next((int(orientation) for orientation in stated if orientation in (UPRIGHT, *TURNED)), None)


def stating(metadata: Metadata, orientation: int) -> Metadata:
    """With that orientation wherever EXIF or XMP has another, for viewers differ in which they obey."""
    if metadata.exif is not None and exif.orientation(metadata.exif) not in (None, orientation):
        metadata = replace(metadata, exif=exif.with_orientation(metadata.exif, orientation))
    if metadata.xmp is not None and xmp.orientation(metadata.xmp) not in (None, orientation):
        metadata = replace(metadata, xmp=xmp.with_orientation(metadata.xmp, orientation))
    return metadata


def _turned_pair(pair: tuple[Any, ...] | None, turn: Turn) -> tuple[Any, ...] | None:
    return pair[::-1] if pair is not None and turn.swaps else pair


def _turned_tiff_info(info: TiffInfo, turn: Turn) -> TiffInfo:
    if info.resolution is None:
        return info
    dpi, ratios, unit = info.resolution
    return replace(info, resolution=(_turned_pair(dpi, turn), _turned_pair(ratios, turn), unit))


def turned_metadata(metadata: Metadata, turn: Turn) -> Metadata:
    return replace(
        metadata,
        exif=None if metadata.exif is None else exif.turned(metadata.exif, turn),
        xmp=None if metadata.xmp is None else xmp.turned(metadata.xmp, turn),
        mask=None if metadata.mask is None else turn.pixels(metadata.mask),
        ignored=None if metadata.ignored is None else turn.pixels(metadata.ignored),
        dpi=_turned_pair(metadata.dpi, turn),
        aspect=_turned_pair(metadata.aspect, turn),
        tiff=_turned_tiff_info(metadata.tiff, turn),
    )


def _turned(page: Page, turn: Turn) -> Page:
    return Page(turn.pixels(page.pixels), turned_metadata(page.metadata, turn))


def upright(stored: Page, orientation: Any) -> Page:
    """The last step in reading a page: turn it as the orientation asks, so that no viewer turns it again."""
    metadata = stored.metadata.without_empty_blocks()
    if orientation not in TURNED:
        return Page(np.ascontiguousarray(stored.pixels), stating(metadata, UPRIGHT))
    turn = Turn(int(orientation), stored.pixels.shape)
    return _turned(Page(stored.pixels, metadata), turn).with_metadata(stored_orientation=turn.orientation)


def as_stored(page: Page) -> Page:
    """The page turned back, for a file in which something that cannot be turned lies over it."""
    if page.metadata.stored_orientation is None:
        return page
    turn = Turn.back_to(page.metadata.stored_orientation, page.pixels.shape)
    return _turned(page, turn).with_metadata(orientation=turn.stated)
