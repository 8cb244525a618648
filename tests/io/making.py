"""Files as cameras and other programs make them, built without our writers."""

import struct
import zlib
from io import BytesIO

from PIL import Image

SECRET = b"known to no reader"


def encoded(pixels, kind="JPEG", **options):
    Image.fromarray(pixels).save(buffer := BytesIO(), kind, **options)
    return buffer.getvalue()


def with_segment(jpeg, marker, payload):
    return jpeg[:20] + struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload + jpeg[20:]


def with_chunk(png, name, value):
    return png[:33] + len(value).to_bytes(4) + name + value + zlib.crc32(name + value).to_bytes(4) + png[33:]


def folder_of(start, fields, following=0):
    """A little-endian EXIF folder of (code, type, count, bytes), with its values behind it."""
    table, values, end = struct.pack("<H", len(fields)), b"", start + 6 + 12 * len(fields)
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
