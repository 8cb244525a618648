"""NIfTI in a gzip stream."""

import gzip
from typing import Any, BinaryIO

from ..._metadata.records import Page
from . import reader, writer

_LEVEL = 1  # NiBabel's own; more takes several times as long for a few percent


def read(file: BinaryIO, max_pixels: int) -> list[Page]:
    unzipped: Any = gzip.GzipFile(fileobj=file)
    return reader.read(unzipped, max_pixels)  # it reads to the end, where the checksum is tested


def write(file: BinaryIO, pages: list[Page], quality: int) -> list[str]:
    with gzip.GzipFile("", "wb", _LEVEL, file, mtime=0) as zipped:
        return writer.write(zipped, pages, quality)
