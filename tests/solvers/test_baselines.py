import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from fastenh import CLAHE, MLHE, AlphaRooting, Equalize, Equalize2D, MultiContrast, targets

from ..naive import baselines as naive


@pytest.mark.parametrize("repeats", [1, 3])
def test_equalize_is_opencvs(astronaut, repeats):
    gray = np.tile(astronaut[..., 1] // 2 + 9, (repeats, repeats))[1:, 1:].copy()
    assert_allclose(Equalize()(gray).astype(int), cv2.equalizeHist(gray), atol=1)


def test_equalize_matches_histograms(astronaut):
    gray = astronaut[..., 1] // 2
    assert_array_equal(Equalize(targets.like(gray))(gray), gray)
    assert_array_equal(Equalize(targets.like(gray * 2 + 1))(gray), gray * 2 + 1)


@pytest.mark.parametrize("image", [np.int16([[-32768, -1], [0, 32767]]), np.float32([[1, 2], [3, 4]]) * 1e-7])
def test_equalize_keeps_close_values_apart(image):
    assert (np.diff(Equalize()(image).ravel().astype(float)) > 0).all()


@pytest.mark.parametrize("solver", [Equalize(), CLAHE()])
def test_white_stays_white(photo, solver):
    image = photo * np.uint16(200)
    image[0, 0] = 0
    image[9, 9] = 65535
    result = solver(image)
    assert result[9, 9].tolist() == [65535] * 3
    assert result[0, 0].max() < 2000


@pytest.mark.parametrize("shape", [(512, 512), (301, 512), (48, 64)])
@pytest.mark.parametrize(("clip", "grid"), [(2, (8, 8)), (0, (4, 2)), (40, (1, 16)), (0.5, (2, 2))])
def test_clahe_is_opencvs(astronaut, shape, clip, grid):
    gray = astronaut[: shape[0], : shape[1], 0].copy()
    assert_allclose(CLAHE(clip, grid)(gray).astype(int), cv2.createCLAHE(clip, grid).apply(gray), atol=1)


@pytest.mark.parametrize("grid", [(2, 3), (3, 2), (16, 16)])
def test_clahe_at_every_pixel_of_a_small_image(rng, grid):
    gray = rng.integers(0, 256, (7, 10), np.uint8)
    assert_allclose(CLAHE(2, grid)(gray), naive.clahe(gray, 2, *grid), atol=0.501)


def test_clahe_returns_clipped_counts_to_all_levels():
    image = np.full((24, 24), 50000, np.uint16)
    image[0, 0] = 65001
    assert_allclose(CLAHE(1, (1, 1))(image), image, atol=200)


def test_clahe_keeps_deep_levels_apart():
    ramp = np.arange(20000, 24096, dtype=np.uint16).reshape(64, 64)
    assert (np.diff(CLAHE(3, (1, 1))(ramp).ravel().astype(int)) > 0).mean() > 0.9


@pytest.mark.parametrize("window", [3, 7])
def test_equalize_2d(astronaut, window):
    assert_array_equal(Equalize2D(window)(astronaut[..., 0]), naive.equalize_2d(astronaut[..., 0], window))


@pytest.mark.parametrize("rules", [(7, 20, 0.8, 3), (3, 1, 0, 256), (0, 20, 0, 9)])
def test_mlhe(photo, rules):
    assert_array_equal(MLHE(*rules)(photo[..., 0]), naive.mlhe(photo[..., 0], *rules))


def test_mlhe_makes_no_new_contours(astronaut):
    gray = astronaut[..., 0].astype(int)
    result = MLHE()(astronaut[..., 0]).astype(int)
    for axis in 0, 1:
        before = np.diff(gray, axis=axis)
        after = np.diff(result, axis=axis)
        assert (before * after >= 0).all()
        assert not after[before == 0].any()


def test_mlhe_keeps_the_order_of_a_smooth_deep_picture(astronaut):
    smooth = (ndimage.gaussian_filter(astronaut[..., 0] * 257.0, 6)).astype(np.uint16)
    result = MLHE()(smooth)
    for axis in 0, 1:
        assert (np.diff(smooth.astype(int), axis=axis) * np.diff(result.astype(int), axis=axis) >= 0).all()
    assert len(np.unique(result)) > 20000


def test_mlhe_always_equalizes_the_whole_image(astronaut):
    for gain in 0.1, 0.33, 0.34:
        dark = (astronaut[..., 0] * gain).astype(np.uint8)
        assert MLHE()(dark).mean() > 120


def test_block_dct_methods(astronaut):
    u = (astronaut[:61, :403, 0] + 1.0) / 256
    assert_allclose(AlphaRooting(0.8)(u), naive.in_blocks(u, lambda d: naive.alpha_rooting(d, 0.8)), atol=1e-4)
    assert_allclose(MultiContrast(1.95)(u), naive.in_blocks(u, lambda d: naive.multi_contrast(d, 1.95)), atol=1e-4)


@pytest.mark.parametrize("solver", [Equalize(), Equalize2D()])
def test_colours_of_one_intensity_stay(solver):
    image = np.uint8([[(200, 50, 50), (50, 50, 200)]])
    assert_array_equal(solver(image), image)


def test_every_flat_target_equalizes_alike(photo):
    assert_array_equal(Equalize(np.ones(256))(photo), Equalize()(photo))
