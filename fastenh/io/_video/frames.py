"""The pixels of one frame: through the method in place, or else by way of RGB to the encoder's format."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._image.yuv import YUV
from ..._runtime.buffers import Array
from ..._runtime.threads.limit import thread_count
from . import planes
from .canvas import Canvas
from .formats import COLOR_TAGS, bit_depth, has_alpha

# The flags of swscale, FFmpeg's converter.
_SWS_POINT = 0x10
_SWS_AREA = 0x20
_SWS_ACCURATE_RND = 0x40000
# Chroma is repeated on the way to RGB and averaged on the way back, which restores it exactly.
_REPEAT_CHROMA = _SWS_POINT | _SWS_ACCURATE_RND
_AVERAGE_CHROMA = _SWS_AREA | _SWS_ACCURATE_RND
_PICTURE_TYPE_NONE = 0
_PLANAR_BYTES = "yuv420p", "yuv422p", "yuv444p"
_PACKED_422 = "uyvy422", "yuyv422", "yvyu422"


def _plane_bytes(plane: Any) -> Array:
    """A view of a plane's rows, with the padding at their ends."""
    return np.frombuffer(plane, np.uint8, plane.height * plane.line_size).reshape(plane.height, -1)


def _copy_planes(source: Any, target: Any) -> None:
    for source_plane, target_plane in zip(source.planes, target.planes, strict=True):
        width = min(source_plane.line_size, target_plane.line_size)
        _plane_bytes(target_plane)[:, :width] = _plane_bytes(source_plane)[:, :width]


class Enhancer(NamedTuple):
    of_rgb: Callable[[Array], Array]
    in_place: Callable[[YUV], object] | None = None


class FrameConverter:
    """Turns a decoded frame into the one to encode. That is the same frame with new pixels, so it keeps all else."""

    def __init__(self, av: Any, encoder: Any, canvas: Canvas, enhancer: Enhancer) -> None:
        self.canvas = canvas
        self._av = av
        self._encoder = encoder
        self._enhancer = enhancer
        self._to_rgb = av.video.reformatter.VideoReformatter()
        self._from_rgb = av.video.reformatter.VideoReformatter()
        self._to_encoder_format = av.video.reformatter.VideoReformatter()

    def __call__(self, frame: Any) -> Any:
        result = frame if self._enhance_in_place(frame) else self._by_way_of_rgb(frame)
        result.pict_type = _PICTURE_TYPE_NONE  # the encoder chooses its own key frames
        return result

    def _enhance_in_place(self, frame: Any) -> bool:
        """Returns False if the frame cannot go to the encoder as it lies."""
        encoder = self._encoder
        form = frame.width, frame.height, frame.format.name, frame.colorspace, frame.color_range
        fits = form == (encoder.width, encoder.height, encoder.pix_fmt, encoder.colorspace, encoder.color_range)
        if self._enhancer.in_place is None or not fits or self.canvas.crop or planes.as_yuv(frame) is None:
            return False
        frame.make_writable()  # the decoder may still need it
        yuv: Any = planes.as_yuv(frame)
        self._enhancer.in_place(yuv)
        self._tag(frame)
        return True

    def _tag(self, frame: Any) -> None:
        for tag in COLOR_TAGS:
            setattr(frame, tag, getattr(self._encoder, tag))

    def _by_way_of_rgb(self, frame: Any) -> Any:
        encoder = self._encoder
        width, height = encoder.width, encoder.height
        rgb_format = self._rgb_format(frame)
        pixels = self._rgb_pixels(frame, rgb_format)
        enhanced = self.canvas.fitted(self._av, self._enhancer.of_rgb(self.canvas.shown(pixels)), rgb_format)

        result = self._to_encoder_format.reformat(frame, width, height, encoder.pix_fmt)
        is_unpacked = frame.format.name in _PACKED_422 and encoder.pix_fmt == "yuv422p"
        is_converted = result is not frame and not is_unpacked
        self._tag(result)
        # RGB cannot hold every colour of YUV, so an unchanged frame keeps the pixels that it came with.
        if is_converted or not np.array_equal(enhanced, pixels):
            self._replace_pixels(result, enhanced, rgb_format)
        return result

    def _rgb_format(self, frame: Any) -> str:
        keeps_alpha = has_alpha(self._encoder.format)
        if bit_depth(frame.format) > 8:
            return "rgba64le" if keeps_alpha else "rgb48le"
        return "rgba" if keeps_alpha else "rgb24"

    def _rgb_pixels(self, frame: Any, rgb_format: str) -> Array:
        # FFmpeg's way to 8-bit RGB is up to two levels too dark, which a deeper output would keep.
        is_deepened = planes.is_ours(self._encoder.format) and frame.format.name in _PLANAR_BYTES
        if planes.is_ours(frame.format) or is_deepened:
            return planes.to_rgb(frame, has_alpha(self._encoder.format))
        return self._to_rgb.reformat(
            frame, format=rgb_format, interpolation=_REPEAT_CHROMA, threads=thread_count()
        ).to_ndarray()

    def _replace_pixels(self, frame: Any, pixels: Array, rgb_format: str) -> None:
        frame.make_writable()
        if planes.is_ours(frame.format):
            planes.from_rgb(pixels, frame)
            return
        if pixels.itemsize > 1 and bit_depth(frame.format) == 8:  # FFmpeg would put white above its level
            pixels = np.rint(pixels / np.float32(257)).astype(np.uint8)
            rgb_format = "rgba" if has_alpha(frame.format) else "rgb24"
        rgb_frame = self._av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), rgb_format)
        rgb_frame.colorspace = self._encoder.colorspace
        converted = self._from_rgb.reformat(
            rgb_frame,
            format=self._encoder.pix_fmt,
            dst_color_range=self._encoder.color_range,
            interpolation=_AVERAGE_CHROMA,
            threads=thread_count(),
        )
        _copy_planes(converted, frame)
