"""JPEG 2000 tiles in colour. Many hold YCbCr, though the page's tags say RGB."""

from typing import Any

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC

from ...._runtime.buffers import Array
from ...._runtime.threads.limit import thread_count

_CODES = (
    COMPRESSION.APERIO_JP2000_YCBC,
    COMPRESSION.JPEG_2000_LOSSY,
    COMPRESSION.APERIO_JP2000_RGB,
    COMPRESSION.JPEG2000,
)

_CODESTREAM = b"\xff\x4f\xff\x51"  # a tile starts with it, unless JP2's boxes come first
_CHROMA_STEP_PLACE = 46  # the second component's step across, counted from the start of the codestream
_SIZES_END = 51  # with three components
_CODING_STYLE = b"\xff\x52"
_TRANSFORM_PLACE = 8  # the flag for the codec's own colour transform, counted from the coding style
_SYCC_BOX = b"colr\1\0\0\0\0\0\x12"

_YCBCR_TO_RGB = np.array([[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]])


def has_color_tiles(tiff_page: Any) -> bool:
    is_color = tiff_page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR) and tiff_page.shaped[-1] == 3
    return tiff_page.compression in _CODES and is_color and tiff_page.dtype is not None and tiff_page.dtype.kind == "u"


def _decodes_to_ycbcr(tiff_page: Any, encoded: bytes) -> bool:
    boxes, signature, rest = encoded.partition(_CODESTREAM)
    codestream = signature + rest
    if _SYCC_BOX in boxes or codestream[_CHROMA_STEP_PLACE] > 1:  # the decoder converts these itself
        return False
    has_transform = bool(codestream[codestream.index(_CODING_STYLE, _SIZES_END) + _TRANSFORM_PLACE])
    if tiff_page.photometric == PHOTOMETRIC.YCBCR:
        return not (has_transform and tiff_page.compression == COMPRESSION.APERIO_JP2000_RGB)
    if boxes:  # they name the colour space
        return False
    if tiff_page.compression == COMPRESSION.JPEG_2000_LOSSY:
        # libvips, which names no software, puts YCbCr through the transform that others use for RGB.
        return not has_transform or not tiff_page.software
    return tiff_page.compression == COMPRESSION.APERIO_JP2000_YCBC and not has_transform


def decode_rgb(tiff_page: Any, encoded: bytes) -> Array:
    samples = imagecodecs.jpeg2k_decode(encoded, planar=False, numthreads=thread_count())
    if not _decodes_to_ycbcr(tiff_page, encoded):
        return samples
    middle = 2 ** (tiff_page.bitspersample - 1)
    rgb = (samples - np.array([0.0, middle, middle])) @ _YCBCR_TO_RGB.T
    return np.rint(rgb).clip(0, 2 * middle - 1).astype(samples.dtype)
