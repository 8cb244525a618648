"""Video, frame by frame, through PyAV."""

import contextlib
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from .._runtime.extras import require
from .._runtime.jit import Array
from .._runtime.pool import thread_count
from ._atomic import drafting
from ._files import check_size

CONTAINERS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska", ".webm": "webm", ".avi": "avi"}
_ENCODERS = {"h264": "libx264", "hevc": "libx265", "vp9": "libvpx-vp9", "ffv1": "ffv1"}
# What each container takes; the first serves for all other codecs.
_CODECS = {
    "mp4": "h264 hevc vp9",
    "mov": "h264 hevc",
    "matroska": "h264 hevc vp9 ffv1",
    "webm": "vp9",
    "avi": "h264 ffv1",
}
_NOT_IN_MOV = ("flac", "opus", "vorbis")  # FFmpeg would say so only once it starts to write
_COLOR_TAGS = ("colorspace", "color_range", "color_primaries", "color_trc")
_EXACT = 2 | 0x40000  # swscale: bilinear, with accurate rounding. Its full-chroma flag garbles 16-bit RGB


def _has_alpha(pixel_format: Any) -> bool:
    return any(component.is_alpha for component in pixel_format.components)


def _pixel_format(encoder: Any, frame: Any) -> str:
    """The frame's own, if the encoder has it, or else the nearest YUV."""
    known, own = {known.name for known in encoder.video_formats}, frame.format
    halves_chroma = not ((frame.width % 2 or frame.height % 2) and encoder.name in ("libx264", "libx265"))
    if own.name in known and (halves_chroma or own.chroma_width(2) == 2):
        return own.name
    plain = "yuv420p" if halves_chroma else "yuv444p"
    return f"{plain}10le" if own.components[0].bits > 8 and f"{plain}10le" in known else plain


def _add_encoder(target: Any, source: Any, frame: Any, quality: int, lost: list[str]) -> Any:
    """A stream like the source's, in its codec if that is a common one that the container takes."""
    names, rate = _CODECS[target.format.name].split(), source.average_rate or source.guessed_rate or Fraction(25)
    name = own if (own := source.codec_context.codec.canonical_name) in names else names[0]
    stream, is_avi = target.add_stream(_ENCODERS[name], rate), target.format.name == "avi"
    context = stream.codec_context
    context.width, context.height, context.pix_fmt = frame.width, frame.height, _pixel_format(context.codec, frame)
    context.thread_count = thread_count()
    stream.time_base = context.time_base = 1 / rate if is_avi else source.time_base  # AVI has no timestamps
    stream.metadata.update({key: text for key, text in source.metadata.items() if key.upper() != "ALPHA_MODE"})
    if (_has_alpha(frame.format) or len(stream.metadata) < len(source.metadata)) and not _has_alpha(context.format):
        lost.append("transparency is left out")
    if (bits := context.format.components[0].bits) < frame.format.components[0].bits:
        lost.append(f"the depth is now {bits} bits")
    for tag in _COLOR_TAGS:
        setattr(context, tag, getattr(frame, tag))
    if frame.format.is_rgb and context.pix_fmt.startswith("yuv"):
        context.colorspace, context.color_range = 1, 1  # BT.709, limited range
    if source.sample_aspect_ratio:
        context.sample_aspect_ratio = source.sample_aspect_ratio
    if (matrix := frame.side_data.get("DISPLAYMATRIX")) is not None:
        stream.set_display_matrix(np.frombuffer(bytes(matrix), np.int32).tolist())
    if name == "hevc" and target.format.name in ("mp4", "mov"):
        context.codec_tag = "hvc1"  # the one that Apple's players take
    crf = str(min(round(16 + (100 - quality) * 0.4), 51))
    extras = {"hevc": {"x265-params": f"log-level=none:pools={thread_count()}"}, "vp9": {"b": "0", "cpu-used": "4"}}
    context.options = {} if name == "ffv1" else {"crf": crf, **extras.get(name, {})} | ({"bf": "0"} if is_avi else {})
    return stream


def _add_others(target: Any, source: Any, video: Any, lost: list[str]) -> dict[int, tuple[Any, bool]]:
    """For each other stream, its counterpart, and whether it is copied rather than encoded again."""
    others = {}
    for stream in source.streams:
        if stream is video:
            continue
        try:
            if stream.type not in ("audio", "subtitle") or (
                target.format.name == "mov" and stream.codec_context.codec.canonical_name in _NOT_IN_MOV
            ):
                raise ValueError
            others[stream.index] = target.add_stream_from_template(stream), True
        except ValueError:
            if stream.type != "audio":
                lost.append(f"{stream.type} stream {stream.index} is left out")
                continue
            sound, codec = stream.codec_context, "libopus" if target.format.name == "webm" else "aac"
            layout = {1: "mono", 2: "stereo"}.get(sound.layout.nb_channels, sound.layout.name)
            others[stream.index] = target.add_stream(codec, 48000, layout=layout), False
            lost.append(f"the container does not take {sound.codec.canonical_name}, so the audio is encoded again")
        others[stream.index][0].metadata.update(stream.metadata)
    return others


