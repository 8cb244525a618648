"""TIFF and GeoTIFF, through tifffile."""

import math
import os
import re
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile

from .._runtime.pool import thread_count
from . import _tiff_pixels, _tiff_stacks, _tiff_tags
from ._display import as_stored, present, upright
from ._exif import ORIENTATION
from ._formats import camera_raw, check_size
from ._ifd import Dialect
from ._items import Content, Item, carried
from ._picture import Picture
from ._ranges import inverted

_DNG_VERSION, _MOSAICS, _RAW_COMPRESSIONS = 50706, (32803, 34892), (262, 32767, 32769, 32770, 34713, 65000, 65535)
_HEADER = 32  # bytes, at most, of a file's own
CLASSIC_BYTES = 3.8e9  # leaves room for samples that grow when they are compressed
MASK_OPTIONS = {"photometric": "mask", "subfiletype": 4, "compression": "zlib", "metadata": None, "software": False}


def open_tiff(file: Any) -> Any:
    """With each page read from its own tags: tifffile would guess those of some kinds, and miss the last."""
    return tifffile.TiffFile(file, offset=0, is_scanimage=False, is_lsm=False, _multifile=False)


def _is_overview(page: Any, main: Any) -> bool:
    factor = main.imagewidth / max(page.imagewidth, 1)
    is_named = re.search(r"\b(label|macro)\b", page.description, re.IGNORECASE)  # a photograph of a slide
    return (
        not is_named
        and factor > 1
        and math.isclose(main.imagelength / factor, page.imagelength, rel_tol=0.02, abs_tol=1.5)
    )


def _is_raw(page: Any) -> bool:
    return _DNG_VERSION in page.tags or page.photometric in _MOSAICS or page.compression in _RAW_COMPRESSIONS


def _headers(tiff: Any) -> list[Item]:
    """Two programs keep a block between the file's header and its first page, to which no tag points."""
    first = tiff.pages.first
    kinds = {"ScanImage": first.is_scanimage and tiff.is_bigtiff, "Micro-Manager": first.is_micromanager}
    return [Item(f"the {name} header") for name, is_found in kinds.items() if is_found and first.offset > _HEADER]


def sort_pages(tiff: Any) -> tuple[list[Any], dict[int, Any], list[Item]]:
    """The images, the masks by their image's place in the file, and the names of all other sub-images."""
    top = list(tiff.pages)
    inner = [sub for page in top if page.subifds for sub in page.pages]
    if any(map(_is_raw, top + inner)):
        raise camera_raw()
    whole = ([page for page in own if not (page.is_reduced or page.is_mask)] for own in (top, inner))
    images, masks, others = next(filter(None, whole), top[:1]), {}, []
    chosen, owner = {page.offset for page in images}, images[0]
    for page in (each for own in top for each in [own, *(own.pages if own.subifds else ())]):
        if page.offset in chosen:
            owner = page
        elif page.is_mask and page.shape[:2] == (owner.imagelength, owner.imagewidth) and owner.offset not in masks:
            masks[owner.offset] = page
        elif page.is_reduced and _is_overview(page, owner):
            others.append(Item("the overviews"))
        else:
            others.append(Item(Content(f"a further image of {page.imagewidth}×{page.imagelength} pixels")))
    return images, masks, others + _headers(tiff)


def page_metadata(file: BinaryIO, page: Any) -> dict[str, Any]:
    _tiff_pixels.check_supported(page)
    metadata = _tiff_tags.take_stock(file, page, _tiff_stacks.describes_layout(page))
    return present(metadata | _tiff_stacks.imagej_hints(page))


def _check_whole(tiff: Any, pages: list[Any]) -> None:
    ends = (
        offset + count for page in pages for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True)
    )
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    if max(ends, default=math.inf) > tiff.filehandle.size or tiff.filehandle.read(4).strip(b"\0"):
        raise ValueError("it is cut short")


def _read_page(file: BinaryIO, page: Any, mask: Any, series: Any) -> list[Picture]:
    shared, pictures = page_metadata(file, page), []
    if mask is not None:
        shared["mask"] = mask.asarray().reshape(page.imagelength, page.imagewidth) > 0
    slices = (
        _tiff_pixels.read_slices(page, file, shared)
        if series is None
        else _tiff_pixels.as_slices(page, series.asarray())
    )
    for samples in slices:
        metadata = dict(shared)
        pixels = _tiff_pixels.displayed(page, samples, metadata)
        if (hidden := _tiff_tags.all_bands_nodata(metadata, pixels)) is not None:
            metadata["ignored"] = hidden | metadata.get("ignored", False)
        pictures.append(upright(pixels, metadata, page.tags.valueof(ORIENTATION)))
        shared = {key: value for key, value in shared.items() if key not in ("description", "items", "exif")}
    return pictures


