"""From the samples and the nodata value that a file stores to those that a viewer shows."""

import math
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np

from ..._runtime.buffers import Array
from . import profiles
from .items import Item
from .records import Page

_TEXT_ROUNDING = 1e-5  # a nodata value is text, in which a type's greatest value is often rounded


def full_range(pixels: Array, white: int) -> Array:
    """Levels from 0 to `white` spread over uint8 or uint16."""
    dtype = np.dtype(np.uint8 if white < 256 else np.uint16)
    top = 256**dtype.itemsize - 1
    if white == top:
        return pixels.astype(dtype)
    return np.rint(pixels.clip(0, white) * (top / white)).astype(dtype)


def inverted(samples: Array) -> Array:
    return 1 - samples if samples.dtype.kind == "f" else ~samples


def inverted_value(value: float, dtype: np.dtype[Any]) -> float:
    return inverted(np.array(value, dtype)).item()


def is_bilevel(page: Page) -> bool:
    """Whether it was stored with one bit, and is still black and white."""
    return page.metadata.bits == 1 and not (page.pixels % 255).any()


def _white(dtype: np.dtype[Any]) -> int:
    return 1 if dtype.kind == "f" else np.iinfo(dtype).max


def _as_type(values: Array, dtype: np.dtype[Any]) -> Array:
    return (values if dtype.kind == "f" else np.rint(values)).astype(dtype)


def _through_profile(inks: Array, profile: bytes) -> Array | None:
    """None if the colour engine, which works at 8 bits, cannot use the profile."""
    from PIL import Image, ImageCms

    try:
        transform = ImageCms.buildTransform(BytesIO(profile), ImageCms.createProfile("sRGB"), "CMYK", "RGB")
    except ImageCms.PyCMSError:
        return None
    white = _white(inks.dtype)
    height, width = inks.shape[:2]
    levels = np.rint(inks * (255 / white)).clip(0, 255).astype(np.uint8)
    rgb = np.asarray(transform.apply(Image.frombytes("CMYK", (width, height), levels.tobytes())))
    return _as_type(rgb * (white / 255), inks.dtype)


def _without_profile(inks: Array) -> Array:
    white = _white(inks.dtype)
    return _as_type((white - inks[..., :3]) * ((white - inks[..., 3:]) / np.float32(white)), inks.dtype)


def inks_to_rgb(page: Page) -> Page:
    """CMYK as sRGB, through its profile if it has one for CMYK."""
    profile = page.metadata.icc_profile
    metadata = replace(page.metadata, inks=profiles.CMYK, icc_profile=None)
    if profile:
        misfit = profiles.misfit(profile, profiles.CMYK)
        rgb = None if misfit else _through_profile(page.pixels, profile)
        if rgb is not None:
            return Page(rgb, metadata)
        metadata = metadata.with_items([Item(misfit or "the ICC profile (it is damaged)")])
    return Page(_without_profile(page.pixels), metadata)


def nodata_in(text: str | bytes | float, dtype: np.dtype[Any]) -> float | None:
    """A nodata value as a type holds it; None if it cannot."""
    try:
        value = float(text.strip(b"\0 ") if isinstance(text, bytes) else text)
        if dtype.kind != "f":
            return dtype.type(int(value)).item() if value.is_integer() else None
    except (ValueError, OverflowError):
        return None
    greatest = float(np.finfo(dtype).max)
    if math.isclose(abs(value), greatest, rel_tol=_TEXT_ROUNDING):
        return math.copysign(greatest, value)
    return None if greatest < abs(value) < math.inf else value
