"""`converged` against a long run, over the parameters that the papers use."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import skimage.data

from fastenh import METHODS, GradientFidelity, JointColor, L1Poisson, LocalContrast, LowLight, Perceptual, WLSDetail

from ...naive.gradient_domain import wls_base
from ...support import psnr

CAMERAMAN = skimage.data.camera()[::2, ::2] / 255
WITH_A_STOP_RULE = [name for name, method in METHODS.items() if hasattr(method(), "tol")]


@pytest.fixture
def noisy(astronaut, rng):
    return (astronaut[50:210, 150:310] / 255 + rng.normal(0, 0.04, (160, 160, 3))).clip(0, 1)


def distance(solver, image, iterations):
    """The result, and its PSNR in dB against a run of up to `iterations` with no tolerance."""
    result = solver.solve(image)
    long_run = replace(solver, tol=0, max_iter=iterations).solve(image)
    # A solver that did nothing, or that ignored `tol`, would agree with itself.
    assert psnr(long_run.image, image, 1) < 35
    assert long_run.iterations > result.iterations
    return result, psnr(result.image, long_run.image, 1)


@pytest.mark.parametrize("method", WITH_A_STOP_RULE)
def test_the_defaults_converge(method):
    result, decibels = distance(METHODS[method](), CAMERAMAN[::2, ::2], 500)
    assert result.converged and decibels > 40


@pytest.mark.parametrize(("eta", "alpha"), list(itertools.product([1, 5, 20, 100, 500, 5000], [0.5, 0, -0.5])))
def test_gradient_fidelity(eta, alpha):
    result, decibels = distance(GradientFidelity(eta, alpha), CAMERAMAN, 100)
    assert result.converged and decibels > 48


def test_search_prefers_what_converges():
    assert GradientFidelity().search(CAMERAMAN, [100, 0], [0]).eta == 100
    assert GradientFidelity(tol=1e-5, max_iter=2).search(CAMERAMAN, [100, 0], [0]).eta == 0


@pytest.mark.parametrize(
    "options", [{}, {"fidelity": 2000}, {"fidelity": 10}, {"denoise": 4}, {"contrast": 4}, {"weight": 100}], ids=str
)
def test_joint_color(noisy, options):
    result, decibels = distance(JointColor(**options), noisy, 1500)
    assert result.converged and decibels > 40


def test_joint_color_says_when_it_stops_short(noisy):
    solver = JointColor(contrast=4, weight=100)
    result, decibels = distance(solver, noisy, 1500)
    assert not result.converged and result.iterations == solver.max_iter
    assert 25 < decibels < 40


@pytest.mark.parametrize(("contrast", "weight"), [(1.5, 10), (2, 1), (2, 100)])
def test_local_contrast_with_a_weight(contrast, weight):
    result, decibels = distance(LocalContrast(contrast, weight=weight), CAMERAMAN[::2, ::2], 1000)
    assert result.converged and decibels > 40


def test_local_contrast_crosses_the_plateaus_of_a_long_descent():
    """It goes on until no step lowers the energy, so a run with no tolerance gets no further."""
    image = CAMERAMAN[::2, ::2]
    result = LocalContrast(4, weight=100).solve(image)
    long_run = LocalContrast(4, weight=100, tol=0, max_iter=1000).solve(image)
    assert result.converged and psnr(result.image, long_run.image, 1) > 40
    assert result.history[-1] < 0.05  # the input's energy is weight × (1 − contrast)², or 900


@pytest.mark.parametrize(("smoothing", "exponent"), [(0.1, 1.2), (1, 2), (5, 1.2), (20, 1.2), (20, 2), (100, 0.5)])
def test_wls(smoothing, exponent):
    result = WLSDetail(0, smoothing, exponent, max_iter=3000).solve(CAMERAMAN)
    assert result.converged and psnr(result.image, wls_base(CAMERAMAN, smoothing, exponent), 1) > 50


@pytest.mark.parametrize(
    "solver",
    [LowLight(fidelity=0.02), LowLight(fidelity=2), LowLight(contrast=8), LowLight(2), L1Poisson(0.3), L1Poisson(5)],
    ids=repr,
)
def test_total_variation(solver):
    result, decibels = distance(replace(solver, saturation=None), CAMERAMAN, 2000)
    assert result.converged and decibels > 40


# At its default fidelity, L1Poisson would return this image as it is, with no error to estimate.
@pytest.mark.parametrize("solver", [LowLight(saturation=None), L1Poisson(1, saturation=None)], ids=["low-light", "l1"])
def test_the_estimate_of_the_error_on_a_large_image(astronaut, solver):
    """A small one takes a fixed number of iterations, which would hide a broken estimate."""
    image = np.tile(astronaut[..., 0], (4, 4)) / np.float32(255)
    result, decibels = distance(solver, image, 300)
    assert result.converged and decibels > 40
    true_error = 10 ** (-decibels / 20)
    assert true_error < 2 * result.history[-1]


def test_perceptual_settles(photo):
    settled = Perceptual(iterations=150)(photo)
    assert psnr(Perceptual(iterations=3)(photo), settled) < 35
    assert psnr(Perceptual(iterations=15)(photo), settled) > 48
