import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastenh import metrics
from fastenh._kernels.contrast.measure import ContrastWeights, SmoothedContrast
from fastenh._kernels.contrast.polynomials import sign_polynomial

from ...naive import contrast as naive
from ...support import load


def mean_and_gradient(u, sigma, degree=9):
    u = u.astype(np.float32)
    contrast_weights = ContrastWeights(u.shape, sigma / min(u.shape), degree)
    measure = SmoothedContrast(contrast_weights, u)
    gradient = np.empty_like(u)
    mean = measure.mean()
    measure.gradient().map(contrast_weights.places, u, lambda *_: None, gradient)
    return mean, gradient


@pytest.mark.parametrize("degree", range(1, 20, 2))
def test_polynomials(degree):
    assert_allclose(sign_polynomial("bernstein", degree), naive.bernstein(degree).coef, atol=1e-9)
    assert_allclose(sign_polynomial("chebyshev", degree), naive.chebyshev(degree).coef, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("degree", [1, 3, 9, 15])
@pytest.mark.parametrize("sigma", [1, 4, 37])
def test_agrees_with_the_sum_over_pairs(astronaut, sigma, degree):
    u = astronaut[:444:12, ::11, 1] / 255
    p = naive.bernstein(degree)
    weights = naive.gaussian_weights(u.shape, sigma)
    mean, gradient = mean_and_gradient(u, sigma, degree)
    expected = 2 * naive.pairwise(u, weights, p)
    assert mean == pytest.approx(naive.pairwise(u, weights, p.integ()).mean(), rel=0.005)
    assert_allclose(gradient, expected, atol=0.005 * abs(expected).max())


@pytest.mark.parametrize("brightness", [1, 0.02])
@pytest.mark.parametrize(("sigma", "degree"), [(2, 9), (12.3, 9), (20, 15), (301, 3)])
def test_agrees_with_full_size_convolutions(astronaut, sigma, degree, brightness):
    u = astronaut[:301, :397, 1] / 255 * brightness
    p = naive.bernstein(degree)
    mean, gradient = mean_and_gradient(u, sigma, degree)
    expected = 2 * naive.convolved(u, sigma, p)
    assert mean == pytest.approx(naive.convolved(u, sigma, p.integ()).mean(), rel=0.005)
    assert_allclose(gradient, expected, atol=0.005 * abs(expected).max())


@pytest.mark.parametrize("sigma", [2, 15])
def test_gradient_agrees_with_finite_differences(astronaut, sigma):
    u = astronaut[::3, ::3, 0] / 255
    direction = astronaut[::3, ::3, 2] / 255
    rise = mean_and_gradient(u + 0.01 * direction, sigma)[0] - mean_and_gradient(u - 0.01 * direction, sigma)[0]
    assert rise / 0.02 == pytest.approx((mean_and_gradient(u, sigma)[1] * direction).mean(), rel=0.005)


def test_check_value(data):
    assert metrics.local_contrast(load(data / "classic/cameraman256.png")) == pytest.approx(0.0471, abs=1e-4)
