"""From stored samples to what a viewer shows."""

from io import BytesIO
from typing import Any

import numpy as np

from .._runtime.jit import Array
from . import _exif, _xmp
from ._picture import Picture
from ._turns import Turn


def stated_orientation(metadata: dict[str, Any]) -> int | None:
    return _exif.orientation(metadata.get("exif") or b"") or _xmp.orientation(metadata.get("xmp") or b"")


def turned_metadata(metadata: dict[str, Any], turn: Turn) -> dict[str, Any]:
    changes: dict[str, Any] = {"exif": _exif.turned, "xmp": _xmp.turned}
    changes |= dict.fromkeys(("mask", "ignored"), lambda mask, turn: turn.pixels(mask))
    changes |= dict.fromkeys(("dpi", "aspect"), lambda pair, turn: pair[::-1] if turn.swaps else pair)
    return metadata | {key: change(metadata[key], turn) for key, change in changes.items() if key in metadata}


def present(metadata: dict[str, Any]) -> dict[str, Any]:
    return {
        key: value
        for key, value in metadata.items()
        if (value if isinstance(value, bytes | list | dict) else value is not None)
    }


def upright(pixels: Array, metadata: dict[str, Any], orientation: Any) -> Picture:
    """The picture as an EXIF orientation, from 1 to 8, asks, with metadata that no viewer turns it again by."""
    if orientation not in range(2, 9):
        return Picture(np.ascontiguousarray(pixels), present(metadata))
    turn = Turn(int(orientation), pixels.shape)
    return Picture(turn.pixels(pixels), turned_metadata(present(metadata), turn) | {"was_stored": turn.orientation})


def as_stored(page: Picture) -> Picture:
    """The picture turned back, for a file in which something that cannot be turned lies over it."""
    if "was_stored" not in page.metadata:
        return page
    turn = Turn.back_to(page.metadata["was_stored"], page.pixels.shape)
    return Picture(turn.pixels(page.pixels), turned_metadata(page.metadata, turn) | {"orientation": turn.stated})


def full_range(pixels: Array, white: int) -> Array:
    """Levels from 0 to `white` spread over uint8 or uint16."""
    dtype = np.dtype(np.uint8 if white < 256 else np.uint16)
    top = 256**dtype.itemsize - 1
    return pixels.astype(dtype) if white == top else np.rint(pixels.clip(0, white) * (top / white)).astype(dtype)


def inks_to_rgb(inks: Array, metadata: dict[str, Any]) -> Array:
    """CMYK as sRGB, through its profile if it has one (which the colour engine does at 8 bits)."""
    metadata["inks"], white = "CMYK", np.iinfo(inks.dtype).max
    if profile := metadata.pop("icc_profile", None):
        from PIL import Image, ImageCms

        image = Image.frombytes("CMYK", inks.shape[1::-1], np.rint(inks * (255 / white)).astype(np.uint8).tobytes())
        rgb = ImageCms.profileToProfile(image, BytesIO(profile), ImageCms.createProfile("sRGB"), outputMode="RGB")
        return np.asarray(rgb).astype(inks.dtype) * (white // 255)
    return np.rint((white - inks[..., :3]) * ((white - inks[..., 3:]) / np.float32(white))).astype(inks.dtype)
