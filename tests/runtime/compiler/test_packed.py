"""The hand-written shuffles of RGB bytes, against NumPy's indexing."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fastenh._runtime.compiler.backend import packed_pixels  # noqa: F401  (it tells Numba of these functions)
from fastenh._runtime.compiler.lanes import LANES, store
from fastenh._runtime.compiler.packed import load_colors, store_colors


@numba.njit
def unpack_and_swap(samples, start, planes, swapped):
    red, green, blue = load_colors(samples, start)
    store(planes, 0, red)
    store(planes, LANES, green)
    store(planes, 2 * LANES, blue)
    store_colors(swapped, start, blue + 0.9, green, red)


@pytest.mark.parametrize("start", [0, 3, 45, 208])
def test_each_byte_reaches_its_lane_and_no_other_is_written(start):
    samples, own = np.random.default_rng(start).permutation(256).astype(np.uint8), slice(start, start + 3 * LANES)
    planes, swapped, expected = np.empty(3 * LANES, np.float32), samples.copy(), samples.copy()
    unpack_and_swap(samples, start, planes, swapped)
    pixels = samples[own].reshape(LANES, 3)
    expected[own] = pixels[:, ::-1].ravel()
    assert_array_equal(planes.reshape(3, LANES), pixels.T)
    assert_array_equal(swapped, expected)
