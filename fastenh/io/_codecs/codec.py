"""The interface that every format has."""

import enum
import importlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, BinaryIO

from .._metadata.records import Page
from .budget import bytes_per_pixel, write_within_budget


class Holds(enum.Flag):
    """What a format can hold. A writer gets pixels that fit it, and passes over the metadata that does not."""

    NOTHING = 0

    ALPHA = enum.auto()
    SIXTEEN_BITS = enum.auto()
    ANY_ARRAY = enum.auto()  # any type, and any number of bands
    PAGES = enum.auto()  # of any sizes and types
    FRAMES = enum.auto()  # of one size, with 8 bits

    ICC_PROFILE = enum.auto()
    EXIF = enum.auto()
    XMP = enum.auto()
    IPTC = enum.auto()
    COMMENT = enum.auto()
    TEXT = enum.auto()
    DPI = enum.auto()
    ASPECT = enum.auto()
    GAMMA = enum.auto()
    CICP = enum.auto()
    INKS = enum.auto()  # no writer has CMYK
    GEOTIFF = enum.auto()
    NODATA = enum.auto()
    MASK = enum.auto()
    STACK = enum.auto()
    ATTRIBUTES = enum.auto()
    AXIS_NAMES = enum.auto()


@dataclass(frozen=True)
class Codec:
    """A format. Its module has the functions `read` and `write`, and is loaded only when a file needs it."""

    name: str  # as messages give it, and as the items that it can carry do
    suffixes: tuple[str, ...]
    sniff: Callable[[bytes], bool]  # tells by a file's first bytes whether it has this format
    holds: Holds
    module: str
    # What a lossy format tries when no quality is given. Below the last, the eye begins to see the loss.
    qualities: tuple[int, ...] = ()

    def read(self, file: BinaryIO, max_pixels: int) -> list[Page]:
        """Every page as it displays. The size is checked before anything is decoded."""
        pages = self._load().read(file, max_pixels)
        if self.qualities and pages[0].metadata.lossless_format is None:
            file_size = file.seek(0, os.SEEK_END)
            pages[0] = pages[0].with_metadata(bytes_per_pixel=bytes_per_pixel(file_size, pages, self.name))
        return pages

    def write(self, file: BinaryIO, pages: list[Page], quality: int) -> list[str]:
        """Write pages that fit `holds` to an empty file that can seek and read. Returns the names of what is lost."""
        if self.qualities and not is_stated(quality) and pages[0].metadata.bytes_per_pixel is not None:
            return write_within_budget(self._load().write, file, pages, self.qualities, self.name)
        return self._load().write(file, pages, quality)

    def _load(self) -> Any:
        return importlib.import_module(f".{self.module}", __package__)


class _Unstated(int):
    """A quality that nobody chose, and that so leaves a lossless file lossless and a small one small."""


QUALITY: int = _Unstated(95)
BEST_QUALITY = 100


def is_stated(quality: int) -> bool:
    """Whether the caller chose this quality."""
    return not isinstance(quality, _Unstated)


def stays_lossless(page: Page, name: str, quality: int) -> bool:
    """Whether a page that was stored without loss is to be written so, in the format of that name."""
    stored_in = page.metadata.lossless_format
    if not is_stated(quality):
        return stored_in == name
    return stored_in is not None and quality == BEST_QUALITY
