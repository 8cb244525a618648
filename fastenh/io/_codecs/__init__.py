"""The formats that we read and write. To add one, write its module and give it a `Codec` here."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING

from .codec import Codec, Holds
from .signatures import has_brand, is_video, is_webp, nifti_version, refuse_by_name, starts_with

if TYPE_CHECKING:  # programs that freeze a package read this too, and so find the modules that are loaded by name
    from . import bmp, gif, jpeg, npy, png, pnm, tiff, webp  # noqa: F401
    from .isobmff import avif, heif  # noqa: F401
    from .nifti import gzipped  # noqa: F401

HEAD_SIZE = 144  # bytes that tell a format

_BLOCKS = Holds.ICC_PROFILE | Holds.EXIF | Holds.XMP
_RESOLUTION = Holds.DPI | Holds.ASPECT
_ANIMATION = Holds.ALPHA | Holds.FRAMES
_ARRAYS = Holds.ALPHA | Holds.PAGES | Holds.ANY_ARRAY

JPEG = Codec(
    name="JPEG",
    suffixes=(".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
    sniff=starts_with(b"\xff\xd8\xff"),
    holds=_BLOCKS | _RESOLUTION | Holds.IPTC | Holds.COMMENT,
    module="jpeg",
    qualities=(95, 92, 89, 85),
)
PNG = Codec(
    name="PNG",
    suffixes=(".png", ".apng"),
    sniff=starts_with(b"\x89PNG"),
    holds=_BLOCKS | _RESOLUTION | _ANIMATION | Holds.SIXTEEN_BITS | Holds.TEXT | Holds.GAMMA | Holds.CICP,
    module="png",
)
WEBP = Codec(
    name="WEBP",
    suffixes=(".webp",),
    sniff=is_webp,
    holds=_BLOCKS | _ANIMATION,
    module="webp",
    qualities=(95, 90, 85, 80, 75),
)
AVIF = Codec(
    name="AVIF",
    suffixes=(".avif",),
    sniff=has_brand(b"avif", b"avis"),
    holds=_BLOCKS | _ANIMATION | Holds.SIXTEEN_BITS | Holds.CICP,
    module="isobmff.avif",
    qualities=(95, 88, 80, 70, 62, 55),
)
BMP = Codec(name="BMP", suffixes=(".bmp",), sniff=starts_with(b"BM"), holds=Holds.DPI, module="bmp")
GIF = Codec(
    name="GIF", suffixes=(".gif",), sniff=starts_with(b"GIF8"), holds=_ANIMATION, module="gif", qualities=(95, 90, 85)
)
PNM = Codec(
    name="PPM",
    suffixes=(".ppm", ".pgm", ".pbm", ".pnm"),
    sniff=starts_with(b"P1", b"P2", b"P3", b"P4", b"P5", b"P6"),
    holds=Holds.SIXTEEN_BITS,
    module="pnm",
)
TIFF = Codec(
    name="TIFF",
    suffixes=(".tif", ".tiff", ".btf"),
    sniff=starts_with(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    holds=_BLOCKS | _RESOLUTION | _ARRAYS | Holds.IPTC | Holds.GEOTIFF | Holds.NODATA | Holds.MASK | Holds.STACK,
    module="tiff",
)
HEIF = Codec(
    name="HEIF",
    suffixes=(".heic", ".heif", ".hif"),
    sniff=has_brand(b"heic", b"heix", b"mif1", b"msf1"),
    holds=_BLOCKS | Holds.ALPHA | Holds.PAGES | Holds.SIXTEEN_BITS | Holds.CICP,
    module="isobmff.heif",
    qualities=(95, 80, 70, 62, 56, 50, 45),
)
NPY = Codec(name="NPY", suffixes=(".npy",), sniff=starts_with(b"\x93NUMPY"), holds=_ARRAYS, module="npy")
NIFTI = Codec(
    name="NIfTI", suffixes=(".nii",), sniff=lambda head: nifti_version(head) is not None, holds=_ARRAYS, module="nifti"
)
NIFTI_GZ = replace(NIFTI, suffixes=(".nii.gz",), sniff=starts_with(b"\x1f\x8b"), module="nifti.gzipped")

# Messages list the suffixes in this order. AVIF must come before HEIF, whose brands it has too.
_CODECS = JPEG, PNG, WEBP, AVIF, BMP, GIF, PNM, TIFF, HEIF, NPY, NIFTI, NIFTI_GZ
FORMATS = {suffix: codec for codec in _CODECS for suffix in codec.suffixes}


def suffix_of(path: str | os.PathLike[str]) -> str:
    """In small letters. That of a gzipped NIfTI file has two parts."""
    name = os.path.basename(path).lower()
    return NIFTI_GZ.suffixes[0] if name.endswith(NIFTI_GZ.suffixes) else os.path.splitext(name)[1]


def identify(head: bytes) -> Codec:
    """The codec for a file that starts with these `HEAD_SIZE` bytes."""
    if not head:
        raise ValueError("the file is empty")
    refuse_by_name(head)
    for codec in _CODECS:
        if codec.sniff(head):
            return codec
    if is_video(head):
        raise ValueError("it is a video, not a still image; as an input, its name must end in .mp4, .mov or .mkv")
    raise ValueError("it is not an image in a known format")
