"""All that a video file states. What its output does not state alike has been lost, whatever it is."""

import mmap
from pathlib import Path
from typing import Any

from ._boxes import boxes
from ._items import Content, printable
from ._video_streams import COLOR_TAGS, side_data

# What says how a file was made, and so is stated anew.
_OF_THE_MAKING = (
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
_OF_THE_CODING = (
    "SEI_UNREGISTERED",
    "VIDEO_ENC_PARAMS",
    "FILM_GRAIN_PARAMS",
    "GOP_TIMECODE",
    "PANSCAN",
    "MOTION_VECTORS",
)
_STRUCTURE = b"ftyp", b"moov", b"mdat", b"free", b"skip", b"wide", b"moof", b"mfra", b"sidx", b"styp", b"pdin"
_UNSPECIFIED = {"colorspace": (0, 2), "color_range": (0,), "color_primaries": (2,), "color_trc": (2,)}


def open_video(av: Any, path: Path) -> Any:
    """With the tags of unknown MP4 atoms too."""
    return av.open(
        str(path.absolute()), container_options={"export_all": "1", "export_xmp": "1"}, metadata_errors="replace"
    )


def own_tags(tags: dict[str, str]) -> dict[str, str]:
    return {key: text for key, text in tags.items() if not key.lower().startswith(_OF_THE_MAKING) and text != "und"}


def _foreign_boxes(path: Path) -> dict[str, object]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        found = [(name, any(data[start : min(stop, start + 4096)])) for name, start, stop in boxes(data)]
    names = (name for name, has_content in found if has_content and name not in _STRUCTURE)
    return {f"the box {printable(name)}" if name else Content("the data behind the video"): True for name in names}


def survey(av: Any, path: Path) -> dict[str, object]:
    """For each thing, as a warning would name it, its value."""
    with open_video(av, path) as container:
        video, facts = container.streams.best("video"), dict[str, object]()
        for owner in container, *container.streams:
            tags = own_tags(owner.metadata) if owner is container or owner.codec_context is not None else {}
            facts |= {f"the tag {printable(key.lower().encode())}": True for key in tags}
        frame = next(container.decode(video))
        facts |= {f"the side data {name}": True for name in side_data(frame) if name not in _OF_THE_CODING}
        facts |= {f"the {tag}": True for tag in COLOR_TAGS if getattr(frame, tag) not in _UNSPECIFIED[tag]}
        stated = {"the interlacing": frame.interlaced_frame, "the chapters": len(container.chapters())}
        stated["the pixels' aspect ratio"] = video.sample_aspect_ratio not in (None, 1)
        facts |= {name: value for name, value in stated.items() if value}
        return facts | (_foreign_boxes(path) if container.format.name.startswith("mov") else {})


def missing(before: dict[str, object], after: dict[str, object]) -> list[str]:
    return [name for name, value in before.items() if after.get(name) != value]


def count_tracks(av: Any, path: Path) -> int:
    with open_video(av, path) as container:
        return sum(stream.type != "data" for stream in container.streams)
