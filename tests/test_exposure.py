"""`fastenh.exposure` against scikit-image."""

import inspect
import tracemalloc
import warnings

import numpy as np
import pytest
import skimage.data
import skimage.exposure
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from fastenh import exposure

from .support import psnr, run_python

TYPES = ["u1", "u2", ">u2", "i1", "i2", "i4", "u4", "i8", "f2", "f4", "f8"]
SHAPES = [(60,), (1, 9), (33, 47), (64, 64), (20, 31, 3), (17, 12, 4), (9, 14, 11), (16, 16, 2), (5, 6, 7, 8)]


@st.composite
def images(draw, shapes=SHAPES, types=TYPES):
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    field = ndimage.gaussian_filter(rng.random(draw(st.sampled_from(shapes))), draw(st.sampled_from([0, 1.5])))
    low, high = draw(st.sampled_from([(0, 1), (0.3, 0.6), (-0.5, 0.8), (0, 0.02)]))
    field = low + (high - low) * (field - field.min()) / np.ptp(field)
    dtype = np.dtype(draw(st.sampled_from(types)))
    if dtype.kind == "f":
        return (np.rint(field * 128) / 128 if draw(st.booleans()) else field).astype(dtype)
    return (np.maximum(field, 0 if dtype.kind == "u" else -1) * min(np.iinfo(dtype).max, 200_000)).astype(dtype)


def both(name, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ours, theirs = (getattr(module, name)(*arguments, **keywords) for module in (exposure, skimage.exposure))
    assert (ours.shape, ours.dtype.name) == (theirs.shape, theirs.dtype.name)
    return ours, theirs


@pytest.mark.parametrize("name", exposure.__all__)
def test_the_signatures(name):
    def described(module):
        return [(p.name, p.kind, p.default) for p in inspect.signature(getattr(module, name)).parameters.values()]

    assert described(exposure) == described(skimage.exposure)


@settings(max_examples=300)
@given(
    images(),
    st.sampled_from([None, 3, 8, 13, 100]),
    st.sampled_from([0, 0.01, 0.05, 1]),
    st.sampled_from([256, 7, 1000]),
)
def test_adaptive(image, kernel_size, clip_limit, nbins):
    if image.ndim == 3 and image.shape[2] in (3, 4):
        image = abs(image)  # HSV has no negative colours
    if image.dtype == np.float16:
        image = image.astype(np.float32)  # scikit-image overflows as it scales half floats
    if image.ndim == 4 and kernel_size == 100:
        kernel_size = 9
    assert psnr(*both("equalize_adapthist", image, kernel_size, clip_limit, nbins), 1) >= 50


@pytest.mark.parametrize("picture", ["astronaut", "moon", "page", "horse"])
def test_adaptive_on_real_pictures(picture):
    assert psnr(*both("equalize_adapthist", getattr(skimage.data, picture)(), (40, 55)), 1) >= 70


@pytest.mark.parametrize("value", [np.uint16(2), np.float64(0.1), np.uint8(0)])
def test_a_constant_image_stays_constant(value):
    assert np.ptp(exposure.equalize_adapthist(np.full((8, 8), value), 3)) == 0
    assert_allclose(*both("equalize_hist", np.full((8, 8), value)))


@settings(max_examples=150)
@given(images(), st.sampled_from([256, 1, 19]), st.booleans())
def test_equalize(image, nbins, is_masked):
    if image.dtype == np.float16:
        image = image.astype(np.float32)  # or the edges of the bins would be rounded to half floats
    mask = image > np.median(image) - 1e-9 if is_masked else None
    assert_allclose(*both("equalize_hist", image, nbins, mask), atol=2e-4)


@settings(max_examples=150)
@given(st.data(), st.sampled_from([(30, 41), (12, 13, 3), (3, 9, 8), (6, 7, 5)]), st.sampled_from(TYPES))
def test_match(data, shape, dtype):
    image, reference = (data.draw(images([shape], [dtype])) for _ in range(2))
    axis = data.draw(st.sampled_from([None, 0, -1]))
    assert_allclose(*both("match_histograms", image, reference, channel_axis=axis), rtol=1e-3)


def test_match_many_distinct_floats(rng):
    assert_array_equal(*both("match_histograms", rng.random((400, 400)), rng.normal(size=(30, 50))))


@pytest.mark.parametrize(
    ("name", "arguments", "keywords"),
    [
        ("equalize_adapthist", [np.full((9, 9), 2.0)], {}),
        ("equalize_adapthist", [np.ones((9, 9))], {"kernel_size": (3, 3, 3)}),
        ("equalize_adapthist", [np.ones((9, 9, 3))], {"kernel_size": (3, 3, 3)}),
        ("equalize_hist", [np.array([[0, np.nan]])], {}),
        ("equalize_hist", [np.ones((4, 4))], {"mask": np.ones((3, 3))}),
        ("match_histograms", [np.ones((4, 4)), np.ones((4, 4, 3))], {}),
        ("match_histograms", [np.ones((4, 4, 2)), np.ones((4, 4, 3))], {"channel_axis": -1}),
    ],
)
def test_the_same_errors(name, arguments, keywords):
    with pytest.raises((ValueError, IndexError)) as theirs:
        getattr(skimage.exposure, name)(*arguments, **keywords)
    with pytest.raises(theirs.type):
        getattr(exposure, name)(*arguments, **keywords)


@pytest.mark.parametrize("shape", [(1000, 1500, 3), (40, 200, 200)])
def test_memory_beyond_the_result(rng, shape):
    image = rng.integers(0, 3000, shape, np.uint16)
    exposure.equalize_adapthist(image[:20, :20])
    tracemalloc.start()
    result = exposure.equalize_adapthist(image)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - result.nbytes < 4 * np.prod([side for side in shape if side > 3])


def test_scikit_image_is_not_imported():
    code = "import sys, fastenh; fastenh.exposure.equalize_hist([0.1, 0.5]); print('skimage' in sys.modules)"
    assert run_python(code) == "False"


@pytest.mark.parametrize("is_color", [False, True])
def test_nan_is_black_to_the_adaptive_equalization(photo, is_color):
    image = (photo if is_color else photo[..., 0]) / 255
    image.flat[[7, 500]] = np.nan
    with warnings.catch_warnings(action="ignore"):
        expected = skimage.exposure.equalize_adapthist(image)
    with pytest.warns(RuntimeWarning, match="NaN"):
        assert psnr(exposure.equalize_adapthist(image), expected, 1) > 50


@pytest.mark.parametrize("nbins", ["auto", [0, 0.1, 0.3, 0.35, 1]])
def test_bins_by_rule_or_by_edges(photo, nbins):
    image = photo[..., 0] / np.float32(255)
    result = exposure.equalize_hist(image, nbins)
    assert result.dtype == np.float32
    assert psnr(result, skimage.exposure.equalize_hist(image, nbins), 1) > 80
