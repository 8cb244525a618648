"""Pixels and frames through Pillow. Each format's own module sees to the rest of the file."""

import importlib
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np
from PIL import Image

from .._metadata.orientation import stated_orientation, upright
from .._metadata.records import Metadata, Page
from .._metadata.samples import inks_to_rgb, is_bilevel
from .errors import check_size

_USUAL_DURATION = 100  # milliseconds, for a frame that states none
_LONGEST_FIELD = 65535  # bytes. A longer read is of coded pixels, of which a decoder takes what comes
_BILEVEL_FORMATS = "PNG", "BMP", "PPM"


class Watched(BytesIO):
    """A file that tells whether its decoder has asked for anything from `tail` on. If not, it holds more pixels."""

    def __init__(self, content: bytes, tail: int) -> None:
        super().__init__(content)
        self._tail = tail
        self.is_tail_read = False

    def read(self, size: int | None = -1) -> bytes:
        before_tail = self._tail - self.tell()
        if size is not None and size > _LONGEST_FIELD and before_tail > 0:
            size = min(size, before_tail)
        data = super().read(size)
        self.is_tail_read |= self.tell() > self._tail
        return data


def open_image(plugin: str, content: bytes | Watched, max_pixels: int) -> Any:
    """The image, not yet decoded."""
    # Image.open would apply Pillow's own limit on size, which is a global setting and not ours to change.
    module = importlib.import_module(f"PIL.{plugin}ImagePlugin")
    image = getattr(module, f"{plugin}ImageFile")(content if isinstance(content, Watched) else BytesIO(content))
    check_size(image.width * image.height, max_pixels)
    check_size(image.width * image.height * getattr(image, "n_frames", 1), max_pixels)
    return image


def decode(image: Any, metadata: Metadata) -> Page:
    """The current frame as gray or RGB, with alpha if it has any transparency."""
    if image.mode == "CMYK":
        return inks_to_rgb(Page(np.asarray(image), metadata))
    if image.mode == "1":
        metadata = replace(metadata, bits=1)
    if image.mode in ("1", "L") and "transparency" not in image.info:
        return Page(np.array(image.convert("L")), metadata)
    if image.mode.startswith("I;16"):
        return Page(np.array(image, np.uint16), metadata)
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    if image.has_transparency_data:
        mode += "A"
    return Page(np.array(image if image.mode == mode else image.convert(mode)), metadata)


def decode_frames(image: Any, metadata: Metadata, first: int = 0, orientation: int | None = None) -> list[Page]:
    """Each frame from `first` on, upright, with the file's metadata."""
    count = getattr(image, "n_frames", 1)
    animation = metadata.animation
    if animation.loop is None:
        animation = replace(animation, loop=image.info.get("loop"))
    orientation = orientation or stated_orientation(metadata)
    pages = []
    for index in range(first, count):
        image.seek(index)
        page = decode(image, metadata)
        if count > 1:  # some plugins know the duration only after decoding
            animation = replace(animation, duration=image.info.get("duration", _USUAL_DURATION))
        pages.append(upright(page.with_metadata(animation=animation), orientation))
    return pages


def block_options(metadata: Metadata) -> dict[str, Any]:
    """The ICC profile, EXIF and XMP, if there are any, by the names that Pillow and pillow-heif give them."""
    return stated(icc_profile=metadata.icc_profile, exif=metadata.exif, xmp=metadata.xmp)


def stated(**options: Any) -> dict[str, Any]:
    """The options that are not None."""
    return {name: value for name, value in options.items() if value is not None}


def _duration(page: Page) -> float:
    duration = page.metadata.animation.duration
    return _USUAL_DURATION if duration is None else duration


def encode(format_name: str, pages: list[Page], **options: Any) -> bytes:
    """A whole file. Several pages become an animation."""
    image, *others = (Image.fromarray(page.pixels) for page in pages)
    if others:
        options |= {"save_all": True, "append_images": others, "duration": [_duration(page) for page in pages]}
        options |= stated(loop=pages[0].metadata.animation.loop)
    elif format_name in _BILEVEL_FORMATS and is_bilevel(pages[0]):
        image = image.convert("1")
    buffer = BytesIO()
    image.save(buffer, format_name, **options)  # straight to a file, Pillow can miss a short write
    return buffer.getvalue()
