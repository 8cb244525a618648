"""AVIF: 8 bits through Pillow, and more through imagecodecs."""

import re
import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from ...._runtime.threads.limit import thread_count
from ..._metadata import exif
from ..._metadata.items import HeifItem, Item
from ..._metadata.orientation import upright
from ..._metadata.records import PLAYS, Animation, Page, has_alpha
from ..._metadata.samples import full_range
from ..._metadata.turns import UPRIGHT, Turn
from ..animation import USUAL_DURATION, durations, for_encoder, plays
from ..codec import BEST_QUALITY, stays_lossless
from ..errors import DAMAGED, Unsupported, check_size
from ..pillow import block_options, decode_frames, encode, open_image
from . import av1, names
from .boxes import named_values
from .coding import Coding, av1_coding, chroma_to_write, levels_of, read_coding, with_coding
from .container import Heif
from .loops import read_plays, with_plays
from .metadata import read_metadata, with_metadata, without_unreadable_exif

_FORMAT_NAME = "AVIF"
_AV1_ITEM = b"av01"
_SPEED = 6  # the encoder's, from 0 to 10

_MOST_PLAYS = 2**31 - 1
# The largest picture that libavif decodes.
_LONGEST_SIDE = 32768
_MOST_PIXELS = 16384**2
_SIZE_FIELDS = struct.Struct(">4xII")
_EXIF_ENTRY = re.compile(rb"(infe(?:\x02.{5}|\x03.{7})\0\0)Exif", re.DOTALL)  # up to the kind of an item

# EXIF's orientation for 0 to 3 quarter turns counterclockwise, and then for each mirror.
_UNMIRRORED = 1, 8, 3, 6
_TOP_AND_BOTTOM_SWAPPED = 4, 5, 2, 7
_SIDES_SWAPPED = 2, 7, 4, 5


def _orientation(primary: HeifItem) -> int:
    rotation = primary.property(names.ROTATION)
    mirror = primary.property(names.MIRROR)
    quarter_turns = rotation[0] & 3 if rotation else 0
    if not mirror:
        return _UNMIRRORED[quarter_turns]
    return _SIDES_SWAPPED[quarter_turns] if mirror[0] & 1 else _TOP_AND_BOTTOM_SWAPPED[quarter_turns]


def _check_size(primary: HeifItem, max_pixels: int) -> None:
    """The decoder would call a picture beyond its limits malformed."""
    size = primary.property(names.SIZE) or b""
    if len(size) == _SIZE_FIELDS.size:
        width, height = _SIZE_FIELDS.unpack(size)
        check_size(width * height, max_pixels)
        if _is_too_large(height, width):
            raise Unsupported(f"an AVIF of {width:,} by {height:,} pixels")


def _check_coded_size(stated: Sequence[int], data: bytes) -> None:
    """The decoder would scale the picture to whatever size is stated."""
    coded = av1.coded_size(data)
    if coded is not None and sorted(coded) != sorted(stated):
        sizes = (" by ".join(f"{side:,}" for side in size) for size in (stated, coded))
        raise ValueError("it is damaged: it claims {} pixels, and holds {}".format(*sizes))


def _check_items(container: Heif) -> None:
    for item in container.items.values():
        size = item.property(names.SIZE) or b""
        if item.kind == _AV1_ITEM and len(size) == _SIZE_FIELDS.size:
            _check_coded_size(_SIZE_FIELDS.unpack(size), item.data)


def _first_frame(content: bytes, primary: HeifItem) -> bytes:
    """An animation's is its primary image, or else lies at the start of its data."""
    return primary.data or next((value for name, value in named_values(content) if name == names.MEDIA_DATA), b"")


def _is_too_large(height: int, width: int) -> bool:
    return max(height, width) > _LONGEST_SIDE or height * width > _MOST_PIXELS


def _track_coding(content: bytes) -> Coding:
    """An animation need not have a primary image."""
    start = content.find(names.AV1_CONFIGURATION)
    if start < 0:
        raise ValueError(f"{DAMAGED}: it does not say how it is coded")
    return av1_coding(content[start + len(names.AV1_CONFIGURATION) :])


