"""Files from phones and cameras. Each output is checked by a reader other than ours."""

import re
import struct
from io import BytesIO
from pathlib import Path

import av
import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps, PngImagePlugin

import fastenh
from fastenh.io._codecs.isobmff.container import Heif
from fastenh.io._metadata.items import HeifItem, Property

from ..support import load, psnr
from .making import SECRET, encoded, exif_of, turned, with_chunk, with_segment

VIDEO = b"\0\0\0\x14ftypisom\0\0\0\0isom" + bytes(range(256))
MOTION = (
    b'<x:xmpmeta><rdf:Description dc:title="kept" GCamera:MicroVideo="1" GCamera:MicroVideoOffset="276"/></x:xmpmeta>'
)
COPYRIGHT = "© Éditions Été\0".encode()


def heic(pixels, **options):
    buffer = BytesIO()
    pillow_heif.from_pillow(Image.fromarray(pixels)).save(buffer, **options)
    return buffer.getvalue()


@pytest.mark.parametrize("tags", [[(50706, 1, 4, (1, 4, 0, 0))], []])
def test_camera_raw_is_refused(enhance, photo, tags):
    with tifffile.TiffWriter("a.tif") as writer:
        writer.write(photo[::4, ::4], subfiletype=1, subifds=1, extratags=tags)
        writer.write(photo[..., 0] * np.uint16(9), photometric="cfa")
    content = Path("a.tif").read_bytes()
    assert "camera raw" in enhance("a.tif --in-place --allow-loss", status=1) and Path("a.tif").read_bytes() == content
    assert "camera raw" in enhance("a.dng -o b.dng", content, status=2)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (bytes(128) + b"DICM", "DICOM"),
        (b"SIMPLE  =   T", "FITS"),
        (b"\xff\x0a\xfa", "JPEG XL"),
        (b"IIU\0", "camera raw"),
    ],
)
def test_other_formats_are_refused_by_name(enhance, content, name):
    said = enhance("a.bin -o b.png", content + bytes(99), status=1)
    assert name in said and "damaged" not in said and re.search("pass its pixels|develop it", said)


def test_a_motion_photo_keeps_its_video_or_stops_announcing_it(enhance, photo):
    assert not enhance("a.jpg --in-place", encoded(photo, xmp=MOTION) + VIDEO)
    assert Path("a.jpg").read_bytes().endswith(b"\xff\xd9" + VIDEO) and Image.open("a.jpg").info["xmp"] == MOTION
    assert "the video" in enhance("a.jpg -o b.png")
    assert Image.open("b.png").info["xmp"] == b'<x:xmpmeta><rdf:Description dc:title="kept"/></x:xmpmeta>'


@pytest.mark.parametrize("orientation", [1, 6])
def test_a_gain_map_still_lies_over_its_picture(enhance, photo, orientation):
    gains = Image.fromarray(photo[::2, ::2, 0])
    content = encoded(photo, "MPO", save_all=True, append_images=[gains], exif=exif_of([turned(orientation)]))
    assert not enhance("a.jpg -o b.jpg", content)
    before, after = Image.open("a.jpg"), Image.open("b.jpg")
    assert after.size == before.size and after.getexif()[274] == orientation
    assert psnr(after, fastenh.enhance(np.asarray(before))) > 28
    before.seek(1)
    after.seek(1)
    assert_array_equal(after, before)
    assert "the images behind" in enhance("a.jpg -o b.webp")


