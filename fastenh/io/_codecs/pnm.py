"""PBM, PGM and PPM. Pillow would cut more than 8 bits, so we decode and encode those ourselves."""

import math
import re
from typing import Any, BinaryIO

import numpy as np

from .._metadata.items import SURPLUS, Item, trailer_items
from .._metadata.records import Metadata, Page
from .._metadata.samples import full_range
from .errors import DAMAGED, MISSING_ROWS
from .pillow import decode_frames, encode, open_image

_FORMAT_NAME = "PPM"
_COMMENT = re.compile(rb"#[^\r\n]*")
_FIRST_LINE_SIZE = 3  # "P6\n", which comments may follow


def _white(image: Any, decoder_arguments: Any) -> int:
    """The greatest level. Pillow passes it to its decoder, unless it is 255 or 65535."""
    if image.mode == "1":
        return 1
    if isinstance(decoder_arguments, tuple):
        return decoder_arguments[-1]
    return 65535 if image.mode == "I" else 255


def read(file: BinaryIO, max_pixels: int) -> list[Page]:
    content = file.read()
    image = open_image("Ppm", content, max_pixels)
    decoder, _, start, decoder_arguments = image.tile[0]
    is_text = decoder == "ppm_plain"
    white = _white(image, decoder_arguments)
    sample_size = 2 if white > 255 else 1
    shape = (image.height, image.width, 3) if image.mode == "RGB" else (image.height, image.width)
    size = image.height * math.ceil(image.width / 8) if image.mode == "1" else math.prod(shape) * sample_size
    if start + (math.prod(shape) if is_text else size) > len(content):
        raise ValueError(MISSING_ROWS)

    items = [Item("the comment", _FORMAT_NAME, "comment", text) for text in _COMMENT.findall(content[:start])]
    if not is_text:
        items += trailer_items(content[start + size :])
    elif len(re.findall(rb"\d" if image.mode == "1" else rb"\d+", _COMMENT.sub(b"", content[start:]))) > math.prod(
        shape
    ):
        items.append(SURPLUS)
    metadata = Metadata(items=items)
    if sample_size == 1:
        return decode_frames(image, metadata)

    if is_text:
        samples = np.array(content[start:].split(), int)
    else:
        samples = np.frombuffer(content, ">u2", size // sample_size, start)
    if samples.size != math.prod(shape):
        raise ValueError(DAMAGED)
    return [Page(full_range(samples.reshape(shape), white), metadata)]


def write(file: BinaryIO, pages: list[Page], quality: int) -> list[str]:
    pixels = pages[0].pixels
    if pixels.dtype == np.uint16:
        height, width = pixels.shape[:2]
        signature = "P5" if pixels.ndim == 2 else "P6"
        image = f"{signature}\n{width} {height}\n65535\n".encode() + pixels.astype(">u2").tobytes()
    else:
        image = encode("PPM", pages)
    comments = b"".join(item.value + b"\n" for item in pages[0].metadata.carried(_FORMAT_NAME))
    file.write(image[:_FIRST_LINE_SIZE] + comments + image[_FIRST_LINE_SIZE:])
    return []
