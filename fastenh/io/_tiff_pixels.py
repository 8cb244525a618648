"""A TIFF page's samples, whole or in a window, and what they display as."""

import itertools
import math
from typing import Any

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TIFF

from .._runtime.jit import Array
from .._runtime.pool import thread_count
from ._display import full_range, inks_to_rgb
from ._formats import Unsupported
from ._ranges import inverted

_COLORS = {PHOTOMETRIC.MINISWHITE: 1, PHOTOMETRIC.MINISBLACK: 1, PHOTOMETRIC.PALETTE: 1, PHOTOMETRIC.MASK: 1}
_COLORS |= {PHOTOMETRIC.RGB: 3, PHOTOMETRIC.SEPARATED: 4}
_ALPHAS = EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA


def _photometric(page: Any) -> Any:
    is_converted = page.photometric == PHOTOMETRIC.YCBCR and page.compression in (COMPRESSION.OJPEG, COMPRESSION.JPEG)
    return PHOTOMETRIC.RGB if is_converted else page.photometric


def check_supported(page: Any) -> None:
    if (kind := _photometric(page)) not in _COLORS:
        raise Unsupported(f"a TIFF in the colour space {getattr(kind, 'name', kind)}", "convert it to RGB or gray")
    if page.compression not in TIFF.DECOMPRESSORS:
        raise Unsupported(f"a TIFF with the compression {getattr(page.compression, 'name', page.compression)}")
    if page.dtype is None or page.dtype.kind == "c":
        raise Unsupported(
            f"a TIFF whose samples are {page.dtype or page.bitspersample}", "convert them to real numbers"
        )


def segment_shape(page: Any) -> tuple[int, int]:
    return (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, page.imagewidth)


def _is_plain_jpeg(page: Any) -> bool:
    """Whether its samples are bands or planes, which a JPEG decoder would take for YCbCr."""
    is_color = page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR) and page.planarconfig == 1
    return page.compression == COMPRESSION.JPEG and page.samplesperpixel > 1 and not is_color


def _hides_nan(page: Any) -> bool:
    """LERC keeps NaN in a mask of its own, which tifffile drops."""
    return page.compression == COMPRESSION.LERC and page.dtype.kind == "f"


def _decode(page: Any, file: Any, index: int) -> Array:
    file.seek(page.dataoffsets[index])
    encoded = file.read(page.databytecounts[index])
    if len(encoded) < page.databytecounts[index]:
        raise EOFError("the file is cut short")
    if _hides_nan(page):
        samples, valid = imagecodecs.lerc_decode(encoded, masks=True)
        samples = np.atleast_3d(samples)
        return (
            samples
            if valid is None
            else np.where(np.moveaxis(valid.reshape(-1, *samples.shape[:2]), 0, 2), samples, np.nan)
        )
    if not _is_plain_jpeg(page):
        return page.decode(encoded, index, jpegtables=page.jpegtables, jpegheader=page.jpegheader)[0][0]
    space = {3: "RGB", 4: "CMYK"}.get(page.shaped[-1])
    return np.atleast_3d(
        imagecodecs.jpeg8_decode(encoded, tables=page.jpegtables, colorspace=space, outcolorspace=space)
    )


