"""Choosing a codec, and fitting a picture to what its format can hold."""

import contextlib
import importlib
import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._runtime.parameters import integer
from .._runtime.values import ValueRange
from ._atomic import drafting
from ._picture import Picture

MAX_PIXELS = 1_000_000_000
QUALITY = 95

_WORDS = {
    "icc_profile": "the ICC profile",
    "exif": "EXIF",
    "xmp": "XMP",
    "iptc": "IPTC",
    "comment": "the comment",
    "stack": "the ImageJ or OME description (axes and calibration)",
    "dpi": "the resolution",
    "text": "the text fields",
    "geotiff": "the GeoTIFF tags",
    "nodata": "the nodata value",
    "color_chunks": "the gamma and primaries",
    "attributes": "the Zarr attributes",
    "inks": "CMYK (the picture is now RGB)",
}


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: str
    codec: str  # the module with read(file, format name, max_pixels) and write(path, format name, pages, quality)
    holds: str  # metadata keys, and any of: alpha, pages, 16-bit, anything (any type, any number of bands)


_FORMATS = [
    Format("JPEG", ".jpg .jpeg .jpe .jfif", "_pillow", "icc_profile exif xmp iptc comment dpi"),
    Format("PNG", ".png .apng", "_pillow", "icc_profile exif xmp dpi text color_chunks alpha pages 16-bit"),
    Format("WEBP", ".webp", "_pillow", "icc_profile exif xmp alpha pages"),
    Format("AVIF", ".avif", "_pillow", "icc_profile exif xmp alpha pages 16-bit"),
    Format("BMP", ".bmp", "_pillow", "dpi"),
    Format("GIF", ".gif", "_pillow", "alpha pages"),
    Format("PPM", ".ppm .pgm .pbm .pnm", "_pillow", "16-bit"),
    Format("TIFF", ".tif .tiff", "_tiff", "icc_profile exif xmp iptc dpi geotiff nodata alpha pages anything"),
    Format("HEIF", ".heic .heif", "_heif", "icc_profile exif xmp alpha pages 16-bit"),
    Format("NPY", ".npy", "_npy", "alpha pages anything"),
]
FORMATS = {suffix: kind for kind in _FORMATS for suffix in kind.suffixes.split()}
_SIGNATURES = {
    ".jpg": (b"\xff\xd8\xff",),
    ".png": (b"\x89PNG",),
    ".gif": (b"GIF8",),
    ".bmp": (b"BM",),
    ".ppm": (b"P1", b"P2", b"P3", b"P4", b"P5", b"P6"),
    ".tif": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    ".npy": (b"\x93NUMPY",),
}


def _codec(kind: Format) -> Any:
    return importlib.import_module(f".{kind.codec}", __package__)


def _identify(head: bytes) -> Format:
    if head[:4] == b"RIFF" and head[8:12] == b"WEBP":
        return FORMATS[".webp"]
    if head[4:8] == b"ftyp" and any(brand in head for brand in (b"avif", b"avis")):
        return FORMATS[".avif"]
    if head[4:8] == b"ftyp" and any(brand in head for brand in (b"heic", b"heix", b"mif1", b"msf1")):
        return FORMATS[".heic"]
    for suffix, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return FORMATS[suffix]
    raise ValueError("it is not an image in a known format" if head else "the file is empty")


def check_size(pixels: int, max_pixels: int) -> None:
    if pixels > max_pixels:
        raise ValueError(
            f"it claims {pixels:,} pixels, over the limit of {max_pixels:,} (max_pixels, or --max-pixels); "
            "--tiled takes a TIFF, Zarr or .npy of any size"
        )


@contextlib.contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[tuple[BinaryIO, Format]]:
    """The open file and its format. Whatever goes wrong with it is named."""
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise type(error)(f"cannot read {os.fspath(path)}: {error.strerror}") from None
    try:
        with file:
            kind = _identify(file.read(48))
            file.seek(0)
            yield file, kind
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each codec has its own kinds
        cause = error if type(error) is ValueError else f"it is damaged or cut short ({error})"
        raise ValueError(f"cannot read {os.fspath(path)}: {cause}") from error


