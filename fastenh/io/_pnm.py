"""PBM, PGM and PPM. Pillow would cut more than 8 bits."""

import math
import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from . import _pillow
from ._display import full_range, upright
from ._items import Item, carried, trailer
from ._picture import Picture


def read(file: BinaryIO, max_pixels: int) -> list[Picture]:
    content = file.read()
    image = _pillow.open_image("Ppm", content, max_pixels)
    decoder, _, offset, arguments = image.tile[0]
    white = arguments[-1] if isinstance(arguments, tuple) else 65535 if image.mode == "I" else 255
    shape, is_deep = (image.height, image.width, 3)[: 2 + (image.mode == "RGB")], image.mode != "1" and white > 255
    size = image.height * -(-image.width // 8) if image.mode == "1" else math.prod(shape) * (1 + is_deep)
    items = [Item("the comment", "PPM", "comment", text) for text in re.findall(rb"#[^\r\n]*", content[:offset])]
    metadata = {"items": items + trailer(b"" if decoder == "ppm_plain" else content[offset + size :])}
    if not is_deep:
        return _pillow.frames(image, metadata)
    if decoder == "ppm_plain":
        samples = np.array(content[offset:].split(), int)
    else:
        samples = np.frombuffer(content, ">u2", min(size, len(content) - offset) // 2, offset)
    if samples.size != math.prod(shape):
        raise ValueError("it is damaged or cut short")
    return [upright(full_range(samples.reshape(shape), white), metadata, None)]


def write(path: Path, pages: list[Picture], quality: int) -> list[str]:
    pixels = pages[0].pixels
    if pixels.dtype == np.uint16:
        header = f"P{5 if pixels.ndim == 2 else 6}\n{pixels.shape[1]} {pixels.shape[0]}\n65535\n"
        image = header.encode() + pixels.astype(">u2").tobytes()
    else:
        image = _pillow.encode("PPM", pages)
    comments = b"".join(item.value + b"\n" for item in carried(pages[0].metadata, "PPM"))
    path.write_bytes(image[:3] + comments + image[3:])
    return []
