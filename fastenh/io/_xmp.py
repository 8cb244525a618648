"""XMP, changed as text: an XML library would rewrite all that is to stay as it is."""

import contextlib
import re

from ._turns import Turn

_PAIRS = [
    (b"exif:PixelXDimension", b"exif:PixelYDimension"),
    (b"tiff:ImageWidth", b"tiff:ImageLength"),
    (b"tiff:XResolution", b"tiff:YResolution"),
    (b"stDim:w", b"stDim:h"),
    (b"stArea:w", b"stArea:h"),
]
# Properties that announce a video, a gain map or a depth map elsewhere in the file.
_POINTERS = rb"G?Camera:(?:MicroVideo|MotionPhoto)\w*|G?Container:Directory|hdrgm:\w+|xmpNote:HasExtendedXMP"
_THUMBNAILS = rb"x[am]p:Thumbnails"


def _values(name: bytes) -> re.Pattern[bytes]:
    """A property's simple value, be it an attribute or an element."""
    return re.compile(rb"(?:(?<=<%s>)|(?<=\s%s=[\"']))[^<\"']{1,99}" % (name, name))


def _replaced(xmp: bytes, name: bytes, values: list[bytes]) -> bytes:
    remaining = iter(values)
    return _values(name).sub(lambda _: next(remaining), xmp)


def orientation(xmp: bytes) -> int | None:
    found = _values(b"tiff:Orientation").search(xmp)
    return int(found[0]) if found and found[0].isdigit() else None


def _turned_rectangle(text: bytes, turn: Turn) -> bytes:
    with contextlib.suppress(ValueError):
        left, top, width, height = map(float, text.split(b","))
        (x, other_x), (y, other_y) = map(
            sorted, zip(turn.point(left, top), turn.point(left + width, top + height), strict=True)
        )
        return b"%.6f, %.6f, %.6f, %.6f" % (x, y, other_x - x, other_y - y)
    return text


def turned(xmp: bytes, turn: Turn) -> bytes:
    """With its orientation, its sizes and its regions, such as faces, as they are after the turn."""
    xmp = _values(b"tiff:Orientation").sub(b"%d" % turn.stated, xmp)
    for across, down in _PAIRS if turn.swaps else ():
        widths, heights = _values(across).findall(xmp), _values(down).findall(xmp)
        if len(widths) == len(heights):
            xmp = _replaced(_replaced(xmp, across, heights), down, widths)
    with contextlib.suppress(ValueError):
        centres = zip(_values(b"stArea:x").findall(xmp), _values(b"stArea:y").findall(xmp), strict=True)
        points = [turn.point(float(x), float(y)) for x, y in centres]
        for axis, name in enumerate((b"stArea:x", b"stArea:y")):
            xmp = _replaced(xmp, name, [b"%.6g" % point[axis] for point in points])
    return _values(b"MPReg:Rectangle").sub(lambda found: _turned_rectangle(found[0], turn), xmp)


def _without(xmp: bytes, names: bytes) -> bytes:
    xmp, kept, position = re.sub(rb"\s(?:%s)=(?:\"[^\"<]*\"|'[^'<]*')" % names, b"", xmp), [], 0
    opening = re.compile(rb"<(%s)(?:\s[^<>]*)?/?>" % names)
    while found := opening.search(xmp, position):
        closing = b"" if found[0].endswith(b"/>") else b"</%s>" % found[1]
        if (end := xmp.find(closing, found.end())) < 0:
            break
        kept.append(xmp[position : found.start()])
        position = end + len(closing)
    return b"".join([*kept, xmp[position:]])


def without_thumbnail(xmp: bytes) -> bytes:
    return _without(xmp, _THUMBNAILS)


def without_pointers(xmp: bytes) -> bytes:
    return _without(xmp, _POINTERS)
