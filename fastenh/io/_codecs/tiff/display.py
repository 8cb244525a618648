"""From a TIFF's samples to the pixels that a viewer shows. The metadata follows each step."""

from dataclasses import replace
from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TIFF

from ...._runtime.buffers import Array
from ..._metadata.records import Page
from ..._metadata.samples import full_range, inks_to_rgb, inverted, inverted_value
from ..errors import Unsupported
from . import jpeg2000

# How many of a pixel's samples make its colour. Any after those are extra samples.
_COLOR_SAMPLES = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.MASK: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_ALPHAS = EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA


def _color_space(tiff_page: Any) -> Any:
    """The colour space after decoding, in which a JPEG's YCbCr becomes RGB."""
    is_jpeg = tiff_page.compression in (COMPRESSION.OJPEG, COMPRESSION.JPEG) or jpeg2000.has_color_tiles(tiff_page)
    return PHOTOMETRIC.RGB if is_jpeg and tiff_page.photometric == PHOTOMETRIC.YCBCR else tiff_page.photometric


def _name(code: Any) -> object:
    return getattr(code, "name", code)


def check_supported(tiff_page: Any) -> None:
    space = _color_space(tiff_page)
    if space not in _COLOR_SAMPLES:
        raise Unsupported(f"a TIFF in the colour space {_name(space)}", "convert it to RGB or gray")
    if tiff_page.compression not in TIFF.DECOMPRESSORS:
        raise Unsupported(f"a TIFF with the compression {_name(tiff_page.compression)}")
    if tiff_page.predictor not in TIFF.UNPREDICTORS:
        raise Unsupported(f"a TIFF with the predictor {_name(tiff_page.predictor)}")
    if tiff_page.dtype is None or tiff_page.dtype.kind == "c":
        kind = tiff_page.dtype or f"of {tiff_page.bitspersample} bits in the format {_name(tiff_page.sampleformat)}"
        raise Unsupported(f"a TIFF whose samples are {kind}", "convert them to real numbers")


def _through_palette(page: Page, colormap: Array) -> Page:
    indices = page.pixels[..., 0]
    metadata = page.metadata
    if metadata.nodata is not None:  # it is an index, whose colour others may share
        mask = indices != metadata.nodata
        if metadata.mask is not None:
            mask &= metadata.mask
        metadata = replace(metadata, nodata=None, mask=mask)
    palette = colormap.T >> 8 if colormap.max() > 255 else colormap.T  # some programs store 8 bits, not 16
    colors = palette.astype(np.uint8)[indices.astype(np.uint16)]
    return Page(np.dstack([colors, page.pixels[..., 1:].astype(np.uint8)]), metadata)


def _at_full_range(page: Page, bits: Any) -> Page:
    """`bits` is a tuple if the channels differ, and then tifffile has spread them over 8 bits already."""
    white = 2 ** int(np.max(bits)) - 1
    nodata = page.metadata.nodata
    if nodata:
        nodata = full_range(np.array(nodata), white).item()
    pixels = full_range(page.pixels, white if np.ndim(bits) == 0 else 255)
    return Page(pixels, replace(page.metadata, bits=bits, nodata=nodata))


def _make_straight(samples: Array) -> None:
    """Undo the multiplication of the colours by alpha."""
    white = 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
    alpha = samples[..., -1:]
    straight = (samples[..., :-1] * (white / np.where(alpha > 0, alpha, white))).clip(max=white)
    samples[..., :-1] = straight if white == 1 else np.rint(straight)


def _with_black_at_zero(page: Page) -> Page:
    page.pixels[..., 0] = inverted(page.pixels[..., 0])
    stored = page.metadata.nodata
    nodata = None if stored is None else inverted_value(stored, page.pixels.dtype)
    return page.with_metadata(is_inverted=True, nodata=nodata, stored_nodata=stored)


def _without_inks(page: Page) -> Page:
    inks = _COLOR_SAMPLES[PHOTOMETRIC.SEPARATED]
    rgb = inks_to_rgb(Page(page.pixels[..., :inks], page.metadata))
    return Page(np.dstack([rgb.pixels, page.pixels[..., inks:]]), rgb.metadata)


def _as_bands(page: Page, extras: tuple[int, ...]) -> Page:
    first_extra = page.pixels.shape[2] - len(extras)
    alpha_band = next((band for band, extra in enumerate(extras, first_extra) if extra in _ALPHAS), None)
    tiff = replace(page.metadata.tiff, extra_samples=tuple(map(int, extras)))
    return page.with_metadata(has_bands=True, alpha_band=alpha_band, tiff=tiff)


def displayed(tiff_page: Any, page: Page) -> Page:
    """What a page of (H, W, C) samples displays as. The samples may be changed in place."""
    space = _color_space(tiff_page)
    if space == PHOTOMETRIC.PALETTE and page.metadata.tiff.colormap is None:
        return _through_palette(page, tiff_page.colormap)
    bits = tiff_page.bitspersample
    if page.pixels.dtype.kind in "bu" and bits != 8 and np.max(bits) < 16:
        page = _at_full_range(page, bits)

    extra_count = max(page.pixels.shape[2] - _COLOR_SAMPLES[space], 0)
    extras = (*tiff_page.extrasamples, *[EXTRASAMPLE.UNSPECIFIED] * extra_count)[:extra_count]
    if extras == (EXTRASAMPLE.ASSOCALPHA,):
        _make_straight(page.pixels)
    if space == PHOTOMETRIC.MINISWHITE:
        page = _with_black_at_zero(page)
    if space == PHOTOMETRIC.SEPARATED:
        page = _without_inks(page)
    is_only_alpha = extra_count == 1 and extras[0] in _ALPHAS
    if extras and not is_only_alpha:
        page = _as_bands(page, extras)
    return Page(page.pixels[..., 0], page.metadata) if page.pixels.shape[2] == 1 else page
