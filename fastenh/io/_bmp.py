"""BMP, through Pillow."""

from pathlib import Path
from typing import BinaryIO

from . import _pillow
from ._items import Item, trailer
from ._picture import Picture

_COLOR_SPACE, _PROFILE, _LATEST_HEADER = 70, 126, 124


def read(file: BinaryIO, max_pixels: int) -> list[Picture]:
    content = file.read()
    image = _pillow.open_image("Bmp", content, max_pixels)

    def number(place: int) -> int:
        return int.from_bytes(content[place : place + 4], "little")

    space = content[_COLOR_SPACE : _COLOR_SPACE + 4][::-1] if number(14) == _LATEST_HEADER else b""
    profile = content[14 + number(_PROFILE) :][: number(_PROFILE + 4)] if space == b"MBED" else b""
    end = max(number(2), number(10) + number(34), (14 + number(_PROFILE) + len(profile)) * bool(profile))
    items = trailer(content[end:] if end > number(10) else b"") + (
        [Item("the link to a profile")] if space == b"LINK" else []
    )
    dpi = tuple(map(float, image.info["dpi"])) if min(image.info.get("dpi", [0])) > 0 else None
    return _pillow.frames(image, {"dpi": dpi, "icc_profile": profile, "items": items})


def write(path: Path, pages: list[Picture], quality: int) -> list[str]:
    path.write_bytes(
        _pillow.encode("BMP", pages, **{key: pages[0].metadata[key] for key in {"dpi"} & set(pages[0].metadata)})
    )
    return []
