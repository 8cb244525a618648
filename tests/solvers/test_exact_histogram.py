import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal

from fastenh import ExactHistogram, color, targets

from ..naive import histogram as naive


def histogram(image, levels=256):
    return np.bincount(image.ravel(), minlength=levels)


def assert_monotone(before, after):
    """No pixel ends brighter than one that was brighter before."""
    order = np.lexsort([after.ravel(), before.ravel()])
    assert (np.diff(after.ravel()[order].astype(float)) >= 0).all()


@pytest.mark.parametrize(
    ("target", "shape"),
    [
        (targets.uniform(), np.ones(256)),
        (targets.concave(0.9, 0.1), naive.concave(0.9, 0.1)),
        (targets.gaussian(0.8, 0.0001), naive.gaussian(0.8, 0.0001)),
        (targets.gaussian(0.2, 0.2), naive.gaussian(0.2, 0.2)),
        (np.arange(256) % 3, np.arange(256) % 3),
        ([1, 3], np.repeat([1, 3], 128)),
    ],
)
def test_matches_the_naive_version(astronaut, target, shape):
    counts = naive.counts(shape, 512 * 512)
    gray = ExactHistogram(target)(astronaut[..., 1])
    intensity = np.rint(ExactHistogram(target)(astronaut).mean(-1)).astype(int)
    for result, levels in (gray, astronaut[..., 1]), (intensity, astronaut.sum(-1)):
        assert_array_equal(histogram(result), counts)
        assert_monotone(levels, result)
        assert np.mean(result == naive.specify([naive.fast_ordering(levels)], counts)) >= 0.999


@given(
    arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, max_side=40)),
    arrays(np.uint8, 256).filter(np.any),
)
def test_any_image_reaches_any_target(image, weights):
    result = ExactHistogram(weights)(image)
    assert_array_equal(histogram(result), naive.counts(weights.astype(int), image.size))
    assert_monotone(image, result)


@given(arrays(np.float64, (9, 11), elements=st.floats(0, 1)))
def test_floats_keep_their_order_however_close(image):
    assert_monotone(image, ExactHistogram()(image))


@pytest.mark.parametrize("dtype", [np.uint16, np.float32, np.float64])
@pytest.mark.parametrize("channels", [1, 3])
def test_deep_images_use_65536_levels(astronaut, rng, dtype, channels):
    values = (astronaut[..., :channels] + rng.random((512, 512, channels))) / 256
    white = 65535 if dtype == np.uint16 else 1
    image = (values * white).astype(dtype)
    levels = np.rint(ExactHistogram()(image).mean(-1, dtype=float) * (65535 / white)).astype(int)
    assert_array_equal(histogram(levels), np.full(65536, 4))
    if channels == 1 or dtype == np.uint16:
        assert_monotone(image.sum(-1), levels)


def test_mixed_target(astronaut):
    gray = astronaut[..., 0]
    shape = (0.3 * histogram(gray) + gray.size / 256) / 1.3
    assert_array_equal(histogram(ExactHistogram(targets.mixed(0.3))(gray)), naive.counts(shape, gray.size))
    shape[:30] /= 6
    shape[151:] /= 6
    result = ExactHistogram(targets.mixed(0.3, (30 / 255, 150 / 255)))(gray)
    assert_array_equal(histogram(result), naive.counts(shape, gray.size))


def test_example_of_another_size_and_depth(astronaut):
    gray = astronaut[..., 0]
    example = astronaut[::2, ::2, 2]
    for form in example, example * np.uint16(257), example / 255:
        assert_array_equal(histogram(ExactHistogram(targets.like(form))(gray)), 4 * histogram(example))
    deep = ExactHistogram(targets.like(example))(gray * np.uint16(257))
    assert_array_equal(histogram(np.rint(deep / 257).astype(int)), 4 * histogram(example))
    assert len(np.unique(deep)) > 20000


@pytest.mark.parametrize("weights", ["luma", (0, 1, 0)])
def test_weights(astronaut, weights):
    result = color.intensity(ExactHistogram(weights=weights)(astronaut / 255), weights) * 65535
    assert_array_equal(histogram(np.rint(result).astype(int)), np.full(65536, 4))
    assert_monotone(color.intensity(astronaut, weights).round(6), np.rint(result))


def test_channelwise(photo):
    expected = np.dstack([ExactHistogram()(photo[..., channel]) for channel in range(3)])
    assert_array_equal(ExactHistogram(color="channelwise")(photo), expected)


def test_only_valid_pixels_are_counted(astronaut):
    keep = np.zeros((512, 512), bool)
    keep[100:356, 3:259] = True
    assert_array_equal(histogram(ExactHistogram()(astronaut[..., 0], mask=keep)[keep]), np.full(256, 256))


def test_huge_flat_image_is_cut_exactly_in_raster_order():
    result = ExactHistogram()(np.full((4097, 4097), 7, np.uint8))
    assert_array_equal(result.ravel(), np.repeat(np.arange(256, dtype=np.uint8), naive.counts(np.ones(256), 4097**2)))


def test_kept_ties_stay_flat(astronaut):
    image = astronaut[..., 0].copy()
    image[:200] = 90
    assert len(np.unique(ExactHistogram(ties="keep")(image)[:190])) == 1
    assert len(np.unique(ExactHistogram(ties="split")(image)[:190])) > 50


@pytest.mark.parametrize(
    "make", [lambda: targets.concave(2, 0), lambda: targets.gaussian(0, 1), lambda: targets.mixed(1, (30, 150))]
)
def test_bad_targets(make):
    with pytest.raises(ValueError, match=r"^(left|stretch) must be"):
        make()
