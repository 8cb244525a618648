"""The streams of an output video, made like those of its source."""

from fractions import Fraction
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np

from .._runtime.pool import thread_count
from ._items import Content

_ENCODERS = {"h264": "libx264", "hevc": "libx265", "vp9": "libvpx-vp9", "ffv1": "ffv1"}
# What each container takes; the first serves for all other codecs.
_CODECS = {
    "mp4": "h264 hevc vp9",
    "mov": "h264 hevc",
    "matroska": "h264 hevc vp9 ffv1",
    "webm": "vp9",
    "avi": "h264 ffv1",
    "mpegts": "h264 hevc",
    "3gp": "h264",
}
_INTERLACED = 1 << 18 | 1 << 29  # in transforms and in the search for motion
# Its muxer takes any codec, and writes all others as data that nothing plays.
_IN_TS = (
    "aac",
    "aac_latm",
    "ac3",
    "eac3",
    "mp2",
    "mp3",
    "dts",
    "truehd",
    "pcm_bluray",
    "hdmv_pgs_subtitle",
    "h264",
    "hevc",
)
COLOR_TAGS = ("colorspace", "color_range", "color_primaries", "color_trc")


def side_data(frame: Any) -> dict[str, Any]:
    try:
        return {kind.name: data for kind, data in frame.side_data.items()}
    except ValueError:  # PyAV does not know every kind that FFmpeg does
        return {"of an unknown kind": None}


def has_alpha(pixel_format: Any) -> bool:
    return any(component.is_alpha for component in pixel_format.components)


def _pixel_format(encoder: Any, frame: Any) -> str:
    """The frame's own, if the encoder has it, or else the nearest YUV."""
    known, own = {known.name for known in encoder.video_formats}, frame.format
    halves_chroma = not ((frame.width % 2 or frame.height % 2) and encoder.name in ("libx264", "libx265"))
    if own.name in known and (halves_chroma or own.chroma_width(2) == 2):
        return own.name
    plain = "yuv420p" if halves_chroma else "yuv444p"
    return f"{plain}10le" if own.components[0].bits > 8 and f"{plain}10le" in known else plain


def add_encoder(target: Any, source: Any, frame: Any, quality: int, lost: list[str]) -> Any:
    """A stream like the source's, in its codec if that is a common one that the container takes."""
    names, rate = _CODECS[target.format.name].split(), source.average_rate or source.guessed_rate or Fraction(25)
    own = source.codec_context.codec.canonical_name
    name = own if own in names else names[0]
    stream, is_avi = target.add_stream(_ENCODERS[name], rate), target.format.name == "avi"
    context = stream.codec_context
    context.width, context.height, context.pix_fmt = frame.width, frame.height, _pixel_format(context.codec, frame)
    context.thread_count = thread_count()
    stream.time_base = context.time_base = 1 / rate if is_avi else source.time_base  # AVI has no timestamps
    stream.metadata.update({key: text for key, text in source.metadata.items() if key.upper() != "ALPHA_MODE"})
    if (has_alpha(frame.format) or len(stream.metadata) < len(source.metadata)) and not has_alpha(context.format):
        lost.append(Content("transparency"))
    if name != "ffv1" and (not source.codec_context.codec.lossy):
        lost.append(f"the lossless coding ({own} is now {name})")
    if (bits := context.format.components[0].bits) < frame.format.components[0].bits:
        lost.append(f"the depth (it is now {bits} bits)")
    for tag in COLOR_TAGS:
        setattr(context, tag, getattr(frame, tag))
    if frame.format.is_rgb and context.pix_fmt.startswith("yuv"):
        context.colorspace, context.color_range = 1, 1  # BT.709, limited range
    if frame.format.name.startswith("gray") and not frame.color_range:
        context.color_range = 2  # full, as it was read
    if source.sample_aspect_ratio:
        context.sample_aspect_ratio = source.sample_aspect_ratio
    if (matrix := side_data(frame).get("DISPLAYMATRIX")) is not None:
        stream.set_display_matrix(np.frombuffer(bytes(matrix), np.int32).tolist())
    if name == "hevc" and target.format.name in ("mp4", "mov"):
        context.codec_tag = "hvc1"  # the one that Apple's players take
    stream.disposition = source.disposition
    if frame.interlaced_frame and name in ("h264", "ffv1"):
        context.field_order = source.codec_context.field_order
        context.flags |= _INTERLACED
    crf = str(min(round(16 + (100 - quality) * 0.4), 51))
    extras = {"hevc": {"x265-params": f"log-level=none:pools={thread_count()}"}, "vp9": {"b": "0", "cpu-used": "4"}}
    context.options = {} if name == "ffv1" else {"crf": crf, **extras.get(name, {})} | ({"bf": "0"} if is_avi else {})
    return stream


class Other(NamedTuple):
    stream: Any
    is_copied: bool  # or else encoded again


def _can_copy(av: Any, stream: Any, container: str) -> bool:
    """By a trial, for FFmpeg objects only once it starts to write."""
    if stream.codec_context is None and stream.type != "attachment":
        return False
    if stream.type == "video" and container not in ("matroska", *stream.container.format.name.split(",")):
        return False
    if container == "mpegts" and (
        stream.codec_context is None or stream.codec_context.codec.canonical_name not in _IN_TS
    ):
        return False
    try:
        with av.open(BytesIO(), "w", container) as trial:
            if stream.type == "attachment":  # which cannot stand alone
                trial.add_stream("ffv1", 1)
            trial.add_stream_from_template(stream)
            trial.start_encoding()
    except (ValueError, av.FFmpegError):
        return False
    return True


def add_others(av: Any, target: Any, source: Any, video: Any, lost: list[str]) -> dict[int, Other]:
    others = {}
    for stream in (stream for stream in source.streams if stream is not video):
        if _can_copy(av, stream, target.format.name):
            other = Other(target.add_stream_from_template(stream), True)
        elif stream.type == "audio" and (sound := stream.codec_context) is not None:
            layout = {1: "mono", 2: "stereo"}.get(sound.layout.nb_channels, sound.layout.name)
            other = Other(
                target.add_stream("libopus" if target.format.name == "webm" else "aac", 48000, layout=layout), False
            )
            lost.append(f"the audio as {sound.codec.canonical_name} (it is encoded again)")
        else:
            # A timecode track is written anew from the tag that it was read into.
            is_timecode = "timecode" in stream.metadata and target.format.name in ("mov", "mp4")
            if not is_timecode:
                lost.append(Content(f"the {stream.type} track {stream.index}"))
            continue
        other.stream.metadata.update(stream.metadata)
        other.stream.disposition = stream.disposition
        others[stream.index] = other
    return others
