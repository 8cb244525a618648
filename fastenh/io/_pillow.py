"""Pixels and frames through Pillow. Each format's own module sees to the rest of the file."""

import importlib
from io import BytesIO
from typing import Any

import numpy as np
from PIL import Image

from .._runtime.jit import Array
from ._display import inks_to_rgb, stated_orientation, upright
from ._formats import check_size
from ._picture import Picture


def open_image(plugin: str, content: bytes, max_pixels: int) -> Any:
    # Image.open would apply Pillow's own limit on size, which is a global setting and not ours to change.
    image = getattr(importlib.import_module(f"PIL.{plugin}ImagePlugin"), f"{plugin}ImageFile")(BytesIO(content))
    check_size(image.width * image.height, max_pixels)
    check_size(image.width * image.height * getattr(image, "n_frames", 1), max_pixels)
    return image


def pixels_of(image: Any, metadata: dict[str, Any]) -> Array:
    if image.mode == "CMYK":
        return inks_to_rgb(np.asarray(image), metadata)
    if image.mode == "1":
        metadata["bits"] = 1
    if image.mode in ("1", "L") and "transparency" not in image.info:
        return np.array(image.convert("L"))
    if image.mode.startswith("I;16"):
        return np.array(image, np.uint16)
    mode = ("L" if image.mode in ("1", "L", "LA") else "RGB") + "A" * image.has_transparency_data
    return np.array(image if image.mode == mode else image.convert(mode))


def frames(image: Any, shared: dict[str, Any], first: int = 0, orientation: int | None = None) -> list[Picture]:
    """Each frame upright, with a copy of the file's metadata."""
    count, pages = getattr(image, "n_frames", 1), []
    shared = {"loop": image.info.get("loop")} | shared
    for index in range(first, count):
        image.seek(index)
        metadata = dict(shared)
        pixels = pixels_of(image, metadata)
        if count > 1:
            metadata["duration"] = image.info.get("duration", 100)
        pages.append(upright(pixels, metadata, orientation or stated_orientation(shared)))
    return pages


def encode(kind: str, pages: list[Picture], **options: Any) -> bytes:
    first, (image, *others) = pages[0], (Image.fromarray(page.pixels) for page in pages)
    if others:
        durations = [page.metadata.get("duration", 100) for page in pages]
        options |= {"save_all": True, "append_images": others, "duration": durations}
        options |= {"loop": first.metadata["loop"]} if "loop" in first.metadata else {}
    elif first.metadata.get("bits") == 1 and kind in ("PNG", "BMP", "PPM") and not (first.pixels % 255).any():
        image = image.convert("1")
    buffer = BytesIO()
    image.save(buffer, kind, **options)  # straight to a file, Pillow can miss a short write
    return buffer.getvalue()
