"""HEIC, through pillow-heif. Its decoder turns the picture upright."""

from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._runtime.extras import require
from ._boxes import Heif
from ._display import present, stated_orientation, turned_metadata
from ._formats import check_size, is_lossless
from ._heif_items import shown_alone, take_stock, with_items
from ._picture import Picture
from ._turns import Turn

_KEPT = ("icc_profile", "exif", "xmp")
_BT601 = 6


def _straight(pixels: Any) -> Any:
    white = np.iinfo(pixels.dtype).max
    pixels[..., :-1] = np.rint(pixels[..., :-1] * (white / np.maximum(pixels[..., -1:], 1))).clip(max=white)
    return pixels


def read(file: BinaryIO, max_pixels: int) -> list[Picture]:
    codec, content = require("pillow_heif", "heic", "HEIC"), file.read()
    images = codec.open_heif(BytesIO(content), convert_hdr_to_8bit=False)
    check_size(sum(image.size[0] * image.size[1] for image in images), max_pixels)
    boxes, pages = Heif.parse(content), list[Picture]()
    stock = take_stock(boxes, "HEIF", shown_alone(boxes) | {boxes.primary}, applied=(b"clap",))
    for image in sorted(images, key=lambda image: not image.info["primary"]):
        metadata = {key: image.info.get(key) for key in _KEPT} | {"bits": image.info["bit_depth"]}
        metadata = present(metadata | (stock if not pages else {"cicp": stock.get("cicp")}))
        pixels = np.array(image)[:, : image.size[0]]
        if (orientation := stated_orientation(metadata) or 1) in range(2, 9):
            stored_shape = pixels.shape[1::-1] if orientation > 4 else pixels.shape
            metadata = turned_metadata(metadata, Turn(orientation, stored_shape))
        pages.append(Picture(_straight(pixels) if image.premultiplied_alpha else pixels, metadata))
    return pages


def write(path: Path, pages: list[Picture], quality: int) -> list[str]:
    images, lost = require("pillow_heif", "heic", "HEIC").HeifFile(), []
    lossless = is_lossless("HEIF", pages[0].metadata, quality) and "lossless" in pages[0].metadata
    for page in pages:
        pixels, is_deep = page.pixels, page.pixels.itemsize == 2
        mode = ["L", "LA", "RGB", "RGBA"][np.atleast_3d(pixels).shape[2] - 1] + (";16" if is_deep else "")
        image = images.add_frombytes("I;16" if mode == "L;16" else mode, pixels.shape[1::-1], pixels.tobytes())
        image.info.update({key: page.metadata[key] for key in _KEPT if key in page.metadata})
        if "cicp" in page.metadata or lossless:
            primaries, transfer = page.metadata.get("cicp", (1, 13))
            image.info.update(color_primaries=primaries, transfer_characteristics=transfer, full_range_flag=1)
            image.info.update(matrix_coefficients=0 if lossless else _BT601)
        if is_deep and page.metadata.get("bits") != 10:
            lost.append("more than 10 bits")
    encoded = BytesIO()
    images.save(encoded, **{"quality": -1, "chroma": 444} if lossless else {"quality": int(quality)})
    path.write_bytes(with_items(encoded.getvalue(), pages[0].metadata, "HEIF"))
    return lost
