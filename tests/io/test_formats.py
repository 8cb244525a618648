import struct
import warnings
import zlib
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, ImageOps

import fastenh
from fastenh import io

from ..support import psnr

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
COPYRIGHT, EXPOSURE, ISO = 33432, 34665, 34855


@pytest.fixture(autouse=True)
def nothing_is_lost_unnoticed(folder):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield


def exif(orientation=1):
    tags = Image.Exif()
    tags.update({274: orientation, COPYRIGHT: "the fastenh developers", EXPOSURE: {ISO: 800}})
    return tags.tobytes()


def test_every_sample_reads_as_it_displays_and_keeps_its_depth(data):
    paths = sorted(data.glob("formats/*/*"))
    assert paths
    for path in paths:
        if "logluv" in path.name:
            with pytest.raises(ValueError, match="LOGLUV"):
                io.read(path)
            continue
        picture = io.read(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = picture.apply(fastenh.Auto())
            io.write(path.name, result)
        for written, page in zip(io.read(path.name).pages, result.pages, strict=True):
            assert (written.pixels.shape[:2], written.pixels.dtype) == (page.pixels.shape[:2], page.pixels.dtype), path
            if path.suffix in (".png", ".tif", ".tiff", ".ppm", ".pgm"):
                assert_array_equal(written.pixels, page.pixels, str(path))
            elif path.suffix == ".gif":
                shown = page.pixels[..., 3] > 0
                again = np.asarray(Image.fromarray(written.pixels).convert("RGBA"))
                assert_array_equal(again[..., 3] > 0, shown)
                assert psnr(again[shown], page.pixels[shown]) > 35
        if path.suffix == ".heif" or path.name in ("minisblack-2c-8b-alpha.tiff", "pil_sample_cmyk.jpg"):
            continue  # Pillow is no judge of these
        if picture.pixels.dtype == np.uint8:
            shown = np.asarray(ImageOps.exif_transpose(Image.open(path)).convert("RGBA"))
            assert psnr(Image.fromarray(picture.pixels).convert("RGBA"), shown) > 38, path
        elif picture.pixels.dtype == np.uint16 and picture.pixels.shape[2:] in ((), (3,)) and "planar" not in path.name:
            stored = cv2.imread(str(path), cv2.IMREAD_UNCHANGED)
            assert_array_equal(picture.pixels, stored if stored.ndim == 2 else stored[..., ::-1], str(path))


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("suffix", "dtype"),
    [("png", "u1"), ("png", "u2"), ("tif", "u1"), ("tif", "u2"), ("tif", "i2"), ("tif", "f4"), ("npy", "f8")],
)
def test_lossless_formats(rng, suffix, dtype, channels):
    pixels = rng.integers(0, 60000, (5, 7, channels)).astype(dtype).squeeze()
    io.write(f"a.{suffix}", pixels)
    assert_array_equal(io.read(f"a.{suffix}").pixels, pixels, strict=True)


@pytest.mark.parametrize("suffix", ["jpg", "webp", "avif", "heic", "bmp", "ppm"])
def test_other_formats(photo, suffix):
    io.write(f"a.{suffix}", photo)
    assert psnr(io.read(f"a.{suffix}").pixels, photo) > 30


@pytest.mark.parametrize("suffix", ["avif", "heic"])
def test_ten_bits(suffix):
    ramp = np.dstack([np.linspace(0, 8000, 64 * 64).reshape(64, 64).astype(np.uint16)] * 3)
    io.write(f"a.{suffix}", io.Picture(ramp, {"bits": 10}), quality=100)
    pixels = io.read(f"a.{suffix}").pixels
    assert pixels.dtype == np.uint16 and len(np.unique(pixels)) > 100 and psnr(pixels, ramp, 65535) > 50


@pytest.mark.parametrize("name", ["a.png", "a.ppm"])
def test_48_bits_stay_distinct(name):
    cv2.imwrite(name, np.uint16([[[256] * 3, [257] * 3]]))
    io.write(name, io.read(name).apply(fastenh.Auto()))
    stored = cv2.imread(name, cv2.IMREAD_UNCHANGED)
    assert stored.dtype == np.uint16 and (stored[0, 0] < stored[0, 1]).all()


