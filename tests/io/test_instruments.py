"""Files from microscopes, satellites and scanners. Each output is checked by a reader other than ours."""

import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

from fastenh import CLAHE, MLHE, Auto, Equalize

from ..support import load
from .making import encoded

whole_and_tiled = pytest.mark.parametrize("way", ["", "--tiled"])


def first_page(name):
    with tifffile.TiffFile(name) as tiff:
        page = tiff.pages.first
        return page.asarray(), {tag.code: tag.value for tag in page.tags}


@pytest.fixture
def valid(photo):
    return np.indices(photo.shape[:2]).sum(axis=0) > 50


@whole_and_tiled
def test_a_mask_is_used_and_kept(enhance, photo, valid, way):
    with tifffile.TiffWriter("a.tif") as writer:
        image = photo * valid[..., None]
        writer.write(image, metadata=None)
        writer.write(valid, photometric="mask", subfiletype=4, metadata=None)
    assert "the mask" in enhance(f"a.tif -o b.npy {way}") and not enhance(f"a.tif --in-place {way}")
    with tifffile.TiffFile("a.tif") as tiff:
        assert_array_equal(tiff.pages[0].asarray(), Auto()(image, mask=valid))
        assert tiff.pages[1].is_mask and np.array_equal(tiff.pages[1].asarray(), valid)


@whole_and_tiled
@pytest.mark.parametrize("nodata", ["-3.4028234663852886e+38", "nan", "-9999", None])
def test_an_absent_tile_stays_nodata(enhance, rng, nodata, way):
    tiles = [rng.random((32, 32), np.float32) + 5 if k != 1 else None for k in range(4)]
    tags = [(42113, "s", 0, nodata)] if nodata else []
    tifffile.imwrite(
        "a.tif", iter(tiles), shape=(64, 64), dtype="f4", tile=(32, 32), compression="zlib", extratags=tags
    )
    assert not enhance(f"equalize a.tif -o b.tif {way}")
    pixels = first_page("b.tif")[0]
    assert_array_equal(pixels[:32, 32:], np.float32(nodata or 0))
    assert pixels[32:].min() >= 5 and pixels[32:].mean() == pytest.approx(5.5, abs=0.03)


@whole_and_tiled
def test_nodata_is_found_before_inversion_and_palettes(enhance, photo, valid, way):
    gray = photo[..., 0] * valid
    tags = [(42113, "s", 0, "0")]
    tifffile.imwrite("a.tif", gray, photometric="miniswhite", extratags=tags)
    assert not enhance(f"equalize a.tif -o b.tif {way}")
    pixels, found = first_page("b.tif")
    assert (found[262], found[42113]) == (0, "0") and np.array_equal(pixels > 0, valid)
    assert_allclose(255 - pixels.astype(int), Equalize()(255 - gray, mask=valid), atol=1)
    tifffile.imwrite(
        "a.tif", gray, colormap=np.tile(np.arange(256, dtype="u2") * 257, (3, 1)), extratags=tags, metadata=None
    )
    assert not enhance(f"equalize a.tif -o b.tif {way}")
    assert_array_equal(first_page("b.tif")[0][..., 1], Equalize()(gray, mask=valid))
    assert_array_equal(tifffile.imread("b.tif", key=1), valid)


@whole_and_tiled
def test_alpha_among_bands_masks_them(enhance, photo, valid, way):
    bands = np.dstack([photo, photo[::-1, :, 0]])
    alpha = valid * np.uint8(200)
    tifffile.imwrite("a.tif", np.dstack([bands, alpha]), photometric="rgb", extrasamples=[0, 2], planarconfig="contig")
    assert not enhance(f"a.tif -o b.tif {way}")
    pixels, tags = first_page("b.tif")
    assert_array_equal(pixels, np.dstack([Auto()(bands, bands=True, mask=valid), alpha]))
    assert (tags[262], tags[338]) == (2, (0, 2))


@whole_and_tiled
@pytest.mark.parametrize("has_planes", [False, True])
def test_jpeg_that_holds_no_ycbcr(enhance, has_planes, way):
    flat = np.full((32, 32, 3), (40, 80, 120), np.uint8)
    if has_planes:
        strips = [imagecodecs.jpeg8_encode(flat[..., channel].copy(), 95) for channel in range(3)]
    else:  # libtiff leaves out the Adobe segment, and numbers the components
        strip = imagecodecs.jpeg8_encode(flat, 95, colorspace="YCbCr", outcolorspace="YCbCr", subsampling="444")
        strips = [strip[:2] + strip[20:]]
    layout = (
        {"planarconfig": "separate", "shape": (3, 32, 32)}
        if has_planes
        else {"planarconfig": "contig", "shape": flat.shape}
    )
    tifffile.imwrite(
        "a.tif", iter(strips), dtype="u1", compression="zlib", photometric=2 if has_planes else 1, **layout
    )
    with tifffile.TiffFile("a.tif", mode="r+") as tiff:
        tiff.pages.first.tags[259].overwrite(7)
    assert not enhance(f"a.tif -o b.npy --strength 0 {way}")
    assert_allclose(np.load("b.npy").astype(int), flat, atol=1)


