"""The formats: how each is told from its first bytes, and what it can hold."""

import importlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # programs that freeze a package read this too
    from . import _avif, _bmp, _gif, _heif, _jpeg, _npy, _png, _pnm, _tiff, _webp  # noqa: F401


class _Unstated(int):
    """A quality that nobody chose, and that so leaves a lossless file lossless."""


MAX_PIXELS = 1_000_000_000
QUALITY: int = _Unstated(95)
HEAD = 144  # bytes that tell a format

_CONVERT = "convert it to TIFF or PNG with another program"
_DEVELOP = "develop it to a 16-bit TIFF first, with darktable or RawTherapee for example"


class Unsupported(ValueError):
    """A sound file that we cannot read."""

    def __init__(self, what: str, way_round: str = _CONVERT) -> None:
        super().__init__(f"it is {what}, which is not supported; {way_round}")


def camera_raw() -> Unsupported:
    return Unsupported("a camera raw file", _DEVELOP)


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: str
    module: str  # with read(file, max_pixels) and write(path, pages, quality), which returns what it lost
    holds: str  # metadata keys, and any of: alpha, pages, frames, 16-bit, anything (any type, any number of bands)

    @property
    def codec(self) -> Any:
        return importlib.import_module(f".{self.module}", __package__)


_FORMATS = [
    Format("JPEG", ".jpg .jpeg .jpe .jfif .mpo", "_jpeg", "icc_profile exif xmp iptc comment dpi aspect"),
    Format("PNG", ".png .apng", "_png", "icc_profile exif xmp dpi aspect text color_chunks cicp alpha frames 16-bit"),
    Format("WEBP", ".webp", "_webp", "icc_profile exif xmp alpha frames"),
    Format("AVIF", ".avif", "_avif", "icc_profile exif xmp cicp alpha frames 16-bit"),
    Format("BMP", ".bmp", "_bmp", "dpi"),
    Format("GIF", ".gif", "_gif", "alpha frames"),
    Format("PPM", ".ppm .pgm .pbm .pnm", "_pnm", "16-bit"),
    Format(
        "TIFF",
        ".tif .tiff .btf",
        "_tiff",
        "icc_profile exif xmp iptc dpi aspect geotiff nodata mask stack alpha pages anything",
    ),
    Format("HEIF", ".heic .heif .hif", "_heif", "icc_profile exif xmp cicp alpha pages 16-bit"),
    Format("NPY", ".npy", "_npy", "alpha pages anything"),
]
FORMATS = {suffix: kind for kind in _FORMATS for suffix in kind.suffixes.split()}
_SIGNATURES = {
    ".jpg": (b"\xff\xd8\xff",),
    ".png": (b"\x89PNG",),
    ".gif": (b"GIF8",),
    ".bmp": (b"BM",),
    ".ppm": (b"P1", b"P2", b"P3", b"P4", b"P5", b"P6"),
    ".tif": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    ".npy": (b"\x93NUMPY",),
}
_RAW = b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FUJIFILMCCD", b"II\x1a\0\0\0HEAP", b"FOVb", b"\0MRM"
# Formats that we know and do not read: where their signatures lie, and a library that gives their pixels.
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
    ("NIfTI", 0, (b"\x5c\x01\0\0", b"\0\0\x01\x5c"), "nibabel"),
    ("NRRD", 0, (b"NRRD",), "pynrrd"),
    ("Zeiss CZI", 0, (b"ZISRAWFILE",), "czifile"),
    ("Nikon ND2", 0, (b"\xda\xce\xbe\x0a",), "nd2"),
    ("Leica LIF", 0, (b"\x70\0\0\0",), "liffile"),
    ("PDF", 0, (b"%PDF",), "pypdfium2"),
]


def refuse_by_name(head: bytes) -> None:
    """Raise if these are the first bytes of a format that we know and do not read."""
    if head.startswith(_RAW) or head[4:12] == b"ftypcrx " or head[:4] + head[8:11] == b"II*\0CR\x02":
        raise camera_raw()
    for name, place, signatures, library in _OTHERS:
        if head.startswith(signatures, place):
            raise Unsupported(name, f"read it with {library}, and pass its pixels to fastenh.enhance or as a .npy file")


def identify(head: bytes) -> Format:
    refuse_by_name(head)
    brands = head[8 : int.from_bytes(head[:4])] if head[4:8] == b"ftyp" else b""
    if head[:4] == b"RIFF" and head[8:12] == b"WEBP":
        return FORMATS[".webp"]
    if any(brand in brands for brand in (b"avif", b"avis")):
        return FORMATS[".avif"]
    if any(brand in brands for brand in (b"heic", b"heix", b"mif1", b"msf1")):
        return FORMATS[".heic"]
    for suffix, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return FORMATS[suffix]
    if brands or head.startswith(b"\x1a\x45\xdf\xa3"):
        raise ValueError("it is a video, not a still image; as an input, its name must end in .mp4, .mov or .mkv")
    raise ValueError("it is not an image in a known format" if head else "the file is empty")


def check_size(pixels: int, max_pixels: int) -> None:
    if pixels > max_pixels:
        raise ValueError(
            f"it claims {pixels:,} pixels, over the limit of {max_pixels:,} (max_pixels, or --max-pixels); "
            "without that flag, --tiled takes a TIFF, Zarr or .npy of any size"
        )


def is_lossless(kind: str, metadata: dict[str, Any], quality: int) -> bool:
    return quality == 100 or (isinstance(quality, _Unstated) and metadata.get("lossless") == kind)
