"""The examples and propositions are those of Nikolova and Steidl. As there, f is the old intensity."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from fastenh import color

from .naive import color as naive


@pytest.fixture(scope="module")
def sample():
    """An image, and a new intensity for it."""
    rng = np.random.default_rng(1)
    return rng.random((40, 50, 3)), rng.random((40, 50))


def pixel(rgb):
    return np.array([[rgb]]) / 255


@pytest.mark.parametrize(
    ("model", "target", "expected"),
    [
        ("multiplicative", 100, (20, 80, 200)),
        ("multiplicative", 230, (210, 225, 255)),
        ("additive", 20, (0, 15, 45)),
        ("naik-murthy", 100, (69.8, 92.4, 137.8)),
        ("naik-murthy", 230, (225.1, 228.8, 236.1)),
    ],
)
def test_example_1(model, target, expected):
    assert_allclose(color.assign(pixel((10, 40, 100)), target / 255, model)[0, 0] * 255, expected, atol=0.05)
    assert_array_equal(color.assign(np.uint8([[(10, 40, 100)]]), target, model)[0, 0], np.rint(expected))


@pytest.mark.parametrize(
    ("rgb", "thresholds"), [((25, 48, 32), (185.9, 242, 10, 35)), ((80, 172, 108), (177.9, 203, 40, 120))]
)
def test_example_2(rgb, thresholds):
    """A pixel enters or leaves each of the paper's sets as its new intensity passes the threshold."""
    sets = [("multiplicative", "upper"), ("additive", "upper"), ("additive", "lower"), ("naik-murthy", "upper")]
    for (model, side), threshold in zip(sets, thresholds, strict=True):
        below = color.gamut_shares(pixel(rgb), (threshold - 0.1) / 255, model)
        above = color.gamut_shares(pixel(rgb), (threshold + 0.1) / 255, model)
        assert [getattr(below, side), getattr(above, side)] == ([1, 0] if side == "lower" else [0, 1])


@given(st.floats(0, 1) | st.just("naik-murthy"))
def test_propositions_1_and_2_range_hue_and_intensity(sample, model):
    image, target = sample
    result = color.assign(image, target, model)
    assert_allclose(result, naive.assign(image, target, model), atol=1e-12)
    assert_allclose(color.intensity(result), target, atol=1e-14)
    assert_allclose(color.hue(result), naive.hue(image), atol=1e-6)
    assert result.min() >= 0 and result.max() <= 1


@given(st.floats(0, 1), st.floats(0, 1))
def test_proposition_3_gamut_sets_are_nested(sample, first, second):
    less = color.assign(*sample, min(first, second))
    more = color.assign(*sample, max(first, second))
    assert (more.max(-1)[less.max(-1) > 1 - 1e-12] > 1 - 1e-12).all()
    assert (less.min(-1)[more.min(-1) < 1e-12] < 1e-12).all()
    assert color.gamut_shares(*sample, 1).lower == 0
    shares = np.mean(less.max(-1) > 1 - 1e-12), np.mean(less.min(-1) < 1e-12)
    assert color.gamut_shares(*sample, min(first, second)) == pytest.approx(shares)


@given(st.floats(0, 1))
def test_proposition_4_blend(sample, share):
    image, target = sample
    f = image.mean(-1)
    least, most = image.min(-1), image.max(-1)
    exceptional = ((target / f * most > 1) & (target - f + most <= 1)) | (target - f + least < 0)
    blend = color.blend(image, target, share)
    assert_allclose(blend, share * naive.assign(*sample, 1) + (1 - share) * naive.assign(*sample, 0), atol=1e-12)
    assert_allclose(blend[~exceptional], color.assign(image, target, share)[~exceptional], atol=1e-12)


@given(st.floats(0, 1))
def test_proposition_5_saturation(sample, model):
    image, t = sample
    f = image.mean(-1)
    s = color.saturation(image)
    least, most = image.min(-1), image.max(-1)
    a = model * t / f + 1 - model
    expected = np.where(a * (most - f) + t > 1, s * f / t * (1 - t) / (most - f), s * (model + (1 - model) * f / t))
    expected[a * (least - f) + t < 0] = 1
    assert_allclose(color.saturation(color.assign(image, t, model)), expected, atol=1e-9)


def test_proposition_6_naik_murthy_saturation(sample):
    image, t = sample
    f = image.mean(-1)
    s = color.saturation(image)
    expected = np.where(t > f, s * f / t * (1 - t) / (1 - f), s)
    assert_allclose(color.saturation(color.assign(image, t, "naik-murthy")), expected, atol=1e-9)


@pytest.mark.parametrize("model", ["multiplicative", "additive", "naik-murthy"])
def test_gray_pixels_stay_gray(model):
    image = np.float32([[0, 0.1, 0.7, 1]])[..., None].repeat(3, axis=2)
    assert_array_equal(color.assign(image, np.full((1, 4), 0.25), model, weights="luma"), np.full((1, 4, 3), 0.25))


def test_intensity_is_on_the_scale_of_the_image():
    image = np.int16([[(-300, 0, 600)]])
    assert color.intensity(image) == pytest.approx(100)
    assert color.assign(image, 200, "additive").tolist() == [[[-200, 100, 700]]]
    with pytest.raises(ValueError, match="0 to 255"):
        color.assign(np.uint8([[(1, 2, 3)]]), 300)
    with pytest.raises(ValueError, match="shape"):
        color.assign(image, np.zeros(3))
