"""The blur of a grid, against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft

from fastenh._kernels.grid.blur import blur, mixing_terms


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (7, 4), (16, 25)])
def test_blur_is_a_filter_in_the_cosine_transform(rng, shape):
    values = rng.random((*shape, 32), np.float32)
    gains = rng.random(shape)
    expected = fft.idctn(fft.dctn(values, axes=(0, 1)) * gains[..., None], axes=(0, 1))
    blur(values, mixing_terms(gains.T), first=16)
    assert_allclose(values[..., 16:], expected[..., 16:], atol=1e-5)
