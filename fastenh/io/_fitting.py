"""Fitting a picture to what a format can hold."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .._runtime.jit import Array
from . import _exif, _xmp
from ._display import stated_orientation
from ._formats import Format
from ._items import Content
from ._picture import Picture
from ._ranges import spread_over

_WORDS = {
    "icc_profile": "the ICC profile",
    "exif": "EXIF",
    "xmp": "XMP",
    "iptc": "IPTC",
    "comment": "the comment",
    "stack": "the stack's description (axes and calibration)",
    "dpi": "the resolution",
    "aspect": "the pixels' aspect ratio",
    "text": "the text fields",
    "geotiff": "the GeoTIFF tags",
    "nodata": "the nodata value",
    "mask": Content("the mask"),
    "color_chunks": "the gamma and primaries",
    "cicp": "the primaries and transfer",
    "attributes": "the Zarr attributes",
    "dimension_names": "the names of the axes",
    "inks": "CMYK (the picture is now RGB)",
}


def fit_metadata(metadata: dict[str, Any], home: str, holds: Collection[str], lost: list[str]) -> dict[str, Any]:
    """What a format can hold of it, and is still true. The rest is added to `lost`."""
    given = {"nodata"} if metadata.get("is_nodata_given") else set()  # it was not in the file
    lost += [words for key, words in _WORDS.items() if key in metadata and key not in holds and key not in given]
    left_behind = [item.name for item in metadata.get("items", ()) if item.home != home]
    lost += left_behind
    kept = {key: value for key, value in metadata.items() if key not in _WORDS or key in holds}
    # Only a file that can say how it is turned is stored as its input was.
    if not (home == "TIFF" or (home == "JPEG" and stated_orientation(kept))):
        kept.pop("has_overlay", None)
    if "exif" in kept:
        kept["exif"] = _exif.without_thumbnail(kept["exif"])
    if "xmp" in kept:
        kept["xmp"] = _xmp.without_thumbnail(kept["xmp"].encode() if isinstance(kept["xmp"], str) else kept["xmp"])
        if any(isinstance(name, Content) for name in left_behind):
            kept["xmp"] = _xmp.without_pointers(kept["xmp"])
    return kept


def _on_white(pixels: Array, lost: list[str]) -> Array:
    white, colors = np.iinfo(pixels.dtype).max, pixels[..., :-1]
    if pixels[..., -1].min() < white:
        lost.append(Content("transparency (the picture now lies on white)"))
        colors = white - np.rint((white - colors) * (pixels[..., -1:] / np.float32(white))).astype(pixels.dtype)
    return colors[..., 0] if colors.shape[2] == 1 else colors


def _fit(page: Picture, kind: Format, lost: list[str]) -> Picture:
    pixels, holds = np.asarray(page.pixels), kind.holds.split()
    if pixels.ndim not in (2, 3) or pixels.size == 0:
        raise ValueError(f"pixels must have the shape (H, W) or (H, W, C), not {pixels.shape}")
    pixels = pixels[..., 0] if pixels.shape[2:] == (1,) else pixels
    metadata = fit_metadata(page.metadata, kind.name, holds, lost)
    if "anything" not in holds:
        if pixels.ndim == 3 and (pixels.shape[2] > 4 or (metadata.get("bands") and pixels.shape[2] != 3)):
            raise ValueError(f"{kind.name} cannot hold {pixels.shape[2]} bands; write TIFF or .npy")
        depth = np.dtype(np.uint16 if "16-bit" in holds and pixels.itemsize > 1 else np.uint8)
        if pixels.dtype != depth:
            if pixels.dtype.name != depth.name:
                lost.append(f"{pixels.dtype.name} (the picture is now {depth.name})")
            pixels = spread_over(pixels, page._arguments()[1]["value_range"], depth)
        if "alpha" not in holds and pixels.shape[2:] in ((2,), (4,)):
            pixels = _on_white(pixels, lost)
    return Picture(np.ascontiguousarray(pixels), metadata)


def fit_pages(pages: list[Picture], kind: Format) -> tuple[list[Picture], list[str]]:
    """The pages as the format can hold them, and what it cannot."""
    lost, holds = list[str](), kind.holds.split()
    is_animation = all(p.pixels.shape[:2] == pages[0].pixels.shape[:2] and p.pixels.itemsize == 1 for p in pages)
    if len(pages) > 1 and not ("pages" in holds or ("frames" in holds and is_animation)):
        why = " (an animation has 8 bits and one size)" if "frames" in holds else ""
        pages, lost = pages[:1], [Content(f"the {len(pages) - 1} pages after the first{why}")]
    return [_fit(page, kind, lost) for page in pages], lost
