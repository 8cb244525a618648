"""Files that lack part of their picture are refused, and those that are only odd are read."""

import re
import struct
import time
import zlib
from io import BytesIO
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from fastenh import io
from fastenh.io._codecs.png import chunks

from .making import encoded, longs, ramps, shorts, tiff_of, with_tags

pytestmark = pytest.mark.usefixtures("folder")
whole_and_tiled = pytest.mark.parametrize("way", ["", "--tiled"])

RGB = ramps()
GRAY = RGB[..., 0].copy()
COPY = "auto --strength 0"
JPEGS = {
    "baseline": encoded(RGB),
    "gray": encoded(GRAY, optimize=True),
    "progressive": encoded(RGB, progressive=True),
    "restarts": encoded(RGB, restart_marker_rows=1),
    "12 bits": bytes(imagecodecs.jpeg8_encode(GRAY * np.uint16(16), 90, bitspersample=12)),
    "lossless": bytes(imagecodecs.jpeg8_encode(GRAY, lossless=True)),
}


def read(content):
    Path("a.bin").write_bytes(content)
    return io.read("a.bin")


def assert_damaged(content):
    start = time.process_time()
    with pytest.raises(ValueError, match=r"damaged|cut short") as caught:
        read(content)
    assert time.process_time() - start < 2
    assert not any(word in str(caught.value) for word in ("Error", "utf-8", "not supported"))


@whole_and_tiled
@pytest.mark.parametrize(
    ("layout", "changes"),
    [
        ({"rowsperstrip": 8}, {257: longs(65)}),
        ({"rowsperstrip": 8, "compression": "zlib"}, {257: longs(1 << 23)}),
        ({"tile": (32, 32)}, {256: longs(200)}),
        ({"tile": (32, 32)}, {324: longs(*[0] * 6)}),
        ({"rowsperstrip": 32}, {279: longs(9216, 0)}),
        ({}, {257: longs(65), 278: longs(65)}),
        ({}, {257: longs(1 << 23), 278: longs(1 << 23), 273: longs(0), 279: longs(0)}),
        ({"compression": "zlib"}, {257: longs(1 << 23), 278: longs(1 << 23)}),
        ({}, {256: (2, 3, b"ab\0")}),
    ],
)
def test_a_tiff_with_missing_segments_is_refused(enhance, layout, changes, way):
    said = enhance(f"a.tif -o b.tif {way}", with_tags(tiff_of(RGB, **layout), changes), status=1)
    assert "damaged" in said and "Error" not in said


@pytest.mark.skipif(not hasattr(imagecodecs, "ccittfax4_decode"), reason="this imagecodecs has no fax decoders")
@pytest.mark.parametrize("compression", ["group3", "group4", "tiff_ccitt"])
@pytest.mark.parametrize("tags", [{}, {266: 2}, {292: 1}, {292: 5}, {278: 24}])
@pytest.mark.parametrize("page", [GRAY > 99, np.zeros((900, 2000), bool)])
def test_a_fax_needs_all_its_rows(compression, tags, page):
    fax = encoded(page, "TIFF", compression=compression, tiffinfo=tags if 292 not in tags or "3" in compression else {})
    assert_array_equal(read(fax).pixels > 0, page)
    for height in len(page) + 8, 1 << 18:
        assert_damaged(with_tags(fax, {257: longs(height), 278: longs(height)}))


@whole_and_tiled
def test_a_sparse_geotiff_in_strips_is_read(enhance, way):
    whole = tiff_of(GRAY, rowsperstrip=32)
    start = tifffile.TiffFile(BytesIO(whole)).pages.first.dataoffsets[0]
    sparse = with_tags(whole, {273: longs(start, 0), 279: longs(3072, 0), 42113: (2, 4, b"255\0")})
    enhance(f"{COPY} a.tif -o b.tif {way}", sparse)
    assert_array_equal(tifffile.imread("b.tif"), np.vstack([GRAY[:32], np.full((32, 96), 255)]))


@whole_and_tiled
@pytest.mark.parametrize(
    ("pixels", "changes"),
    [
        (RGB[..., :2], {338: shorts(999)}),
        (RGB[..., :2], {338: shorts(7, 7)}),
        (RGB, {338: shorts(2)}),
        (RGB, {262: None}),
        (GRAY, {262: None}),
        (GRAY, {262: shorts(3)}),
        (RGB, {266: shorts(0), 274: shorts(9), 296: shorts(0), 317: shorts(0)}),
        (RGB, {274: shorts(1, 1), 317: shorts(9)}),
        (RGB, {278: longs(0)}),
        (RGB, {279: longs(1 << 30)}),
        (RGB, {279: None}),
        (RGB, {284: shorts(0)}),
        (RGB, {330: longs(999)}),
        (RGB, {530: shorts(2, 2)}),
        (RGB, {282: (5, 1, bytes(8)), 305: (2, 5, b"caf\xe9\0")}),
    ],
)
def test_odd_tags_do_no_harm(enhance, pixels, changes, way):
    layout = {"photometric": "minisblack", "extrasamples": [2]} if pixels.shape[2:] == (2,) else {}
    enhance(f"{COPY} a.tif -o b.tif {way}", with_tags(tiff_of(pixels, **layout), changes))
    assert_array_equal(tifffile.imread("b.tif"), pixels)


