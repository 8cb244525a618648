"""JPEG. The decoder sees only the picture, so no odd metadata can stop it."""

import contextlib
import struct
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from .._runtime.jit import Array
from . import _exif, _pillow, _segments
from ._display import as_stored, full_range, stated_orientation, upright
from ._formats import Unsupported, check_size
from ._items import Content, Item, carried, printable, trailer
from ._picture import Picture
from ._segments import END, START, Segment

_APP0, _APP1, _APP2, _APP11, _APP13, _APP14, _COMMENT = 0xE0, 0xE1, 0xE2, 0xEB, 0xED, 0xEE, 0xFE
_JFIF, _ADOBE, _ICC, _INDEX, _PHOTOSHOP = b"JFIF\0", b"Adobe", b"ICC_PROFILE\0", b"MPF\0", b"Photoshop 3.0\0"
_XMP, _MORE_XMP = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
_FRAMES, _LOSSLESS = (0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA), 0xC3
_OTHER_FRAMES = dict.fromkeys((0xC5, 0xC6, 0xC7, 0xCB, 0xCD, 0xCE, 0xCF), "hierarchical or lossless arithmetic JPEG")
_OTHER_FRAMES[0xF7] = "JPEG-LS"
_IPTC, _THUMBNAILS, _PATHS = 0x404, (0x409, 0x40C), range(2000, 3000)
_LONGEST = 65533


def _decode(stream: bytes, frame: Segment, metadata: dict[str, Any], max_pixels: int) -> Array:
    if (bits := frame.payload[0]) != 8 or frame.marker == _LOSSLESS:
        return full_range(imagecodecs.jpeg8_decode(stream), 2**bits - 1)
    return _pillow.pixels_of(_pillow.open_image("Jpeg", stream, max_pixels), metadata)


def _pixels(
    content: bytes, segments: list[Segment], end: int | None, metadata: dict[str, Any], max_pixels: int
) -> Array:
    for name in (_OTHER_FRAMES[segment.marker] for segment in segments if segment.marker in _OTHER_FRAMES):
        raise Unsupported(name)
    if (frame := next((s for s in segments if s.marker in _FRAMES and len(s.payload) > 8), None)) is None:
        raise ValueError("it is damaged or cut short")
    _, height, width, components, _, sampling = struct.unpack_from(">BHHBBB", frame.payload)
    check_size(height * width, max_pixels)
    metadata["subsampling"] = {0x11: 0, 0x21: 1, 0x22: 2}.get(sampling, -1) if components == 3 else -1
    needless = [s for s in segments if s.is_metadata and not s.payload.startswith((_JFIF, _ADOBE))]
    stream = b"".join(_segments.without(content[:end], needless))
    if end is not None:
        return _decode(stream, frame, metadata, max_pixels)
    # Only the end marker is missing if the pixels do not depend on what comes in its place.
    if _segments.has_all_scans(segments, components):
        first, second = (
            _decode(stream.removesuffix(b"\xff") + filler * 256 + END, frame, own, max_pixels)
            for filler, own in ((b"\0", dict(metadata)), (b"\xb6", metadata))
        )
        if np.array_equal(first, second):
            return first
    raise ValueError("it is damaged or cut short")


def _photoshop(block: bytes, metadata: dict[str, Any]) -> list[Item]:
    items = []
    for number, value, whole in _segments.resources(block):
        if number == _IPTC and "iptc" not in metadata:
            metadata["iptc"] = value
        elif number not in _THUMBNAILS:
            items.append(Item("Photoshop's resources", "JPEG", "resource", whole + bytes(len(whole) % 2)))
            metadata["has_overlay"] = metadata.get("has_overlay") or number in _PATHS or None
    return items


