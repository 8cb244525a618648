"""Reading a NIfTI file. Its values are the physical ones, after the header's slope and intercept."""

import math
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from ...._runtime.buffers import Array
from ...._runtime.extras import require
from ..._metadata.items import Item, trailer_in
from ..._metadata.records import Metadata, Page, PageLayout
from ..errors import DAMAGED, Unsupported, check_size
from ..signatures import nifti_version

FORMAT_NAME = "NIfTI"
HEADER = "header"  # the key of the item that holds all that comes before the voxels
STORED = "stored"  # likewise, of stored values that the physical ones do not give back

_HEADER_NAME = "the NIfTI header"
_SIGNATURE_SIZE = 4
_CHUNK = 1 << 24  # bytes. Memory is taken as they come, not as the header claims


def library() -> Any:
    return require("nibabel", "medical", FORMAT_NAME)


def image_class(head: bytes) -> Any:
    return library().Nifti2Image if nifti_version(head) == 2 else library().Nifti1Image


def scaling_of(header: Any) -> tuple[float, float] | None:
    slope, intercept = header.get_slope_inter()
    return None if slope is None or (slope, intercept or 0) == (1, 0) else (slope, intercept or 0.0)


def scaled(stored: Array, scaling: tuple[float, float], real: Any) -> Array:
    slope, intercept = scaling
    return stored * real(slope) + real(intercept)


def scaled_back(voxels: Array, scaling: tuple[float, float], dtype: np.dtype[Any]) -> Array | None:
    """The stored values, or None if that type and scaling cannot hold these."""
    slope, intercept = scaling
    stored = (voxels - np.float64(intercept)) / slope
    if dtype.kind == "f":
        return stored.astype(dtype)
    stored = np.rint(stored)
    limits = np.iinfo(dtype)
    return stored.astype(dtype) if limits.min <= stored.min() and stored.max() <= limits.max else None


def _physical(stored: Array, scaling: tuple[float, float]) -> tuple[Array, bool]:
    """In the narrowest float type that tells the stored values apart, and whether there is one."""
    for real in dict.fromkeys([np.promote_types(stored.dtype, np.float32).type, np.float64]):
        voxels = scaled(stored, scaling, real)
        back = scaled_back(voxels, scaling, stored.dtype)
        if back is not None and np.array_equal(back, stored, equal_nan=True):
            return voxels, True
    return voxels, False


def _read_exactly(file: BinaryIO, size: int) -> bytearray:
    data = bytearray()
    while len(data) < size:
        chunk = file.read(min(size - len(data), _CHUNK))
        if not chunk:
            raise ValueError(DAMAGED)
        data += chunk
    return data


def read_header(file: BinaryIO) -> Any:
    head = file.read(_SIGNATURE_SIZE)
    if nifti_version(head) is None:
        raise ValueError("it is not an image in a known format")
    file.seek(0)
    header = image_class(head).header_class.from_fileobj(file)
    if header["magic"].item() not in (b"n+1", b"n+2"):
        raise Unsupported("a header without its voxels", "convert the pair to one .nii file")
    if header.get_data_dtype().kind not in "uif":
        raise Unsupported(f"a NIfTI file of {header.get_value_label('datatype')}", "convert it to real numbers")
    return header


def _spacing(header: Any) -> tuple[float, float, float]:
    across, down, through = (abs(step) if 0 < abs(step) < math.inf else 1.0 for step in header["pixdim"][1:4].tolist())
    return through, down, across


def read(file: BinaryIO, max_pixels: int) -> list[Page]:
    header = read_header(file)
    shape = header.get_data_shape()
    if min(shape, default=0) < 1:
        raise ValueError(f"it is damaged: its shape is {shape}")
    check_size(math.prod(shape), max_pixels)
    file.seek(0)
    front = bytes(_read_exactly(file, max(header.get_data_offset(), header.single_vox_offset)))
    stored_type = header.get_data_dtype()
    stored = np.frombuffer(_read_exactly(file, math.prod(shape) * stored_type.itemsize), stored_type)
    voxels = stored.astype(stored_type.newbyteorder("="), copy=False)
    metadata = Metadata(is_scan=True, stack=PageLayout(is_array_axis=True, spacing=_spacing(header)))
    items = [Item(_HEADER_NAME, FORMAT_NAME, HEADER, front), *trailer_in(file)]
    if scaling := scaling_of(header):
        voxels, is_exact = _physical(voxels, scaling)
        items += [] if is_exact else [Item(_HEADER_NAME, FORMAT_NAME, STORED, stored)]
        metadata = replace(metadata, value_step=None if stored_type.kind == "f" else abs(scaling[0]))

    width, height, depth = (*shape, 1, 1)[:3]
    pages = [Page(pixels, metadata) for pixels in voxels.reshape(-1, height, width)]
    if len(shape) > 3:
        pages = [page.with_stack(volume=number // depth) for number, page in enumerate(pages)]
    first = pages[0].with_stack(has_z_or_time=True, is_volume=True)
    pages[0] = first.with_metadata(items=items)
    return pages
