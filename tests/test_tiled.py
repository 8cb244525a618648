import os
import signal

import dask.array as da
import distributed
import numpy as np
import pytest
import zarr
from numpy.testing import assert_allclose, assert_array_equal

import fastenh
from fastenh import ACE, CLAHE, Auto, LocalContrast, tiled

from .support import FITTING

UNEVEN = (1, 130, 70), (3, 200, 1, 129)


@pytest.fixture
def image(astronaut):
    return astronaut[:201, 100:433] // 4 + 9


def assert_like_whole(solver, image, chunks, level=1, **layout):
    result = tiled(solver, da.from_array(image, chunks), **layout)
    assert result.chunks == da.from_array(image, chunks).chunks and result.dtype == image.dtype
    assert_allclose(np.asarray(result.compute(), float), np.asarray(solver(image, **layout)), rtol=0, atol=level)


@pytest.mark.parametrize("solver", FITTING, ids=repr)
class TestWithinOneLevel:
    def test_for_any_chunks(self, solver, image, rng):
        assert_like_whole(solver, image, (*UNEVEN, 1))
        assert_like_whole(solver, image[..., 0], (64, 100))
        assert_like_whole(solver, image[:3, :2], 1)
        assert_like_whole(solver, image * 0 + 5, 150)
        assert_like_whole(solver, image * np.uint16(200) + rng.integers(0, 200, image.shape, np.uint16), 150)
        assert_like_whole(solver, image.transpose(2, 0, 1), 150, channel_axis=0)

    def test_with_holes(self, solver, image, rng):
        mask = rng.random(image.shape[:2]) > 0.02
        mask[:140, :210] = mask[20:135] = mask[-3:] = False
        assert_like_whole(solver, image, (*UNEVEN, 3), mask=mask)
        assert_like_whole(solver, np.dstack([image, mask * np.uint8(255)]), 64)
        assert_like_whole(solver, np.where(mask, image[..., 0] / np.float32(255), np.nan), 64, level=1 / 255)
        assert_like_whole(solver, np.ma.array(image[..., :2], mask=np.dstack([~mask, mask | True])), 99, bands=True)

    def test_once_fitted(self, solver, image):
        assert_like_whole(solver.fit(image[::2, ::2]), image, 90)


def test_a_tile_wider_than_a_counter_allows_for():
    image = np.zeros((600, 4096), np.uint8)
    image[-1, -1] = 9
    assert_like_whole(CLAHE(0, (8, 1)), image, (600, 512))


def test_zarr_and_mapped_files(image, tmp_path):
    np.save(tmp_path / "a.npy", image)
    stored = zarr.create_array(tmp_path / "a.zarr", data=image, chunks=(50, 50, 1))
    for array in stored, np.load(tmp_path / "a.npy", "r"), np.load(tmp_path / "a.npy", "r")[:], image:
        assert_array_equal(tiled(CLAHE(), array).compute(), CLAHE()(image))


def test_what_needs_whole_pixels_says_so(image):
    array = da.from_array(image, 64)
    with pytest.raises(TypeError, match="cannot work in tiles; these can: auto"):
        tiled(fastenh.LowLight(), array)
    for solver, huge in (LocalContrast(weight=1), array), (fastenh.Retinex(1e-4), da.zeros((9000, 9000), dtype="u1")):
        with pytest.raises(ValueError, match="needs the whole image's pixels"):
            tiled(solver, huge)
    with pytest.raises(ValueError, match="mask must have"):
        tiled(Auto(), array, mask=np.ones((3, 3), bool))
    assert_like_whole(LocalContrast(4).fit(image), image, 64)
    assert_array_equal(fastenh.enhance(array), fastenh.enhance(image), strict=True)


def test_on_a_cluster_that_loses_a_worker(image, tmp_path):
    def die_once(block, block_id=None):
        if block_id == (1, 2, 0) and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    array = da.from_array(image, 64).map_blocks(die_once, meta=image[:0, :0])
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster):
        for solver in ACE(), Auto():
            assert_allclose(tiled(solver, array).compute().astype(int), solver(image), atol=1)
    assert (tmp_path / "died").exists()
