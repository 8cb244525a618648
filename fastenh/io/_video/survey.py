"""A survey of all that a video file states. Whatever its output does not state alike has been lost."""

import contextlib
import mmap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._codecs.isobmff.boxes import boxes
from .._metadata.items import Content, printable
from .formats import COLOR_TAGS, side_data

Facts = dict[str, object]  # each under the name that a warning would give it

# Tags that begin so say how a file was made, and the output states them anew.
_MUXER_TAGS = (
    "major_brand",
    "minor_version",
    "compatible_brands",
    "encoder",
    "duration",
    "vendor_id",
    "alpha_mode",
    "handler_name",
    "bps",
    "number_of_",
    "_statistics_",
    "software",
)
_UNDETERMINED_LANGUAGE = "und"
# This side data says how a frame was encoded, so it does not hold for the new frame.
_ENCODER_SIDE_DATA = (
    "SEI_UNREGISTERED",
    "VIDEO_ENC_PARAMS",
    "FILM_GRAIN_PARAMS",
    "GOP_TIMECODE",
    "PANSCAN",
    "MOTION_VECTORS",
)
# An MP4 or QuickTime file is built of these boxes. FFmpeg does not carry any other over.
_STRUCTURAL_BOXES = b"ftyp", b"moov", b"mdat", b"free", b"skip", b"wide", b"moof", b"mfra", b"sidx", b"styp", b"pdin"
_PADDING_PROBE = 4096  # a box that starts with this many bytes of zero counts as empty
# FFmpeg's values of each colour tag that state nothing. The limited range is what players take where none is stated.
_UNSPECIFIED = {"colorspace": (0, 2), "color_range": (0, 1), "color_primaries": (2,), "color_trc": (2,)}


def open_video(av: Any, path: Path) -> Any:
    """Open a file for reading, with the tags of unknown MP4 atoms too."""
    options = {"export_all": "1", "export_xmp": "1"}
    # Before 19, PyAV refuses a file whose tags are not UTF-8.
    lenience = {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}
    return av.open(str(path.absolute()), container_options=options, **lenience)


def packets_of(reader: Any, *streams: Any) -> Iterator[Any]:
    """Of some streams, or of all."""
    while True:
        with contextlib.suppress(BlockingIOError):  # a demuxer has passed over much damage, and will go on if asked
            yield from reader.demux(*streams)
            return


def frames_of(av: Any, reader: Any) -> Iterator[Any]:
    """Those of its video that can be decoded."""
    for packet in packets_of(reader, reader.streams.best("video")):
        with contextlib.suppress(av.FFmpegError):
            yield from packet.decode()


def content_tags(tags: dict[str, str]) -> dict[str, str]:
    """The tags that describe the content, rather than the file."""
    return {
        key: text
        for key, text in tags.items()
        if not key.lower().startswith(_MUXER_TAGS) and text != _UNDETERMINED_LANGUAGE
    }


def survey(av: Any, path: Path) -> Facts:
    with open_video(av, path) as container:
        video = container.streams.best("video")
        facts = _tag_facts(container)
        facts |= _frame_facts(next(frames_of(av, container)))
        if container.chapters():
            facts["the chapters"] = len(container.chapters())
        if video.sample_aspect_ratio and video.sample_aspect_ratio != 1:
            facts["the pixels' aspect ratio"] = True
        if container.format.name.startswith("mov"):
            facts |= _box_facts(path)
        return facts


def missing(before: Facts, after: Facts) -> list[str]:
    return [name for name, value in before.items() if after.get(name) != value]


def count_tracks(av: Any, path: Path) -> int:
    with open_video(av, path) as container:
        return sum(stream.type != "data" for stream in container.streams)


def _tag_facts(container: Any) -> Facts:
    known_streams = [stream for stream in container.streams if stream.codec_context is not None]
    facts: Facts = {}
    for owner in container, *known_streams:
        for key in content_tags(owner.metadata):
            facts[f"the tag {printable(key.lower().encode())}"] = True
    return facts


def _frame_facts(frame: Any) -> Facts:
    facts: Facts = {}
    for name in side_data(frame):
        if name not in _ENCODER_SIDE_DATA:
            facts[f"the side data {name}"] = True
    for tag in COLOR_TAGS:
        if getattr(frame, tag) not in _UNSPECIFIED[tag]:
            facts[f"the {tag}"] = True
    if frame.format.is_rgb or frame.format.has_palette:  # RGB has no matrix, and as YUV it gets a range of its own
        facts.pop("the colorspace", None)
        facts.pop("the color_range", None)
    if frame.interlaced_frame:
        facts["the interlacing"] = True
    return facts


def _box_facts(path: Path) -> Facts:
    facts: Facts = {}
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for name, start, stop in boxes(data):
            has_content = any(data[start : min(stop, start + _PADDING_PROBE)])
            if has_content and name not in _STRUCTURAL_BOXES:
                fact = f"the box {printable(name)}" if name else Content("the data behind the video")
                facts[fact] = True
    return facts
