"""Reading a NIfTI file. Its values are the physical ones, after the header's slope and intercept."""

import math
from typing import Any, BinaryIO

import numpy as np

from ...._runtime.buffers import Array
from ...._runtime.extras import require
from ..._metadata.items import Item
from ..._metadata.records import Metadata, Page, PageLayout, Range
from ..errors import DAMAGED, Unsupported, check_size
from ..signatures import nifti_version

FORMAT_NAME = "NIfTI"
HEADER = "header"  # the key of the item that holds all that comes before the voxels

_LEAST_UINT16_SHARE = 1 / 4  # Scanners use few of 16 bits. Data that spans less than this share has a scale of its own.
_SIGNATURE_SIZE = 4
_CHUNK = 1 << 24  # bytes. Memory is taken as they come, not as the header claims


def image_class(head: bytes) -> Any:
    nibabel = require("nibabel", "medical", FORMAT_NAME)
    return nibabel.Nifti2Image if nifti_version(head) == 2 else nibabel.Nifti1Image


def scaling_of(header: Any) -> tuple[float, float] | None:
    slope, intercept = header.get_slope_inter()
    return None if slope is None or (slope, intercept or 0) == (1, 0) else (slope, intercept or 0.0)


def _read_exactly(file: BinaryIO, size: int) -> bytearray:
    data = bytearray()
    while len(data) < size:
        chunk = file.read(min(size - len(data), _CHUNK))
        if not chunk:
            raise ValueError(DAMAGED)
        data += chunk
    return data


def _read_header(file: BinaryIO) -> Any:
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


def _own_range(voxels: Array) -> Range | None:
    if voxels.dtype != np.uint16:
        return None
    low, high = int(voxels.min()), int(voxels.max())
    return (low, high) if 0 < high - low < _LEAST_UINT16_SHARE * np.iinfo(np.uint16).max else None


def _spacing(header: Any) -> tuple[float, float, float]:
    across, down, through = (abs(step) if 0 < abs(step) < math.inf else 1.0 for step in header["pixdim"][1:4].tolist())
    return through, down, across


def read(file: BinaryIO, max_pixels: int) -> list[Page]:
    header = _read_header(file)
    shape = header.get_data_shape()
    if min(shape, default=0) < 1:
        raise ValueError(f"it is damaged: its shape is {shape}")
    check_size(math.prod(shape), max_pixels)
    file.seek(0)
    front = bytes(_read_exactly(file, max(header.get_data_offset(), header.single_vox_offset)))
    stored_type = header.get_data_dtype()
    stored = np.frombuffer(_read_exactly(file, math.prod(shape) * stored_type.itemsize), stored_type)
    voxels = stored.astype(stored_type.newbyteorder("="), copy=False)
    if scaling := scaling_of(header):
        real = np.promote_types(voxels.dtype, np.float32).type
        voxels = voxels * real(scaling[0]) + real(scaling[1])

    width, height, depth = (*shape, 1, 1)[:3]
    value_range = _own_range(voxels)
    pages = [
        Page(pixels, Metadata(value_range=value_range, stack=PageLayout(is_array_axis=True, volume=number // depth)))
        for number, pixels in enumerate(voxels.reshape(-1, height, width))
    ]
    first = pages[0].with_stack(has_z_or_time=True, is_volume=True, spacing=_spacing(header))
    pages[0] = first.with_metadata(items=[Item("the NIfTI header", FORMAT_NAME, HEADER, front)])
    return pages