def read(file: BinaryIO, max_pixels: int) -> list[Page]:
    content = file.read()
    container = Heif.parse(content)
    primary = container.items.get(container.primary, HeifItem(b""))
    _check_size(primary, max_pixels)
    _check_items(container)
    metadata = read_metadata(container, _FORMAT_NAME, {container.primary})
    # The decoders would parse the EXIF, and fail on an odd one. So its item gets a kind that they pass over.
    for_decoder = content if metadata.exif is None else _EXIF_ENTRY.sub(rb"\1" + names.SKIP, content)
    image = open_image("Avif", for_decoder, max_pixels)
    if image.n_frames > 1:
        _check_coded_size(image.size, _first_frame(content, primary))
    coding = read_coding(container) or _track_coding(content)
    metadata = with_coding(metadata, container, coding, _FORMAT_NAME)
    xmp = image.info.get("xmp") if metadata.xmp is None else metadata.xmp
    metadata = replace(metadata, icc_profile=image.info.get("icc_profile"), xmp=xmp)
    orientation = _orientation(primary)
    if orientation == UPRIGHT and metadata.exif is not None:
        # The boxes count, and a viewer of another format would obey the EXIF.
        metadata = replace(metadata, exif=exif.turned(metadata.exif, Turn(UPRIGHT)))

    bits = coding.bits
    if bits > 8 and image.n_frames == 1:
        pixels = full_range(imagecodecs.avif_decode(for_decoder, numthreads=thread_count()), 2**bits - 1)
        return [upright(Page(pixels, replace(metadata, bits=bits)), orientation)]
    if bits > 8:
        metadata = metadata.with_items([Item("the animation's depth beyond 8 bits")])
    if image.n_frames > 1:
        metadata = replace(metadata, animation=Animation(loop=read_plays(content), loop_unit=PLAYS))
    return decode_frames(image, metadata, orientation=orientation)


def _is_gray(page: Page) -> bool:
    return page.pixels.shape[2:] < (3,)


def _encode_by_pillow(pages: list[Page], quality: int, **options: Any) -> bytes:
    chroma = "400" if _is_gray(pages[0]) else chroma_to_write(pages[0].metadata, "420")
    return encode(
        "AVIF", pages, quality=int(quality), subsampling=":".join(chroma), max_threads=thread_count(), **options
    )


def _write_animation(file: BinaryIO, pages: list[Page], quality: int) -> list[str]:
    """Its tracks point into the file, so nothing can be added afterwards."""
    lost: list[str] = []
    pages = for_encoder(pages, _MOST_PLAYS, lost)
    metadata = without_unreadable_exif(pages[0].metadata, lost)
    if stays_lossless(pages[0], _FORMAT_NAME, quality):
        quality = BEST_QUALITY
        if not _is_gray(pages[0]):
            lost.append("the lossless coding (an animation's colours are rounded)")
    # In other formats, browsers take a time of 0 for the usual one.
    frames = [
        page.with_metadata(animation=Animation(duration or USUAL_DURATION))
        for page, duration in zip(pages, durations(pages), strict=True)
    ]
    endless = _encode_by_pillow(frames, quality, **block_options(metadata))
    file.write(with_plays(endless, plays(metadata.animation)))
    lost += [item.name for item in metadata.carried(_FORMAT_NAME)]
    if metadata.cicp is not None:
        lost.append("the primaries and transfer")
    return lost


def _bits_to_write(page: Page) -> int:
    if page.pixels.itemsize == 1:
        return 8
    return 10 if page.metadata.bits == 10 else 12


def _encode_still(page: Page, bits: int, quality: int) -> bytes:
    is_lossless = stays_lossless(page, _FORMAT_NAME, quality)
    cicp = page.metadata.cicp
    # Pillow would code alpha with loss, so that opaque pixels came out a little clear.
    if bits == 8 and cicp is None and not is_lossless and not has_alpha(page.pixels.shape):
        return _encode_by_pillow([page], quality)
    levels = levels_of(page.pixels, bits)
    level = BEST_QUALITY if is_lossless else int(quality)
    chroma = chroma_to_write(page.metadata, "420" if bits == 8 and cicp is None else "444")
    if level == BEST_QUALITY:  # imagecodecs takes that for lossless, which subsampled chroma would undo
        chroma = "400" if _is_gray(page) else "444"
    if _is_gray(page) and level < BEST_QUALITY:  # imagecodecs passes over the quality of a gray array
        channels = [0, 0, 0, 1] if has_alpha(levels.shape) else [0, 0, 0]
        levels = np.atleast_3d(levels).take(channels, axis=2)
        chroma = "400"
    color = {} if cicp is None else {"primaries": cicp[0], "transfer": cicp[1]}
    encoded = imagecodecs.avif_encode(
        levels, level, bitspersample=bits, pixelformat=f"yuv{chroma}", speed=_SPEED, numthreads=thread_count(), **color
    )
    return bytes(encoded)


def write(file: BinaryIO, pages: list[Page], quality: int) -> list[str]:
    page = pages[0]
    if _is_too_large(*page.pixels.shape[:2]):
        raise ValueError(f"decoders take no AVIF over {_LONGEST_SIDE:,} pixels a side or {_MOST_PIXELS:,} in all")
    if len(pages) > 1:
        return _write_animation(file, pages, quality)
    bits = _bits_to_write(page)
    lost = ["more than 12 bits"] if bits == 12 and page.metadata.bits != 12 else []
    metadata = without_unreadable_exif(page.metadata, lost)
    file.write(with_metadata(_encode_still(page, bits, quality), metadata, _FORMAT_NAME))
    return lost
