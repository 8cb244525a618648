"""Whatever a file holds beside its pixels and the metadata that has a key of its own.

A reader lists all of it. A writer copies the items that are at home in its format, and the rest are named as lost.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple


class Content(str):
    """The name of an image, a video, a mask or a track: what must not be lost with the only copy of a file."""


class Item(NamedTuple):
    name: str  # as a warning gives it
    home: str = ""  # the format that can carry it, if any
    key: Any = None  # what that format calls it
    value: Any = None


def carried(metadata: dict[str, Any], home: str) -> list[Item]:
    return [item for item in metadata.get("items", ()) if item.home == home]


def trailer(data: bytes, home: str = "") -> list[Item]:
    """What follows the end of an image, unless it is only padding."""
    if not data.strip(b"\0\xff \r\n"):
        return []
    what = "the video" if b"ftyp" in data else "the images" if b"\xff\xd8\xff" in data[:64] else "the data"
    return [Item(Content(f"{what} behind the picture ({len(data):,} bytes)"), home, "trailer", data)]


def printable(name: bytes) -> str:
    """The start of a signature, fit for a message."""
    return "".join(chr(byte) if 32 <= byte < 127 else "?" for byte in name.partition(b"\0")[0][:40]).strip()


def listed(names: Iterable[str], most: int = 40) -> str:
    unique = list(dict.fromkeys(names))
    return ", ".join(unique[:most]) + (f" and {len(unique) - most} more" if len(unique) > most else "")


def refuse_loss(lost: Iterable[str]) -> None:
    if content := listed(name for name in lost if isinstance(name, Content)):
        raise ValueError(
            f"it is left as it is, for {content} would be lost; write to another file, or pass --allow-loss"
        )
