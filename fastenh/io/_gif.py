"""GIF, frame by frame: Pillow's own writer merges frames that repeat, and spends few colours beside transparency."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image

from . import _pillow
from ._items import Item, carried, printable, trailer
from ._picture import Picture

_HEADER = 13
_TIMING = b"!\xf9", b"!\xff\x0bNETSCAPE2.0", b"!\xff\x0bANIMEXTS1.0"  # extensions that are written anew
_RESTORE_BACKGROUND = 2  # frames are whole, so none may show through the next


def _palette_size(flags: bytes) -> int:
    return 3 << (flags[0] & 7) + 1 if flags and flags[0] & 0x80 else 0


def take_stock(content: bytes) -> list[Item]:
    items, position = list[Item](), _HEADER + _palette_size(content[10:11])
    while content[position : position + 1] in (b"!", b","):
        start, is_extension = position, content[position] == ord("!")
        position += 2 if is_extension else 11 + _palette_size(content[position + 9 : position + 10])
        while position < len(content) and content[position]:
            position += content[position] + 1
        position += 1
        block = content[start:position] if is_extension else _TIMING[0]
        if not block.startswith(_TIMING):
            name = "the comment" if block[1:2] == b"\xfe" else f"the extension {printable(block[3:14])}"
            items.append(Item(name, "GIF", "extension", block))
    return items + trailer(content[position + 1 :], "GIF")


def read(file: BinaryIO, max_pixels: int) -> list[Picture]:
    content = file.read()
    image = _pillow.open_image("Gif", content, max_pixels)
    loop = image.info.get("loop", 1 if image.is_animated else None)
    return _pillow.frames(image, {"items": take_stock(content), "loop": loop})


def write(path: Path, pages: list[Picture], quality: int) -> list[str]:
    parts, lost, items = list[bytes](), [], carried(pages[0].metadata, "GIF")
    for page in pages:
        rgba = np.asarray(Image.fromarray(page.pixels).convert("RGBA"))
        hidden, colors = rgba[..., 3] < 128, Image.fromarray(rgba[..., :3])
        count = 256 - int(hidden.any())
        if colors.getcolors(count) is None:
            lost.append("more than 256 colours")
        if (rgba[..., 3] % 255).any():
            lost.append("partial transparency")
        frame = colors.quantize(count)
        frame.putpalette(bytes(frame.getpalette()).ljust(768, b"\0"))
        frame.paste(255, mask=Image.fromarray(hidden))
        options = {"disposal": _RESTORE_BACKGROUND} | {
            key: page.metadata[key] for key in ("duration", "loop") if key in page.metadata
        }
        if options.get("loop") == 1:  # GIF plays once by saying nothing
            del options["loop"]
        if hidden.any():
            options["transparency"] = 255
        if not parts:
            frame.info["version"] = b"89a"
            parts += GifImagePlugin.getheader(frame, info=dict(options))[0]
            parts += [item.value for item in items if item.key == "extension"]
        parts += GifImagePlugin.getdata(frame, include_color_table=True, **options)
    path.write_bytes(b"".join([*parts, b";", *(item.value for item in items if item.key == "trailer")]))
    return lost
