"""TIFF and GeoTIFF, through tifffile."""

import contextlib
import math
import struct
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL import Image, TiffImagePlugin
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from .._runtime.jit import Array
from .._runtime.pool import thread_count
from ._display import ORIENTATION, full_range, inks_to_rgb, mark_upright, upright
from ._files import check_size
from ._picture import Picture

_XMP, _IPTC, _ICC, _NODATA = 700, 33723, 34675, 42113
_GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112, 50844)
_EXIF_TEXTS = (270, 271, 272, 305, 306, 315, 33432)  # description, make, model, software, time, artist, copyright
_EXIF_FOLDERS = (34665, 34853)  # exposure and GPS
_INTEROPERABILITY = 40965
_PER_INCH = {2: 1.0, 3: 2.54}


def _exif(file: BinaryIO, page: Any) -> bytes | None:
    exif = Image.Exif()
    for code in _EXIF_TEXTS:
        text = page.tags.valueof(code)
        # A description of the file's own layout would be untrue of another.
        if isinstance(text, str) and text and not (code == 270 and (page.is_shaped or page.is_imagej or page.is_ome)):
            exif[code] = text.encode()
    if any(code in page.tags for code in _EXIF_FOLDERS):
        file.seek(0)
        (stored := Image.Exif()).load_from_fp(file)
        exif.update({code: folder for code in _EXIF_FOLDERS if (folder := _folder(stored, code))})
    return exif.tobytes() if exif else None


def _folder(exif: Any, code: int) -> dict[int, Any]:
    return {tag: value for tag, value in exif.get_ifd(code).items() if tag != _INTEROPERABILITY}


def _entry(tag: Any) -> tuple[Any, ...]:
    """A tag as tifffile writes it: text as it was stored, numbers free of the file's byte order."""
    value = tag.astuple()[3] if tag.dtype == tifffile.DATATYPE.ASCII else tuple(np.ravel(tag.value).tolist())
    return tag.code, int(tag.dtype), tag.count, value


def page_metadata(file: BinaryIO, page: Any) -> dict[str, Any]:
    tags = page.tags
    metadata = {"icc_profile": tags.valueof(_ICC), "exif": _exif(file, page), "xmp": tags.valueof(_XMP)}
    metadata["xmp"] = metadata["xmp"].encode() if isinstance(metadata["xmp"], str) else metadata["xmp"]
    if "XResolution" in tags and page.resolutionunit in _PER_INCH and min(page.resolution) > 0:
        metadata["dpi"] = tuple(value * _PER_INCH[page.resolutionunit] for value in page.resolution)
    metadata["geotiff"] = [_entry(tags[code]) for code in _GEO_TAGS if code in tags] or None
    with contextlib.suppress(KeyError, ValueError, OverflowError):
        nodata = float(tags[_NODATA].value)
        if page.dtype.kind == "f" and math.isclose(abs(nodata), most := float(np.finfo(page.dtype).max), rel_tol=1e-5):
            nodata = math.copysign(most, nodata)  # the tag is text, and often rounded
        metadata["nodata"] = nodata if page.dtype.kind == "f" else page.dtype.type(int(nodata)).item()
    metadata["iptc"] = tags[_IPTC].astuple()[3] if _IPTC in tags else None
    metadata["stack"] = page.is_imagej or page.is_ome or None
    metadata["uncompressed"] = page.compression == 1 or None
    return metadata


def _samples(page: Any) -> Array:
    displayed(page, np.zeros((1, 1, page.samplesperpixel), page.dtype), {})  # refuses what it cannot show
    samples = page.asarray(maxworkers=thread_count())
    return np.moveaxis(samples, 0, -1) if page.axes == "SYX" else samples.reshape(page.imagelength, page.imagewidth, -1)


def displayed(page: Any, samples: Array, metadata: dict[str, Any]) -> Array:
    kind = page.photometric
    if kind == PHOTOMETRIC.YCBCR and page.compression in (6, 7):
        kind = PHOTOMETRIC.RGB  # JPEG's decoder converts it
    colors = {PHOTOMETRIC.RGB: 3, PHOTOMETRIC.SEPARATED: 4}.get(kind, 1)
    if kind not in (0, 1, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE, PHOTOMETRIC.SEPARATED) or page.imagedepth > 1:
        what = "a volume" if page.imagedepth > 1 else f"the colour space {getattr(kind, 'name', kind)}"
        raise ValueError(f"a TIFF that holds {what} is not supported; convert it to RGB or gray pages")
    if kind == PHOTOMETRIC.PALETTE:
        palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
        return np.dstack(
            [palette.astype(np.uint8)[samples[..., 0].astype(np.uint16)], samples[..., 1:].astype(np.uint8)]
        )
    if samples.dtype.kind in "bu" and page.bitspersample < 16 and page.bitspersample != 8:
        samples, metadata["bits"] = full_range(samples, 2**page.bitspersample - 1), page.bitspersample
        if metadata.get("nodata"):
            metadata["nodata"] = full_range(np.array(metadata["nodata"]), 2**page.bitspersample - 1).item()
    white = 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
    extras = tuple(page.extrasamples) if samples.shape[2] == colors + 1 else ()
    if extras == (EXTRASAMPLE.ASSOCALPHA,):
        straight = (samples[..., :colors] * (white / np.where(samples[..., -1:] > 0, samples[..., -1:], white))).clip(
            max=white
        )
        samples[..., :colors] = straight if white == 1 else np.rint(straight)
    if kind == PHOTOMETRIC.MINISWHITE:
        samples[..., 0] = 1 - samples[..., 0] if white == 1 else ~samples[..., 0]
    if samples.shape[2] > colors and extras not in ((EXTRASAMPLE.ASSOCALPHA,), (EXTRASAMPLE.UNASSALPHA,)):
        metadata |= {"bands": True, "bands_start_with_rgb": kind == PHOTOMETRIC.RGB}
    if kind == PHOTOMETRIC.SEPARATED:
        return np.dstack([inks_to_rgb(samples[..., :4], metadata), samples[..., 4:]])
    return samples[..., 0] if samples.shape[2] == 1 else samples