def test_a_heics_depth_is_named_and_not_destroyed(enhance, photo):
    file = Heif.parse(heic(photo))
    depth = Heif.parse(heic(photo[..., 0]))
    file.items[9] = image = depth.items[depth.primary]
    image.properties.append(Property(b"auxC", bytes(4) + b"urn:mpeg:hevc:2015:auxid:2\0", True))
    image.links = [(b"auxl", [file.primary])]
    content = bytes(file)
    assert pillow_heif.open_heif(BytesIO(content)).info["depth_images"]
    assert "depth" in enhance("a.heic -o b.heic", content)
    assert "--allow-loss" in enhance("a.heic --in-place", status=1) and Path("a.heic").read_bytes() == content
    assert "depth" in enhance("a.heic --in-place --allow-loss") and Path("a.heic").read_bytes() != content


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "avif", "heic"])
def test_turning_changes_only_the_fields_that_change(enhance, photo, suffix):
    def exif(orientation, width, height, subject):
        sizes = [(40962, 3, 1, struct.pack("<H", width)), (40963, 3, 1, struct.pack("<H", height))]
        exposure = [(37396, 3, 4, struct.pack("<4H", *subject)), (37500, 7, len(SECRET), SECRET), *sizes]
        return exif_of([turned(orientation), (33432, 2, len(COPYRIGHT), COPYRIGHT)], exposure)

    face = b'<mwg-rs:Area stArea:x="%g" stArea:y="%g" stArea:w="%g" stArea:h="%g"/>'
    content = with_segment(encoded(photo, xmp=face % (0.2, 0.3, 0.1, 0.4)), 0xE1, exif(6, 75, 60, (10, 20, 4, 6)))
    assert not enhance(f"a.jpg -o b.{suffix}", content)
    output = Path(f"b.{suffix}").read_bytes()
    assert exif(1, 60, 75, (39, 10, 6, 4))[6:] in output and face % (0.7, 0.2, 0.4, 0.1) in output
    assert (pillow_heif.open_heif if suffix == "heic" else Image.open)(f"b.{suffix}").size == (60, 75)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_an_avif_is_turned_by_its_boxes(photo, folder, orientation):
    Image.fromarray(photo).save("a.avif", exif=exif_of([turned(orientation), (305, 2, 2, b"x\0")]))
    assert_array_equal(fastenh.io.read("a.avif").pixels, ImageOps.exif_transpose(Image.open("a.avif")))


@pytest.mark.parametrize("progressive", [False, True])
def test_a_sound_jpeg_is_read_and_a_truncated_one_is_not(enhance, photo, progressive):
    whole = encoded(photo, progressive=progressive)
    odd = with_segment(whole, 0xE1, exif_of([turned(6), (282, 2, 3, b"72\0")]))
    assert not enhance("a.jpg -o b.jpg", odd) and Image.open("b.jpg").size == (60, 75)
    assert not enhance("a.jpg -o b.png", whole[:-2])
    assert_array_equal(load("b.png"), fastenh.enhance(load(BytesIO(whole))))
    for end in len(whole) - 30, whole.rindex(b"\xff\xda"), len(whole) // 2, 100:
        assert "cut short" in enhance("a.jpg -o c.png", whole[:end], status=1)


def test_a_jpeg_of_twelve_bits(enhance, photo):
    assert not enhance(
        "a.jpg -o b.tif --strength 0", imagecodecs.jpeg8_encode(photo * np.uint16(16), 99, bitspersample=12)
    )
    assert psnr(tifffile.imread("b.tif") / 256, photo) > 30


def test_no_thumbnail_shows_the_original(enhance, photo):
    small = encoded(photo[::4, ::4])
    resource = b"Photoshop 3.0\x008BIM\x04\x0c\0\0" + len(small).to_bytes(4) + small
    content = with_segment(with_segment(encoded(photo), 0xED, resource), 0xE1, exif_of([turned(1)], thumbnail=small))
    assert not enhance("a.jpg -o b.jpg", content)
    assert small not in Path("b.jpg").read_bytes() and not Image.open("b.jpg").getexif().get_ifd(-1)


def test_primaries_and_transfer(enhance, photo):
    content = imagecodecs.avif_encode(photo * np.uint16(4), 90, bitspersample=10, primaries=9, transfer=16)
    assert not any(enhance(f"a.avif -o b.{suffix}", content) for suffix in ("avif", "heic", "png"))
    with av.open("b.avif") as container:
        frame = next(container.decode(video=0))
    profile = pillow_heif.open_heif("b.heic").info["nclx_profile"]
    assert (
        (frame.color_primaries, frame.color_trc)
        == (profile["color_primaries"], profile["transfer_characteristics"])
        == (9, 16)
    )
    assert b"cICP\x09\x10\0\x01" in Path("b.png").read_bytes()
    assert not enhance("b.png -o c.png") and "primaries and transfer" in enhance("b.png -o c.tif")


def test_lossless_stays_lossless_unless_a_quality_is_given(enhance, photo):
    assert not enhance("a.webp -o b.webp", encoded(photo, "WEBP", lossless=True))
    assert not enhance("a.webp -o c.webp --quality 95")
    assert_array_equal(load("b.webp"), fastenh.enhance(photo))
    assert b"VP8L" not in Path("c.webp").read_bytes()


