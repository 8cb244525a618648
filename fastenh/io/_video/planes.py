"""A frame's planes as a `YUV`. Where that cannot be, as RGB, if FFmpeg would miss deep white or gray's range."""

import re
from typing import Any

import numpy as np

from ..._image.yuv import YUV
from ..._runtime.buffers import Array
from .._codecs.errors import Unsupported
from .formats import FULL_RANGE, bit_depth, described

_PLANAR = re.compile(r"(yuva?4\d\dp|gray)(9|10|12|14|16)le|gray")
_YUV = re.compile(r"yuvj?4(20|22|44)p((9|10|12|14|16)le)?")
_MATRICES = {1: "bt709", 2: "bt601", 5: "bt601", 6: "bt601", 9: "bt2020"}  # by their codes
# The weights of red and blue in the luma, by the code of the matrix. FFmpeg takes an unstated one for BT.601.
_WEIGHTS = {1: (0.2126, 0.0722), 4: (0.30, 0.11), 7: (0.212, 0.087), 9: (0.2627, 0.0593)}
# These are no mixes by such weights.
_OTHER_MATRICES = {
    8: "YCgCo",
    10: "BT.2020 with constant luminance",
    11: "SMPTE 2085",
    12: "derived from its primaries",
    13: "derived from its primaries, with constant luminance",
    14: "ICtCp",
    15: "IPT-C2",
    16: "YCgCo-Re",
    17: "YCgCo-Ro",
}
_BT601_WEIGHTS = 0.299, 0.114
# The limited range, at 8 bits.
_BLACK = 16
_LUMA_SPAN = 219
_CHROMA_SPAN = 224


def check_matrix(frame: Any) -> None:
    held = described(frame.format)
    if frame.colorspace in _OTHER_MATRICES and held.chroma_columns and not held.is_rgb:
        what = f"a video whose colour matrix is {_OTHER_MATRICES[frame.colorspace]}"
        raise Unsupported(what, "convert it to BT.709 or BT.2020 first")


def _sample_type(frame: Any) -> np.dtype[Any]:
    return np.dtype("<u2" if bit_depth(frame.format) > 8 else "u1")


def is_ours(pixel_format: Any) -> bool:
    return _PLANAR.fullmatch(pixel_format.name) is not None


def _samples(frame: Any, plane: Any) -> Array:
    """A view, without the padding at the ends of the rows."""
    rows = np.frombuffer(plane, np.uint8, plane.height * plane.line_size).view(_sample_type(frame))
    rows = rows.reshape(plane.height, -1)
    return rows[:, : plane.width]


def as_yuv(frame: Any) -> YUV | None:
    """A view of the frame's planes, if a `YUV` can describe them."""
    matrix = _MATRICES.get(frame.colorspace)
    if matrix is None or not _YUV.fullmatch(frame.format.name):
        return None
    is_full_range = frame.color_range == FULL_RANGE or frame.format.name.startswith("yuvj")
    y, u, v = (_samples(frame, plane) for plane in frame.planes)
    return YUV(y, u, v, matrix, is_full_range, bit_depth(frame.format))


def _matrix(frame: Any) -> Array:
    """From RGB to a luma from 0 to 1, and two chromas from -1/2 to 1/2."""
    red, blue = _WEIGHTS.get(frame.colorspace, _BT601_WEIGHTS)
    luma = np.array([red, 1 - red - blue, blue])
    return np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)], np.float32)


def _scales(frame: Any) -> list[tuple[int, int]]:
    """The level of zero and the span of luma, the two chromas and alpha."""
    bits = frame.format.components[0].bits
    top = 2**bits - 1
    middle = 2 ** (bits - 1)
    is_untagged_gray = len(frame.planes) == 1 and not frame.color_range
    if frame.color_range == FULL_RANGE or is_untagged_gray:
        return [(0, top), (middle, top), (middle, top), (0, top)]
    step = 2 ** (bits - 8)
    chroma = middle, _CHROMA_SPAN * step
    return [(_BLACK * step, _LUMA_SPAN * step), chroma, chroma, (0, top)]


def _block(frame: Any, plane: Any) -> tuple[int, int]:
    """The rows and columns of the pixels that share one of the plane's samples."""
    return -(-frame.height // plane.height), -(-frame.width // plane.width)


def to_rgb(frame: Any, keeps_alpha: bool) -> Array:
    values = np.zeros((4 if keeps_alpha else 3, frame.height, frame.width), np.float32)
    values[3:] = 1
    for target, plane, (zero, span) in zip(values, frame.planes, _scales(frame), strict=False):
        rows, columns = _block(frame, plane)
        scaled = (_samples(frame, plane) - np.float32(zero)) / np.float32(span)
        target[:] = scaled.repeat(rows, 0).repeat(columns, 1)[: frame.height, : frame.width]
    values[:3] = np.einsum("ij,jyx->iyx", np.linalg.inv(_matrix(frame)), values[:3])
    dtype = _sample_type(frame)
    white = np.iinfo(dtype).max
    values *= white
    return np.rint(values.clip(0, white)).transpose(1, 2, 0).astype(dtype.name, order="C")


def _block_means(values: Array, rows: int, columns: int) -> Array:
    if rows == columns == 1:
        return values
    whole = np.pad(values, [(0, -values.shape[0] % rows), (0, -values.shape[1] % columns)], "edge")
    parts = [whole[row::rows, column::columns] for row in range(rows) for column in range(columns)]
    return np.mean(parts, axis=0)


def from_rgb(pixels: Array, frame: Any) -> None:
    """Fill the planes of a frame, as its matrix and range say."""
    values = pixels.transpose(2, 0, 1).astype(np.float32, order="C")
    values /= np.iinfo(pixels.dtype).max
    values[:3] = np.einsum("ij,jyx->iyx", _matrix(frame), values[:3])
    top = 2 ** frame.format.components[0].bits - 1
    for source, plane, (zero, span) in zip(values, frame.planes, _scales(frame), strict=False):
        _samples(frame, plane)[:] = np.rint(_block_means(source, *_block(frame, plane)) * span + zero).clip(0, top)