def test_pnm_with_an_odd_maximum():
    Path("a.ppm").write_bytes(b"P3 1 1 1023 0 512 1023")
    assert io.read("a.ppm").pixels.tolist() == [[[0, 32800, 65535]]]


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
def test_orientation_is_honoured_once(photo, orientation, suffix):
    Image.fromarray(photo).save(f"a.{suffix}", exif=exif(orientation))
    shown = np.asarray(ImageOps.exif_transpose(Image.open(f"a.{suffix}")))
    picture = io.read(f"a.{suffix}")
    io.write("b.png", picture)
    assert_array_equal(picture.pixels, shown)
    assert_array_equal(ImageOps.exif_transpose(Image.open("b.png")), shown)


@pytest.mark.parametrize("suffix", ["jpg", "png", "16.png", "tif", "webp", "avif", "heic"])
def test_metadata_survives(photo, suffix):
    Image.fromarray(photo).save("a.jpg", exif=exif(6), icc_profile=PROFILE, dpi=(300, 200), xmp=b"<x/>")
    picture = io.read("a.jpg")
    if suffix == "16.png":
        picture = io.Picture(picture.pixels * np.uint16(257), picture.metadata)
    if suffix in ("webp", "avif", "heic"):
        with pytest.warns(UserWarning, match="file: the resolution$"):
            io.write(f"b.{suffix}", picture)
    else:
        io.write(f"b.{suffix}", picture)
        assert_allclose(np.array(Image.open(f"b.{suffix}").info["dpi"], float), (200, 300), atol=0.1)
    again = io.read(f"b.{suffix}")
    tags = Image.Exif()
    tags.load(again.metadata["exif"])
    assert (tags[COPYRIGHT], tags.get_ifd(EXPOSURE)[ISO], tags.get(274, 1)) == ("the fastenh developers", 800, 1)
    assert (again.metadata["icc_profile"], again.metadata["xmp"], again.pixels.shape) == (PROFILE, b"<x/>", (75, 60, 3))


@pytest.mark.parametrize(("dtype", "nodata"), [("u2", 0), ("u2", 65535), ("i2", -9999), ("f4", -9999)])
def test_geotiff(photo, dtype, nodata):
    pixels = photo.astype(dtype) * 9
    pixels[:10] = nodata
    geo = [(33550, "d", 3, (30, 30, 0)), (34737, "s", 0, "WGS 84|"), (34735, "H", 4, (1, 1, 0, 0))]
    tifffile.imwrite("a.tif", pixels, photometric="rgb", extratags=[*geo, (42113, "s", 0, str(nodata))], byteorder=">")
    io.write("b.tif", io.read("a.tif").apply(fastenh.Equalize()))
    with tifffile.TiffFile("b.tif") as tiff:
        page = tiff.pages[0]
        assert (page.photometric.name, page.nodata) == ("RGB", nodata)
        assert [page.tags[code].value for code, *_ in geo] == [value for *_, value in geo]
        assert_array_equal(page.asarray() == nodata, pixels == nodata)
        assert abs(page.asarray()[10:] - pixels[10:].astype(float)).mean() > 50


