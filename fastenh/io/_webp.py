"""WebP, through Pillow, with the chunks that it passes over."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from . import _pillow
from ._formats import is_lossless
from ._items import Item, carried, printable, trailer
from ._picture import Picture

_PICTURE = b"VP8X", b"VP8 ", b"VP8L", b"ALPH", b"ANIM", b"ANMF"
_KEYS = {b"ICCP": "icc_profile", b"EXIF": "exif", b"XMP ": "xmp"}
_HEADER, _FRAME_HEADER, _HAS_ALPHA = 12, 16, 0x10


def chunks(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    position = 0
    while position + 8 <= len(content):
        size = int.from_bytes(content[position + 4 : position + 8], "little")
        yield content[position : position + 4], content[position + 8 : position + 8 + size]
        position += 8 + size + size % 2


def _chunk(name: bytes, value: bytes) -> bytes:
    return name + len(value).to_bytes(4, "little") + value + bytes(len(value) % 2)


def read(file: BinaryIO, max_pixels: int) -> list[Picture]:
    content = file.read()
    end = 8 + int.from_bytes(content[4:8], "little")
    metadata: dict[str, Any] = {"items": trailer(content[end:], "WEBP")}
    names = set()
    for name, value in chunks(content[_HEADER:end]):
        inner = [own for own, _ in chunks(value[_FRAME_HEADER:])] if name == b"ANMF" else []
        names |= {name, *inner}
        metadata["items"] += [Item(f"a frame's chunk {printable(own)}") for own in inner if own not in _PICTURE]
        if name in _KEYS and _KEYS[name] not in metadata:
            metadata[_KEYS[name]] = value
        elif name not in _PICTURE:
            metadata["items"].append(Item(f"the chunk {printable(name)}", "WEBP", name, value))
    image = _pillow.open_image("WebP", content, max_pixels)
    metadata |= {"lossless": None if b"VP8 " in names else "WEBP", "canvas": image.info.get("background")}
    return _pillow.frames(image, metadata)


def write(path: Path, pages: list[Picture], quality: int) -> list[str]:
    metadata, (height, width) = pages[0].metadata, pages[0].pixels.shape[:2]
    options = {key: metadata[key] for key in _KEYS.values() if key in metadata}
    options |= {"background": metadata["canvas"]} if "canvas" in metadata else {}
    lossless = is_lossless("WEBP", metadata, quality)
    body = _pillow.encode("WEBP", pages, quality=int(quality), exact=True, lossless=lossless, **options)[_HEADER:]
    items = carried(metadata, "WEBP")
    others = b"".join(_chunk(item.key, item.value) for item in items if item.key != "trailer")
    if others and not body.startswith(b"VP8X"):  # only the extended layout has room for them
        flags = _HAS_ALPHA * (pages[0].pixels.shape[2:] in ((2,), (4,)))
        fields = flags.to_bytes(4, "little"), (width - 1).to_bytes(3, "little"), (height - 1).to_bytes(3, "little")
        body = _chunk(b"VP8X", b"".join(fields)) + body
    behind = b"".join(item.value for item in items if item.key == "trailer")
    path.write_bytes(_chunk(b"RIFF", b"WEBP" + body + others) + behind)
    return []
