"""Files as cameras and other programs make them, built without our writers."""

import struct
import zlib
from io import BytesIO

import numpy as np
import tifffile
from PIL import Image

SECRET = b"known to no reader"


def encoded(pixels, kind="JPEG", **options):
    buffer = BytesIO()
    Image.fromarray(pixels).save(buffer, kind, **options)
    return buffer.getvalue()


def with_segment(jpeg, marker, payload):
    return jpeg[:20] + struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload + jpeg[20:]


def with_chunk(png, name, value):
    return png[:33] + len(value).to_bytes(4) + name + value + zlib.crc32(name + value).to_bytes(4) + png[33:]


def folder_of(start, fields, following=0):
    """A little-endian EXIF folder of (code, type, count, bytes), with its values behind it."""
    table = struct.pack("<H", len(fields))
    values = b""
    end = start + 6 + 12 * len(fields)
    for code, kind, count, value in fields:
        table += struct.pack(
            "<HHI4s", code, kind, count, value if len(value) <= 4 else struct.pack("<I", end + len(values))
        )
        values += value * (len(value) > 4)
    return table + struct.pack("<I", following) + values


def exif_of(first, exposure=(), thumbnail=b""):
    pointer = [(34665, 4, 1, struct.pack("<I", 200))] * bool(exposure)
    block = (b"II*\0\x08\0\0\0" + folder_of(8, [*first, *pointer], 400 * bool(thumbnail))).ljust(200, b"\0")
    block = (block + folder_of(200, exposure)).ljust(400, b"\0")
    places = [(513, 4, 1, struct.pack("<I", 430)), (514, 4, 1, struct.pack("<I", len(thumbnail)))]
    return b"Exif\0\0" + block + (folder_of(400, places) + thumbnail) * bool(thumbnail)


def turned(orientation):
    return 274, 3, 1, struct.pack("<H", orientation)


def shorts(*numbers):
    return 3, len(numbers), struct.pack(f"<{len(numbers)}H", *numbers)


def longs(*numbers):
    return 4, len(numbers), struct.pack(f"<{len(numbers)}I", *numbers)


def tiff_of(pixels, **options):
    buffer = BytesIO()
    tifffile.imwrite(buffer, pixels, metadata=None, **options)
    return buffer.getvalue()


def with_tags(tiff, changes):
    """A little-endian TIFF with a new folder. Each change is a type, a count and bytes, or None to remove the tag."""
    start = int.from_bytes(tiff[4:8], "little")
    count = int.from_bytes(tiff[start : start + 2], "little")
    entries = {entry[0]: entry for entry in struct.iter_unpack("<HHI4s", tiff[start + 2 :][: 12 * count])}
    for code, change in changes.items():
        entries.pop(code, None)
        if change is not None:
            kind, length, value = change
            entries[code] = code, kind, length, value if len(value) <= 4 else struct.pack("<I", len(tiff))
            tiff += value
    table = b"".join(struct.pack("<HHI4s", *entries[code]) for code in sorted(entries))
    return tiff[:4] + struct.pack("<I", len(tiff)) + tiff[8:] + struct.pack("<H", len(entries)) + table + bytes(4)


def ramps(height=64, width=96):
    """A colourful picture with a little noise."""
    y, x = np.mgrid[:height, :width]
    noise = np.random.default_rng(0).integers(0, 6, (height, width, 3))
    return (np.dstack([x / width, y / height, 1 - x / width]) * 240 + noise).astype(np.uint8)