def _gdal_mask(behind: bytes, end: int, shape: tuple[int, ...]) -> Array | None:
    """GDAL appends a bit for each pixel, deflated, and then the length of the JPEG."""
    if behind[-4:] == end.to_bytes(4, "little"):
        with contextlib.suppress(zlib.error, ValueError):
            bits = np.frombuffer(zlib.decompressobj().decompress(behind, shape[0] * shape[1] // 8 + 1), np.uint8)
            return np.unpackbits(bits, bitorder="little")[: shape[0] * shape[1]].reshape(shape[:2]) > 0
    return None


def _behind(content: bytes, index: Segment | None, end: int, metadata: dict[str, Any]) -> list[Item]:
    """What follows the picture, with the index of its images. Previews alone are dropped, as thumbnails are."""
    behind, images = content[end:], [] if index is None else _segments.listed_images(index.payload[4:])[1:]
    shift = 0 if index is None else index.start + 4 - end  # from the index's offsets to those in `behind`
    if not all(0 <= image.offset + shift < len(behind) for image in images):
        images = []  # another program has dropped them already
    if all(image.is_preview for image in images):
        for image in sorted(images, key=lambda image: -image.offset)[:9]:
            behind = behind[: image.offset + shift] + behind[image.offset + shift + image.size :]
        images = []
    items = trailer(behind, "JPEG")
    if items and (images or behind.startswith(START)):
        metadata["has_overlay"] = True
    if items and images and index is not None:
        items.append(Item(items[0].name, "JPEG", "index", _segments.moved(index.payload[4:], shift, 0)))
    return items


def _take_stock(content: bytes, segments: list[Segment], end: int | None) -> dict[str, Any]:
    metadata: dict[str, Any] = {}
    items, profile, photoshop, index = list[Item](), list[bytes](), list[bytes](), None
    for segment in (segment for segment in segments if segment.is_metadata):
        marker, payload, _ = segment
        if marker == _APP0 and payload.startswith(_JFIF) and len(payload) >= 12:
            unit, *density = struct.unpack_from(">BHH", payload, 7)
            if unit in (1, 2) and min(density):
                metadata["dpi"] = tuple(value * _exif.PER_INCH[unit + 1] for value in density)
            elif min(density) and density[0] != density[1]:
                metadata["aspect"] = tuple(density)
        elif marker == _APP1 and payload.startswith(_exif.PREFIX) and "exif" not in metadata:
            metadata["exif"] = payload
        elif marker == _APP1 and payload.startswith(_XMP) and "xmp" not in metadata:
            metadata["xmp"] = payload.removeprefix(_XMP)
        elif marker == _APP1 and payload.startswith(_MORE_XMP):  # it mostly holds a depth map or an original
            items.append(Item(Content("the extended XMP"), "JPEG", marker, payload))
            metadata["has_overlay"] = True
        elif marker == _APP2 and payload.startswith(_ICC):
            profile.append(payload.removeprefix(_ICC))
        elif marker == _APP2 and payload.startswith(_INDEX) and index is None:
            index = segment
        elif marker == _APP13 and payload.startswith(_PHOTOSHOP):
            photoshop.append(payload.removeprefix(_PHOTOSHOP))
        elif marker == _COMMENT and "comment" not in metadata:
            metadata["comment"] = payload
        elif marker == _APP11 and payload.startswith(b"JP"):  # signatures and residuals hold for the old bytes alone
            items.append(Item("the APP11 boxes (content credentials or JPEG XT)"))
        elif (marker, payload[:5]) not in ((_APP14, _ADOBE), (_APP0, b"JFXX\0")):
            name = "a comment" if marker == _COMMENT else f"the segment APP{marker - _APP0} {printable(payload)}"
            items.append(Item(name.strip(), "JPEG", marker, payload))
    metadata["icc_profile"] = b"".join(part[2:] for part in sorted(profile, key=lambda part: part[:1]))
    metadata.setdefault("dpi", _exif.resolution(metadata.get("exif", b"")))
    items += _photoshop(b"".join(photoshop), metadata) + _behind(content, index, end or len(content), metadata)
    return metadata | {"items": items}


def read(file: BinaryIO, max_pixels: int) -> list[Picture]:
    content = file.read()
    segments, end = _segments.split(content)
    metadata = _take_stock(content, segments, end)
    pixels = _pixels(content, segments, end, metadata, max_pixels)
    if end is not None and (valid := _gdal_mask(content[end:], end, pixels.shape)) is not None:
        others = [item for item in metadata["items"] if item.key != "trailer"]
        mask = Item(Content("the mask"), "JPEG", "mask", content[end:-4])
        metadata |= {"ignored": ~valid, "has_overlay": True, "items": [*others, mask]}
    return [upright(pixels, metadata, stated_orientation(metadata))]


def _pieces(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _header(metadata: dict[str, Any], lost: list[str]) -> list[Segment]:
    unit, density = (1, metadata["dpi"]) if "dpi" in metadata else (0, metadata.get("aspect", (1, 1)))
    jfif = struct.pack(">BBBHHH", 1, 1, unit, *(min(max(round(value), 1), 0xFFFF) for value in density), 0)
    segments, items = [Segment(_APP0, _JFIF + jfif)], carried(metadata, "JPEG")
    for key, marker, prefix in ("exif", _APP1, _exif.PREFIX), ("xmp", _APP1, _XMP), ("comment", _COMMENT, b""):
        if key in metadata:
            value = metadata[key].encode() if isinstance(metadata[key], str) else metadata[key]
            payload = prefix + value.removeprefix(prefix)
            if len(payload) <= _LONGEST:
                segments.append(Segment(marker, payload))
            else:
                lost.append(f"{key.upper()} of this size")
    parts = _pieces(metadata.get("icc_profile", b""), _LONGEST - len(_ICC) - 2)
    segments += [Segment(_APP2, _ICC + bytes([number, len(parts)]) + part) for number, part in enumerate(parts, 1)]
    block = b"".join(item.value for item in items if item.key == "resource")
    if iptc := metadata.get("iptc"):
        block = b"8BIM" + struct.pack(">HHI", _IPTC, 0, len(iptc)) + iptc + bytes(len(iptc) % 2) + block
    segments += [Segment(_APP13, _PHOTOSHOP + part) for part in _pieces(block, _LONGEST - len(_PHOTOSHOP))]
    return segments + [Segment(item.key, item.value) for item in items if isinstance(item.key, int)]


def write(path: Path, pages: list[Picture], quality: int) -> list[str]:
    page, lost = as_stored(pages[0]) if pages[0].metadata.get("has_overlay") else pages[0], list[str]()
    subsampling = {1: "422", 2: "420"}.get(page.metadata.get("subsampling", 0), "444")
    # Unlike Pillow's, this encoder takes the array without a copy and lets other threads run.
    image = imagecodecs.jpeg8_encode(page.pixels, quality, subsampling=subsampling if page.pixels.ndim == 3 else None)
    body = memoryview(image)[4 + int.from_bytes(image[4:6]) :]  # all after its own JFIF segment
    header = START + b"".join(map(bytes, _header(page.metadata, lost)))
    behind = {item.key: item.value for item in carried(page.metadata, "JPEG")}
    if index := behind.get("index"):
        after_index = len(index) + len(body)
        header += bytes(Segment(_APP2, _INDEX + _segments.moved(index, after_index, len(header) + 8 + after_index)))
    with path.open("wb") as file:
        file.writelines([header, body, behind.get("trailer", b"")])
        if "mask" in behind:
            file.write(behind["mask"] + file.tell().to_bytes(4, "little"))
    return lost
