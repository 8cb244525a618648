"""AVIF: 8 bits through Pillow, and more through imagecodecs."""

from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np

from .._runtime.pool import thread_count
from . import _exif, _pillow
from ._boxes import Heif
from ._display import full_range, upright
from ._formats import is_lossless
from ._heif_items import take_stock, with_items
from ._items import Item, carried
from ._picture import Picture
from ._turns import Turn

_KEPT = ("icc_profile", "exif", "xmp")
_IS_DEEP, _IS_DEEPER = 0x40, 0x20
# For quarter turns counterclockwise, and then no mirror, one that swaps top and bottom, or one that swaps the sides.
_ORIENTATIONS = (1, 4, 2), (8, 5, 7), (3, 2, 4), (6, 7, 5)


def read(file: BinaryIO, max_pixels: int) -> list[Picture]:
    content = file.read()
    boxes = Heif.parse(content)
    metadata, primary = take_stock(boxes, "AVIF", {boxes.primary}), boxes.items.get(boxes.primary)
    # Pillow would parse the EXIF, and fail on an odd one.
    hidden = content.replace(b"\0\0Exif", b"\0\0skip", 1) if "exif" in metadata else content
    image = _pillow.open_image("Avif", hidden, max_pixels)
    metadata = {key: image.info.get(key) for key in ("icc_profile", "xmp")} | metadata
    turns, mirror = (primary and primary.property(name) for name in (b"irot", b"imir"))
    orientation = _ORIENTATIONS[turns[0] & 3 if turns else 0][1 + (mirror[0] & 1) if mirror else 0]
    if orientation == 1 and "exif" in metadata:  # the boxes count, and a viewer of another format would obey the EXIF
        metadata["exif"] = _exif.turned(metadata["exif"], Turn(1, (1, 1)))
    flags = content[content.index(b"av1C") + 6]
    if not flags & _IS_DEEP or image.n_frames > 1:
        if flags & _IS_DEEP:
            metadata["items"].append(Item("the animation's depth beyond 8 bits"))
        return _pillow.frames(image, metadata, orientation=orientation)
    bits = 12 if flags & _IS_DEEPER else 10
    pixels = full_range(imagecodecs.avif_decode(content, numthreads=thread_count()), 2**bits - 1)
    return [upright(pixels, metadata | {"bits": bits}, orientation)]


def write(path: Path, pages: list[Picture], quality: int) -> list[str]:
    pixels, metadata = pages[0].pixels, pages[0].metadata
    options = {"quality": int(quality), "max_threads": thread_count()}
    if len(pages) > 1:  # its tracks point into the file, so nothing can be added afterwards
        options |= {key: metadata[key] for key in _KEPT if key in metadata}
        path.write_bytes(_pillow.encode("AVIF", pages, **options))
        lost = [item.name for item in carried(metadata, "AVIF")]
        return [*lost, "the primaries and transfer"] if "cicp" in metadata else lost
    bits = 8 if pixels.itemsize == 1 else 10 if metadata.get("bits") == 10 else 12
    lossless = is_lossless("AVIF", metadata, quality) and "lossless" in metadata
    if bits == 8 and "cicp" not in metadata and not lossless:
        encoded = _pillow.encode("AVIF", pages, **options)
    else:
        levels = pixels if bits == 8 else np.rint(pixels * np.float32((2**bits - 1) / 65535)).astype(np.uint16)
        color = dict(zip(("primaries", "transfer"), metadata.get("cicp", ()), strict=False))
        level = 100 if lossless else int(quality)
        encoded = imagecodecs.avif_encode(
            levels, level, bitspersample=bits, speed=6, numthreads=thread_count(), **color
        )
    path.write_bytes(with_items(bytes(encoded), metadata, "AVIF", _KEPT))
    return ["more than 12 bits"] if bits == 12 and metadata.get("bits") != bits else []