@pytest.mark.parametrize("kind", JPEGS)
def test_a_jpeg_with_missing_rows_is_refused(kind):
    jpeg = JPEGS[kind]
    size = struct.pack(">HH", 64, 96)
    assert read(jpeg).pixels.shape[:2] == (64, 96)
    assert_damaged(jpeg.replace(size, struct.pack(">HH", 80, 96), 1))
    assert_damaged(jpeg.replace(size, struct.pack(">HH", 30000, 30000), 1))
    scan = jpeg.index(b"\xff\xda")
    for ending in b"\xff\xd9", b"", bytes(50_000):
        assert_damaged(jpeg[: scan + 30] + ending)


@pytest.mark.parametrize("ending", [b"", b"\xff\xd9"])
def test_a_jpeg_that_ends_between_restart_intervals_is_refused(ending):
    jpeg = encoded(RGB, restart_marker_blocks=2)
    for restart in re.finditer(rb"\xff[\xd0-\xd7]", jpeg):
        assert_damaged(jpeg[: restart.start()] + ending)


@pytest.mark.parametrize("kind", JPEGS)
@pytest.mark.parametrize(
    "behind",
    [b"\0\0\0\x18ftypmp42" + np.random.default_rng(0).bytes(5000), b"a note " * 200, JPEGS["progressive"]],
    ids=["video", "text", "image"],
)
def test_data_behind_a_jpeg_with_no_end_marker_is_kept(kind, behind):
    picture = read(JPEGS[kind][:-2] + behind)
    assert_array_equal(picture.pixels, read(JPEGS[kind]).pixels)
    (item,) = picture.metadata["items"]
    assert item.value.endswith(behind) and len(item.value) < len(behind) + 4


@pytest.mark.parametrize("kind", JPEGS)
@pytest.mark.parametrize("padding", [b"", bytes(999), b"\xff" * 999])
def test_padding_behind_a_jpeg_with_no_end_marker_is_no_data(kind, padding):
    assert "items" not in read(JPEGS[kind][:-2] + padding).metadata


@pytest.mark.parametrize("pixels", [RGB, GRAY > 99, GRAY * np.uint16(257)])
def test_a_png_with_missing_rows_is_refused(pixels):
    png = encoded(pixels, "PNG")
    (_, header), *others = chunks.split(png)[0]
    for height in 65, 1 << 23:
        assert_damaged(
            chunks.SIGNATURE + chunks.joined([(b"IHDR", header[:4] + height.to_bytes(4) + header[8:]), *others])
        )
    assert_damaged(png[:-30])


def test_a_frame_with_missing_rows_is_refused():
    png = encoded(RGB, "PNG", save_all=True, append_images=[Image.fromarray(~RGB)])
    *before, (name, data), end = chunks.split(png)[0]
    short = data[:4] + zlib.compress(zlib.decompress(data[4:])[: -(1 + 3 * 96)])
    assert_damaged(chunks.SIGNATURE + chunks.joined([*before, (name, short), end]))


def test_a_bmp_or_pnm_with_missing_rows_is_refused():
    bmp = encoded(GRAY, "BMP")
    assert_damaged(bmp[:22] + struct.pack("<i", 1 << 23) + bmp[26:])
    assert_damaged(bmp[:18] + struct.pack("<iiHHI", 1 << 21, 400, 1, 8, 1) + bmp[34:1078] + b"\1\1\0\0" * 400)
    for kind in b"P2", b"P3", b"P5", b"P6":
        for white in 100, 255, 1023:
            assert_damaged(kind + b" 30000 30000 %d 1 2 3" % white)


def test_what_a_codec_lacks_is_not_damage():
    jpeg = JPEGS["baseline"]
    for content in (
        jpeg.replace(b"\1\x22\0\2\x11", b"\1\x32\0\2\x21", 1),
        jpeg.replace(struct.pack(">HH", 64, 96), struct.pack(">HH", 0, 96), 1)[:-2] + b"\xff\xdc\0\4\0\x40\xff\xd9",
        with_tags(tiff_of(RGB, compression="zlib"), {317: shorts(9)}),
        with_tags(tiff_of(GRAY), {258: shorts(8), 339: shorts(3)}),
    ):
        with pytest.raises(ValueError, match="not supported") as caught:
            read(content)
        assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("way", ["", "--tiled"])
@pytest.mark.parametrize(
    ("dtype", "options"),
    [
        ("u1", {"compression": "zlib"}),
        ("u2", {"compression": "lzw", "predictor": True, "byteorder": "<"}),
        ("f4", {"compression": "zstd", "predictor": True}),
        ("u2", {"compression": "zlib", "predictor": True, "extratags": [(42113, 2, 0, "7")]}),
    ],
)
def test_a_strip_with_half_its_rows_is_refused(enhance, dtype, options, way):
    pixels = (ramps()[..., 0] // 2 + 9).astype(dtype)
    whole = tiff_of(pixels, rowsperstrip=len(pixels), **options)
    enhance(f"in.tif -o out.tif --value-range 0,255 --depth 8 {way}", whole)
    short = with_tags(whole, {257: longs(2 * len(pixels)), 278: longs(2 * len(pixels))})
    assert "damaged" in enhance(f"in.tif -o out.tif --value-range 0,255 {way}", short, status=1)
