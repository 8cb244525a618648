"""Small files with every kind of metadata, for pinning the pickles of what `fastenh.io.read` makes of them."""

import struct
from io import BytesIO

import numpy as np
import skimage.data
import tifffile
from PIL import Image, ImageCms

import fastenh

from ..io.making import SECRET, encoded, exif_of, turned, with_chunk, with_segment

XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF><rdf:Description dc:title="pinned"/></rdf:RDF></x:xmpmeta>'
ARTIST, EXPOSURE_TIME, PRIVATE_TAG, PIXEL_SCALE, GDAL_NODATA = 315, 33434, 65000, 33550, 42113


def _tiff(pixels, **options):
    buffer = BytesIO()
    tifffile.imwrite(buffer, pixels, **options)
    return buffer.getvalue()


def files():
    """The bytes of each, by its name."""
    photo = skimage.data.astronaut()[:384:24, :480:20]
    deep = photo[..., 0] * np.uint16(16)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    exif = exif_of([turned(6), (ARTIST, 2, 5, b"NASA\0")], [(EXPOSURE_TIME, 5, 1, struct.pack("<II", 1, 60))])
    camera = encoded(photo, exif=exif, icc_profile=profile, xmp=XMP, dpi=(300, 300), comment=b"a comment")
    frames = {"save_all": True, "append_images": [Image.fromarray(photo[::-1])], "duration": [40, 70], "loop": 2}
    map_tags = [(PIXEL_SCALE, 12, 3, (30.0, 30.0, 0.0)), (GDAL_NODATA, 2, 0, "0"), (PRIVATE_TAG, 3, 2, (7, 9))]
    return {
        "camera.jpg": with_segment(camera, 0xE9, SECRET) + b"a trailer",
        "noted.png": with_chunk(with_chunk(encoded(photo, "PNG", dpi=(72, 72)), b"tEXt", b"Title\0x"), b"prVt", SECRET),
        "moving.png": encoded(photo, "PNG", **frames),
        "moving.gif": encoded(photo, "GIF", **frames),
        "lossless.webp": encoded(photo, "WEBP", lossless=True, exif=exif),
        "tagged.avif": encoded(photo, "AVIF", exif=exif, xmp=XMP),
        "map.tif": _tiff(deep, extratags=map_tags, compression="zlib", resolution=(50, 50), metadata=None),
        "bands.tif": _tiff(np.dstack([deep] * 5), photometric="minisblack", planarconfig="contig"),
        "stack.tif": _tiff(np.array([[deep, deep // 2]] * 2), imagej=True, metadata={"axes": "ZCYX"}),
    }


def read_all(folder):
    """For each name, the file's bytes and its picture."""
    pictures = {}
    for name, data in files().items():
        (folder / name).write_bytes(data)
        pictures[name] = data, fastenh.io.read(folder / name)
    return pictures
