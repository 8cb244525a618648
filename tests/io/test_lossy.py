"""Depths, chroma, lossless coding and sizes of HEIC, AVIF, WebP and JPEG."""

import warnings
from pathlib import Path

import av
import imagecodecs
import numpy as np
import pillow_heif
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from fastenh import Auto, io
from fastenh.io._codecs.isobmff import av1
from fastenh.io._codecs.isobmff.coding import coded_item
from fastenh.io._codecs.isobmff.container import Heif
from fastenh.io._metadata.items import HeifItem

from ..support import psnr
from .making import encoded
from .test_cameras import heic


@pytest.fixture(autouse=True)
def nothing_is_lost_unnoticed(folder):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield


def stored(name, content):
    Path(name).write_bytes(content)
    return io.read(name)


def size_of(name):
    return Path(name).stat().st_size


def lossy(pixels, suffix, quality, **options):
    if suffix == "heic":
        return heic(pixels, quality=quality, **options)
    return encoded(pixels, Image.registered_extensions()[f".{suffix}"], quality=quality, **options)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize("suffix", ["heic", "avif"])
def test_deep_white_is_white(suffix, bits, channels):
    pixels = np.full((64, 128, channels), 65535, np.uint16)
    pixels[:, :64] = 0
    io.write(f"a.{suffix}", io.Picture(pixels, {"bits": bits}))
    picture = io.read(f"a.{suffix}")
    assert picture.metadata["bits"] == bits
    assert (picture.pixels[32, 112] == 65535).all()
    assert (picture.pixels[32, 16] < 100).all()


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("bits", [8, 10, 12])
@pytest.mark.parametrize("suffix", ["heic", "avif"])
def test_quality_works_at_every_depth(photo, suffix, bits, channels):
    pixels = photo[..., : 1 if channels < 3 else 3]
    if channels % 2 == 0:
        pixels = np.dstack([pixels, np.full_like(photo[..., 0], 255)])
        pixels[:8, :8, -1] = 0
    if bits > 8:
        pixels = pixels * np.uint16(257)
    for quality in 30, 90:
        io.write(f"{quality}.{suffix}", io.Picture(pixels, {"bits": bits}), quality=quality)
    assert size_of(f"30.{suffix}") < 0.7 * size_of(f"90.{suffix}")
    again = np.atleast_3d(io.read(f"90.{suffix}").pixels)
    if again.shape[2] > channels:  # some decoders give gray with alpha as RGBA
        again = again[..., ::3]
    assert psnr(again, pixels, np.iinfo(pixels.dtype).max) > 30


@pytest.mark.parametrize("chroma", ["420", "422", "444"])
@pytest.mark.parametrize("source", ["heic", "avif", "deep.avif"])
def test_chroma_is_kept(photo, source, chroma):
    if source == "deep.avif":
        content = imagecodecs.avif_encode(photo * np.uint16(4), 80, bitspersample=10, pixelformat=f"yuv{chroma}")
    else:
        content = lossy(photo, source, 80, subsampling=":".join(chroma))
    picture = stored(f"a.{source}", content)
    io.write("b.heic", picture)
    io.write("b.avif", picture)
    assert pillow_heif.open_heif("b.heic").info["chroma"] == int(chroma)
    with av.open("b.avif") as container:
        assert chroma in container.streams.video[0].format.name


@pytest.mark.parametrize("quality", [50, 99, 100])
@pytest.mark.parametrize("suffix", ["heic", "avif"])
def test_rgb_is_lossless_only_if_it_is_coded_so(photo, suffix, quality):
    if suffix == "heic":
        content = heic(photo, quality=-1 if quality == 100 else quality, chroma=444, matrix_coefficients=0)
    else:
        content = imagecodecs.avif_encode(photo, quality, pixelformat="yuv444", matrix=0)
    picture = stored(f"a.{suffix}", content).apply(Auto())
    io.write(f"b.{suffix}", picture)
    assert np.array_equal(io.read(f"b.{suffix}").pixels, picture.pixels) == (quality == 100)


