"""`converged` against a long run, over the parameters that the papers use."""

from dataclasses import replace

import numpy as np
import pytest
import skimage.data

from fastenh import GradientFidelity, JointColor, L1Poisson, LocalContrast, LowLight, Perceptual, WLSDetail

from ..naive.gradient_domain import wls_base
from ..support import psnr

CAMERAMAN = skimage.data.camera()[::2, ::2] / 255


def distance(solver, image, iterations):
    """The result, and its dB from a long run."""
    result = solver.solve(image)
    return result, psnr(result.image, replace(solver, tol=0, max_iter=iterations)(image), 1)


@pytest.mark.parametrize("alpha", [0.5, 0, -0.5])
@pytest.mark.parametrize("eta", [1, 5, 20, 100, 200, 500, 5000])
def test_gradient_fidelity(eta, alpha):
    result, decibels = distance(GradientFidelity(eta, alpha), CAMERAMAN, 200)
    assert result.converged or alpha < 0 or eta < 5
    assert decibels > 50 or not result.converged


def test_search_prefers_what_converges():
    assert not GradientFidelity(5000, -0.5).solve(CAMERAMAN).converged
    for other in 0, 0.5:
        assert GradientFidelity().search(CAMERAMAN, [5000], [-0.5, other]).alpha == other


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fidelity": 2000},
        {"fidelity": 10},
        {"denoise": 4},
        {"contrast": 4},
        {"weight": 100},
        {"contrast": 4, "weight": 100},
    ],
    ids=str,
)
def test_joint_color(astronaut, rng, options):
    image = (astronaut[50:210, 150:310] / 255 + rng.normal(0, 0.04, (160, 160, 3))).clip(0, 1)
    result, decibels = distance(JointColor(**options), image, 1500)
    assert decibels > 40 if result.converged else len(options) == 2


@pytest.mark.parametrize(("contrast", "weight"), [(1.5, 10), (2, 1), (2, 100), (4, 100)])
def test_local_contrast_with_a_weight(contrast, weight):
    result, decibels = distance(LocalContrast(contrast, weight=weight), CAMERAMAN[::2, ::2], 1000)
    assert decibels > 40 if result.converged else contrast == 4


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


@pytest.mark.parametrize("method", [LowLight, L1Poisson])
def test_the_estimate_of_the_error_on_a_large_image(astronaut, method):
    """A small one takes a fixed number of iterations, which would hide a broken estimate."""
    image = np.tile(astronaut[..., 0], (4, 4)) / np.float32(255)
    result, decibels = distance(method(saturation=None), image, 300)
    assert result.converged and decibels > 40 and 10 ** (-decibels / 20) < 2 * result.history[-1]


def test_perceptual_settles(photo):
    early, usual, late = (Perceptual(iterations=count)(photo) for count in (3, 15, 150))
    assert psnr(early, late) < 35 < 48 < psnr(usual, late)
