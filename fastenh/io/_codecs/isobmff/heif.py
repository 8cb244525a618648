"""HEIC, through pillow-heif. Its decoder turns the picture upright."""

from dataclasses import replace
from io import BytesIO
from typing import Any, BinaryIO

import numpy as np

from ...._runtime.buffers import Array
from ...._runtime.extras import require
from ..._metadata.orientation import stated_orientation, turned_metadata
from ..._metadata.records import Metadata, Page
from ..._metadata.samples import full_range
from ..._metadata.turns import TURNED, UPRIGHT, Turn
from ..codec import stays_lossless
from ..errors import DAMAGED, Unsupported, check_size
from ..pillow import block_options
from . import names
from .coding import IDENTITY_MATRIX, chroma_to_write, coded_item, levels_of, read_coding, with_coding
from .container import Heif
from .metadata import SRGB, read_metadata, shown_alone, with_metadata, without_unreadable_exif

_FORMAT_NAME = "HEIF"
_BT601_MATRIX = 6
_LOSSLESS_OPTIONS = {"quality": -1, "chroma": 444}
# Pillow's modes, for 1 to 4 channels. Deep ones add their bits.
_MODES = "L", "LA", "RGB", "RGBA"
_DEEP_MODES = "I", "LA", "RGB", "RGBA"
# The kinds of item in other codecs than HEVC, for which pillow-heif has no decoder.
_OTHER_CODECS = {
    b"av01": "AV1",
    b"avc1": "H.264",
    b"vvc1": "VVC",
    b"jpeg": "JPEG",
    b"j2k1": "JPEG 2000",
    b"unci": "uncompressed pixels",
}


def _library() -> Any:
    return require("pillow_heif", "heic", "HEIC")


def _make_straight(pixels: Array) -> None:
    """Undo the multiplication of the colours by alpha."""
    white = np.iinfo(pixels.dtype).max
    pixels[..., :-1] = np.rint(pixels[..., :-1] * (white / np.maximum(pixels[..., -1:], 1))).clip(max=white)


def _page(image: Any, file_metadata: Metadata) -> Page:
    metadata = replace(
        file_metadata,
        icc_profile=image.info.get("icc_profile"),
        exif=image.info.get("exif") if file_metadata.exif is None else file_metadata.exif,
        xmp=image.info.get("xmp") if file_metadata.xmp is None else file_metadata.xmp,
        bits=image.info["bit_depth"],
    ).without_empty_blocks()
    width = image.size[0]
    pixels = np.array(image)[:, :width]  # its rows may be padded
    if pixels.itemsize > 1:
        pixels = full_range(pixels, 2 ** image.info["bit_depth"] - 1)
    orientation = stated_orientation(metadata) or UPRIGHT
    if orientation in TURNED:
        stored_shape = Turn.back_to(orientation, pixels.shape).turned_shape
        metadata = turned_metadata(metadata, Turn(orientation, stored_shape))
    if image.premultiplied_alpha:
        _make_straight(pixels)
    return Page(pixels, metadata)


def _check_codec(container: Heif) -> None:
    kind = coded_item(container).kind
    if kind in _OTHER_CODECS:
        raise Unsupported(f"a HEIF file of {_OTHER_CODECS[kind]}")
    if not container.items and any(name == names.MOVIE for name, _ in container.others):
        raise Unsupported("a HEIF sequence with no still image")
    if not kind:
        raise ValueError(f"{DAMAGED}: its main image is missing")


def read(file: BinaryIO, max_pixels: int) -> list[Page]:
    library = _library()
    content = file.read()
    container = Heif.parse(content)
    _check_codec(container)
    # The library's own way to 16 bits is a shift, which leaves white short of the top.
    images = library.open_heif(BytesIO(content), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    if len(images) == 0:
        raise ValueError(f"{DAMAGED}: it holds no image")
    check_size(sum(image.size[0] * image.size[1] for image in images), max_pixels)
    file_metadata = read_metadata(
        container, _FORMAT_NAME, shown_alone(container) | {container.primary}, applied=(names.CROP,)
    )
    coding = read_coding(container)
    if coding is not None:
        file_metadata = with_coding(file_metadata, container, coding, _FORMAT_NAME)
    primary, *others = sorted(images, key=lambda image: not image.info["primary"])
    return [_page(primary, file_metadata), *(_page(image, Metadata(cicp=file_metadata.cicp)) for image in others)]


def _bits_to_write(page: Page) -> int:
    if page.pixels.itemsize == 1:
        return 8
    return 12 if page.metadata.bits == 12 else 10  # more players take 10 bits


def _add(images: Any, page: Page, is_lossless: bool, lost: list[str]) -> None:
    height, width, channels = np.atleast_3d(page.pixels).shape
    bits = _bits_to_write(page)
    if bits > 8 and bits != page.metadata.bits:
        lost.append(f"more than {bits} bits")
    mode = _MODES[channels - 1] if bits == 8 else f"{_DEEP_MODES[channels - 1]};{bits}"
    image = images.add_frombytes(mode, (width, height), levels_of(page.pixels, bits).tobytes())
    image.info.update(block_options(without_unreadable_exif(page.metadata, lost)))
    if page.metadata.cicp is not None or is_lossless:
        primaries, transfer = SRGB if page.metadata.cicp is None else page.metadata.cicp
        image.info.update(
            color_primaries=primaries,
            transfer_characteristics=transfer,
            matrix_coefficients=IDENTITY_MATRIX if is_lossless else _BT601_MATRIX,
            full_range_flag=1,
        )


def write(file: BinaryIO, pages: list[Page], quality: int) -> list[str]:
    images = _library().HeifFile()
    is_lossless = stays_lossless(pages[0], _FORMAT_NAME, quality)
    lost: list[str] = []
    for page in pages:
        _add(images, page, is_lossless, lost)
    chroma = chroma_to_write(pages[0].metadata, "420")
    options = _LOSSLESS_OPTIONS if is_lossless else {"quality": int(quality), "chroma": int(chroma)}
    encoded = BytesIO()
    images.save(encoded, **options)
    items_alone = Metadata(items=pages[0].metadata.items)  # the encoder has written the rest
    file.write(with_metadata(encoded.getvalue(), items_alone, _FORMAT_NAME))
    return lost
