"""Bytes and file objects give what a path does."""

import io

import numpy as np
import pytest
import skimage.data

import fastenh

PHOTO = skimage.data.astronaut()[::8, ::8]
NEEDS = {"heic": "pillow_heif", "nii": "nibabel", "nii.gz": "nibabel"}


@pytest.mark.filterwarnings("ignore:.*256 colours")
@pytest.mark.parametrize("suffix", [*["jpg", "png", "webp", "avif", "bmp", "gif", "ppm", "tif", "npy"], *NEEDS])
def test_every_format(suffix, tmp_path):
    pytest.importorskip(NEEDS.get(suffix, "PIL"))
    path = tmp_path / f"photo.{suffix}"
    fastenh.io.write(path, PHOTO[..., 0] if suffix.startswith("nii") else PHOTO)
    data = path.read_bytes()
    expected = fastenh.io.read(path)
    fastenh.io.write(path, expected)
    placed = io.BytesIO(b"before" + data)
    placed.seek(6)
    for source in data, bytearray(data), memoryview(data), placed:
        picture = fastenh.io.read(source)
        assert np.array_equal(picture.pixels, expected.pixels)
        stream = io.BytesIO()
        stream.write(b"before")
        fastenh.io.write(stream, picture, format=suffix)
        assert stream.getvalue() == b"before" + path.read_bytes()
    with pytest.raises(ValueError, match="pixels"):
        fastenh.io.read(data, max_pixels=100)
    with pytest.raises(ValueError, match="cannot read the data"):
        fastenh.io.read(data[: len(data) // 2])


def test_an_open_file_has_the_format_of_its_name(tmp_path):
    with open(tmp_path / "photo.png", "wb") as file:
        fastenh.io.write(file, PHOTO)
    assert np.array_equal(fastenh.io.read(tmp_path / "photo.png").pixels, PHOTO)


def test_refusals_name_their_cause():
    with pytest.raises(ValueError, match="name its format"):
        fastenh.io.write(io.BytesIO(), PHOTO)
    with pytest.raises(ValueError, match="format must be one of"):
        fastenh.io.write(io.BytesIO(), PHOTO, format="psd")
    with pytest.raises(TypeError, match="binary mode"):
        fastenh.io.read(io.StringIO("text"))
