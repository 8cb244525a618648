"""Telling formats by a file's first bytes, its head. That includes those that we know and do not read."""

from collections.abc import Callable

from .errors import Unsupported, camera_raw

_MATROSKA = b"\x1a\x45\xdf\xa3"
_RAW = b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FUJIFILMCCD", b"II\x1a\0\0\0HEAP", b"FOVb", b"\0MRM"
# Formats that we do not read: the name, the place of the signature, its forms, and a library that gives the pixels.
_OTHERS = [
    ("DICOM", 128, (b"DICM",), "pydicom"),
    ("FITS", 0, (b"SIMPLE  =",), "astropy"),
    ("JPEG XL", 0, (b"\xff\x0a", b"\0\0\0\x0cJXL "), "imagecodecs"),
    ("JPEG 2000", 0, (b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP  "), "imagecodecs"),
    ("JPEG XR", 0, (b"II\xbc",), "imagecodecs"),
    ("Radiance HDR", 0, (b"#?RADIANCE", b"#?RGBE"), "imagecodecs"),
    ("QOI", 0, (b"qoif",), "imagecodecs"),
    ("OpenEXR", 0, (b"v/1\x01",), "OpenEXR"),
    ("a Photoshop document", 0, (b"8BPS",), "psd-tools"),
    ("PAM or PFM", 0, (b"P7\n", b"PF\n", b"Pf\n"), "OpenCV"),
    ("HDF5", 0, (b"\x89HDF",), "h5py"),
    ("NetCDF", 0, (b"CDF\x01", b"CDF\x02"), "netCDF4"),
    ("NRRD", 0, (b"NRRD",), "pynrrd"),
    ("Zeiss CZI", 0, (b"ZISRAWFILE",), "czifile"),
    ("Nikon ND2", 0, (b"\xda\xce\xbe\x0a",), "nd2"),
    ("Leica LIF", 0, (b"\x70\0\0\0",), "liffile"),
    ("PDF", 0, (b"%PDF",), "pypdfium2"),
]
_NIFTI_HEADER_SIZES = {1: 348, 2: 540}


def _brands(head: bytes) -> bytes:
    """The list of standards that a file of boxes (HEIC, AVIF, MP4) says it follows. It is empty for any other file."""
    if head[4:8] != b"ftyp":
        return b""
    return head[8 : int.from_bytes(head[:4])]


def starts_with(*signatures: bytes) -> Callable[[bytes], bool]:
    return lambda head: head.startswith(signatures)


def has_brand(*brands: bytes) -> Callable[[bytes], bool]:
    return lambda head: any(brand in _brands(head) for brand in brands)


def is_webp(head: bytes) -> bool:
    return head[:4] == b"RIFF" and head[8:12] == b"WEBP"


def is_video(head: bytes) -> bool:
    """This holds only for a file that no codec claims."""
    return bool(_brands(head)) or head.startswith(_MATROSKA)


def refuse_by_name(head: bytes) -> None:
    """Raise if these are the first bytes of a format that we know and do not read."""
    is_cr2 = head[:4] == b"II*\0" and head[8:11] == b"CR\x02"
    is_cr3 = head[4:12] == b"ftypcrx "
    if is_cr2 or is_cr3 or head.startswith(_RAW):
        raise camera_raw()
    for name, place, signatures, library in _OTHERS:
        if head.startswith(signatures, place):
            raise Unsupported(name, f"read it with {library}, and pass its pixels to fastenh.enhance or as a .npy file")


def nifti_version(head: bytes) -> int | None:
    """A NIfTI file starts with the size of its header, in either byte order."""
    sizes = {int.from_bytes(head[:4], "little"), int.from_bytes(head[:4], "big")}
    return next((version for version, size in _NIFTI_HEADER_SIZES.items() if size in sizes), None)
