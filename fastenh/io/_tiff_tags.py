"""A TIFF page's tags as metadata, and back. One that has no meaning to us is copied."""

import mmap
import re
from typing import Any

import numpy as np

from . import _exif, _sidecars
from ._ifd import ASCII, POINTERS, RATIONAL, Dialect, Entry
from ._items import Content, Item, carried
from ._picture import nodata_in

DESCRIPTION, SOFTWARE, COLOR_MAP = 270, 305, 320
_RESOLUTION = 282, 283, 296
_KEYS = {700: "xmp", 33723: "iptc", 34675: "icc_profile"}
_GDAL, _NODATA = 42112, 42113
_GEO = 33550, 33920, 33922, 34264, 34735, 34736, 34737, _GDAL, 50844
_IN_EXIF = DESCRIPTION, 271, 272, SOFTWARE, 306, 315, 33432  # make, model, time, artist, copyright
# How the samples were stored, which the writer states anew, and their old extremes.
_STORAGE = {
    254,
    255,
    256,
    257,
    258,
    259,
    262,
    263,
    266,
    273,
    274,
    277,
    278,
    279,
    284,
    288,
    289,
    292,
    293,
    317,
    322,
    323,
}
_STORAGE |= {
    324,
    325,
    330,
    332,
    333,
    334,
    336,
    338,
    339,
    347,
    *range(512, 522),
    529,
    530,
    531,
    532,
    32995,
    32996,
    32997,
}
_STORAGE |= {32998, 50674, 280, 281, 340, 341, *_RESOLUTION}
# They point to other places in their file, so a copy would point to nothing.
_POINTING = {400, 33560, 33628, 33629, 33630, 33631, 34362, 34412, 50740, 50741}
_OF_OLD_PIXELS = {37724: Content("Photoshop's layers"), 52545: "the content credentials"}


def _entries(file: Any, page: Any) -> tuple[list[Entry], set[int]]:
    """The sound ones, and the codes of the others."""
    dialect = Dialect(page.parent.byteorder, page.parent.is_bigtiff)
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        entries, end = dialect.read(data, page.offset)
        places = range(page.offset + dialect.tally.size, end, dialect.entry.size)
        codes = {dialect.entry.unpack_from(data, place)[0] for place in places}
    return entries, codes - {entry.code for entry in entries}


def _resolution(entries: dict[int, Entry]) -> dict[str, Any]:
    across, down, unit = (entries.get(code) for code in _RESOLUTION)
    if not (across and down and across.kind == down.kind == RATIONAL and across.length == down.length == 1):
        return {}
    ratios, per = (tuple(across.numbers), tuple(down.numbers)), unit.numbers[0] if unit and unit.value else 2
    if not all(map(all, ratios)) or per not in (1, 2, 3, 4, 5):
        return {}
    dpi = tuple(above / below * _exif.PER_INCH[per] for above, below in ratios) if per in _exif.PER_INCH else None
    return {"dpi": dpi, "resolution": (dpi, ratios, per)}


def take_stock(file: Any, page: Any, describes_layout: bool) -> dict[str, Any]:
    entries, unsound = _entries(file, page)
    metadata = _resolution({entry.code: entry for entry in entries})
    items, exif, geo, seen = [Item(f"the unreadable tag {code}") for code in unsound - _STORAGE], [], [], set()
    for entry in entries:
        code, is_first, name = entry.code, entry.code not in seen, f"the tag {entry.code}"
        seen.add(code)
        if code in _STORAGE or (code == COLOR_MAP and page.photometric == 3):
            continue
        if code == DESCRIPTION and is_first and describes_layout:
            metadata["description"] = entry.value.rstrip(b"\0")
        elif code in _KEYS and is_first:
            metadata[_KEYS[code]] = entry.value.rstrip(b"\0") if entry.kind == ASCII else entry.value
        elif code == _NODATA and (nodata := nodata_in(entry.value, page.dtype)) is not None:
            metadata["nodata"] = nodata
        elif code in _GEO:
            geo.append(as_extra(entry))
        elif is_first and (entry.children or (code in _IN_EXIF and entry.kind == ASCII)):
            if entry.value.strip(b"\0") and entry.value != b"tifffile.py\0":
                exif.append(entry)
        elif code in _OF_OLD_PIXELS:
            items.append(Item(_OF_OLD_PIXELS[code]))
        else:
            is_portable = code not in _POINTING and code not in POINTERS and entry.kind not in (13, 18, 129)
            label = getattr(page.tags.get(code), "name", str(code))
            items.append(
                Item(name if label.isdigit() else f"{name} ({label})", "TIFF" if is_portable else "", code, entry)
            )
    metadata |= {"exif": _exif.from_entries(exif) if exif else None, "geotiff": geo, "items": items}
    metadata |= {"uncompressed": page.compression == 1 or None, "byte_order": page.parent.byteorder}
    is_in_stack = page.parent.is_ome or page.parent.is_imagej or page.parent.is_shaped
    metadata |= {"has_planes": (page.planarconfig == 2 and is_in_stack) or None}
    return metadata | {"has_overlay": bool(geo) or describes_layout or None}


