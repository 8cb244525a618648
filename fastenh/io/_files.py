"""Reading and writing a file: choosing its codec, and naming whatever goes wrong or is lost."""

import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from .._runtime.parameters import integer
from ._adapting import adapt_pages
from ._atomic import drafting
from ._codecs import FORMATS, HEAD_SIZE, identify, suffix_of
from ._codecs.codec import BEST_QUALITY, Codec
from ._codecs.errors import cause_of
from ._enhancing import ignoring, is_black
from ._metadata import sidecars
from ._metadata.items import listed, refuse_loss
from ._metadata.records import Page


@contextlib.contextmanager
def _identified(file: BinaryIO, name: object) -> Iterator[tuple[BinaryIO, Codec]]:
    """A file that can seek, and its codec. An error in the block is raised as one that names the file and the cause."""
    try:
        whole = file if file.seekable() else io.BytesIO(file.read())
        codec = identify(whole.read(HEAD_SIZE))
        whole.seek(0)
        yield whole, codec
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"cannot read {name}: {cause_of(error)}") from error


@contextlib.contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[tuple[BinaryIO, Codec]]:
    """The open file, `_identified`."""
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise type(error)(f"cannot read {os.fspath(path)}: {error.strerror}") from None
    with file, _identified(file, os.fspath(path)) as identified:
        yield identified


def decode(data: bytes, max_pixels: int, name: str = "the data") -> list[Page]:
    """Every page of a file's content, upright."""
    with _identified(io.BytesIO(data), name) as (file, codec):
        return codec.read(file, max_pixels)


def read_file(path: str | os.PathLike[str], max_pixels: int) -> list[Page]:
    """Every page, upright. What lies beside the file is noted on the first."""
    with reading(path) as (file, codec):
        first, *others = codec.read(file, max_pixels)
        metadata, mask = sidecars.read(Path(path), first.metadata, first.pixels.dtype)
        first = Page(first.pixels, metadata)
        if mask is not None:
            first = ignoring(first, is_black(read_file(mask, max_pixels)[0]), f"the mask {mask.name}")
    if metadata.stack.is_array_axis:  # the sidecar's nodata value is for the whole array
        others = [
            page.with_metadata(nodata=metadata.nodata, is_nodata_given=metadata.is_nodata_given) for page in others
        ]
    return [first, *others]


def unknown_suffix(path: str | os.PathLike[str]) -> ValueError:
    """The error for an output whose suffix is that of no format."""
    return ValueError(f"cannot write {os.fspath(path)}: the name must end in one of {' '.join(FORMATS)}")


def output_codec(path: str | os.PathLike[str]) -> Codec:
    suffix = suffix_of(path)
    if suffix not in FORMATS:
        raise unknown_suffix(path)
    return FORMATS[suffix]


def codec_named(name: str) -> Codec:
    """The name is a suffix, in any case, with or without its dot."""
    suffix = "." + str(name).lower().lstrip(".")
    if suffix not in FORMATS:
        raise ValueError(f"format must be one of {' '.join(known[1:] for known in FORMATS)}, not {name!r}")
    return FORMATS[suffix]


def _checked_quality(quality: int) -> int:
    checked = integer(1, BEST_QUALITY).check("quality", quality)
    return quality if isinstance(quality, int) else checked  # the default is told by its class


def _remark(lost: list[str], codec: Codec) -> str:
    return f"not kept in this {codec.name} file: {listed(lost)}" if lost else ""


def write_file(
    path: str | os.PathLike[str],
    pages: list[Page],
    quality: int,
    keeps_content: bool = False,
    codec: Codec | None = None,
) -> str:
    """Write the pages, and say what their format could not hold. With `keeps_content`, fail rather than lose any."""
    codec = codec or output_codec(path)
    quality = _checked_quality(quality)
    metadata = pages[0].metadata
    try:
        adapted, lost = adapt_pages(pages, codec)
        with drafting(path) as draft:
            with draft.open("w+b") as file:
                lost += codec.write(file, adapted, quality)
            if keeps_content:
                refuse_loss(lost)
            is_turned_back = adapted[0].metadata.keeps_stored_orientation
            lost += sidecars.write(Path(path), metadata, None if is_turned_back else metadata.stored_orientation)
    except (ValueError, RuntimeError) as error:
        raise ValueError(f"cannot write {os.fspath(path)}: {error}") from error
    return _remark(lost, codec)


def write_stream(stream: BinaryIO, pages: list[Page], quality: int, codec: Codec) -> str:
    """Like `write_file`. The stream gets nothing until all is encoded, and need not be able to seek."""
    quality = _checked_quality(quality)
    encoded = io.BytesIO()
    try:
        adapted, lost = adapt_pages(pages, codec)
        lost += codec.write(encoded, adapted, quality)
    except (ValueError, RuntimeError) as error:
        raise ValueError(f"cannot write {codec.name}: {error}") from error
    rest = encoded.getvalue()
    while rest:
        count = stream.write(rest)  # one without a buffer may take only a part
        rest = rest[count:] if isinstance(stream, io.RawIOBase) else b""
    if pages[0].metadata.sidecars:
        lost.append("the files that lay beside it")
    return _remark(lost, codec)