def read(file: BinaryIO, max_pixels: int) -> list[Picture]:
    with open_tiff(file) as tiff:
        if not len(tiff.pages):
            raise ValueError("it is cut short")
        (pages, masks, others), series = sort_pages(tiff), _tiff_stacks.truncated_series(tiff)
        sizes = (max(page.size // page.samplesperpixel, page.size // 4) for page in pages)
        check_size(sum(sizes) * (1 if series is None else series.size // pages[0].size), max_pixels)
        _check_whole(tiff, [*pages, *masks.values()])
        slices = {page.offset: _read_page(file, page, masks.get(page.offset), series) for page in pages}
    pictures = [picture for own in slices.values() for picture in own]
    if len(pictures) > 1:
        _tiff_stacks.note_axes(file, slices)
    _tiff_stacks.note_layout(pictures)
    pictures[0].metadata.update(present({"items": [*pictures[0].metadata.get("items", ()), *others]}))
    return pictures


def is_stored_inverted(metadata: dict[str, Any]) -> bool:
    """Only where the file's nodata value would otherwise change."""
    return "stored_nodata" in metadata and "nodata" in metadata


def stored_samples(pixels: Any, metadata: dict[str, Any]) -> Any:
    if is_stored_inverted(metadata):
        pixels = np.array(pixels)
        np.atleast_3d(pixels)[..., 0] = inverted(np.atleast_3d(pixels)[..., 0])
    return pixels


def page_options(page: Picture, is_big: bool) -> dict[str, Any]:
    """All that tifffile needs for a page but its samples."""
    metadata, channels = page.metadata, np.atleast_3d(page.pixels).shape[2]
    if metadata.get("bands") or channels > 4:
        extras = metadata.get("extra_samples", ())
        extras = extras if channels - len(extras) in (1, 3) and extras else ["unspecified"] * (channels - 1)
    else:
        extras = ["unassalpha"] * (1 - channels % 2)
    gray = "miniswhite" if is_stored_inverted(metadata) else "minisblack"
    if is_stored_inverted(metadata):
        metadata = metadata | {"nodata": inverted(np.array(metadata["nodata"], page.pixels.dtype)).item()}
    colormap = metadata.get("colormap") if page.pixels.dtype == np.uint8 and channels == 1 else None
    return _tiff_tags.options(metadata, is_big) | {
        "photometric": "rgb" if channels - len(extras) == 3 else gray if colormap is None else "palette",
        "colormap": colormap,
        "planarconfig": "contig" if channels > 1 else None,
        "extrasamples": extras or None,
        "compression": None if metadata.get("uncompressed") else "zlib",
        "predictor": page.pixels.dtype.kind in "ui" and not metadata.get("uncompressed"),
        "metadata": None,
        "maxworkers": thread_count(),
    }


def append_folders(path: Path, pages: list[Picture]) -> None:
    """Put EXIF's folders behind the file, and point the tags that held their places to them."""
    folders = [_tiff_tags.folders(page.metadata) for page in pages]
    if not any(folders):
        return
    with open_tiff(path) as tiff:
        dialect, written = Dialect(tiff.byteorder, tiff.is_bigtiff), (page for page in tiff.pages if not page.is_mask)
        tags = [(page.tags[entry.code - 1], entry) for page, own in zip(written, folders, strict=True) for entry in own]
    with path.open("r+b") as file:
        for tag, entry in tags:
            start = file.seek((file.seek(0, os.SEEK_END) + 1) // 2 * 2)
            file.write(dialect.pack(entry.children, start))
            file.seek(tag.offset)
            file.write(dialect.entry.pack(entry.code, tag.dtype, 1, dialect.offset.pack(start)))


def _write_page(writer: Any, page: Picture, is_contiguous: bool) -> None:
    pixels, options = stored_samples(page.pixels, page.metadata), page_options(page, writer.tiff.is_bigtiff)
    if page.metadata.get("bits") == 1 and pixels.ndim == 2 and not (pixels % 255).any():
        pixels, options["predictor"] = pixels > 0, False
    if page.metadata.get("has_planes") and pixels.ndim == 3:
        pixels, options["planarconfig"] = np.moveaxis(pixels, 2, 0), "separate"
    writer.write(pixels, contiguous=is_contiguous, **options)
    if "mask" in page.metadata:
        writer.write(page.metadata["mask"], **MASK_OPTIONS)


def write(path: Path, pages: list[Picture], quality: int) -> list[str]:
    pages = [as_stored(page) for page in pages] if pages[0].metadata.get("has_overlay") else pages
    lost, shapes, first = list[str](), [page.pixels.shape for page in pages], pages[0].metadata
    pages = [Picture(page.pixels, _tiff_stacks.corrected(page, pages[0], shapes, lost)) for page in pages]
    # ImageJ takes uncompressed slices to follow each other, which leaves no room for tags or masks of their own.
    is_contiguous = pages[0].metadata.get("description", b"").startswith(b"ImageJ=") and "uncompressed" in first
    if is_contiguous and any(carried(p.metadata, "TIFF") or {"mask", "exif"} & set(p.metadata) for p in pages[1:]):
        pages, is_contiguous = [Picture(p.pixels, p.metadata | {"uncompressed": False}) for p in pages], False
    is_big = sum(page.pixels.nbytes for page in pages) > CLASSIC_BYTES
    with tifffile.TiffWriter(path, bigtiff=is_big, byteorder=first.get("byte_order", "<"), ome=False) as writer:
        for page in pages:
            _write_page(writer, page, is_contiguous)
    append_folders(path, pages)
    if len(pages) > 1 and b"state." in first.get("exif", b""):
        with path.open("ab") as file:  # tifffile misses the last page of a ScanImage file that ends with it
            file.write(bytes(16))
    return lost
