"""Reading and writing a file: choosing its codec, and naming whatever goes wrong or is lost."""

import contextlib
import os
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from .._runtime.parameters import integer
from . import _sidecars
from ._atomic import drafting
from ._fitting import fit_pages
from ._formats import FORMATS, HEAD, Format, Unsupported, identify
from ._items import listed, refuse_loss
from ._picture import Picture, nodata_in

# What the codecs raise for bad data. They raise the same for what they lack, and then say so.
_DAMAGE = OSError, EOFError, SyntaxError, ValueError, RuntimeError, struct.error, zlib.error
_LACK = re.compile("unsupported|not supported|not implemented|cannot handle|requires|no .*(decoder|codec|plugin)", re.I)


def _is_ours(error: BaseException) -> bool:
    trace = error.__traceback__
    while trace is not None and trace.tb_next is not None:
        trace = trace.tb_next
    raiser = "" if trace is None else trace.tb_frame.f_globals.get("__name__", "")
    return isinstance(error, Unsupported) or (type(error) is ValueError and raiser.startswith(__package__))


def cause_of(error: Exception) -> str:
    if _is_ours(error):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    if isinstance(error, _DAMAGE) and not isinstance(error, NotImplementedError) and not _LACK.search(str(error)):
        return f"it is damaged or cut short ({error})"
    return str(Unsupported(f"of a kind that its codec does not know ({type(error).__name__}: {error})"))


@contextlib.contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[tuple[BinaryIO, Format]]:
    """The open file and its format."""
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise type(error)(f"cannot read {os.fspath(path)}: {error.strerror}") from None
    try:
        with file:
            kind = identify(file.read(HEAD))
            file.seek(0)
            yield file, kind
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"cannot read {os.fspath(path)}: {cause_of(error)}") from error


def add_sidecars(path: Path, metadata: dict[str, Any], dtype: Any) -> Path | None:
    """Add what lies beside the file to its metadata, but for a mask, whose path is returned."""
    _sidecars.take_stock(path, metadata)
    if "sidecar_nodata" in metadata and (nodata := nodata_in(metadata.pop("sidecar_nodata"), dtype)) is not None:
        metadata |= {"nodata": nodata, "is_nodata_given": True} if "nodata" not in metadata else {}
    return metadata.pop("sidecar_mask", None)


def read_file(path: str | os.PathLike[str], max_pixels: int) -> Picture:
    with reading(path) as (file, kind):
        first, *others = kind.codec.read(file, max_pixels)
        if mask := add_sidecars(Path(path), first.metadata, first.pixels.dtype):
            first = first._ignoring(read_file(mask, max_pixels)._is_black(), f"the mask {mask.name}")
    return Picture(first.pixels, first.metadata, tuple(others))


def output_format(path: str | os.PathLike[str]) -> Format:
    if (kind := FORMATS.get(Path(path).suffix.lower())) is None:
        raise ValueError(f"cannot write {os.fspath(path)}: the name must end in one of {' '.join(FORMATS)}")
    return kind


def write_file(path: str | os.PathLike[str], picture: Picture, quality: int, keeps_content: bool = False) -> str:
    """Write a picture, and say what its format could not hold. With `keeps_content`, fail rather than lose any."""
    kind, metadata = output_format(path), picture.metadata
    checked = integer(1, 100).check("quality", quality)
    quality = quality if isinstance(quality, int) else checked  # the default is a kind of its own
    try:
        pages, lost = fit_pages(picture.pages, kind)
        with drafting(path) as draft:
            lost += kind.codec.write(draft, pages, quality)
            refuse_loss(lost if keeps_content else [])
            is_turned_back = pages[0].metadata.get("has_overlay")
            lost += _sidecars.write(Path(path), metadata, "was_stored" in metadata and not is_turned_back)
    except (ValueError, RuntimeError) as error:
        raise ValueError(f"cannot write {os.fspath(path)}: {error}") from error
    return f"not kept in this {kind.name} file: {listed(lost)}" if lost else ""
