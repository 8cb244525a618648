"""The one size and format of an output's frames, where the source states a crop or changes midway."""

import contextlib
import re
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from .._metadata.items import Content
from .formats import described, side_data
from .survey import frames_of, open_video

# Elements of Matroska: each has a name, a size and a value.
_MARGIN = re.compile(rb"\x54([\xaa\xbb\xcc\xdd])(?:\x81(.)|\x82(..))", re.DOTALL)
_SIDES = {b"\xaa": "bottom", b"\xbb": "top", b"\xcc": "left", b"\xdd": "right"}
_CODECS_OWN_HEADER = b"\x63\xa2"


class Form(NamedTuple):
    """How a frame is to be read. The output has only one."""

    size: tuple[int, int]  # width and height
    pixel_format: str
    aspect: float  # of a pixel
    rotation: bytes

    @classmethod
    def of(cls, frame: Any, video: Any) -> "Form":
        aspect = float(video.codec_context.sample_aspect_ratio or 1)
        return cls(
            (frame.width, frame.height), frame.format.name, aspect, bytes(side_data(frame).get("DISPLAYMATRIX") or b"")
        )


class FormChanges(Exception):
    """A frame has come that the canvas was not made for."""


class Canvas(NamedTuple):
    model: Any  # a frame with the format and the tags that the output is to have
    size: tuple[int, int]
    forms: frozenset[Form]  # of the frames that it takes
    crop: tuple[slice, slice] | None = None  # the rows and columns that are shown of a frame of the model's size

    @property
    def lost(self) -> list[str]:
        changes = ("size", "pixel format", "pixels' aspect ratio", "rotation")
        changed = [
            name for name, values in zip(changes, zip(*self.forms, strict=True), strict=True) if len(set(values)) > 1
        ]
        lost = [f"the changes of its {name}" for name in changed]
        if "size" in changed:
            lost[0] += " (each frame is fitted into {}×{})".format(*self.size)
        if self.crop is not None:
            lost.append("the margins outside its crop")
        return list(map(Content, lost))

    def shown(self, pixels: Array) -> Array:
        is_cropped = self.crop is not None and pixels.shape[:2] == (self.model.height, self.model.width)
        return pixels[self.crop] if is_cropped else pixels

    def fitted(self, av: Any, pixels: Array, rgb_format: str) -> Array:
        """The pixels as large as the canvas allows, in their own proportions, between black bars."""
        height, width = pixels.shape[:2]
        if (width, height) == self.size:
            return pixels
        factor = min(self.size[0] / width, self.size[1] / height)
        frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), rgb_format)
        scaled = frame.reformat(round(factor * width), round(factor * height), interpolation="BICUBIC").to_ndarray()
        spare = self.size[1] - scaled.shape[0], self.size[0] - scaled.shape[1]
        return np.pad(scaled, [*((lines // 2, lines - lines // 2) for lines in spare), (0, 0)])


def _stated_margins(av: Any, path: Path) -> dict[str, int]:
    """PyAV 18 does not tell a container's crop, but copies it with a stream. A Matroska header then spells it out."""
    copy = BytesIO()
    with contextlib.suppress(ValueError, av.FFmpegError):  # Matroska does not take the codec
        options = {"fflags": "bitexact", "write_crc32": "0"}  # so that no random bytes look like a margin
        with open_video(av, path) as reader, av.open(copy, "w", "matroska", container_options=options) as writer:
            writer.add_stream_from_template(reader.streams.best("video"), opaque=True)
            writer.start_encoding()
    header, _, _ = copy.getvalue().partition(_CODECS_OWN_HEADER)
    found = _MARGIN.findall(header)
    return {_SIDES[side]: int.from_bytes(short or long) for side, short, long in found}


def _canvas(av: Any, path: Path, examples: dict[Form, Any]) -> Canvas:
    """One that holds each of these frames without shrinking it, in the richest of their formats."""
    first = next(iter(examples.values()))
    if len(examples) > 1:
        model = max(examples.values(), key=lambda frame: described(frame.format).richness)
        width, height = map(max, zip(*(form.size for form in examples), strict=True))
        return Canvas(model, (width, height), frozenset(examples))
    margins = _stated_margins(av, path)
    rows = slice(margins.get("top", 0), first.height - margins.get("bottom", 0))
    columns = slice(margins.get("left", 0), first.width - margins.get("right", 0))
    size = columns.stop - columns.start, rows.stop - rows.start
    if min(size) < 1 or not any(margins.values()):
        return Canvas(first, (first.width, first.height), frozenset(examples))
    return Canvas(first, size, frozenset(examples), (rows, columns))


def canvas_of(av: Any, path: Path, looks_at_all: bool) -> Canvas:
    """From the first frame, or from all. Only a decoded frame tells the rotation and the colour tags."""
    examples: dict[Form, Any] = {}
    with open_video(av, path) as reader:
        video = reader.streams.best("video")
        for frame in frames_of(av, reader):
            examples.setdefault(Form.of(frame, video), frame)
            if not looks_at_all:
                break
    if not examples:
        raise ValueError("it holds no frame")
    return _canvas(av, path, examples)
