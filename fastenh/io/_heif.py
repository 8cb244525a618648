"""HEIC, through pillow-heif. Its decoder turns the picture upright."""

from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .._runtime.extras import require
from ._display import mark_upright
from ._files import check_size
from ._picture import Picture

_KEPT = ("icc_profile", "exif", "xmp", "nclx_profile")
_HALF_TURN = 3  # any orientation that leaves the sides as they are


def read(file: BinaryIO, kind: str, max_pixels: int) -> list[Picture]:
    images = require("pillow_heif", "heic", "HEIC").open_heif(file, convert_hdr_to_8bit=False)
    check_size(sum(image.size[0] * image.size[1] for image in images), max_pixels)
    pages = []
    for image in sorted(images, key=lambda image: not image.info["primary"]):
        metadata = {key: image.info.get(key) for key in _KEPT} | {"bits": image.info["bit_depth"]}
        pages.append(Picture(np.array(image)[:, : image.size[0]], mark_upright(metadata, _HALF_TURN)))
    return pages


def write(path: Path, kind: str, pages: list[Picture], quality: int) -> list[str]:
    images, lost = require("pillow_heif", "heic", "HEIC").HeifFile(), []
    for page in pages:
        pixels, is_deep = page.pixels, page.pixels.itemsize == 2
        mode = ["L", "LA", "RGB", "RGBA"][np.atleast_3d(pixels).shape[2] - 1] + ";16" * is_deep
        image = images.add_frombytes("I;16" if mode == "L;16" else mode, pixels.shape[1::-1], pixels.tobytes())
        image.info.update({key: page.metadata[key] for key in _KEPT if key in page.metadata})
        lost += ["more than 10 bits"] * (is_deep and page.metadata.get("bits") != 10)
    images.save(encoded := BytesIO(), quality=quality)
    path.write_bytes(encoded.getvalue())
    return lost