def gdal_text(metadata: dict[str, Any]) -> bytes:
    return b"".join(text for code, *_, text in metadata.get("geotiff", ()) if code == _GDAL and isinstance(text, bytes))


def all_bands_nodata(metadata: dict[str, Any], pixels: Any) -> Any:
    """The pixels that have GDAL's nodata value for all bands together, if the file states one."""
    stated = re.search(rb'name="NODATA_VALUES"[^<>]*>([^<]*)', gdal_text(metadata))
    values = [nodata_in(word, pixels.dtype) for word in stated[1].split()] if stated else []
    return (pixels == values).all(axis=2) if pixels.shape[2:] == (len(values),) and None not in values else None


def as_extra(entry: Entry) -> tuple[int, int, int, Any]:
    """A tag as tifffile takes it."""
    return entry.code, entry.kind, entry.length, entry.value if entry.kind in (1, ASCII, 7) else tuple(entry.numbers)


def _resolution_options(metadata: dict[str, Any]) -> dict[str, Any]:
    dpi, ratios, unit = metadata.get("resolution", ((), None, None))
    if dpi == metadata.get("dpi"):
        return {"resolution": ratios, "resolutionunit": unit}
    if "dpi" not in metadata and "aspect" in metadata:
        return {"resolution": metadata["aspect"], "resolutionunit": 1}
    return {"resolution": metadata.get("dpi")}


def folders(metadata: dict[str, Any]) -> list[Entry]:
    return [entry for entry in _exif.entries(metadata.get("exif", b"")) if entry.children]


def options(metadata: dict[str, Any], is_big: bool) -> dict[str, Any]:
    """The keywords for tifffile. It writes no EXIF folders, so the codes just before theirs hold their places."""
    exif = {e.code: e for e in _exif.entries(metadata.get("exif", b"")) if e.code not in _STORAGE and e.kind < 13}
    description, software = (exif.pop(code).value if code in exif else None for code in (DESCRIPTION, SOFTWARE))
    own = [item.value for item in carried(metadata, "TIFF")]
    taken = {*POINTERS, *_POINTING, *_KEYS, _NODATA, *(entry.code for entry in own)}
    tags = [as_extra(entry) for entry in [*own, *(entry for code, entry in exif.items() if code not in taken)]]
    for code, kind, count, value in metadata.get("geotiff", ()):
        is_outdated = code == _GDAL and metadata.get("is_changed") and isinstance(value, bytes)
        tags.append((code, kind, count, _sidecars.without_statistics(value) if is_outdated else value))
    if "nodata" in metadata:
        tags.append((_NODATA, ASCII, 0, repr(np.asarray(metadata["nodata"]).item())))
    if "orientation" in metadata:
        tags.append((_exif.ORIENTATION, 3, 1, metadata["orientation"]))
    tags += [(code, 1 if key == "xmp" else 7, 0, metadata[key]) for code, key in _KEYS.items() if key in metadata]
    tags += [(entry.code - 1, 16 if is_big else 4, 1, 0) for entry in folders(metadata)]
    if "description" in metadata and description:
        tags.append((DESCRIPTION, ASCII, 0, description))
    return _resolution_options(metadata) | {
        "description": metadata.get("description", description),
        "software": software or False,
        "extratags": [(*tag, True) for tag in tags if tag[2] or isinstance(tag[3], bytes | str)],
    }