def read(file: BinaryIO, kind: str, max_pixels: int) -> list[Picture]:
    pictures = []
    with tifffile.TiffFile(file) as tiff:
        # Overviews and masks only repeat a page.
        pages = [page for page in tiff.pages if not (page.is_reduced or page.is_mask)] or [tiff.pages.first]
        check_size(sum(max(page.imagelength * page.imagewidth, page.size // 4) for page in pages), max_pixels)
        if (tiff.is_imagej or tiff.is_shaped or tiff.is_stk) and any(series.is_truncated for series in tiff.series):
            raise ValueError("it is a stack stored as one page, which is not supported; save it with a page a slice")
        size = tiff.filehandle.size
        ends = [
            offset + count
            for page in pages
            for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True)
        ]
        tiff.filehandle.seek(tiff.pages.next_page_offset)
        if max(ends) > size or tiff.filehandle.read(4) != bytes(4):
            raise ValueError("it is cut short")
        for page in pages:
            metadata, orientation = page_metadata(file, page), page.tags.valueof(ORIENTATION)
            pixels = np.ascontiguousarray(displayed(page, _samples(page), metadata))
            pictures.append(Picture(upright(pixels, orientation), mark_upright(metadata, orientation)))
        if tiff.is_imagej and set(tiff.series[0].axes) & set("ZT"):
            for number, picture in enumerate(pictures):
                picture.metadata.update(is_stack=True, channel=number % tiff.imagej_metadata.get("channels", 1))
    return pictures


def write_page(writer: Any, page: Picture, exif: Any, **overrides: Any) -> None:
    pixels, metadata = page.pixels, page.metadata
    channels, is_bands = np.atleast_3d(pixels).shape[2], metadata.get("bands") or pixels.shape[2:] > (4,)
    colors = 3 if (metadata.get("bands_start_with_rgb") if is_bands else channels > 2) else 1
    text = {
        code: value.encode("latin-1", "replace") if isinstance(value, str) else value
        for code in _EXIF_TEXTS
        if (value := exif.get(code))
    }
    tags = [*metadata.get("geotiff", []), *((code, "s", 0, text[code]) for code in text if code not in (270, 305))]
    if metadata.get("orientation"):  # of pixels that were left as they are stored
        tags.append((ORIENTATION, "H", 1, metadata["orientation"]))
    if "nodata" in metadata:
        tags.append((_NODATA, "s", 0, repr(metadata["nodata"])))
    for code, kind, key in (_XMP, 1, "xmp"), (_IPTC, 7, "iptc"):
        if key in metadata:
            tags.append((code, kind, len(metadata[key]), metadata[key]))
    # tifffile writes no EXIF folders, so the codes just before theirs hold their places.
    tags += [(code - 1, "I", 1, 0) for code in _EXIF_FOLDERS if _folder(exif, code) and not writer.tiff.is_bigtiff]
    if metadata.get("bits") == 1 and pixels.ndim == 2 and not (pixels % 255).any():
        pixels = pixels > 0
    options = dict(
        data=pixels,
        photometric="rgb" if colors == 3 else "minisblack",
        planarconfig="contig" if channels > 1 else None,
        extrasamples=["unspecified" if is_bands else "unassalpha"] * (channels - colors) or None,
        compression=None if metadata.get("uncompressed") else "zlib",
        predictor=pixels.dtype.kind in "ui" and not metadata.get("uncompressed"),
        resolution=metadata.get("dpi"),
        iccprofile=metadata.get("icc_profile"),
        description=text.get(270),
        software=text.get(305, False),
        metadata=None,
        extratags=tags,
        maxworkers=thread_count(),
    )
    writer.write(**options | overrides)


def append_folders(path: Path, exifs: list[Any]) -> None:
    with tifffile.TiffFile(path) as tiff:
        places = [
            (page.tags[code - 1].offset, code, _folder(exif, code))
            for page, exif in zip(tiff.pages, exifs, strict=True)
            for code in _EXIF_FOLDERS
            if code - 1 in page.tags
        ]
    with path.open("r+b") as file:
        for place, code, entries in places:
            folder = TiffImagePlugin.ImageFileDirectory_v2(group=code)
            folder.update(entries)
            start = file.seek(file.seek(0, 2) + 1 & ~1)
            file.write(folder.tobytes(start))
            file.seek(place)
            file.write(struct.pack("<HHII", code, 4, 1, start))


def write(path: Path, kind: str, pages: list[Picture], quality: int) -> list[str]:
    exifs, is_big = [Image.Exif() for _ in pages], sum(page.pixels.nbytes for page in pages) > 4e9
    with tifffile.TiffWriter(path, bigtiff=is_big, byteorder="<") as writer:
        for page, exif in zip(pages, exifs, strict=True):
            exif.load(page.metadata.get("exif", b""))
            write_page(writer, page, exif)
    append_folders(path, exifs)
    return ["EXIF's exposure and GPS data beyond 4 GB"] * (is_big and any(code in exifs[0] for code in _EXIF_FOLDERS))
