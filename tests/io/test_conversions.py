"""Orientation, colours, profiles, resolutions and types, from one format to another."""

import warnings
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, PngImagePlugin

from fastenh import io
from fastenh.io._metadata import exif, xmp

from .making import encoded, exif_of, ramps, shorts, tiff_of, turned, with_segment, with_tags

pytestmark = pytest.mark.usefixtures("folder")
whole_and_tiled = pytest.mark.parametrize("way", ["", "--tiled"])

RGB = ramps()
GRAY = RGB[..., 0]
COPY = "auto --strength 0"
WITH_BLOCKS = "jpg", "png", "tif", "webp", "avif", "heic"
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def written(name, picture):
    """The picture as it is read again, and the warnings."""
    if name.endswith("heic"):
        pytest.importorskip("pillow_heif")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        io.write(name, picture)
    return io.read(name), " ".join(str(warning.message) for warning in caught)


def packet(orientation):
    return b'<x:xmpmeta><rdf:Description tiff:Orientation="%d"/></x:xmpmeta>' % orientation


def profile_for(space):
    return SRGB[:16] + space + SRGB[20:]


@pytest.mark.parametrize("target", WITH_BLOCKS)
@pytest.mark.parametrize("source", ["JPEG", "PNG", "WEBP", "TIFF"])
@pytest.mark.parametrize(("in_exif", "in_xmp", "turns"), [(1, 6, 0), (6, 3, -1), (None, 8, 1), (0, 6, -1)])
def test_exif_comes_before_xmp_and_both_end_upright(source, target, in_exif, in_xmp, turns):
    if source == "TIFF":
        tags = {700: (1, len(packet(in_xmp)), packet(in_xmp)), 274: None if in_exif is None else shorts(in_exif)}
        Path("a.bin").write_bytes(with_tags(tiff_of(RGB), tags))
    else:
        blocks = {"xmp": packet(in_xmp)} | ({} if in_exif is None else {"exif": exif_of([turned(in_exif)])})
        if source == "PNG":
            text = PngImagePlugin.PngInfo()
            text.add_itxt("XML:com.adobe.xmp", blocks.pop("xmp").decode())
            blocks["pnginfo"] = text
        Path("a.bin").write_bytes(encoded(RGB, source, **blocks))
    again, _ = written(f"b.{target}", io.read("a.bin"))
    assert np.abs(again.pixels - np.rot90(RGB, turns).astype(float)).mean() < 5
    assert xmp.orientation(again.metadata["xmp"]) == 1
    assert exif.orientation(again.metadata.get("exif")) in (None, 1)


@pytest.mark.parametrize(("tag", "shown"), [(shorts(1), 1), (shorts(3), 3), (None, 6)])
def test_a_tiled_run_states_one_orientation(enhance, tag, shown):
    enhance(f"{COPY} a.tif -o b.tif --tiled", with_tags(tiff_of(RGB), {274: tag, 700: (1, len(packet(6)), packet(6))}))
    with tifffile.TiffFile("b.tif") as tiff:
        tags = tiff.pages.first.tags
        assert tags.valueof(274) == xmp.orientation(tags.valueof(700)) == shown


@whole_and_tiled
@pytest.mark.parametrize(
    ("code", "photometric", "is_ycbcr", "has_transform", "is_bare", "software"),
    [
        (33003, 2, True, False, True, "Aperio"),
        (33003, 2, False, True, True, "tifffile.py"),
        (33003, 2, False, False, False, "OME Bio-Formats"),
        (33004, 2, True, False, True, "tifffile.py"),
        (33004, 2, True, True, True, False),  # libvips
        (33004, 2, False, True, True, "tifffile.py"),
        (33005, 2, False, False, True, False),
        (33005, 6, True, False, True, False),
        (34712, 2, False, True, False, False),
        (34712, 6, True, False, True, False),
    ],
)
def test_jpeg2000_tiles_have_their_colours(enhance, code, photometric, is_ycbcr, has_transform, is_bare, software, way):
    samples = np.array(Image.fromarray(RGB).convert("YCbCr")) if is_ycbcr else RGB
    tile = encoded(samples, "JPEG2000", no_jp2=is_bare, mct=int(has_transform))
    tiff = tiff_of(iter([tile]), shape=RGB.shape, dtype="u1", tile=(64, 96), compression=code, software=software)
    enhance(f"{COPY} a.tif -o b.tif {way}", with_tags(tiff, {262: shorts(photometric)}))
    assert_allclose(tifffile.imread("b.tif"), RGB.astype(float), atol=3)


