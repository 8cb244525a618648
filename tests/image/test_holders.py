"""Arrays that carry more than their values, half precision, and long thin shapes."""

import os
import pickle
import tracemalloc

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

import fastenh
from fastenh._image.chunks import MappedFile, sliceable

from ..support import psnr


@pytest.mark.parametrize("method", fastenh.METHODS)
def test_half_precision_gives_the_picture_of_single(photo, method):
    for image in photo / 255, photo[..., 1] / 255:
        assert_allclose(
            fastenh.enhance(np.float16(image), method), fastenh.enhance(np.float32(image), method), atol=5e-4
        )


@pytest.mark.parametrize(("dtype", "nodata"), [("u2", 0), ("u1", 255), ("i2", -32768), ("f4", 0)])
def test_valid_pixels_do_not_become_the_fill_value(photo, dtype, nodata):
    image = (photo[..., 0] / 255 if dtype == "f4" else photo[..., 0]).astype(dtype)
    image[:9] = nodata
    masked = np.ma.masked_equal(image, nodata)
    solver = fastenh.Equalize()
    stacked = np.ma.masked_equal([image], nodata).astype(dtype)
    for result in (
        solver(masked),
        solver.batch(stacked)[0],
        solver.volume(stacked)[0],
        fastenh.tiled(solver, masked).compute(),
    ):
        assert_array_equal(result.filled() == nodata, masked.mask)


def test_the_default_fill_value_is_no_nodata():
    ramp = np.arange(256, dtype=np.uint8).reshape(16, 16)
    assert_array_equal(
        fastenh.ExactHistogram()(np.ma.array(ramp // 2, mask=False)), fastenh.ExactHistogram()(ramp // 2)
    )


def test_a_data_array_comes_back_as_one(photo):
    stack = xarray.DataArray(
        np.moveaxis(photo, 2, 0), dims=("z", "y", "x"), coords={"z": [1, 2, 5]}, attrs={"unit": "counts"}, name="scan"
    )
    solver = fastenh.CLAHE()
    for call, given in (
        (solver, stack[0]),
        (solver.batch, stack),
        (solver.volume, stack),
        (fastenh.AutoStream(), stack[0]),
    ):
        result = call(given)
        xarray.testing.assert_identical(result, given.copy(data=call(given.values)))
        assert not result.equals(given)


def test_a_memory_map_is_not_its_name(folder, photo):
    np.save("a.npy", photo)
    mapped = np.load("a.npy", mmap_mode="r")
    assert isinstance(pickle.loads(pickle.dumps(sliceable(mapped))), MappedFile)
    np.save("b.npy", photo[::-1])
    os.replace("b.npy", "a.npy")
    assert_array_equal(fastenh.tiled(fastenh.Equalize(), mapped).compute(), fastenh.Equalize()(photo))
    assert_array_equal(pickle.loads(pickle.dumps(sliceable(mapped)))[:, :], photo)


def test_ace_on_a_strip_with_more_counters_than_a_key_can_number(rng):
    strip = rng.integers(0, 65535, (1, 17000), np.uint16)
    solver = fastenh.ACE(slope=1000)
    assert psnr(solver(strip), solver(strip.T).T, 65535) > 60


@pytest.mark.parametrize("shape", [(20000, 3), (3, 20000), (1, 60000)])
def test_weber_on_a_strip_needs_about_the_memory_of_a_square(rng, shape):
    pixels = rng.integers(0, 256, 60000, np.uint8)
    peaks = []
    for each in (250, 240), shape:
        fastenh.WeberContrast(max_iter=1)(pixels.reshape(each))  # loading kernels takes memory too
        tracemalloc.start()
        fastenh.WeberContrast(max_iter=2)(pixels.reshape(each))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] <= 4 * peaks[0]
