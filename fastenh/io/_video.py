"""Video, frame by frame, through PyAV."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._runtime.extras import require
from .._runtime.jit import Array
from .._runtime.pool import thread_count
from ._atomic import drafting
from ._formats import Unsupported, check_size
from ._items import Content, listed, refuse_loss
from ._video_streams import COLOR_TAGS, add_encoder, add_others, has_alpha
from ._video_survey import count_tracks, missing, open_video, own_tags, survey

CONTAINERS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska", ".webm": "webm", ".avi": "avi"}
CONTAINERS |= {".mts": "mpegts", ".m2ts": "mpegts", ".3gp": "3gp"}
# swscale's flags, with accurate rounding. Chroma is repeated and then averaged, which gives it back as it was.
_REPEATING, _AVERAGING = 0x10 | 0x40000, 0x20 | 0x40000
_COVER = 0x400
# The tags that MP4 has atoms for. Any other needs QuickTime's list of keys.
_ATOMS = "title artist album album_artist composer date comment genre copyright description location creation_time"
_ATOMS += " keywords show grouping lyrics track disc synopsis network episode_id compilation media_type"


def _copy_planes(source: Any, target: Any) -> None:
    for own, other in zip(source.planes, target.planes, strict=True):
        rows, into = (np.frombuffer(p, np.uint8, p.height * p.line_size).reshape(p.height, -1) for p in (own, other))
        width = min(own.line_size, other.line_size)
        into[:, :width] = rows[:, :width]


class _Converter:
    """From a decoded frame to the one to encode. That is the same frame with new pixels, so it keeps all else."""

    def __init__(self, av: Any, context: Any, enhance: Callable[[Array], Array]) -> None:
        self._av, self._context, self._enhance = av, context, enhance
        self._to_rgb, self._from_rgb, self._to_own = (av.video.reformatter.VideoReformatter() for _ in range(3))

    def __call__(self, frame: Any) -> Any:
        context, threads = self._context, thread_count()
        layout = [["rgb24", "rgba"], ["rgb48le", "rgba64le"]][frame.format.components[0].bits > 8][
            has_alpha(context.format)
        ]
        size = context.width, context.height
        pixels = self._to_rgb.reformat(frame, *size, layout, interpolation=_REPEATING, threads=threads).to_ndarray()
        enhanced = self._enhance(pixels)
        result = self._to_own.reformat(frame, *size, context.pix_fmt)
        if result is not frame or not np.array_equal(enhanced, pixels):  # RGB cannot hold every colour of YUV
            new = self._av.VideoFrame.from_ndarray(enhanced, layout)
            new.colorspace = context.colorspace
            options = {"dst_color_range": context.color_range, "interpolation": _AVERAGING, "threads": threads}
            result.make_writable()
            _copy_planes(self._from_rgb.reformat(new, format=context.pix_fmt, **options), result)
        for tag in COLOR_TAGS:
            setattr(result, tag, getattr(context, tag))
        result.pict_type = 0  # the encoder chooses its own key frames
        return result


def _check_whole(av: Any, source: Any, video: Any, packets: int, end: float) -> None:
    # The index leaves out what a trimmed clip hides. AVI counts dropped frames too.
    expected = min(video.frames, len(video.index_entries) or video.frames)
    if packets < expected and source.format.name != "avi":
        raise ValueError(f"it is cut short: {packets} of {expected} frames are there")
    if not video.frames and end < (source.duration or 0) / av.time_base - 0.5:  # Matroska states only a duration
        raise ValueError(f"it is cut short: it ends after {end:.1f} of {source.duration / av.time_base:.1f} seconds")


def _transcode(av: Any, source: Any, target: Any, stream: Any, others: dict[int, Any], convert: _Converter) -> None:
    video, durations, time_base = source.streams.best("video"), dict[int, int](), stream.codec_context.time_base
    video.codec_context.thread_count = thread_count()

    def encode(frame: Any) -> None:
        for packet in stream.encode(frame):
            packet.duration = durations.pop(packet.pts, 0)
            target.mux(packet)

    packets, end, previous, ticks = 0, 0.0, -(1 << 62), video.time_base / time_base
    for packet in source.demux():
        if packet.pts is not None:
            end = max(end, float((packet.pts + (packet.duration or 0)) * packet.time_base))
        if packet.is_corrupt:
            raise ValueError("it is damaged or cut short")
        if packet.stream is video:
            packets += packet.size > 0
            for frame in packet.decode():
                # Timestamps must rise, though a file's may be missing or out of order.
                previous = max(round((frame.best_effort_timestamp or 0) * ticks), previous + 1)
                durations[previous] = round(frame.duration * ticks)
                result = convert(frame)
                result.pts, result.time_base, result.duration = previous, time_base, durations[previous]
                encode(result)
        elif packet.stream.index in others:
            other, is_copied = others[packet.stream.index]
            if not is_copied:
                target.mux([encoded for sound in packet.decode() for encoded in other.encode(sound)])
            elif packet.size:
                packet.stream = other
                target.mux(packet)
    _check_whole(av, source, video, packets, end)
    encode(None)
    target.mux([packet for other, is_copied in others.values() if not is_copied for packet in other.encode(None)])


def _first_frame(av: Any, source: Path, max_pixels: int) -> Any:
    """Only it tells the rotation and the colour tags, which the output must know from its start."""
    if source.stat().st_size == 0:
        raise ValueError("the file is empty")
    with open_video(av, source) as preview:
        if not preview.streams.video:
            raise ValueError("it holds no video")
        if (video := preview.streams.best("video")) is None or video.codec_context is None:
            raise Unsupported("a video in a codec that FFmpeg does not know", "convert it with its maker's program")
        check_size(video.codec_context.width * video.codec_context.height, max_pixels)
        if (first := next(preview.decode(video), None)) is None:
            raise ValueError("it holds no frame")
        return first


def _open_output(av: Any, draft: Path, suffix: str, source: Any) -> Any:
    tags, container = own_tags(source.metadata), CONTAINERS[suffix]
    options = {"mpegts_m2ts_mode": "1"} if container == "mpegts" else {}
    needs_keys = any(key.lower().partition("-")[0] not in _ATOMS.split() for key in tags)
    has_cover = any(stream.disposition & _COVER for stream in source.streams)  # which is not written beside keys
    if container in ("mp4", "mov") and needs_keys and not has_cover:
        options["movflags"] = "use_metadata_tags"
    target = av.open(str(draft), "w", container, container_options=options)
    target.metadata.update(tags)
    target.set_chapters(source.chapters())
    return target


def enhance_video(
    source: Path, target: Path, enhance: Callable[[Array], Array], quality: int, max_pixels: int, keeps_content: bool
) -> str:
    """Write a video with `enhance` applied to each RGB frame, and say what could not be carried over."""
    av, lost = require("av", "video", "video"), list[str]()
    try:
        first, before = _first_frame(av, source, max_pixels), survey(av, source)
    except (OSError, ValueError, av.FFmpegError) as error:
        raise ValueError(f"cannot read {source}: {getattr(error, 'strerror', error)}") from error
    try:
        with drafting(target) as draft:
            with open_video(av, source) as reader, _open_output(av, draft, target.suffix.lower(), reader) as writer:
                video = reader.streams.best("video")
                stream = add_encoder(writer, video, first, quality, lost)
                others = add_others(av, writer, reader, video, lost)
                refuse_loss(lost if keeps_content else [])
                _transcode(av, reader, writer, stream, others, _Converter(av, stream.codec_context, enhance))
            lost += missing(before, survey(av, draft))
            if count_tracks(av, draft) <= len(others):
                lost.append(Content("a track or a cover image"))
            refuse_loss(lost if keeps_content else [])
    except (ValueError, av.FFmpegError) as error:
        raise ValueError(f"cannot convert {source}: {getattr(error, 'strerror', error)}") from error
    return f"not kept in this file: {listed(lost)}" if lost else ""


def count_frames(source: Path) -> int | None:
    with contextlib.suppress(Exception), require("av", "video", "video").open(str(source.absolute())) as container:
        return container.streams.best("video").frames or None
    return None