def test_all_pages_of_scanimage(enhance, rng):
    with tifffile.TiffWriter("a.tif") as writer:
        for page in rng.integers(0, 999, (8, 32, 32), np.int16):
            writer.write(page, description="state.acq.numberOfFrames=8", metadata=None)
    assert not enhance("a.tif -o b.tif")
    assert (
        Image.open("b.tif").n_frames == len(tifffile.imread("b.tif")) == 8
        and first_page("b.tif")[1][270] == "state.acq.numberOfFrames=8"
    )


@whole_and_tiled
def test_tags_and_sidecars_are_kept_unless_they_describe_the_old_values(enhance, photo, valid, way):
    gdal = '<Item name="STATISTICS_MEAN" sample="0">9</Item><Item name="SCALE" sample="0" role="scale">2</Item>'
    tags = [(42112, "s", 0, f'<GDALMetadata>{gdal}<Item name="SENSOR">x</Item></GDALMetadata>'), (281, "H", 1, 9)]
    tags += [(34682, "s", 0, "[Scan]\r\nPixelWidth=1.2e-09\r\n"), (65001, "d", 2, (1.5, 2.5)), (65002, 5, 1, (1, 3))]
    gray = photo[..., 0] * valid
    tifffile.imwrite("a.tif", gray, extratags=tags, byteorder=">", resolution=(7, 9), resolutionunit=1)
    Path("a.tfw").write_text("10\n0\n0\n-10\n500005\n3999995\n")
    Path("a.tif.aux.xml").write_text('<P><NoDataValue>0</NoDataValue><MDI key="STATISTICS_MEAN">9</MDI></P>')
    assert not enhance(f"equalize a.tif -o b.tif {way}")
    _, before = first_page("a.tif")
    pixels, after = first_page("b.tif")
    assert all(after[code] == before[code] for code in (282, 283, 296, 34682, 65001, 65002)) and 281 not in after
    assert after[42112] == '<GDALMetadata><Item name="SENSOR">x</Item></GDALMetadata>'
    assert Path("b.tif.aux.xml").read_text() == "<P><NoDataValue>0</NoDataValue></P>"
    assert_allclose(pixels.astype(int), Equalize()(gray, mask=valid), atol=1)
    assert "34682" in enhance("a.tif -o c.png")
    assert Path("a.tfw").read_text() == Path("b.tfw").read_text() == Path("c.pgw").read_text()


@pytest.mark.parametrize(
    ("options", "calibration"),
    [
        ({"imagej": True, "byteorder": ">"}, {"unit": "um", "spacing": 0.5, "Ranges": (0.0, 9.0) * 3}),
        ({"imagej": True, "truncate": True}, {"unit": "um"}),
        ({"ome": True, "compression": "zlib"}, {"PhysicalSizeZ": 0.5}),
        ({}, {"spacing": 0.5}),
    ],
    ids=str,
)
def test_a_hyperstack_keeps_its_axes_and_gets_one_mapping_a_channel(enhance, rng, options, calibration):
    stack = (rng.random((2, 5, 3, 16, 16)) * np.array([300, 3000, 30000])[:, None, None]).astype(np.uint16)
    tifffile.imwrite(
        "a.tif", stack, resolution=(4, 4), metadata={"axes": "TZCYX", **calibration}, photometric=1, **options
    )
    assert not enhance("equalize a.tif -o b.tif")
    with tifffile.TiffFile("a.tif") as before, tifffile.TiffFile("b.tif") as after:
        assert (after.series[0].axes, after.series[0].kind) == ("TZCYX", before.series[0].kind)
        assert after.pages.first.description == before.pages.first.description and after.pages.first.resolution == (
            4,
            4,
        )
        assert (after.series[0].dataoffset is None) == ("compression" in options or not options)
        assert "Ranges" not in calibration or after.imagej_metadata["Ranges"] == (0, 65535) * 3
        for channel in range(3):
            expected = Equalize()(stack[:, :, channel].reshape(-1, 16))
            assert_array_equal(after.asarray()[:, :, channel].reshape(-1, 16), expected)
    assert "axes and calibration" in enhance("a.tif -o b.png")


def test_other_sub_images_are_not_destroyed(enhance, photo):
    for other, status in (photo[::2, ::2], 0), (photo[:9], 1):
        with tifffile.TiffWriter("a.tif") as writer:
            writer.write(photo, subifds=1, metadata=None)
            writer.write(other, subfiletype=1, metadata=None)
        assert ("a further image" if status else "the overviews") in enhance("a.tif --in-place", status=status)


def test_exif_goes_through_tiff_as_it_is(enhance, photo):
    exif = Image.Exif()
    exif.update({34665: {34855: 800, 33434: 0.25}, 34853: {1: "N"}, 271: "maker"})
    Image.fromarray(photo).save("a.jpg", exif=exif)
    assert not (enhance("a.jpg -o b.tif") or enhance("b.tif -o c.tif --tiled") or enhance("c.tif -o d.jpg"))
    for found in Image.open("c.tif").getexif(), Image.open("d.jpg").getexif():
        assert (found.get_ifd(34665), found.get_ifd(34853), found[271]) == (
            {34855: 800, 33434: 0.25},
            {1: "N"},
            "maker",
        )