def test_tiff_layouts_read_as_they_display(photo):
    gray = photo[..., 0]
    palette = np.uint16([np.arange(256) * 257, np.zeros(256), np.arange(256)[::-1] * 257])
    half = np.dstack([photo // 2, np.full_like(gray, 128)])
    cases = [
        (gray, {"photometric": "miniswhite"}, 255 - gray),
        (gray, {"colormap": palette}, np.dstack([gray, 0 * gray, 255 - gray])),
        (photo.transpose(2, 0, 1), {"photometric": "rgb", "planarconfig": "separate", "tile": (16, 16)}, photo),
        (np.dstack([255 - photo, 0 * gray]), {"photometric": "separated"}, photo),
        (half, {"extrasamples": ["assocalpha"]}, np.dstack([photo, half[..., 3]])),
        (gray > 80, {"photometric": "minisblack"}, (gray > 80) * 255),
    ]
    for stored, options, shown in cases:
        tifffile.imwrite("a.tif", stored, **options)
        assert_allclose(io.read("a.tif").pixels.astype(int), shown, atol=2, err_msg=str(options))


def test_bands_are_not_taken_for_alpha(photo):
    bands = np.dstack([photo, photo[::-1, :, 0]])
    tifffile.imwrite("a.tif", bands, photometric="minisblack", planarconfig="contig")
    picture = io.read("a.tif").apply(fastenh.Auto())
    io.write("b.tif", picture)
    assert_array_equal(io.read("b.tif").pixels, fastenh.enhance(bands, bands=True))
    assert io.read("b.tif").metadata["bands"]
    with pytest.raises(ValueError, match="4 bands"):
        io.write("b.png", picture)


@pytest.mark.parametrize("suffix", ["tif", "gif", "png", "webp"])
def test_every_page(photo, suffix):
    frames = [io.Picture(photo[..., c], {"duration": 40 + 10 * c}) for c in range(3)]
    io.write(f"a.{suffix}", io.Picture(frames[0].pixels, frames[0].metadata, tuple(frames[1:])), quality=100)
    for page, frame in zip(io.read(f"a.{suffix}").pages, frames, strict=True):
        assert_array_equal(np.atleast_3d(page.pixels)[..., 0], frame.pixels)
        assert suffix == "tif" or page.metadata["duration"] == frame.metadata["duration"]


def test_a_warning_names_what_is_lost(photo):
    pixels = np.dstack([photo, 0 * photo[..., 0]]) * np.uint16(257)
    with pytest.warns(
        UserWarning, match="a.bmp: not kept in this BMP file: the 1 pages.*ICC profile.*uint16.*transparency"
    ):
        io.write("a.bmp", io.Picture(pixels, {"icc_profile": PROFILE}, (io.Picture(photo),)))
    assert (io.read("a.bmp").pixels == 255).all()


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.int16([-1000, 0, 3000]), (-1000, 3000)),
        (np.float32([280, np.nan, 300]), (280, 300)),
        (np.float32([0.1, 0.15, 0.2]), (0, 1)),
        (np.int32([5, 6, 100000]), (5, 100000)),
        (np.float32([0, 2**-20, 2**-19]), (0, 2**-19)),
    ],
)
def test_signed_and_float_files_get_a_sensible_range(values, expected):
    pixels = io.Picture(values[None]).apply(fastenh.Equalize()).pixels
    assert (np.nanmin(pixels), np.nanmax(pixels)) == expected
    assert (
        np.nanmax(
            io.Picture(values[None])
            .apply(fastenh.Equalize(), (-2000, 32000) if values.dtype == "i2" else (0, 1e6))
            .pixels
        )
        >= 32000
    )


@pytest.mark.parametrize("suffix", ["jpg", "png", "16.png", "tif", "webp", "avif", "bmp", "gif", "ppm", "npy", "heic"])
def test_a_truncated_file_is_refused(photo, suffix):
    path = Path(f"a.{suffix}")
    io.write(path, photo[..., 0] * np.uint16(257) if "16" in suffix else photo[..., 0])
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(ValueError, match=f"cannot read a.{suffix}"):
        io.read(path)


def test_the_size_limit_is_ours_and_comes_first():
    content = Path("in.png").read_bytes()
    for side, message in (100_000, "10,000,000,000 pixels"), (15_000, "cut short"):
        header = b"IHDR" + struct.pack(">II", side, side) + content[24:29]
        Path("a.png").write_bytes(content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:])
        with pytest.raises(ValueError, match=message):
            io.read("a.png")


def test_200_megapixels_without_a_warning():
    io.write("a.jpg", np.zeros((12500, 16000), np.uint8))
    assert io.read("a.jpg").pixels.shape == (12500, 16000)


def test_a_rounded_nodata_tag():
    pixels = np.float32([[np.finfo(np.float32).min, 10, 20, 610]])
    tifffile.imwrite("a.tif", pixels, extratags=[(42113, "s", 0, "-3.40282e+38")])
    assert_allclose(io.read("a.tif").apply(fastenh.Equalize()).pixels, [[pixels[0, 0], 10, 310, 610]])


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
def test_captions(photo, suffix):
    metadata = {"iptc": b"\x1c\x02\x78\x00\x04rain"} | ({"comment": b"hello"} if suffix == "jpg" else {})
    io.write(f"a.{suffix}", io.Picture(photo, metadata))
    assert metadata.items() <= io.read(f"a.{suffix}").metadata.items()


def test_an_animation_that_plays_once_still_does(photo):
    Image.fromarray(photo).save("a.gif", append_images=[Image.fromarray(255 - photo)], save_all=True)
    for name in "b.gif", "b.webp":
        io.write(name, io.read("a.gif"))
    assert "loop" not in Image.open("b.gif").info and Image.open("b.webp").info["loop"] == 1
