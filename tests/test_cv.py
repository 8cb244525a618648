"""`fastenh.cv` gives the bits that OpenCV does."""

import pickle
import platform

import numpy as np
import pytest
import skimage.data
from hypothesis import given, settings
from hypothesis import strategies as st

from fastenh import cv

cv2 = pytest.importorskip("cv2")
pytestmark = pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="elsewhere OpenCV fuses products")

TYPES = [("uint8", 256), ("uint8", 7), ("uint8", 1), ("uint16", 4096), ("uint16", 65536), ("uint16", 1)]


@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    shape=st.tuples(st.integers(1, 150), st.integers(1, 700)),
    grid=st.tuples(st.integers(1, 9), st.integers(1, 9)),
    limit=st.sampled_from([-1, 0, 0.01, 2, 3.7, 40, 5000, 1e12]),
    kind=st.sampled_from(TYPES),
)
def test_any_size_grid_and_limit(shape, grid, limit, kind):
    dtype, levels = kind
    image = (np.random.default_rng(0).random(shape) ** 3 * levels + 9 * (levels < 9)).astype(dtype)
    assert np.array_equal(cv.createCLAHE(limit, grid).apply(image), cv2.createCLAHE(limit, grid).apply(image))
    if dtype == "uint8":
        assert np.array_equal(cv.equalizeHist(image), cv2.equalizeHist(image))


@pytest.mark.parametrize("gain", [np.uint8(1), np.uint16(16), np.uint16(257)])
def test_a_large_photograph(gain):
    image = np.tile(skimage.data.camera(), (3, 4)) * gain
    for part in image, image[3:, :-5], image[::-2, ::3], image.T, image[..., None], image[0]:
        assert np.array_equal(cv.createCLAHE().apply(part), cv2.createCLAHE().apply(part))
        if image.itemsize == 1:
            assert np.array_equal(cv.equalizeHist(part), cv2.equalizeHist(part))


@pytest.mark.parametrize("gain", [np.uint8(1), np.uint16(257)])
def test_getters_setters_and_a_pickle(gain):
    ours, theirs = cv.createCLAHE(), cv2.createCLAHE()
    assert (ours.getClipLimit(), ours.getTilesGridSize()) == (theirs.getClipLimit(), theirs.getTilesGridSize())
    for each in ours, theirs:
        each.setClipLimit(3)
        each.setTilesGridSize((5, 2))
        if hasattr(theirs, "setBitShift"):
            each.setBitShift(3)
    image = skimage.data.coins() * gain
    assert np.array_equal(pickle.loads(pickle.dumps(ours)).apply(image), theirs.apply(image))


@pytest.mark.parametrize("function", [cv.equalizeHist, cv.createCLAHE(2).apply])
def test_dst(function):
    image = skimage.data.coins()
    expected = function(image)
    for dst in np.empty_like(image), np.pad(image, 4)[4:-4, 4:-4]:
        assert function(image, dst) is dst
        assert np.array_equal(dst, expected)
    same = image.copy()
    assert np.array_equal(function(same, dst=same), expected)
    shifted = np.vstack([image, image[:1]])
    assert np.array_equal(function(shifted[:-1], shifted[1:]), expected)
    unfit = np.zeros((2, 2), np.uint8)
    assert np.array_equal(function(image, unfit), expected)
    assert not unfit.any()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: cv.equalizeHist(np.zeros((4, 4), np.uint16)), "must be uint8"),
        (lambda: cv.equalizeHist(None), "NumPy array"),
        (lambda: cv.createCLAHE().apply(np.zeros((4, 4), np.float32)), "uint8 or uint16"),
        (lambda: cv.createCLAHE().apply(np.zeros((4, 4, 3), np.uint8)), "one channel"),
        (lambda: cv.createCLAHE().apply(np.zeros((0, 4), np.uint8)), "empty"),
        (lambda: cv.createCLAHE(2, (0, 8)).apply(np.zeros((4, 4), np.uint8)), "tileGridSize"),
        (lambda: cv.createCLAHE(2, (8.5, 8)), "two integers"),
        (lambda: cv.createCLAHE("2"), "a number"),
    ],
)
def test_refusals_name_their_cause(call, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        call()
