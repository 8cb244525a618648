"""A page's metadata as the keywords of tifffile's writer."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...._runtime.threads.limit import thread_count
from ..._metadata import exif, sidecars, tags
from ..._metadata.ifd import ASCII, BYTE, IFD, LONG, LONG8, SHORT, UNDEFINED, Entry
from ..._metadata.records import MOST_CHANNELS, ExtraTag, Metadata, Page
from ..._metadata.samples import inverted_value
from . import roles
from .metadata import as_extra_tag

MASK_OPTIONS = {"photometric": "mask", "subfiletype": 4, "compression": "zlib", "metadata": None, "software": False}

_ANY_COUNT = 0  # tifffile counts the bytes of a value itself


def byte_order(metadata: Metadata) -> str:
    return metadata.tiff.byte_order or "<"


def is_stored_inverted(metadata: Metadata) -> bool:
    """White is written as 0 only where the file's nodata value would otherwise change."""
    return metadata.stored_nodata is not None and metadata.nodata is not None


def takes_predictor(dtype: np.dtype[Any]) -> bool:
    """Differences of integers compress better, but few programs know them at 64 bits."""
    return dtype.kind in "ui" and dtype.itemsize <= 4


def exif_folders(metadata: Metadata) -> list[Entry]:
    return [entry for entry in exif.entries(metadata.exif) if entry.children]


def placeholder_code(folder: Entry) -> int:
    """tifffile writes no EXIF folders, so the code just before a folder's holds its place among the sorted tags."""
    return folder.code - 1


def _copied_tags(metadata: Metadata, from_exif: dict[int, Entry]) -> list[ExtraTag]:
    """The tags of a TIFF input, and those in EXIF's first folder for which there is no other source."""
    carried = [item.value for item in metadata.carried(roles.FORMAT_NAME)]
    taken = {*roles.POINTING, *roles.BLOCKS, tags.GDAL_NODATA, *(entry.code for entry in carried)}
    entries = carried + [entry for code, entry in from_exif.items() if code not in taken]
    return [as_extra_tag(entry) for entry in entries]


def _geo_tags(metadata: Metadata) -> Iterator[ExtraTag]:
    for code, kind, count, value in metadata.tiff.geotiff or ():
        if code == tags.GDAL_METADATA and metadata.is_changed and isinstance(value, bytes):
            value = sidecars.without_statistics(value)
        yield code, kind, count, value


def _stated_tags(page: Page, is_big: bool) -> Iterator[ExtraTag]:
    """The tags for the metadata that has fields of its own."""
    metadata = page.metadata
    if metadata.nodata is not None:
        nodata = inverted_value(metadata.nodata, page.pixels.dtype) if is_stored_inverted(metadata) else metadata.nodata
        yield tags.GDAL_NODATA, ASCII, _ANY_COUNT, repr(np.asarray(nodata).item())
    if metadata.orientation is not None:
        yield tags.ORIENTATION, SHORT, 1, metadata.orientation
    if metadata.xmp is not None:
        yield tags.XMP, BYTE, _ANY_COUNT, metadata.xmp
    if metadata.iptc is not None:
        yield tags.IPTC, UNDEFINED, _ANY_COUNT, metadata.iptc
    if metadata.icc_profile is not None:
        yield tags.ICC_PROFILE, UNDEFINED, _ANY_COUNT, metadata.icc_profile
    for folder in exif_folders(metadata):
        yield placeholder_code(folder), LONG8 if is_big else LONG, 1, 0


def _tag_options(page: Page, is_big: bool) -> dict[str, Any]:
    metadata = page.metadata
    from_exif = {
        entry.code: entry
        for entry in exif.entries(metadata.exif)
        if entry.code not in roles.STORAGE and entry.kind < IFD
    }
    # tifffile has keywords for these two.
    caption = from_exif.pop(tags.IMAGE_DESCRIPTION).value if tags.IMAGE_DESCRIPTION in from_exif else None
    software = from_exif.pop(tags.SOFTWARE).value if tags.SOFTWARE in from_exif else None

    extra_tags = [*_copied_tags(metadata, from_exif), *_geo_tags(metadata), *_stated_tags(page, is_big)]
    description = metadata.stack.description
    if description is None:
        description = caption
    elif caption:  # a stack's description must come first
        extra_tags.append((tags.IMAGE_DESCRIPTION, ASCII, _ANY_COUNT, caption))
    is_written_once = True
    return {
        "description": description,
        "software": software or False,
        "extratags": [
            (code, kind, count, value, is_written_once)
            for code, kind, count, value in extra_tags
            if count or isinstance(value, bytes | str)
        ],
    }


def _resolution_options(metadata: Metadata) -> dict[str, Any]:
    if metadata.tiff.resolution is not None:
        dpi, ratios, unit = metadata.tiff.resolution
        if dpi == metadata.dpi:  # nobody has changed it, so it is written exactly as it was
            return {"resolution": ratios, "resolutionunit": unit}
    if metadata.dpi is None and metadata.aspect is not None:
        return {"resolution": metadata.aspect, "resolutionunit": tags.NO_UNIT}
    return {"resolution": metadata.dpi}


def _extra_samples(metadata: Metadata, channels: int) -> list[Any]:
    """What the channels after gray or RGB are."""
    if not metadata.has_bands and channels <= MOST_CHANNELS:
        return ["unassalpha"] if channels in (2, 4) else []
    stated = metadata.tiff.extra_samples
    if stated and channels - len(stated) in (1, 3):
        return list(stated)
    return ["unspecified"] * (channels - 1)


def _color_options(page: Page) -> dict[str, Any]:
    channels = np.atleast_3d(page.pixels).shape[2]
    extras = _extra_samples(page.metadata, channels)
    colormap = page.metadata.tiff.colormap if page.pixels.dtype == np.uint8 and channels == 1 else None
    if channels - len(extras) == 3:
        photometric = "rgb"
    elif colormap is not None:
        photometric = "palette"
    else:
        photometric = "miniswhite" if is_stored_inverted(page.metadata) else "minisblack"
    return {
        "photometric": photometric,
        "colormap": colormap,
        "planarconfig": "contig" if channels > 1 else None,
        "extrasamples": extras or None,
    }


def page_options(page: Page, is_big: bool) -> dict[str, Any]:
    """All that tifffile needs for a page but its samples."""
    is_compressed = not page.metadata.tiff.is_uncompressed
    return {
        **_tag_options(page, is_big),
        **_resolution_options(page.metadata),
        **_color_options(page),
        "compression": "zlib" if is_compressed else None,
        "predictor": is_compressed and takes_predictor(page.pixels.dtype),
        "metadata": None,
        "maxworkers": thread_count(),
    }