def test_twelve_bits_in_sixteen(enhance, photo):
    gray = photo[..., 0] * np.uint16(16)
    tifffile.imwrite("a.tif", gray)
    assert "--value-range 0,4095" in enhance("clahe a.tif -o b.png")
    assert "--depth" in enhance("clahe a.tif -o b.png --value-range 0,4095")
    assert not enhance("clahe a.tif -o b.png --value-range 0,4095 --depth 8")
    assert_allclose(Image.open("b.png"), CLAHE()(gray, value_range=(0, 4095)) / 4095 * 255, atol=0.5)
    assert not enhance("mlhe in.png -o b.tif --depth 2 --depth 16")
    assert_array_equal(tifffile.imread("b.tif"), MLHE(2)(photo) * np.uint16(257))


@whole_and_tiled
def test_a_ct_window(enhance, photo, valid, way):
    scan = np.where(valid, photo[..., 0] * np.int16(9) - 600, -2000)
    tifffile.imwrite("a.tif", scan)
    line = f"clahe a.tif -o b.tif --value-range -160,240 {way}"
    assert "--outside clip" in enhance(line, status=1)
    assert not enhance(f"{line} --outside clip --nodata -2000")
    expected = CLAHE()(scan, mask=valid, value_range=(-160, 240), outside="clip")
    assert_array_equal(first_page("b.tif")[0], expected)
    assert not enhance(f"{line} --outside clip --nodata=-2000 --depth 8")
    pixels, tags = first_page("b.tif")
    assert_allclose(pixels[valid], (expected[valid] + 160) / 400 * 255, atol=1)
    assert np.array_equal(pixels > 0, valid) and tags[42113] == "0"


def test_a_mask_file(enhance, photo, valid):
    Image.fromarray(valid).save("mask.png")
    Image.fromarray(valid[:9]).save("small.png")
    assert not enhance("in.png -o b.png --mask mask.png")
    assert_array_equal(load("b.png"), Auto()(photo, mask=valid))
    assert "height and width" in enhance("in.png -o b.png --mask small.png", status=1)
    assert "cannot hold" in enhance("in.png -o b.png --nodata -1", status=1)


def test_a_compression_that_we_lack_is_not_called_damage(enhance, photo):
    tifffile.imwrite("a.tif", photo)
    content = (
        Path("a.tif").read_bytes().replace(struct.pack("<HHIH", 259, 3, 1, 1), struct.pack("<HHIH", 259, 3, 1, 34661))
    )
    said = enhance("a.tif -o b.tif", content, status=1)
    assert "JBIG" in said and "damaged" not in said


@whole_and_tiled
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_big_endian_samples(enhance, photo, compression, way):
    deep = photo * np.uint16(300)
    tifffile.imwrite("a.tif", deep, byteorder=">", compression=compression)
    assert not enhance(f"a.tif --in-place --strength 0 {way}")
    assert_array_equal(tifffile.imread("a.tif"), deep)


@whole_and_tiled
def test_lercs_own_mask(enhance, photo, valid, way):
    strip = imagecodecs.lerc_encode(photo[..., 0] / np.float32(255), masks=valid)
    tifffile.imwrite("a.tif", iter([strip]), shape=valid.shape, dtype="f4", compression="lerc")
    assert not enhance(f"a.tif -o b.tif {way}")
    assert_array_equal(np.isfinite(tifffile.imread("b.tif")), valid)


def test_gdals_mask_behind_a_jpeg(enhance, photo, valid):
    jpeg = encoded(photo)
    bits = zlib.compress(np.packbits(valid, bitorder="little"))
    assert not enhance("a.jpg -o b.jpg", jpeg + bits + len(jpeg).to_bytes(4, "little"))
    output = Path("b.jpg").read_bytes()
    assert output[int.from_bytes(output[-4:], "little") : -4] == bits
    assert "the mask" in enhance("a.jpg -o b.png")
    assert_array_equal(load("b.png"), Auto()(load("a.jpg"), mask=valid))


def test_a_stack_of_planar_colour(enhance, photo):
    stack = np.stack([photo.transpose(2, 0, 1)] * 2)
    options = {"photometric": "rgb", "planarconfig": "separate"}
    tifffile.imwrite("a.tif", stack, ome=True, metadata={"axes": "TSYX"}, **options)
    assert not enhance("a.tif -o b.tif --strength 0")
    assert_array_equal(tifffile.imread("b.tif"), stack)


@pytest.mark.parametrize("suffix", ["tif", "jpg", "png"])
def test_a_turned_picture_on_a_map_still_displays_upright(enhance, photo, suffix):
    tifffile.imwrite("a.tif", photo, extratags=[(274, "H", 1, 6)])
    Path("a.tfw").write_text("1\n0\n0\n-1\n0\n0\n")
    said = enhance(f"a.tif -o b.{suffix}")
    assert ImageOps.exif_transpose(Image.open(f"b.{suffix}")).size == (60, 75)
    assert Path("b.tfw").exists() if suffix == "tif" else "the sidecar" in said