def read_file(path: str | os.PathLike[str], max_pixels: int) -> Picture:
    with reading(path) as (file, kind):
        first, *others = _codec(kind).read(file, kind.name, max_pixels)
    return Picture(first.pixels, first.metadata, tuple(others))


def output_format(path: str | os.PathLike[str]) -> Format:
    if (kind := FORMATS.get(Path(path).suffix.lower())) is None:
        raise ValueError(f"cannot write {os.fspath(path)}: the name must end in one of {' '.join(FORMATS)}")
    return kind


def not_held(metadata: dict[str, Any], holds: Collection[str]) -> list[str]:
    return [words for key, words in _WORDS.items() if key in metadata and key not in holds]


def _fit(page: Picture, kind: Format, lost: list[str]) -> Picture:
    """The page as the format can hold it. What it cannot is added to `lost`."""
    pixels, holds = np.asarray(page.pixels), kind.holds.split()
    if pixels.ndim not in (2, 3) or pixels.size == 0:
        raise ValueError(f"pixels must have the shape (H, W) or (H, W, C), not {pixels.shape}")
    pixels = pixels[..., 0] if pixels.shape[2:] == (1,) else pixels
    lost += not_held(page.metadata, holds)
    if "anything" not in holds:
        if pixels.ndim == 3 and (pixels.shape[2] > 4 or (page.metadata.get("bands") and pixels.shape[2] != 3)):
            raise ValueError(f"{kind.name} cannot hold {pixels.shape[2]} bands; write TIFF or .npy")
        depth = np.dtype(np.uint16 if "16-bit" in holds and pixels.itemsize > 1 else np.uint8)
        if pixels.dtype != depth:
            if pixels.dtype.name != depth.name:
                lost.append(f"{pixels.dtype.name} (the picture is now {depth.name})")
            span = ValueRange.of(pixels.dtype, page._arguments()[1]["value_range"])
            shares = (np.nan_to_num(pixels.astype(np.float64), nan=span.low) - span.low) / (span.high - span.low)
            pixels = np.rint(shares.clip(0, 1) * np.iinfo(depth.name).max).astype(depth)
        if "alpha" not in holds and pixels.shape[2:] in ((2,), (4,)):
            white, colors = np.iinfo(depth.name).max, pixels[..., :-1]
            if pixels[..., -1].min() < white:
                lost.append("transparency (the picture now lies on white)")
                colors = white - np.rint((white - colors) * (pixels[..., -1:] / np.float32(white))).astype(depth)
            pixels = colors[..., 0] if colors.shape[2] == 1 else colors
    kept = {key: value for key, value in page.metadata.items() if key not in _WORDS or key in holds}
    return Picture(np.ascontiguousarray(pixels), kept)


def write_file(path: str | os.PathLike[str], picture: Picture, quality: int) -> str:
    """Write a picture, and say what its format could not hold."""
    kind, quality, pages = output_format(path), integer(1, 100).check("quality", quality), picture.pages
    codec, lost = _codec(kind), []
    # An animation's frames have one size, and 8 bits.
    is_animation = all(p.pixels.shape[:2] == pages[0].pixels.shape[:2] and p.pixels.itemsize == 1 for p in pages)
    if len(pages) > 1 and not ("pages" in kind.holds and (kind.codec != "_pillow" or is_animation)):
        why = " (an animation has 8 bits and one size)" if "pages" in kind.holds else ""
        pages, lost = pages[:1], [f"the {len(pages) - 1} pages after the first{why}"]
    try:
        pages = [_fit(page, kind, lost) for page in pages]
        with drafting(path) as draft:
            lost += codec.write(draft, kind.name, pages, quality)
    except (ValueError, RuntimeError) as error:
        raise ValueError(f"cannot write {os.fspath(path)}: {error}") from error
    return f"not kept in this {kind.name} file: {', '.join(dict.fromkeys(lost))}" if lost else ""
