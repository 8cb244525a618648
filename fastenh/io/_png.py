"""PNG. The codecs get and give only the chunks that make the picture."""

import contextlib
import struct
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from . import _exif, _pillow
from ._display import stated_orientation, upright
from ._formats import Unsupported
from ._items import Content, Item, carried, printable, trailer
from ._picture import Picture

Chunk = tuple[bytes, bytes]  # its name and its value

_SIGNATURE, _HEADER = b"\x89PNG\r\n\x1a\n", 33  # the length of the signature and IHDR
_PICTURE = b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"acTL", b"fcTL", b"fdAT", b"IEND"
_COLOR, _TEXT = (b"gAMA", b"cHRM", b"sRGB"), (b"tEXt", b"zTXt", b"iTXt")
_OUTDATED = b"sBIT", b"hIST", b"sPLT", b"iDOT"  # they describe the old values, or how those were stored
_STILL_TRUE = b"tIME", b"sCAL", b"sTER", b"mDCV", b"cLLI", b"mDCv", b"cLLi"  # though not marked as safe to copy
_XMP = "XML:com.adobe.xmp"
_INCH = 0.0254
_MOST_TEXT = 1 << 26


def split(content: bytes) -> tuple[list[Chunk], bytes]:
    """The whole chunks, and what follows the last."""
    chunks, position = list[Chunk](), len(_SIGNATURE)
    while not (chunks and chunks[-1][0] == b"IEND"):
        end = position + 12 + int.from_bytes(content[position : position + 4])
        if end > len(content):  # the decoder will tell whether pixels are missing
            return [*chunks, (b"IEND", b"")], b""
        name, value = content[position + 4 : position + 8], content[position + 8 : end - 4]
        if name in _PICTURE and zlib.crc32(value, zlib.crc32(name)) != int.from_bytes(content[end - 4 : end]):
            raise ValueError(f"it is damaged: its {name.decode()} chunk has a wrong checksum")
        chunks.append((name, value))
        position = end
    return chunks, content[position:]


def _joined(chunks: Iterable[Chunk]) -> bytes:
    return b"".join(
        part
        for name, value in chunks
        for part in (len(value).to_bytes(4), name, value, zlib.crc32(value, zlib.crc32(name)).to_bytes(4))
    )


def _inflated(data: bytes, most: int) -> bytes:
    inflated = zlib.decompressobj().decompress(data, max(most, 1))
    if len(inflated) >= most:
        raise ValueError
    return inflated


def _text(name: bytes, value: bytes, most: int) -> tuple[str, bytes]:
    key, _, rest = value.partition(b"\0")
    if name == b"iTXt":
        text = rest[2:].split(b"\0", 2)[2]
        return key.decode("latin-1"), _inflated(text, most) if rest[0] else text
    return key.decode("latin-1"), (_inflated(rest[1:], most) if name == b"zTXt" else rest).decode("latin-1").encode()


def _background(value: bytes, picture: dict[bytes, bytes]) -> list[float]:
    """As red, green and blue from 0 to 1."""
    if len(value) == 1:
        return [picture[b"PLTE"][3 * value[0] + channel] / 255 for channel in range(3)]
    levels = struct.unpack(">3H", value * 3 if len(value) == 2 else value)
    return [min(level / (2 ** picture[b"IHDR"][8] - 1), 1) for level in levels]


def take_stock(chunks: list[Chunk]) -> dict[str, Any]:
    metadata: dict[str, Any] = {"items": [], "text": {}, "text_chunks": [], "color_chunks": {}}
    picture, room = {name: value for name, value in chunks if name in _PICTURE}, _MOST_TEXT
    for name, value in chunks:
        with contextlib.suppress(ValueError, LookupError, ArithmeticError, struct.error, zlib.error):
            if name in _TEXT:
                key, text = _text(name, value, room)
                room -= len(text)
                if key == _XMP:
                    metadata["xmp"] = text
                else:
                    metadata["text"][key] = text.decode(errors="replace")
                    metadata["text_chunks"].append((key, metadata["text"][key], (name, value)))
            elif name == b"iCCP" and "icc_profile" not in metadata:
                metadata["icc_profile"] = _inflated(value.partition(b"\0")[2][1:], _MOST_TEXT)
            elif name == b"eXIf":
                metadata["exif"] = _exif.PREFIX + value.removeprefix(_exif.PREFIX)
            elif name == b"pHYs":
                across, down, is_metric = struct.unpack(">IIB", value)
                if min(across, down) and (is_metric or across != down):
                    metadata.update(
                        {"dpi": (across * _INCH, down * _INCH)} if is_metric else {"aspect": (across, down)}
                    )
            elif name == b"cICP":
                metadata["cicp"] = value[0], value[1]
            elif name == b"bKGD":
                metadata["background"] = _background(value, picture)
            elif name in _COLOR:
                metadata["color_chunks"][name] = value
            elif name not in _PICTURE + _OUTDATED:
                raise KeyError
            continue
        if name[:1].isupper() and name.isalpha():
            raise Unsupported(f"a PNG that depends on the chunk {printable(name)}")
        # The last letter says whether a chunk stays true when the pixels change.
        is_safe = name.isalpha() and (name[3:].islower() or name in _STILL_TRUE)
        metadata["items"].append(Item(f"the chunk {printable(name)}", "PNG" if is_safe else "", name, value))
    if set(metadata["color_chunks"]) >= {b"sRGB"}:  # which is what every other format means by saying nothing
        metadata["srgb_chunks"] = metadata.pop("color_chunks")
    return metadata


