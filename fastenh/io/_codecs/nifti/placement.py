"""Where two NIfTI files put their voxels, as their affines say."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...._runtime.buffers import Array
from ..._metadata.items import values_of
from ..._metadata.records import Page
from .reader import HEADER, library, read_header

_AFFINE_ROUNDING = 1e-3  # programs write the same affine in float32, or as a quaternion


def _placing_header(page: Page) -> Any:
    """The header of the file that starts with this page, if it says where the voxels lie."""
    headers = (read_header(io.BytesIO(front)) for front in values_of(page.metadata.items, HEADER))
    return next((header for header in headers if header["sform_code"] or header["qform_code"]), None)


def turned_like(scan: Page, other: Page, slices: Sequence[Array]) -> tuple[list[Array], bool]:
    """The other file's slices along the scan's axes, and whether their voxels then lie alike, as far as both say."""
    wanted, given = _placing_header(scan), _placing_header(other)
    if wanted is None or given is None:
        return list(slices), True
    orientations = library().orientations
    affine = given.get_best_affine()
    axes = [orientations.io_orientation(each) for each in (affine, wanted.get_best_affine())]
    if not np.isnan(axes).any():  # or an affine has no third direction
        turn = orientations.ornt_transform(*axes)
        shape = (*given.get_data_shape(), 1, 1)[:3]
        voxels = orientations.apply_orientation(np.reshape(slices, (-1, *shape[::-1])).T, turn).T
        slices = list(voxels.reshape(-1, *voxels.shape[2:]))
        affine = affine @ orientations.inv_ornt_aff(turn, shape)
    return list(slices), np.allclose(affine, wanted.get_best_affine(), _AFFINE_ROUNDING, _AFFINE_ROUNDING)