def _convert(av: Any, frame: Any, stream: Any, enhance: Callable[[Array], Array], scalers: tuple[Any, Any]) -> Any:
    tags = stream.codec_context
    layout = [["rgb24", "rgba"], ["rgb48le", "rgba64le"]][frame.format.components[0].bits > 8][_has_alpha(tags.format)]
    options = {"interpolation": _EXACT, "threads": thread_count()}
    pixels = scalers[0].reformat(frame, tags.width, tags.height, layout, **options).to_ndarray()
    result = av.VideoFrame.from_ndarray(enhance(pixels), layout)
    result.colorspace = tags.colorspace
    result = scalers[1].reformat(result, format=tags.pix_fmt, dst_color_range=tags.color_range, **options)
    for tag in _COLOR_TAGS:
        setattr(result, tag, getattr(tags, tag))
    return result


def _transcode(
    av: Any, source: Any, target: Any, first: Any, enhance: Callable[[Array], Array], quality: int
) -> list[str]:
    video, lost = source.streams.best("video"), list[str]()
    video.codec_context.thread_count = thread_count()
    stream, scalers = (
        _add_encoder(target, video, first, quality, lost),
        tuple(av.video.reformatter.VideoReformatter() for _ in "io"),
    )
    others, packets, durations = _add_others(target, source, video, lost), 0, dict[int, int]()
    target.metadata.update(source.metadata)
    target.set_chapters(source.chapters())

    def encode(frame: Any) -> None:
        for packet in stream.encode(frame):
            packet.duration = durations.pop(packet.pts, 0)
            target.mux(packet)

    end, previous, ticks = 0.0, -(1 << 62), video.time_base / stream.codec_context.time_base
    for packet in source.demux():
        if packet.pts is not None:
            end = max(end, float((packet.pts + (packet.duration or 0)) * packet.time_base))
        if packet.is_corrupt:
            raise ValueError("it is damaged or cut short")
        if packet.stream is video:
            packets += packet.size > 0
            for frame in packet.decode():
                result = _convert(av, frame, stream, enhance, scalers)  # type: ignore[arg-type]
                # Timestamps must rise, though a file's may be missing or out of order.
                stated = frame.best_effort_timestamp
                result.pts = previous = max(round((stated or 0) * ticks), previous + 1)
                result.time_base, durations[result.pts] = stream.codec_context.time_base, round(frame.duration * ticks)
                encode(result)
        elif packet.stream.index in others:
            other, is_copied = others[packet.stream.index]
            if not is_copied:
                target.mux([encoded for sound in packet.decode() for encoded in other.encode(sound)])
            elif packet.size:
                packet.stream = other
                target.mux(packet)
    if packets < video.frames and source.format.name != "avi":  # AVI counts dropped frames too
        raise ValueError(f"it is cut short: {packets} of {video.frames} frames are there")
    if not video.frames and end < (source.duration or 0) / av.time_base - 0.5:  # Matroska states only a duration
        raise ValueError(f"it is cut short: it ends after {end:.1f} of {source.duration / av.time_base:.1f} seconds")
    encode(None)
    target.mux([packet for other, is_copied in others.values() if not is_copied for packet in other.encode(None)])
    return lost


def enhance_video(source: Path, target: Path, enhance: Callable[[Array], Array], quality: int, max_pixels: int) -> str:
    """Write a video with `enhance` applied to each RGB frame, and say what could not be carried over."""
    av = require("av", "video", "video")
    with contextlib.ExitStack() as stack:
        try:
            if source.stat().st_size == 0:
                raise ValueError("the file is empty")
            # Only the first frame tells the rotation and the colour tags, which the output must know from its start.
            with av.open(str(source.absolute())) as preview:
                if (video := preview.streams.best("video")) is None:
                    raise ValueError("it holds no video")
                check_size(video.codec_context.width * video.codec_context.height, max_pixels)
                if (first := next(preview.decode(video), None)) is None:
                    raise ValueError("it holds no frame")
            reader = stack.enter_context(av.open(str(source.absolute())))
        except (OSError, ValueError, av.FFmpegError) as error:
            raise ValueError(f"cannot read {source}: {getattr(error, 'strerror', error)}") from error
        try:
            with drafting(target) as draft, av.open(str(draft), "w", CONTAINERS[target.suffix.lower()]) as writer:
                return "; ".join(_transcode(av, reader, writer, first, enhance, quality))
        except (ValueError, av.FFmpegError) as error:
            raise ValueError(f"cannot convert {source}: {getattr(error, 'strerror', error)}") from error


def count_frames(source: Path) -> int | None:
    with contextlib.suppress(Exception), require("av", "video", "video").open(str(source.absolute())) as container:
        return container.streams.best("video").frames or None
    return None
