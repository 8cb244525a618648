"""Zarr arrays: folders with a file for each chunk."""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._image.chunks import UNIT
from ..._runtime.buffers import Array
from ..._runtime.extras import require
from .._atomic import drafting_folder
from .._codecs.errors import DAMAGED, MAX_PIXELS, detail_of
from .._metadata.items import SURPLUS, Item
from .._metadata.records import Metadata, Page, ZarrInfo
from .._metadata.samples import nodata_in
from .arrays import image_of_array, stored_shape
from .interface import HugeImage, Store
from .names import is_zarr

_CHUNK_SIDE = 4 * UNIT
_PART_NAME = re.compile(r"(c[./])?\d+([./]\d+)*")
_MOST_SAMPLES_A_BYTE = 50_000  # more than any codec makes of a constant chunk
_MOST_NAMES = 5  # of a group's arrays, in a message


def _library() -> Any:
    return require("zarr", "dask", "Zarr")


class _NamingDamage:
    """A Zarr array whose errors name the file and the place."""

    def __init__(self, path: Path, array: Any) -> None:
        self._path = path
        self._array = array
        self.shape = array.shape
        self.dtype = array.dtype
        self.chunks = array.chunks

    def __getitem__(self, window: tuple[slice, ...]) -> Array:
        try:
            return self._array[window]
        except Exception as error:  # each codec has its own kinds
            corner = tuple(part.start or 0 for part in window)
            cause = f"a chunk in the block at {corner} is damaged ({error})"
            raise ValueError(f"cannot read {self._path}: {cause}") from error


def _metadata_of(array: Any) -> Metadata:
    attributes = dict(array.attrs)
    fill = np.array(array.fill_value or None).item()  # 0 is only the default, and so is no nodata value
    candidates = attributes.get("nodata"), attributes.get("_FillValue"), fill
    stated = [value for value in candidates if isinstance(value, int | float)]
    info = ZarrInfo(
        attributes=attributes or None,
        dimension_names=getattr(array.metadata, "dimension_names", None),
        zarr_format=array.metadata.zarr_format,
    )
    return Metadata(nodata=nodata_in(stated[0], array.dtype) if stated else None, zarr=info)


def _parts(path: Path) -> Iterator[tuple[Path, int]]:
    """The name and the size of each chunk's or shard's file."""
    for folder, _, names in os.walk(path):
        for file in (Path(folder, name) for name in names):
            if _PART_NAME.fullmatch(file.relative_to(path).as_posix()):
                yield file.relative_to(path), file.stat().st_size


def _check_parts(path: Path, array: Any, is_size_trusted: bool) -> list[Item]:
    """The files against the header. Zarr takes a part that is absent, or an empty shard, for one of the fill value."""
    counts = [math.ceil(side / size) for side, size in zip(array.shape, array.shards or array.chunks, strict=True)]
    stored = 0
    has_surplus = False
    for name, size in _parts(path):
        if not size:
            raise ValueError(f"{DAMAGED}: its part {name} is empty")
        stored += size
        indices = map(int, re.findall(r"\d+", name.as_posix()))
        has_surplus |= any(index >= count for index, count in zip(indices, counts, strict=False))
    samples = math.prod(array.shape)
    if not is_size_trusted and samples > max(MAX_PIXELS, _MOST_SAMPLES_A_BYTE * stored):
        raise ValueError(
            f"it claims the shape {array.shape}, but holds only {stored:,} bytes; "
            "if it is really that sparse, allow its size with --max-pixels"
        )
    return [SURPLUS] if has_surplus else []


def _opened(path: Path) -> Any:
    zarr = _library()
    try:
        return zarr.open(path.absolute(), mode="r")
    except Exception as error:  # its parser trips in many ways
        raise ValueError(f"{DAMAGED}: its header cannot be read{detail_of(error)}") from error


def open_zarr(path: Path, is_size_trusted: bool) -> HugeImage:
    try:
        array = _opened(path)
        if not hasattr(array, "shape"):
            inner = ", ".join(sorted(array.keys())[:_MOST_NAMES])
            raise ValueError(f"it is a Zarr group; name one of the arrays in it ({inner})")
        if 0 in (*array.shape, *array.chunks):
            raise ValueError(f"{DAMAGED}: it has the shape {array.shape}, in chunks of {array.chunks}")
        metadata = _metadata_of(array).with_items(_check_parts(path, array, is_size_trusted))
        return image_of_array(_NamingDamage(path, array), metadata)
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from error


def _array_options(blank: Page, has_planes: bool) -> dict[str, Any]:
    nodata = blank.metadata.nodata
    info = blank.metadata.zarr
    attributes = dict(info.attributes or {})
    if nodata is not None and not math.isnan(nodata):
        attributes["nodata"] = nodata
    options = {
        "shape": stored_shape(blank.pixels, has_planes),
        "dtype": blank.pixels.dtype,
        "chunks": stored_shape(blank.pixels[:_CHUNK_SIDE, :_CHUNK_SIDE], has_planes),
        "fill_value": nodata or 0,
        "attributes": attributes,
    }
    if info.dimension_names is not None:
        options["dimension_names"] = info.dimension_names
    if info.zarr_format is not None:
        options["zarr_format"] = info.zarr_format
    return options


@contextlib.contextmanager
def writing_zarr(path: Path, blank: Page, has_planes: bool) -> Iterator[Store]:
    zarr = _library()
    if path.exists() and not (is_zarr(path) and hasattr(zarr.open(path, mode="r"), "shape")):
        raise OSError(f"cannot write {path}: it exists, and is not a Zarr array")
    with drafting_folder(path) as draft:
        array = zarr.create_array(draft, **_array_options(blank, has_planes))

        def store(top: int, left: int, block: Array) -> None:
            window = slice(top, top + block.shape[0]), slice(left, left + block.shape[1])
            if has_planes:
                array[:, *window] = np.moveaxis(block, 2, 0)
            else:
                array[window] = block if blank.pixels.ndim == 3 else block[..., 0]

        yield store
