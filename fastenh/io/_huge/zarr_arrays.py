"""Zarr arrays: folders with a file for each chunk."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._image.chunks import UNIT
from ..._runtime.buffers import Array
from ..._runtime.extras import require
from .._atomic import drafting_folder
from .._metadata.records import Metadata, Page, ZarrInfo
from .._metadata.samples import nodata_in
from .arrays import image_of_array, stored_shape
from .interface import HugeImage, Store
from .names import is_zarr

_CHUNK_SIDE = 4 * UNIT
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


def open_zarr(path: Path) -> HugeImage:
    try:
        array = _library().open(path.absolute(), mode="r")
        if not hasattr(array, "shape"):
            inner = ", ".join(sorted(array.keys())[:_MOST_NAMES])
            raise ValueError(f"it is a Zarr group; name one of the arrays in it ({inner})")
        return image_of_array(_NamingDamage(path, array), _metadata_of(array))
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
