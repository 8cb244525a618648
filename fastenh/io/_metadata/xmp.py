"""XMP, changed as text: an XML library would rewrite all that is to stay as it is."""

import re

from .turns import Turn

_ORIENTATION = b"tiff:Orientation"
_ACROSS_AND_DOWN = [
    (b"exif:PixelXDimension", b"exif:PixelYDimension"),
    (b"tiff:ImageWidth", b"tiff:ImageLength"),
    (b"tiff:XResolution", b"tiff:YResolution"),
    (b"stDim:w", b"stDim:h"),
    (b"stArea:w", b"stArea:h"),
]
# Regions, such as faces, in shares of the sides. One standard gives their centres, and another their rectangles.
_CENTER_X, _CENTER_Y = b"stArea:x", b"stArea:y"
_RECTANGLE = b"MPReg:Rectangle"
# Properties that announce a video, a gain map or a depth map elsewhere in the file.
_POINTERS = rb"G?Camera:(?:MicroVideo|MotionPhoto)\w*|G?Container:Directory|hdrgm:\w+|xmpNote:HasExtendedXMP"
_THUMBNAILS = rb"x[am]p:Thumbnails"


def _values(name: bytes) -> re.Pattern[bytes]:
    """Matches a property's simple value, be it an attribute or an element."""
    return re.compile(rb"(?:(?<=<%s>)|(?<=\s%s=[\"']))[^<\"']{1,99}" % (name, name))


def _replaced(xmp: bytes, name: bytes, values: list[bytes]) -> bytes:
    """With a new value for each time that the property occurs."""
    remaining = iter(values)
    return _values(name).sub(lambda _: next(remaining), xmp)


def orientation(xmp: bytes | None) -> int | None:
    match = _values(_ORIENTATION).search(xmp or b"")
    return int(match[0]) if match and match[0].strip().isdigit() else None


def with_orientation(xmp: bytes, stated: int) -> bytes:
    return _values(_ORIENTATION).sub(b"%d" % stated, xmp)


def _with_sides_swapped(xmp: bytes) -> bytes:
    for across, down in _ACROSS_AND_DOWN:
        widths = _values(across).findall(xmp)
        heights = _values(down).findall(xmp)
        if len(widths) == len(heights):
            xmp = _replaced(xmp, across, heights)
            xmp = _replaced(xmp, down, widths)
    return xmp


def _with_centers_turned(xmp: bytes, turn: Turn) -> bytes:
    centers = zip(_values(_CENTER_X).findall(xmp), _values(_CENTER_Y).findall(xmp), strict=True)
    try:
        points = [turn.point(float(x), float(y)) for x, y in centers]
    except ValueError:  # they are no pairs of numbers
        return xmp
    xmp = _replaced(xmp, _CENTER_X, [b"%.6g" % x for x, _ in points])
    return _replaced(xmp, _CENTER_Y, [b"%.6g" % y for _, y in points])


def _turned_rectangle(text: bytes, turn: Turn) -> bytes:
    try:
        left, top, width, height = map(float, text.split(b","))
    except ValueError:
        return text
    x, y = turn.point(left, top)
    opposite_x, opposite_y = turn.point(left + width, top + height)
    left, right = sorted([x, opposite_x])
    top, bottom = sorted([y, opposite_y])
    return b"%.6f, %.6f, %.6f, %.6f" % (left, top, right - left, bottom - top)


def turned(xmp: bytes, turn: Turn) -> bytes:
    """With its orientation, its sizes and its regions as they are after the turn."""
    xmp = with_orientation(xmp, turn.stated)
    if turn.swaps:
        xmp = _with_sides_swapped(xmp)
    xmp = _with_centers_turned(xmp, turn)
    return _values(_RECTANGLE).sub(lambda match: _turned_rectangle(match[0], turn), xmp)


def _without(xmp: bytes, names: bytes) -> bytes:
    """Without the attributes and the elements whose names match that pattern."""
    xmp = re.sub(rb"\s(?:%s)=(?:\"[^\"<]*\"|'[^'<]*')" % names, b"", xmp)
    opening = re.compile(rb"<(%s)(?:\s[^<>]*)?/?>" % names)
    kept = []
    position = 0
    while element := opening.search(xmp, position):
        closing = b"" if element[0].endswith(b"/>") else b"</%s>" % element[1]
        end = xmp.find(closing, element.end())
        if end < 0:
            break
        kept.append(xmp[position : element.start()])
        position = end + len(closing)
    return b"".join([*kept, xmp[position:]])


def without_thumbnail(xmp: bytes) -> bytes:
    return _without(xmp, _THUMBNAILS)


def without_pointers(xmp: bytes) -> bytes:
    return _without(xmp, _POINTERS)