def read(file: BinaryIO, max_pixels: int) -> list[Picture]:
    chunks, behind = split(file.read())
    metadata, content = take_stock(chunks), _SIGNATURE + _joined(chunk for chunk in chunks if chunk[0] in _PICTURE)
    metadata["items"] += trailer(behind, "PNG")
    image, is_deep = _pillow.open_image("Png", content, max_pixels), content[24] == 16
    # Pillow cuts colour to 8 bits, and misses the transparent level of a gray image under 8 bits.
    if image.n_frames == 1 and (is_deep or (image.mode == "L" and "transparency" in image.info)):
        return [upright(imagecodecs.png_decode(content), metadata, stated_orientation(metadata))]
    has_still = image.n_frames > 1 and bool(image.info.get("default_image"))
    if has_still:
        metadata["items"].append(Item(Content("the still image beside the animation")))
    if is_deep:
        metadata["items"].append(Item("the animation's 16 bits"))
    return _pillow.frames(image, metadata, first=has_still)


def _text_chunk(key: str, text: str) -> Chunk:
    if text.isascii() and key != _XMP:
        return b"tEXt", f"{key}\0{text}".encode("latin-1", "replace")
    return b"iTXt", key.encode("latin-1", "replace") + bytes(5) + text.encode()


def _metadata_chunks(page: Picture, bits: int) -> list[Chunk]:
    metadata, text = page.metadata, page.metadata.get("text", {})
    chunks = [*metadata.get("color_chunks", {}).items()]
    if "icc_profile" in metadata:
        chunks.append((b"iCCP", b"ICC Profile\0\0" + zlib.compress(metadata["icc_profile"])))
    else:
        chunks += metadata.get("srgb_chunks", {}).items()
    if "cicp" in metadata:
        chunks.append((b"cICP", bytes([*metadata["cicp"], 0, 1])))
    if "dpi" in metadata:
        chunks.append((b"pHYs", struct.pack(">IIB", *(round(value / _INCH) for value in metadata["dpi"]), 1)))
    elif "aspect" in metadata:
        chunks.append((b"pHYs", struct.pack(">IIB", *metadata["aspect"], 0)))
    if "background" in metadata:
        shares = metadata["background"][: 3 if page.pixels.shape[2:] > (2,) else 1]
        chunks.append((b"bKGD", b"".join(round(share * (2**bits - 1)).to_bytes(2) for share in shares)))
    if "exif" in metadata:
        chunks.append((b"eXIf", metadata["exif"].removeprefix(_exif.PREFIX)))
    if "xmp" in metadata:
        chunks.append((b"iTXt", _XMP.encode() + bytes(5) + metadata["xmp"]))
    # Text is copied, with its language and its repeated keys, unless the caller has changed it.
    stored = metadata.get("text_chunks", [])
    unchanged = {key for key, words, _ in stored if text.get(key) == words}
    chunks += [chunk for key, _, chunk in stored if key in unchanged]
    chunks += [_text_chunk(key, words) for key, words in text.items() if key not in unchanged]
    return chunks + [(item.key, item.value) for item in carried(metadata, "PNG") if item.key != "trailer"]


def write(path: Path, pages: list[Picture], quality: int) -> list[str]:
    first = pages[0]
    image = imagecodecs.png_encode(first.pixels) if first.pixels.dtype == np.uint16 else _pillow.encode("PNG", pages)
    behind = [item.value for item in carried(first.metadata, "PNG") if item.key == "trailer"]
    with path.open("wb") as file:
        file.writelines([image[:_HEADER], _joined(_metadata_chunks(first, image[24])), image[_HEADER:], *behind])
    return []
