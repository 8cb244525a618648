"""A TIFF page's samples, whole or in a window. A segment is a tile or a strip."""

import itertools
import math
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC, PLANARCONFIG

from ...._runtime.buffers import Array
from ...._runtime.threads.limit import thread_count
from ..errors import detail_of, is_lack
from . import jpeg2000

_UNCONVERTED_SPACES = {3: "RGB", 4: "CMYK"}  # with these, a JPEG decoder leaves that many channels as they are


def segment_shape(tiff_page: Any) -> tuple[int, int]:
    if tiff_page.is_tiled:
        return tiff_page.tilelength, tiff_page.tilewidth
    return tiff_page.rowsperstrip, tiff_page.imagewidth


def _is_plain_jpeg(tiff_page: Any) -> bool:
    """Whether its samples are bands or planes, which a JPEG decoder would take for YCbCr."""
    is_color = tiff_page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR)
    is_ordinary = is_color and tiff_page.planarconfig == PLANARCONFIG.CONTIG
    return tiff_page.compression == COMPRESSION.JPEG and tiff_page.samplesperpixel > 1 and not is_ordinary


def _hides_nan(tiff_page: Any) -> bool:
    """LERC keeps NaN in a mask of its own, which tifffile drops."""
    return tiff_page.compression == COMPRESSION.LERC and tiff_page.dtype.kind == "f"


def _decode_lerc(encoded: bytes) -> Array:
    samples, valid = imagecodecs.lerc_decode(encoded, masks=True)
    samples = np.atleast_3d(samples)
    if valid is None:
        return samples
    planes = valid.reshape(-1, *samples.shape[:2])
    return np.where(np.moveaxis(planes, 0, 2), samples, np.nan)


def _decode_segment(tiff_page: Any, file: BinaryIO, index: int) -> Array:
    file.seek(tiff_page.dataoffsets[index])
    encoded = file.read(tiff_page.databytecounts[index])
    if len(encoded) < tiff_page.databytecounts[index]:
        raise EOFError("the file is cut short")
    if _hides_nan(tiff_page):
        return _decode_lerc(encoded)
    if jpeg2000.has_color_tiles(tiff_page):
        return jpeg2000.decode_rgb(tiff_page, encoded)
    if _is_plain_jpeg(tiff_page):
        space = _UNCONVERTED_SPACES.get(tiff_page.shaped[-1])
        samples = imagecodecs.jpeg8_decode(encoded, tables=tiff_page.jpegtables, colorspace=space, outcolorspace=space)
        return np.atleast_3d(samples)
    slices, _, _ = tiff_page.decode(encoded, index, jpegtables=tiff_page.jpegtables, jpegheader=tiff_page.jpegheader)
    return slices[0]


def _copy_part(target: Array, part: Array) -> None:
    if part.shape != target.shape:  # NumPy would repeat a lone row or channel
        raise EOFError("it is smaller than the tags say")
    target[...] = part


def _segment_starts(span: range, size: int) -> range:
    """Where the segments start that a span of rows or columns touches."""
    return range(span.start // size * size, span.stop, size)


def _overlap(span: range, start: int, size: int) -> tuple[slice, slice]:
    """What a span shares with the segment at `start`, counted within the span and within the segment."""
    low = max(start, span.start)
    high = min(start + size, span.stop)
    return slice(low - span.start, high - span.start), slice(low - start, high - start)


def read_window(
    tiff_page: Any, file: BinaryIO, rows: range, columns: range, nodata: float | None
) -> tuple[Array, Array | None]:
    """The samples as (H, W, C), and where a sparse file has none; None if it has all."""
    samples = np.zeros((len(rows), len(columns), tiff_page.samplesperpixel), tiff_page.dtype)
    absent = None
    height, width = segment_shape(tiff_page)
    segments_down = math.ceil(tiff_page.imagelength / height)
    segments_across = math.ceil(tiff_page.imagewidth / width)
    planes = range(tiff_page.shaped[0])
    channels_in_plane = tiff_page.shaped[-1]
    for plane, top, left in itertools.product(planes, _segment_starts(rows, height), _segment_starts(columns, width)):
        index = (plane * segments_down + top // height) * segments_across + left // width
        window_rows, segment_rows = _overlap(rows, top, height)
        window_columns, segment_columns = _overlap(columns, left, width)
        target = samples[window_rows, window_columns, plane : plane + channels_in_plane]
        try:
            if tiff_page.databytecounts[index]:
                _copy_part(target, _decode_segment(tiff_page, file, index)[segment_rows, segment_columns])
                continue
        except Exception as error:  # each codec has its own kinds
            if is_lack(error):
                raise
            segment = "tile" if tiff_page.is_tiled else "strip"
            raise ValueError(f"the {segment} at row {top}, column {left} is damaged{detail_of(error)}") from error
        if nodata:
            target[...] = nodata
        if absent is None:
            absent = np.zeros(samples.shape[:2], bool)
        absent[window_rows, window_columns] = True
    return samples, absent


def as_slices(tiff_page: Any, samples: Array) -> Array:
    """What tifffile gives for one page, or for several like it, as (slices, H, W, C)."""
    planes_last = np.moveaxis(samples.reshape(-1, *tiff_page.shaped), 1, -2)
    return planes_last.reshape(-1, tiff_page.imagelength, tiff_page.imagewidth, tiff_page.samplesperpixel)


def read_slices(tiff_page: Any, file: BinaryIO, nodata: float | None) -> tuple[Array, Array | None]:
    """All samples as (slices, H, W, C), and where a sparse file has none; None if it has all."""
    has_own_decoder = _is_plain_jpeg(tiff_page) or _hides_nan(tiff_page) or jpeg2000.has_color_tiles(tiff_page)
    is_beyond_tifffile = has_own_decoder or not all(tiff_page.databytecounts)
    if tiff_page.imagedepth == 1 and is_beyond_tifffile:
        rows = range(tiff_page.imagelength)
        columns = range(tiff_page.imagewidth)
        samples, absent = read_window(tiff_page, file, rows, columns, nodata)
        return samples[None], absent
    return as_slices(tiff_page, tiff_page.asarray(maxworkers=thread_count())), None
