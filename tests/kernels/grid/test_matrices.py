import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft, ndimage

from fastenh._kernels.grid.cosines import convolve_by_cosines, cosine_filter
from fastenh._kernels.grid.matrices import BLOCK, mirrored_gaussian


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (7, 1), (8, 16), (13, 10), (21, 35)])
def test_cosine_matrices_convolve_as_the_transform_does(rng, shape):
    planes = rng.random((2, *shape, 32), np.float32)
    gains = rng.random(shape)
    expected = fft.idctn(fft.dctn(planes, axes=(1, 2)) * gains[..., None], axes=(1, 2))
    convolve_by_cosines(planes, cosine_filter(gains.T))
    assert_allclose(planes, expected, atol=1e-5)


@pytest.mark.parametrize(("cells", "sigma"), [(1, 1), (5, 4), (50, 3), (51, 0.5)])
def test_a_banded_gaussian_is_mirrored_at_its_ends(cells, sigma):
    matrix = mirrored_gaussian(cells, sigma)
    dense = np.zeros((len(matrix.firsts), BLOCK, cells))
    for rows, weights, first, count in zip(dense, matrix.weights, matrix.firsts, matrix.counts, strict=True):
        rows[:, first : first + count] = weights.reshape(-1, BLOCK)[:count].T
    assert_allclose(dense.reshape(-1, cells)[:cells], ndimage.gaussian_filter1d(np.eye(cells), sigma), atol=1e-6)