def test_a_folder_counts_what_it_passes_over(enhance, photo):
    Path("card").mkdir()
    for name, content in {"a.HIF": heic(photo), "a.xmp": b"<x/>", "b.dng": b"", "c.DNG": b"", "d.txt": b""}.items():
        Path("card", name).write_bytes(content)
    assert enhance("card -o out").endswith(": 2 .dng, 1 .txt\n")
    assert {path.name for path in Path("out").iterdir()} == {"a.HIF", "a.xmp"}


def with_items(content):
    file = Heif.parse(content)
    file.add(HeifItem(b"mime", b"\0application/x-unheard-of\0", SECRET))
    file.items[file.primary].properties.append(Property(b"zzzz", SECRET[::-1]))
    return bytes(file)


def with_riff_chunk(webp):
    return (
        b"RIFF"
        + (len(webp) + len(SECRET)).to_bytes(4, "little")
        + webp[8:]
        + b"ZZZZ"
        + len(SECRET).to_bytes(4, "little")
        + SECRET
    )


def with_tag(photo):
    buffer = BytesIO()
    tifffile.imwrite(buffer, photo, extratags=[(54321, 7, len(SECRET), SECRET)])
    return buffer.getvalue()


UNKNOWN = {
    "segment.jpg": lambda photo: with_segment(encoded(photo), 0xE9, SECRET),
    "resource.jpg": lambda photo: with_segment(
        encoded(photo), 0xED, b"Photoshop 3.0\x008BIM\x0f\xa9\0\0\0\0\0\x12" + SECRET
    ),
    "trailer.jpg": lambda photo: encoded(photo) + SECRET,
    "chunk.png": lambda photo: with_chunk(encoded(photo, "PNG"), b"zzZz", SECRET),
    "trailer.png": lambda photo: encoded(photo, "PNG") + SECRET,
    "chunk.webp": lambda photo: with_riff_chunk(encoded(photo, "WEBP")),
    "extension.gif": lambda photo: encoded(photo[..., 0], "GIF")[:-1] + b"!\xff\x0bUNHEARDOF00\x12" + SECRET + b"\0;",
    "comment.ppm": lambda photo: b"P6\n#" + SECRET + encoded(photo, "PPM")[2:],
    "tag.tif": with_tag,
    "item.heic": lambda photo: with_items(heic(photo)),
    "item.avif": lambda photo: with_items(encoded(photo, "AVIF")),
}


@pytest.mark.parametrize("name", UNKNOWN)
def test_an_unknown_item_is_carried_or_named(enhance, photo, name):
    assert not enhance(f"{name} --in-place", UNKNOWN[name](photo))
    output = Path(name).read_bytes()
    assert SECRET in output and (SECRET[::-1] in output) == name.startswith("item")
    assert (
        np.asarray((pillow_heif.open_heif if name.endswith("heic") else Image.open)(name)).shape[:2] == photo.shape[:2]
    )
    assert "not kept" in enhance(f"{name} -o b.npy")


def test_an_unknown_item_that_cannot_be_carried_is_named(enhance, photo):
    assert "the chunk zzZZ" in enhance("a.png -o b.png", with_chunk(encoded(photo, "PNG"), b"zzZZ", SECRET))
    assert "depends on the chunk ZZZZ" in enhance("a.png -o b.png", with_chunk(encoded(photo, "PNG"), b"ZZZZ", b""), 1)
    buffer = BytesIO()
    np.save(buffer, photo)
    for name, content in (
        ("a.bmp", encoded(photo, "BMP")),
        ("a.npy", buffer.getvalue()),
        ("a.ppm", encoded(photo, "PPM")),
    ):
        assert "the data behind the picture" in enhance(f"{name} --in-place", content + SECRET, status=1)


def test_png_text_is_copied_as_it_is(enhance, photo):
    text = PngImagePlugin.PngInfo()
    text.add_itxt("Title", "Été", "fr", "Titre")
    text.add_itxt("Title", "Summer", "en")
    assert not enhance("a.png -o b.png", encoded(photo, "PNG", pnginfo=text))
    assert all(name + value in Path("b.png").read_bytes() for name, value, _ in text.chunks)


def test_ordinary_files_print_nothing(enhance, data):
    paths = [*data.glob("camera/*"), *data.glob("formats/*/*"), *data.glob("backlit/*")]
    for path in (path for path in paths if not re.search("logluv|cmyk|gif", path.name)):
        assert not enhance(f"{path} -o {path.name}"), path
