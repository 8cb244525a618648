"""Files that hold more than their headers say, or that lack their end, and arrays that claim too much."""

import gzip
import json
import struct
from pathlib import Path

import nibabel
import numpy as np
import pytest
import zarr
from PIL import Image

from fastenh import io
from fastenh.io._codecs.png import chunks

from .making import encoded, longs, tiff_of, with_tags

HEIGHT = 96
LOWER = 48


@pytest.fixture
def picture(astronaut):
    return astronaut[100 : 100 + HEIGHT, 150:278].copy()


def put(data, place, new):
    return data[:place] + new + data[place + len(new) :]


def lower_jpeg(data):
    start = max(data.find(b"\xff\xc0"), data.find(b"\xff\xc2"))
    return put(data, start + 5, LOWER.to_bytes(2))


def lower_png(data):
    (name, header), *others = chunks.split(data)[0]
    return chunks.SIGNATURE + chunks.joined([(name, put(header, 4, LOWER.to_bytes(4))), *others])


def lower_text(data):
    return data.replace(b"%d" % HEIGHT, b"%d" % LOWER, 1)


def lower_tiff(data):
    return with_tags(data, {257: longs(LOWER)})


def written(pixels, suffix):
    io.write(f"whole.{suffix}", pixels)
    return Path(f"whole.{suffix}").read_bytes()


CASES = {
    "jpg": (encoded, lower_jpeg),
    "progressive.jpg": (lambda pixels: encoded(pixels, progressive=True), lower_jpeg),
    "png": (lambda pixels: encoded(pixels, "PNG"), lower_png),
    "deep.png": (lambda pixels: written(pixels * np.uint16(257), "png"), lower_png),
    "bmp": (lambda pixels: encoded(pixels, "BMP"), lambda data: put(data, 22, LOWER.to_bytes(4, "little"))),
    "ppm": (lambda pixels: encoded(pixels, "PPM"), lower_text),
    "text.pgm": (lambda pixels: b"P2 128 96 255 " + " ".join(map(str, pixels[..., 0].ravel())).encode(), lower_text),
    "npy": (lambda pixels: written(pixels, "npy"), lower_text),
    "tif": (tiff_of, lower_tiff),
    "strip.tif": (lambda pixels: tiff_of(pixels, compression="lzw", rowsperstrip=HEIGHT), lower_tiff),
    "strips.tif": (lambda pixels: tiff_of(pixels, compression="zlib", rowsperstrip=16), lower_tiff),
    "tiles.tif": (lambda pixels: tiff_of(pixels, compression="zlib", tile=(16, 16)), lower_tiff),
    "nii": (lambda pixels: written(pixels[..., 0], "nii"), lambda data: put(data, 44, LOWER.to_bytes(2, "little"))),
}


@pytest.mark.parametrize("name", CASES)
def test_a_header_that_states_too_few_rows(enhance, picture, name):
    make, lower = CASES[name]
    whole = make(picture)
    for way in ["", "--tiled"] if name.endswith(("tif", "npy")) else [""]:
        assert not enhance(f"equalize a.{name} --in-place {way}", whole)
        assert enhance(f"equalize a.{name} --in-place {way}", lower(whole), status=1)
        assert Path(f"a.{name}").read_bytes() == lower(whole)


@pytest.mark.parametrize("change", [lambda data: data + b"\7" * 99, lambda data: put(data, 900, b"\1\2\3")])
def test_a_gzip_checksum_is_reached(enhance, picture, change):
    whole = written(picture[..., 0], "nii")
    damaged = gzip.compress(change(whole))[:-8] + gzip.compress(whole)[-8:]
    assert "damaged" in enhance("equalize a.nii.gz -o b.nii.gz", damaged, status=1)


@pytest.mark.parametrize("ending", [b"", bytes(500)])
def test_a_gif_without_its_end(enhance, picture, ending):
    frames = [Image.fromarray(np.roll(picture, step, 1)) for step in (3, 6)]
    whole = encoded(picture, "GIF", save_all=True, append_images=frames, duration=40)
    cut = whole[: whole.rfind(b"!\xf9\x04")] + ending
    assert "no end" in enhance("equalize a.gif -o b.gif", cut)
    assert "--allow-loss" in enhance("equalize a.gif --in-place", status=1)


@pytest.mark.parametrize("size", [(12000, 12000), (128, 48)])
def test_an_avif_whose_stated_size_is_not_the_coded_one(enhance, picture, size):
    whole = written(picture, "avif")
    wrong = put(whole, whole.index(b"ispe") + 8, struct.pack(">II", *size))
    assert "holds 128 by 96" in enhance("a.avif -o b.png", wrong, status=1)


def restate(**changes):
    header = json.loads(Path("a.zarr/zarr.json").read_text())
    Path("a.zarr/zarr.json").write_text(json.dumps(header | changes))


@pytest.mark.parametrize("shards", [None, (64, 64, 3)])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda: Path("a.zarr/c/1/1/0").write_bytes(b""), "is empty"),
        (lambda: Path("a.zarr/zarr.json").write_text("[]"), "header"),
        (lambda: restate(chunk_grid=None), "header"),
        (lambda: restate(shape=[10**9, 10**9, 3]), "--max-pixels"),
        (lambda: restate(shape=[10**6, 10**5, 3]), "--max-pixels"),
        (lambda: restate(shape=[32, 128, 3]), "beyond its stated size"),
    ],
)
def test_a_damaged_zarr_array(enhance, picture, shards, damage, cause):
    zarr.create_array("a.zarr", data=picture, chunks=(32, 32, 3), shards=shards)
    damage()
    assert cause in enhance("equalize a.zarr --tiled --in-place", status=1)


@pytest.mark.parametrize("dtype", ["int16", "uint8", "int32", "float32", "float64"])
@pytest.mark.parametrize("scaling", [(0.001, 1e5), (1 / 3, -1024.7), (-2.5, 0)])
def test_a_scaled_nifti_keeps_its_stored_values(folder, rng, dtype, scaling):
    stored = (rng.random((9, 8, 7)) ** 3 * (250 if dtype == "uint8" else 30000)).astype(dtype)
    image = nibabel.Nifti1Image(stored, np.eye(4))
    image.header.set_slope_inter(*scaling)
    nibabel.save(image, "a.nii")
    io.write("b.nii", io.read("a.nii"))
    assert Path("b.nii").read_bytes() == Path("a.nii").read_bytes()


def test_nifti_slices_of_another_shape_are_refused(folder):
    io.write("a.nii", np.arange(12, dtype=np.int16).reshape(3, 4))
    picture = io.read("a.nii")
    with pytest.raises(ValueError, match=r"of \(1, 3, 4\), not \(1, 4, 3\)"):
        io.write("b.nii", io.Picture(np.rot90(picture.pixels), picture.metadata))
