"""The video stream of an output, set up like that of its source."""

import re
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.threads.limit import thread_count
from .._codecs.codec import BEST_QUALITY, is_stated
from .._metadata.items import Content
from .canvas import Canvas
from .coding import Coding
from .containers import ENCODERS, PRESETS
from .formats import COLOR_TAGS, FULL_RANGE, LIMITED_RANGE, Format, described, side_data

# The codecs that each container takes. The first serves for a source in any other codec.
_CODECS = {
    "mp4": ("h264", "hevc", "vp9"),
    "mov": ("h264", "hevc"),
    "matroska": ("h264", "hevc", "vp9", "ffv1"),
    "webm": ("vp9",),
    "avi": ("h264", "ffv1"),
    "mpegts": ("h264", "hevc"),
    "3gp": ("h264",),
}
_DEFAULT_FRAME_RATE = Fraction(25)

# FFmpeg's constants.
_INTERLACED_TRANSFORMS = 1 << 18
_INTERLACED_MOTION_SEARCH = 1 << 29
_COLORSPACE_RGB = 0
_COLORSPACE_BT709 = 1

# Our quality, from 1 to 100, becomes the encoders' constant rate factor (CRF), for which lower is better.
_BEST_CRF = 16
_WORST_CRF = 51
_CRF_PER_QUALITY_STEP = 0.4

# With no quality given, the bit rate is capped. The cap and the buffer together let the file grow about twofold.
_MOST_RATE = 1.75  # as a multiple of the source's
_BUFFER_SHARE = 0.15  # of a short video's duration
_LONGEST_BUFFER = 10  # seconds
_LEAST_BITS = 16_000  # of a rate or a buffer; the encoders count in thousands
_MOST_BITS = 2**30
# Beyond these the eye begins to see the loss, so the cap gives way.
_WORST_CAPPED_CRF = 26
_WORST_VP9_QUANTIZER = 40

_PLANAR = re.compile(r"(yuva?4\d\dp|gbra?p|gray)(\d+le)?|bgr[0a]")  # with the packed ones that some encoders need


class Request(NamedTuple):
    """What the user asks of the output. For the rest, it is like its source."""

    quality: int
    bits: int | None = None
    codec: str | None = None  # its own name, or its encoder's
    preset: str | None = None


def add_encoder(writer: Any, source: Any, canvas: Canvas, coding: Coding, request: Request, lost: list[str]) -> Any:
    """Add a stream like `source`, for frames on that canvas, and add to `lost` what it cannot hold.

    It has the source's codec, if that is a common one which the container takes.
    """
    frame = canvas.model
    container = writer.format.name
    quality = request.quality
    held = described(frame.format)
    wanted = held._replace(bits=request.bits or held.bits)
    stays_lossless = coding.is_lossless and (
        quality == BEST_QUALITY if is_stated(quality) else wanted.bits >= held.bits
    )
    codec = (
        _named_codec(request.codec, container) if request.codec else _codec(source, wanted, container, stays_lossless)
    )
    is_lossless = stays_lossless or codec == "ffv1"
    if request.bits == 8 and not is_lossless:  # 8 bits are asked for to be played, and browsers play only 4:2:0
        wanted = wanted._replace(chroma_columns=2, chroma_rows=2)
    is_rgb_h264 = codec == "h264" and stays_lossless and described(frame.format).is_rgb
    rate = source.average_rate or source.guessed_rate or _DEFAULT_FRAME_RATE
    time_base = 1 / rate if container == "avi" else source.time_base  # AVI has no timestamps

    stream = writer.add_stream("libx264rgb" if is_rgb_h264 else ENCODERS[codec], rate)
    stream.time_base = time_base
    stream.disposition = source.disposition
    stream.metadata.update({key: text for key, text in source.metadata.items() if not _is_alpha_tag(key)})
    matrix = side_data(frame).get("DISPLAYMATRIX")
    if matrix is not None:
        stream.set_display_matrix(np.frombuffer(bytes(matrix), np.int32).tolist())

    encoder = stream.codec_context
    encoder.width, encoder.height = canvas.size
    encoder.pix_fmt = _pixel_format(encoder.codec, canvas, wanted, is_lossless)
    encoder.time_base = time_base
    encoder.thread_count = thread_count()
    options = _rate_options(codec, coding, quality, stays_lossless) | _speed_options(codec, request.preset)
    encoder.options = _encoder_options(codec, container, options)
    _set_color_tags(encoder, frame, is_for_players=request.bits == 8)
    if source.sample_aspect_ratio:
        encoder.sample_aspect_ratio = source.sample_aspect_ratio
    if codec == "hevc" and container in ("mp4", "mov"):
        encoder.codec_tag = "hvc1"  # the one that Apple's players take
    if frame.interlaced_frame and codec in ("h264", "ffv1"):
        encoder.field_order = source.codec_context.field_order
        encoder.flags |= _INTERLACED_TRANSFORMS | _INTERLACED_MOTION_SEARCH

    lost.extend(_losses(source, wanted, described(encoder.format)))
    if request.bits == 8 and codec != "ffv1":
        lost.extend(_obstacles_to_browsers(encoder, stays_lossless))
    is_rounded = described(frame.format).is_rgb and not encoder.format.is_rgb
    if stays_lossless and is_rounded:
        lost.append("the lossless coding (RGB is now YUV)")
    return stream


def _obstacles_to_browsers(encoder: Any, is_lossless: bool) -> list[str]:
    if is_lossless:
        return ["playback in browsers (it stays lossless without a --quality below 100)"]
    return [] if described(encoder.format).chroma_rows == 2 else ["playback in browsers (4:2:0 needs even sides)"]


