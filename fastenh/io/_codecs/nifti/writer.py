"""Writing a NIfTI file: with the header that it came with, or else with a new one."""

import io
import math
from typing import Any

import numpy as np

from ...._runtime.buffers import Array
from ..._metadata.items import values_of
from ..._metadata.records import Metadata, Page, series_of
from .reader import HEADER, STORED, image_class, scaled, scaled_back, scaling_of


def _stacked(pages: list[Page]) -> Array:
    if len({(page.pixels.shape, page.pixels.dtype) for page in pages}) > 1:
        raise ValueError("the slices of a NIfTI file must be alike in size and type")
    first = pages[0]
    if first.pixels.ndim > 2 and not first.metadata.stack.may_be_volume:
        raise ValueError("NIfTI takes gray slices, and these have channels; write TIFF or .npy")
    is_one_array = first.pixels.ndim > 2 and len(pages) == 1
    return first.pixels if is_one_array else np.stack([page.pixels for page in pages])


def _new_image(pages: list[Page], voxels: Array) -> Any:
    if series := series_of(pages):
        voxels = voxels[series]
    through, down, across = pages[0].metadata.stack.spacing or (1, 1, 1)
    dtype = {"bool": np.uint8, "float16": np.float32}.get(voxels.dtype.name, voxels.dtype)
    return image_class(b"")(voxels.T, np.diag([across, down, through, 1]), dtype=dtype)


def _correct(header: Any, voxels: Array) -> None:
    """What described the old values: the window for display, the extremes, and their meaning as a statistic."""
    finite = voxels[np.isfinite(voxels)] if voxels.dtype.kind == "f" else voxels
    if finite.size and (header["cal_min"] or header["cal_max"]):
        header["cal_min"], header["cal_max"] = finite.min(), finite.max()
    if "glmin" in header:
        header["glmin"] = header["glmax"] = 0
    header.set_intent("none")


def _stored(voxels: Array, scaling: tuple[float, float], dtype: np.dtype[Any], metadata: Metadata) -> Array | None:
    """Where the reader has kept the stored values, a voxel that has not changed gets its own."""
    stored = scaled_back(voxels, scaling, dtype)
    kept = values_of(metadata.items, STORED)
    if stored is None or not kept:
        return stored
    original = kept[0].reshape(voxels.shape)
    return np.where(scaled(original, scaling, voxels.dtype.type) == voxels, original, stored)


def _image_like(front: bytes, voxels: Array, metadata: Metadata) -> Any:
    cls = image_class(front)
    header = cls.header_class.from_fileobj(io.BytesIO(front))
    shape = header.get_data_shape()
    width, height = (*shape, 1)[:2]
    stated = math.prod(shape[2:]), height, width
    if voxels.shape != stated:  # its affine would place them wrongly, too
        raise ValueError(
            f"its NIfTI header is for (slices, rows, columns) of {stated}, not {voxels.shape}; "
            "leave out the metadata to get a new one"
        )
    if metadata.is_changed:
        _correct(header, voxels)
    scaling = scaling_of(header) if voxels.dtype.kind == "f" else None
    stored = None
    if scaling is None:
        header.set_data_dtype(voxels.dtype)
    else:
        stored = _stored(voxels, scaling, header.get_data_dtype(), metadata)
    image = cls((voxels if stored is None else stored).reshape(shape[::-1]).T, None, header)
    if stored is not None and scaling is not None:  # otherwise NiBabel finds a scaling, if the type needs one
        image.header.set_slope_inter(*scaling)
    return image


def write(file: Any, pages: list[Page], quality: int) -> list[str]:
    voxels = _stacked(pages)
    fronts = values_of(pages[0].metadata.items, HEADER)
    image = _image_like(fronts[0], voxels, pages[0].metadata) if fronts else _new_image(pages, voxels)
    image.to_stream(file)
    return []