@pytest.mark.parametrize("bits", [8, 10, 12])
@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize("suffix", ["heic", "avif"])
def test_every_level_of_a_lossless_file_is_kept(rng, suffix, channels, bits):
    top = 2**bits - 1
    levels = rng.integers(0, top + 1, (64, 64, channels)).squeeze()
    pixels = levels.astype(np.uint8) if bits == 8 else np.rint(levels * (65535 / top)).astype(np.uint16)
    io.write(f"a.{suffix}", io.Picture(pixels, {"bits": bits, "lossless": "WEBP"}), quality=100)
    io.write(f"b.{suffix}", io.read(f"a.{suffix}"))
    assert_array_equal(io.read(f"b.{suffix}").pixels, pixels)


@pytest.mark.parametrize(
    "options",
    [{}, {"tile_rows": 1, "tile_cols": 2}, {"save_all": True, "append_images": [Image.new("RGB", (320, 200))]}],
)
def test_the_quantizer_of_av1(astronaut, options):
    files = [encoded(astronaut[:200, :320], "AVIF", quality=quality, speed=10, **options) for quality in (100, 90, 30)]
    lossless, fine, coarse = (av1.quantizer(coded_item(Heif.parse(file)).data) for file in files)
    assert lossless == 0 < fine < coarse


@pytest.mark.parametrize("suffix", ["heic", "avif"])
def test_empty_or_odd_exif_leaves_a_deep_file_readable(photo, suffix):
    deep = photo * np.uint16(257)
    io.write(f"a.{suffix}", io.Picture(deep, {"bits": 10, "exif": b"Exif\0\0"}))
    with pytest.warns(UserWarning, match="EXIF"):
        io.write(f"b.{suffix}", io.Picture(deep, {"bits": 10, "exif": b"Exif\0\0no header"}))
    assert io.read(f"a.{suffix}").pixels.shape == io.read(f"b.{suffix}").pixels.shape == photo.shape


def test_a_deep_avif_that_holds_empty_exif(photo):
    file = Heif.parse(imagecodecs.avif_encode(photo * np.uint16(4), 80, bitspersample=10))
    file.add(HeifItem(b"Exif", data=bytes(4)))
    assert stored("a.avif", bytes(file)).pixels.dtype == np.uint16


def test_a_sound_file_in_another_codec_is_not_called_damaged(photo):
    with pytest.raises(ValueError, match=r"a HEIF file of H\.264, which is not supported"):
        stored("a.heic", heic(photo).replace(b"hvc1", b"avc1"))


@pytest.mark.parametrize("scale", [1, 3])
@pytest.mark.parametrize(("suffix", "quality"), [("heic", 45), ("avif", 50), ("webp", 70), ("jpg", 70)])
def test_a_lossy_file_is_about_twice_its_source_at_most(astronaut, suffix, quality, scale):
    pixels = np.tile(astronaut[:256, 100:356] // 2, (scale, scale, 1))
    picture = stored(f"a.{suffix}", lossy(pixels, suffix, quality)).apply(Auto())
    io.write(f"b.{suffix}", picture)
    assert size_of(f"b.{suffix}") < 2.1 * size_of(f"a.{suffix}")
    assert psnr(io.read(f"b.{suffix}").pixels, picture.pixels) > 36
    if scale == 1:  # a quality that is given holds
        io.write(f"c.{suffix}", picture, quality=95)
        assert size_of(f"c.{suffix}") > size_of(f"b.{suffix}")


@pytest.mark.parametrize("metadata", [{"lossless": "WEBP"}, {}])
def test_the_best_quality_keeps_every_colour_of_a_lossless_source(rng, metadata):
    pixels = rng.integers(0, 256, (16, 16, 4), np.uint8)
    for image in pixels, pixels[..., :3] if metadata else pixels:
        io.write("out.avif", io.Picture(image, metadata), quality=100)
        assert_array_equal(io.read("out.avif").pixels, image)
