import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastenh import ColorBalance

from ..naive.contrast import balance


@pytest.mark.parametrize("top", [np.uint8(255), np.uint16(65535), np.float32(1), np.float64(1)])
@pytest.mark.parametrize("side", [5, 1001])
def test_matches_a_sort(rng, top, side):
    image = (rng.beta(5, [5, 9, 14], (side, side, 3)) * top).astype(top.dtype)
    atol = 0.501 if top > 1 else 4 * np.finfo(top.dtype).eps
    channelwise = np.dstack([balance(image[..., channel].astype(float), 0.1) for channel in range(3)]) * float(top)
    assert_allclose(ColorBalance(0.1)(image), channelwise, atol=atol, rtol=0)
    joint = balance(image.astype(float), 0.1) * float(top)
    assert_allclose(ColorBalance(0.1, "joint")(image), joint, atol=atol, rtol=0)


def test_cases_from_the_field():
    assert_array_equal(ColorBalance(0)(np.array([[0.25, 0.5, np.nan]])), [[0, 1, np.nan]])
    assert ColorBalance()(np.uint8([[(10, 77, 0), (20, 77, 255)]])).tolist() == [[[0, 77, 0], [255, 77, 255]]]


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_a_speck_on_a_flat_field_is_not_lost(dtype):
    image = np.zeros((100, 100), dtype)
    image[3, 3] = 1
    assert ColorBalance(0.01)(image, value_range=(0, 4))[3, 3] == 4