def read_window(page: Any, file: Any, rows: range, columns: range, nodata: float | None) -> tuple[Array, Array | None]:
    """The samples as (H, W, C), and where a sparse file has none."""
    (height, width), shape = segment_shape(page), (len(rows), len(columns), page.samplesperpixel)
    samples, absent = np.full(shape, nodata or 0, page.dtype), None
    down, across = math.ceil(page.imagelength / height), math.ceil(page.imagewidth / width)
    tops, lefts = (range(own.start // size * size, own.stop, size) for own, size in ((rows, height), (columns, width)))
    for plane, top, left in itertools.product(range(page.shaped[0]), tops, lefts):
        index = (plane * down + top // height) * across + left // width
        y, x = max(top, rows.start), max(left, columns.start)
        window = (
            slice(y - rows.start, top + height - rows.start),
            slice(x - columns.start, left + width - columns.start),
        )
        target = samples[window][..., plane : plane + page.shaped[-1]]
        try:
            if page.databytecounts[index]:
                target[...] = _decode(page, file, index)[y - top :, x - left :][: len(target), : target.shape[1]]
                continue
        except Exception as error:  # each codec has its own kinds
            place = f"the {'tile' if page.is_tiled else 'strip'} at row {top}, column {left}"
            raise ValueError(f"{place} is damaged ({error})") from error
        absent = np.zeros(shape[:2], bool) if absent is None else absent
        absent[window] = True
    return samples, absent


def read_slices(page: Any, file: Any, metadata: dict[str, Any]) -> Array:
    """The samples as (depth, H, W, C)."""
    if page.imagedepth == 1 and (_is_plain_jpeg(page) or _hides_nan(page) or not all(page.databytecounts)):
        samples, absent = read_window(
            page, file, range(page.imagelength), range(page.imagewidth), metadata.get("nodata")
        )
        if absent is not None and "nodata" not in metadata:
            metadata["ignored"] = absent
        return samples[None]
    return as_slices(page, page.asarray(maxworkers=thread_count()))


def as_slices(page: Any, samples: Array) -> Array:
    """Those of one page, or of several like it."""
    planes = np.moveaxis(samples.reshape(-1, *page.shaped), 1, -2)
    return planes.reshape(-1, page.imagelength, page.imagewidth, page.samplesperpixel)


def _through_palette(page: Any, samples: Array, metadata: dict[str, Any]) -> Array:
    if (nodata := metadata.pop("nodata", None)) is not None:  # an index, whose colour others may share
        metadata["mask"] = (samples[..., 0] != nodata) & metadata.get("mask", True)
    palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
    return np.dstack([palette.astype(np.uint8)[samples[..., 0].astype(np.uint16)], samples[..., 1:].astype(np.uint8)])


def _make_straight(samples: Array) -> None:
    white, alpha = 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max, samples[..., -1:]
    straight = (samples[..., :-1] * (white / np.where(alpha > 0, alpha, white))).clip(max=white)
    samples[..., :-1] = straight if white == 1 else np.rint(straight)


def displayed(page: Any, samples: Array, metadata: dict[str, Any]) -> Array:
    """The pixels of (H, W, C) samples. The metadata follows."""
    kind = _photometric(page)
    if kind == PHOTOMETRIC.PALETTE and "colormap" not in metadata:
        return _through_palette(page, samples, metadata)
    if samples.dtype.kind in "bu" and page.bitspersample != 8 and np.max(page.bitspersample) < 16:
        white = 2 ** int(np.max(page.bitspersample)) - 1
        samples, metadata["bits"] = (
            full_range(samples, white if np.ndim(page.bitspersample) == 0 else 255),
            page.bitspersample,
        )
        if metadata.get("nodata"):
            metadata["nodata"] = full_range(np.array(metadata["nodata"]), white).item()
    colors = _COLORS[kind]
    extras = (*page.extrasamples, *[EXTRASAMPLE.UNSPECIFIED] * samples.shape[2])[: max(samples.shape[2] - colors, 0)]
    if extras == (EXTRASAMPLE.ASSOCALPHA,):
        _make_straight(samples)
    if kind == PHOTOMETRIC.MINISWHITE:
        samples[..., 0], metadata["is_inverted"] = inverted(samples[..., 0]), True
        if "nodata" in metadata:
            metadata["stored_nodata"] = metadata["nodata"]
            metadata["nodata"] = inverted(np.array(metadata["nodata"], samples.dtype)).item()
    if kind == PHOTOMETRIC.SEPARATED:
        samples, colors = np.dstack([inks_to_rgb(samples[..., :4], metadata), samples[..., 4:]]), 3
    if extras and extras not in [(alpha,) for alpha in _ALPHAS]:
        metadata |= {"bands": True, "extra_samples": tuple(map(int, extras))}
        metadata["alpha_band"] = next((colors + k for k, extra in enumerate(extras) if extra in _ALPHAS), None)
    return samples[..., 0] if samples.shape[2] == 1 else samples