def _is_alpha_tag(key: str) -> bool:
    """WebM announces transparency with this tag, rather than with its pixel format."""
    return key.upper() == "ALPHA_MODE"


def _named_codec(name: str, container: str) -> str:
    codec = {encoder: codec for codec, encoder in ENCODERS.items()}.get(name, name)
    if codec not in _CODECS[container]:
        raise ValueError(f"{container} does not take the codec {name}, but {' or '.join(_CODECS[container])}")
    return codec


def _codec(source: Any, held: Format, container: str, stays_lossless: bool) -> str:
    codecs = _CODECS[container]
    source_codec = source.codec_context.codec.canonical_name
    if source_codec in codecs:
        return source_codec
    if stays_lossless and "ffv1" in codecs:
        return "ffv1"
    exceeds_h264 = held.bits > (8 if stays_lossless and held.is_rgb else 10)
    return "hevc" if exceeds_h264 and "hevc" in codecs else codecs[0]


def _pixel_format(codec: Any, canvas: Canvas, wanted: Format, is_lossless: bool) -> str:
    """The frame's format, if it is wanted and the codec has it, or else the smallest of those that lose least."""
    frame = canvas.model
    width, height = canvas.size
    needs_whole_blocks = codec.name in ("libx264", "libx265")

    def is_possible(held: Format) -> bool:
        splits_a_column = held.chroma_columns == 2 and width % 2 == 1
        splits_a_row = held.chroma_rows == 2 and height % 2 == 1
        return not (needs_whole_blocks and (splits_a_column or splits_a_row))

    def cost(name: str) -> tuple[int, ...]:
        held = formats[name]
        return (
            held.has_alpha != (wanted.has_alpha and codec.name == "ffv1"),  # few players show the others' alpha
            held.is_rgb != (wanted.is_rgb and is_lossless),
            held.chroma_columns < wanted.chroma_columns or held.chroma_rows < wanted.chroma_rows,
            max(wanted.bits - held.bits, 0),
            held.bits,
            held.chroma_columns * held.chroma_rows,
        )

    formats = {each.name: described(each) for each in codec.video_formats if is_possible(described(each))}
    if formats.get(frame.format.name) == wanted:
        return frame.format.name
    return min(filter(_PLANAR.fullmatch, formats), key=cost)


def _set_color_tags(encoder: Any, frame: Any, is_for_players: bool) -> None:
    for tag in COLOR_TAGS:
        setattr(encoder, tag, getattr(frame, tag))
    if encoder.format.is_rgb:
        encoder.colorspace = _COLORSPACE_RGB
        encoder.color_range = FULL_RANGE
    elif described(frame.format).is_rgb:
        encoder.colorspace = _COLORSPACE_BT709
        encoder.color_range = LIMITED_RANGE
    if frame.format.name.startswith(("gray", "yuvj")) and not frame.color_range:
        encoder.color_range = FULL_RANGE  # as it was read
    if is_for_players and not described(frame.format).chroma_columns and described(encoder.format).chroma_columns:
        encoder.colorspace = _COLORSPACE_BT709
        encoder.color_range = LIMITED_RANGE


def _rate_options(codec: str, coding: Coding, quality: int, stays_lossless: bool) -> dict[str, str]:
    if codec == "ffv1":  # it is always lossless
        return {}
    if stays_lossless:
        return {"qp": "0"} if codec == "h264" else {"lossless": "1"}
    crf = round(_BEST_CRF + (BEST_QUALITY - quality) * _CRF_PER_QUALITY_STEP)
    options = {"crf": str(min(crf, _WORST_CRF))}
    if is_stated(quality) or coding.seconds <= 0:
        return options
    rate = _MOST_RATE * coding.bits / coding.seconds
    buffer = rate * min(_BUFFER_SHARE * coding.seconds, _LONGEST_BUFFER)
    if codec == "vp9":  # beside a CRF, its bit rate is a cap
        return options | {"b": _bits(rate), "qmax": str(_WORST_VP9_QUANTIZER)}
    return options | {"maxrate": _bits(rate), "bufsize": _bits(buffer), "crf_max": str(_WORST_CAPPED_CRF)}


def _bits(count: float) -> str:
    return str(round(min(max(count, _LEAST_BITS), _MOST_BITS)))


def _speed_options(codec: str, preset: str | None) -> dict[str, str]:
    if codec == "vp9":
        return {"cpu-used": str(PRESETS[preset or "medium"])}
    if preset and codec == "ffv1":
        raise ValueError("FFV1 has no presets; leave out --preset, or name another --codec")
    return {"preset": preset} if preset else {}


def _encoder_options(codec: str, container: str, chosen: dict[str, str]) -> dict[str, str]:
    options = dict(chosen)
    if codec == "hevc":  # FFmpeg has no names of its own for these
        own = [f"{name}={options.pop(name)}" for name in ("lossless", "crf_max") if name in options]
        options["x265-params"] = ":".join(["log-level=none", f"pools={thread_count()}", *own])
    if codec == "vp9":
        options.setdefault("b", "0")  # with no bit rate, the CRF alone decides
    if container == "avi" and codec != "ffv1":
        options["bf"] = "0"  # no B-frames
    return options


def _losses(source: Any, before: Format, after: Format) -> list[str]:
    """What is lost when the source is encoded in another pixel format than the one wanted."""
    lost: list[str] = []
    is_transparent = before.has_alpha or any(_is_alpha_tag(key) for key in source.metadata)
    if is_transparent and not after.has_alpha:
        lost.append(Content("transparency"))
    if after.bits < before.bits:
        lost.append(f"the depth (it is now {after.bits} bits)")
    return lost
