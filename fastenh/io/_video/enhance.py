"""A video file, enhanced frame by frame through PyAV.

PyAV is optional and slow to import. It is loaded here when a video is met, and handed on as the argument `av`.
"""

import contextlib
import math
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ..._image.values import OutsideRange
from ..._runtime.extras import require
from .._atomic import drafting
from .._codecs.errors import Unsupported, check_size
from .._metadata.items import Content, listed, refuse_loss
from .canvas import Canvas, FormChanges, canvas_of
from .coding import Coding, read_coding
from .complaints import listening
from .containers import CONTAINERS
from .encoder import Request, add_encoder
from .frames import Enhancer, FrameConverter
from .ledger import Ledger
from .planes import check_matrix
from .survey import Facts, content_tags, count_tracks, missing, open_video, survey
from .tracks import add_tracks
from .transcode import transcode

_ATTACHED_PICTURE = 0x400  # the disposition of a stream that is a cover image
# MP4 has atoms for these tags. Any other needs QuickTime's list of keys.
_ATOM_TAGS = (
    "title artist album album_artist composer date comment genre copyright description location creation_time "
    "keywords show grouping lyrics track disc synopsis network episode_id compilation media_type"
)


class _Source(NamedTuple):
    """All that is known of an input before a frame is encoded."""

    path: Path
    canvas: Canvas
    facts: Facts
    ledger: Ledger
    coding: Coding


def _inspected(av: Any, path: Path, max_pixels: int, salvages: bool, looks_at_all: bool) -> _Source:
    try:
        _check_header(av, path, max_pixels)
        canvas = canvas_of(av, path, looks_at_all)
        check_size(math.prod(canvas.size), max_pixels)
        check_matrix(canvas.model)
        ledger = Ledger(av, path, salvages)
        return _Source(path, canvas, survey(av, path), ledger, read_coding(av, path, ledger.stock))
    except (OSError, ValueError, av.FFmpegError) as error:
        raise ValueError(f"cannot read {path}: {_reason(error)}") from error


def _convert(av: Any, source: _Source, target: Path, enhance: Enhancer, request: Request, keeps_content: bool) -> str:
    lost = source.ledger.lost
    lost += source.canvas.lost
    try:
        with drafting(target) as draft:
            with (
                open_video(av, source.path) as reader,
                _open_writer(av, draft, target.suffix.lower(), reader) as writer,
            ):
                stream = add_encoder(writer, reader.streams.best("video"), source.canvas, source.coding, request, lost)
                tracks = add_tracks(av, writer, reader, source.path, lost)
                if keeps_content:
                    refuse_loss(lost)
                converter = FrameConverter(av, stream.codec_context, source.canvas, enhance)
                transcode(av, reader, writer, stream, tracks, converter, source.ledger)
            # A muxer drops some things in silence, and only the written file shows which.
            source.ledger.close(draft)
            lost += missing(source.facts, survey(av, draft))
            if count_tracks(av, draft) < 1 + len(tracks):
                lost.append(Content("a track or a cover image"))
            if keeps_content:
                refuse_loss(lost)
    except OutsideRange as error:
        raise OutsideRange(f"cannot convert {source.path}: {error.finding}") from error
    except (ValueError, av.FFmpegError) as error:
        raise ValueError(f"cannot convert {source.path}: {_reason(error)}") from error
    return f"not kept in this file: {listed(lost)}" if lost else ""


def enhance_video(
    source: Path,
    target: Path,
    enhance: Enhancer,
    request: Request,
    max_pixels: int,
    keeps_content: bool,
    salvages: bool = False,
) -> str:
    """Write a video with `enhance` applied to each frame, and say what could not be carried over.

    With `keeps_content`, nothing is written if content, such as a track, would be lost. A damaged source is refused,
    unless it `salvages` what is left.
    """
    av = _import_av()
    inspect = partial(_inspected, av, source, max_pixels, salvages)
    with listening(av):  # or PyAV would log what FFmpeg says at each opening
        with contextlib.suppress(FormChanges):  # that is rare, and finding it out takes decoding all frames
            return _convert(av, inspect(looks_at_all=False), target, enhance, request, keeps_content)
        return _convert(av, inspect(looks_at_all=True), target, enhance, request, keeps_content)


def count_frames(source: Path) -> int | None:
    """The number of frames that a file states, or None if it states none or cannot be read."""
    with contextlib.suppress(Exception):
        av = _import_av()
        with listening(av), open_video(av, source) as container:
            return container.streams.best("video").frames or None
    return None


def _import_av() -> Any:
    return require("av", "video", "video")


def _reason(error: Exception) -> object:
    """An error's text, without the number and the path that the system and FFmpeg add."""
    return getattr(error, "strerror", error)


def _check_header(av: Any, source: Path, max_pixels: int) -> None:
    if source.stat().st_size == 0:
        raise ValueError("the file is empty")
    with open_video(av, source) as reader:
        if not reader.streams.video:
            raise ValueError("it holds no video")
        video = reader.streams.best("video")
        if video is None or video.codec_context is None:
            raise Unsupported("a video in a codec that FFmpeg does not know", "convert it with its maker's program")
        check_size(video.codec_context.width * video.codec_context.height, max_pixels)


def _open_writer(av: Any, draft: Path, suffix: str, reader: Any) -> Any:
    """Open the output, with the source's tags and chapters."""
    container = CONTAINERS[suffix]
    tags = content_tags(reader.metadata)
    options = {}
    if container == "mpegts":
        options["mpegts_m2ts_mode"] = "1"
    needs_keys = not all(_has_atom(key) for key in tags)
    has_cover = any(stream.disposition & _ATTACHED_PICTURE for stream in reader.streams)
    # FFmpeg writes no cover image beside a list of keys.
    if container in ("mp4", "mov") and needs_keys and not has_cover:
        options["movflags"] = "use_metadata_tags"
    writer = av.open(str(draft), "w", container, container_options=options)
    writer.metadata.update(tags)
    writer.set_chapters(reader.chapters())
    return writer


def _has_atom(key: str) -> bool:
    name = key.lower().partition("-")[0]  # a language may follow, as in location-eng
    return name in _ATOM_TAGS.split()
