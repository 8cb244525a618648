"""Whatever a file holds beside its pixels and the metadata that has a field of its own.

A reader lists all of it. A writer copies the items that its format can carry, and the rest are named as lost.
Pickles of pictures hold these classes, so their fields must stay as they are.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, BinaryIO, NamedTuple

TRAILER = "trailer"  # the key of what follows the end of an image

_PADDING = b"\0\xff \r\n"
_BLOCK = 1 << 20  # bytes
_VIDEO_BOX = b"ftyp"
_JPEG_START = b"\xff\xd8\xff"
_JPEG_REACH = 64  # bytes of a trailer in which a JPEG must start
_PRINTABLE = range(32, 127)
_LONGEST_NAME = 40  # characters
_MOST_NAMES = 40  # in one message


class Content(str):
    """A name that marks its bearer as irreplaceable: an image, a video, a mask or a track.

    Other losses get a warning, but these must not be lost with the only copy of a file.
    """


def is_irreplaceable(name: str) -> bool:
    """Whether the name of something that a file holds was marked as `Content`."""
    return isinstance(name, Content)


class Item(NamedTuple):
    name: str  # as a warning gives it
    format_name: str = ""  # the format that can carry it, if any
    key: Any = None  # what that format calls it
    value: Any = None


class Property(NamedTuple):
    """A box that describes or transforms an item of a HEIC or AVIF file."""

    name: bytes
    value: bytes
    is_essential: bool = False


@dataclass
class HeifItem:
    """An image or a block of metadata in a HEIC or AVIF file."""

    kind: bytes
    description: bytes = b"\0"  # its name, and the type of its content
    data: bytes = b""
    is_hidden: bool = False
    properties: list[Property] = field(default_factory=list)
    links: list[tuple[bytes, list[int]]] = field(default_factory=list)  # what it is to other items

    def property(self, name: bytes, prefix: bytes = b"") -> bytes | None:
        """The value of its first property of that name that starts with `prefix`."""
        for candidate in self.properties:
            if candidate.name == name and candidate.value.startswith(prefix):
                return candidate.value
        return None


SURPLUS = Item(Content("the pixels beyond its stated size (its header may be damaged)"))


def is_padding(data: bytes) -> bool:
    return not data.strip(_PADDING)


def trailer_in(file: BinaryIO) -> list[Item]:
    """`trailer_items` of the rest of a file, which no format carries. It may be too large to hold."""
    size = 0
    has_content = False
    while block := file.read(_BLOCK):
        size += len(block)
        has_content |= not is_padding(block)
    return [Item(Content(f"the data behind the picture ({size:,} bytes)"))] if has_content else []


def trailer_items(data: bytes, format_name: str = "") -> list[Item]:
    """What follows the end of an image, unless it is only padding."""
    if is_padding(data):
        return []
    if _VIDEO_BOX in data:
        what = "the video"
    elif _JPEG_START in data[:_JPEG_REACH]:
        what = "the images"
    else:
        what = "the data"
    return [Item(Content(f"{what} behind the picture ({len(data):,} bytes)"), format_name, TRAILER, data)]


def values_of(items: Iterable[Item], key: object) -> list[Any]:
    return [item.value for item in items if item.key == key]


def later_pages(count: int, why: str = "") -> Content:
    """The name of the pages that are lost when only the first is kept."""
    return Content(f"the {count} pages after the first{why}")


def printable(name: bytes) -> str:
    """The start of a signature, fit for a message."""
    start = name.partition(b"\0")[0][:_LONGEST_NAME]
    return "".join(chr(byte) if byte in _PRINTABLE else "?" for byte in start).strip()


def listed(names: Iterable[str]) -> str:
    """Each name once, for a message."""
    unique = list(dict.fromkeys(names))
    text = ", ".join(unique[:_MOST_NAMES])
    if len(unique) > _MOST_NAMES:
        text += f" and {len(unique) - _MOST_NAMES} more"
    return text


def refuse_loss(lost: Iterable[str]) -> None:
    """Raise if any of what would be lost is irreplaceable."""
    content = listed(name for name in lost if is_irreplaceable(name))
    if content:
        raise ValueError(
            f"it is left as it is, for {content} would be lost; write to another file, or pass --allow-loss"
        )
