"""Matching one image to another, and pictures as a solver's input."""

import dask.array
import numpy as np
import pytest
import tifffile
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import fastenh
from fastenh import Equalize, ExactHistogram, io, targets

from ..support import run

SHARES = np.linspace(0.02, 0.98, 25)


def assert_alike(result, example, within):
    assert_allclose(np.quantile(result, SHARES), np.quantile(example, SHARES), atol=within)


@pytest.mark.parametrize("bands", [False, True])
@pytest.mark.parametrize("way", ["exact", "call", "fit", "shared", "tiled"])
def test_each_channel_takes_its_own_histogram(astronaut, rng, way, bands):
    image = rng.integers(0, 256, (90, 100, 3), np.uint8)
    example = np.uint8(astronaut * [1, 0.7, 0.4])
    target = targets.like(example, bands=bands)
    solver = (ExactHistogram if way == "exact" else Equalize)(
        target, color="multiplicative" if bands else "channelwise"
    )
    if way == "fit":
        result = solver.fit(image, bands=bands)(image, bands=bands)
    elif way == "shared":
        result = solver.batch([image, image], shared=True, bands=bands)[0]
    elif way == "tiled":
        result = fastenh.tiled(solver, dask.array.from_array(image, 50), bands=bands).compute()
    else:
        result = solver(image, bands=bands)
    for channel in range(3):
        assert_alike(result[..., channel], example[..., channel], 4)


@pytest.mark.parametrize("command", ["exact-histogram", "equalize", "equalize --tiled", "equalize --fit in.tif"])
@pytest.mark.parametrize(
    ("dtype", "low", "high", "flags"),
    [("u2", 0, 4095, "--value-range 0,4095"), ("i2", -1000, 2000, ""), ("f4", -50, 400, ""), ("i4", 0, 1e6, "")],
)
def test_an_example_is_read_as_an_input_is(folder, rng, command, dtype, low, high, flags):
    example = (low + (high - low) * rng.uniform(0.3, 0.7, (60, 70))).astype(dtype)
    tifffile.imwrite("example.tif", example)
    tifffile.imwrite("in.tif", (low + (high - low) * rng.uniform(0, 0.3, (64, 64))).astype(dtype))
    assert run(f"{command} in.tif -o out.tif --target like:example.tif {flags}") == 0
    assert_alike(tifffile.imread("out.tif"), example, (high - low) / 200)


def test_an_examples_nodata_and_pages(folder, rng):
    example = np.uint8([rng.integers(100, 150, (40, 40)), rng.integers(150, 200, (40, 40))])
    example[:, :, :20] = 3
    tifffile.imwrite("example.tif", example, photometric="minisblack")
    tifffile.imwrite("in.tif", rng.integers(10, 60, (50, 50), np.uint8))
    assert run("exact-histogram in.tif -o out.tif --target like:example.tif --nodata 3") == 0
    assert_alike(tifffile.imread("out.tif"), example[:, :, 20:], 1)
    assert run("exact-histogram in.tif -o example.tif --target like:example.tif") == 2


def test_each_channel_of_a_stack_takes_its_own(folder, rng):
    example = np.uint8([rng.integers(0, 50, (40, 40)), rng.integers(150, 200, (40, 40))])
    tifffile.imwrite("example.tif", example, imagej=True, metadata={"axes": "CYX"})
    tifffile.imwrite("in.tif", rng.integers(0, 256, (2, 30, 30), np.uint8), imagej=True, metadata={"axes": "CYX"})
    assert run("exact-histogram in.tif -o out.tif --target like:example.tif") == 0
    for result, own in zip(tifffile.imread("out.tif"), example, strict=True):
        assert_alike(result, own, 1)


def test_a_fit_to_no_valid_pixel_warns(folder, capsys):
    io.write("clear.png", np.zeros((9, 9, 4), np.uint8))
    assert run("clahe in.png -o out.png --fit clear.png") == 0
    assert "clear.png: nothing was enhanced" in capsys.readouterr().err


def test_a_picture_goes_in_and_comes_out(folder, photo):
    picture = io.read("in.png")
    mask = photo[..., 0] > 60
    assert_array_equal(fastenh.enhance(picture, "clahe", mask=mask).pixels, fastenh.CLAHE()(photo, mask=mask))
    assert fastenh.LocalContrast().solve(picture).history == fastenh.LocalContrast().solve(photo).history
    assert Equalize().fit(picture) == Equalize().fit(photo)
    assert_array_equal(
        ExactHistogram(targets.like(picture))(photo // 2), ExactHistogram(targets.like(photo))(photo // 2)
    )
    with pytest.raises(TypeError, match="pass its pixels"):
        Equalize().batch([picture])


def test_a_labelled_lazy_array(photo):
    labelled = xarray.DataArray(photo, dims=("y", "x", "band")).chunk({"y": 32, "x": 32})
    assert_array_equal(fastenh.tiled(Equalize(), labelled), Equalize()(photo))


def test_a_name_that_starts_with_a_dash(folder, photo):
    Image.fromarray(photo).save("-1.png")
    assert run("equalize -o out.png -- -1.png") == 0
    assert_array_equal(Image.open("out.png"), Equalize()(photo))