@pytest.mark.parametrize("photometric", [2, 6])
def test_subsampled_jpeg2000_is_converted_once(photometric):
    av = pytest.importorskip("av")
    encoder = av.CodecContext.create("jpeg2000", "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.framerate = 96, 64, "yuv422p", 1
    encoder.options = {"format": "j2k"}
    frame = av.VideoFrame.from_ndarray(RGB, "rgb24").reformat(format="yuv422p", dst_color_range="JPEG")
    tile = bytes(encoder.encode(frame)[0])
    tiff = tiff_of(iter([tile]), shape=RGB.shape, dtype="u1", tile=(64, 96), compression=33003)
    Path("a.tif").write_bytes(with_tags(tiff, {262: shorts(photometric), 530: shorts(2, 1)}))
    assert np.abs(io.read("a.tif").pixels - RGB.astype(float)).mean() < 5


def chroma_steps(name):
    with Image.open(name) as image:
        luma, chroma, _ = image.layer
    return luma[1] // chroma[1], luma[2] // chroma[2]


@pytest.mark.parametrize(
    ("name", "upright", "on_its_side"),
    [
        ("444", (1, 1), (1, 1)),
        ("422", (2, 1), (1, 2)),
        ("440", (1, 2), (2, 1)),
        ("420", (2, 2), (2, 2)),
        ("411", (4, 1), (1, 2)),
    ],
)
def test_chroma_subsampling_is_kept(name, upright, on_its_side):
    jpeg = bytes(imagecodecs.jpeg8_encode(RGB, 90, subsampling=name))
    for orientation, steps in (1, upright), (6, on_its_side):
        Path("a.jpg").write_bytes(with_segment(jpeg, 0xE1, exif_of([turned(orientation)])))
        io.write("b.jpg", io.read("a.jpg"))
        assert chroma_steps("b.jpg") == steps


@pytest.mark.parametrize(("layout", "steps"), [("yuvj444p", (1, 1)), ("yuvj422p", (2, 1)), ("yuvj420p", (2, 2))])
def test_only_the_ratios_of_sampling_factors_count(layout, steps):
    av = pytest.importorskip("av")
    encoder = av.CodecContext.create("mjpeg", "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.framerate = 96, 64, layout, 1
    Path("a.jpg").write_bytes(bytes(encoder.encode(av.VideoFrame.from_ndarray(RGB, "rgb24"))[0]))
    io.write("b.jpg", io.read("a.jpg"))
    assert chroma_steps("b.jpg") == steps


@pytest.mark.parametrize("target", WITH_BLOCKS)
@pytest.mark.parametrize("space", [b"GRAY", b"RGB ", b"CMYK"])
@pytest.mark.parametrize("pixels", [GRAY, RGB])
def test_a_profile_is_kept_only_if_it_fits(target, space, pixels):
    again, said = written(f"b.{target}", io.Picture(pixels, {"icc_profile": profile_for(space)}))
    fits = space == (b"GRAY" if pixels.ndim == 2 and target != "webp" else b"RGB ")
    assert ("icc_profile" in again.metadata) == fits == ("ICC profile" not in said)


@pytest.mark.parametrize("target", ["heic", "avif"])
def test_gray_with_alpha_that_is_read_as_rgba_loses_its_gray_profile(target):
    picture = io.Picture(np.dstack([GRAY, GRAY]), {"icc_profile": profile_for(b"GRAY")})
    again, said = written(f"b.{target}", picture)
    assert again.pixels.shape[2] == 4
    assert "icc_profile" not in again.metadata
    assert "ICC profile" in said


@pytest.mark.parametrize("profile", [SRGB, profile_for(b"GRAY"), profile_for(b"CMYK"), b"no profile"], ids=range(4))
@pytest.mark.parametrize(("name", "way"), [("a.jpg", ""), ("a.tif", ""), ("a.tif", "--tiled")])
def test_cmyk_with_a_useless_profile_is_converted_without(enhance, profile, name, way):
    Image.fromarray(RGB).convert("CMYK").save(name, icc_profile=profile)
    assert "ICC profile" in enhance(f"{COPY} {name} -o b.tif {way}")
    assert np.abs(tifffile.imread("b.tif") - RGB.astype(float)).mean() < 3


@pytest.mark.parametrize("target", ["jpg", "png", "bmp", "tif"])
@pytest.mark.parametrize("dpi", [0, -72, np.nan, np.inf, 1e-12, 0.01, 0.4, 1.3, 25.4, 72.009, 1e5, 1e6, 1e8, 4e9, 1e30])
def test_a_resolution_is_kept_or_named(target, dpi):
    again, said = written(f"b.{target}", io.Picture(GRAY, {"dpi": (dpi, dpi)}))
    is_kept = again.metadata.get("dpi") == pytest.approx((dpi, dpi), rel=0.01, abs=0)
    assert is_kept != ("resolution" in said)
    assert is_kept or dpi not in (25.4, 72.009, 1e5)


@pytest.mark.parametrize("target", ["jpg", "png", "tif"])
def test_an_aspect_in_large_numbers_is_kept(target):
    again, said = written(f"b.{target}", io.Picture(GRAY, {"aspect": (3 << 40, 2 << 40)}))
    assert again.metadata["aspect"] == (3, 2) and not said


@whole_and_tiled
@pytest.mark.parametrize("dtype", ["i1", "u2", ">i2", "u4", "i4", "u8", "i8", ">i8"])
def test_tiff_takes_any_integer(enhance, dtype, way):
    pixels = (GRAY // 2).astype(dtype)
    np.save("a.npy", pixels)
    enhance(f"{COPY} a.npy -o b.tif {way}")
    assert_array_equal(tifffile.imread("b.tif"), pixels)


@pytest.mark.parametrize("shape", [(3, 64, 96), (3, 64, 96, 1)])
def test_a_sidecars_nodata_holds_for_every_slice(enhance, shape):
    stack = np.stack([GRAY // 4] * 3).reshape(shape)
    stack[:, :8] = 99
    np.save("a.npy", stack)
    Path("a.npy.aux.xml").write_text("<PAMDataset><NoDataValue>99</NoDataValue></PAMDataset>")
    enhance("equalize a.npy -o b.npy --stack")
    assert (np.load("b.npy")[:, :8] == 99).all()
