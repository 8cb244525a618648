"""Reading a NIfTI file. Its values are the physical ones, after the header's slope and intercept."""

import io
import math
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from ...._runtime.extras import require
from ..._metadata.items import Item, values_of
from ..._metadata.records import Metadata, Page, PageLayout
from ..errors import DAMAGED, Unsupported, check_size
from ..signatures import nifti_version

FORMAT_NAME = "NIfTI"
HEADER = "header"  # the key of the item that holds all that comes before the voxels

_AFFINE_ROUNDING = 1e-3  # programs write the same affine in float32, or as a quaternion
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


def lie_alike(first: Page, second: Page) -> bool:
    """Whether the files that start with these pages place their voxels alike, as far as both say."""
    fronts = [*values_of(first.metadata.items, HEADER), *values_of(second.metadata.items, HEADER)]
    headers = [_read_header(io.BytesIO(front)) for front in fronts]
    affines = [header.get_best_affine() for header in headers if header["sform_code"] or header["qform_code"]]
    return len(affines) < 2 or np.allclose(affines[0], affines[1], rtol=_AFFINE_ROUNDING, atol=_AFFINE_ROUNDING)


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
    metadata = Metadata(is_scan=True, stack=PageLayout(is_array_axis=True, spacing=_spacing(header)))
    if scaling := scaling_of(header):
        slope, intercept = scaling
        real = np.promote_types(voxels.dtype, np.float32).type
        voxels = voxels * real(slope) + real(intercept)
        metadata = replace(metadata, value_step=None if stored_type.kind == "f" else abs(slope))

    width, height, depth = (*shape, 1, 1)[:3]
    pages = [Page(pixels, metadata) for pixels in voxels.reshape(-1, height, width)]
    if len(shape) > 3:
        pages = [page.with_stack(volume=number // depth) for number, page in enumerate(pages)]
    first = pages[0].with_stack(has_z_or_time=True, is_volume=True)
    pages[0] = first.with_metadata(items=[Item("the NIfTI header", FORMAT_NAME, HEADER, front)])
    return pages
