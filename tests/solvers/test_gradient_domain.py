import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastenh import GradientFidelity, L1Poisson, LowLight, ScreenedPoisson, WLSDetail, metrics

from ..naive import convex
from ..naive import gradient_domain as naive
from ..naive.contrast import balance
from ..support import psnr


@pytest.mark.parametrize("scale", [0.001, 0.2, 100])
@pytest.mark.parametrize("shape", [(1, 40), (40, 1), (97, 131), (600, 2100)])
def test_screened_poisson_is_the_dct_solution(astronaut, shape, scale):
    f = np.tile(astronaut[..., 0], (2, 5))[: shape[0], : shape[1]] / 255
    expected = naive.screened_poisson(f, scale)
    assert_allclose(ScreenedPoisson(scale, None)(f), expected.clip(0, 1), atol=1e-5)
    if scale > 0.1:
        assert_allclose(ScreenedPoisson(scale, 0.02)(f), balance(expected, 0.02), atol=1e-4)


def test_low_light_reaches_the_minimiser(astronaut):
    image = astronaut[:288, 64:448] // 2
    g, h = naive.low_light_terms(image, 1)
    best = naive.split_bregman(g, h, 0.15 / 288, iterations=900)
    for options, least in ({}, 40), ({"tol": 0.001}, 55):
        result = LowLight(saturation=None, **options).solve(image / 255)
        assert result.converged and psnr(result.image[..., 1] * 255, best) > least
    assert result.iterations > LowLight(saturation=None, tol=0.004).solve(image / 255).iterations


def test_l1_poisson_reaches_the_minimiser(astronaut):
    f = astronaut[:289, :383, 0].astype(float)
    best = naive.split_bregman(f.mean(), f, 0.15 / 289, (-np.inf, np.inf), 300, delta=0).clip(0, 255)
    for options, least in ({}, 40), ({"tol": 0.0005}, 55):
        result = L1Poisson(saturation=None, **options).solve(f / 255)
        assert result.converged and psnr(result.image * 255, best) > least


def test_swaths_and_seams_give_the_same_iterates_as_one_sweep(astronaut, monkeypatch):
    solver = LowLight(saturation=None, max_iter=8)
    f = astronaut[..., 0] / 255
    in_swaths = solver(f)
    monkeypatch.setattr("fastenh._kernels.gradient.bregman._LEAST_SWATH_PIXELS", 1 << 30)
    assert_allclose(solver(f), in_swaths, atol=1e-4)


@pytest.mark.parametrize("bounded", [True, False])
def test_energy_matches_a_convex_solver(astronaut, bounded):
    options = {"fidelity": 0.5, "saturation": None, "tol": 1e-6}
    image = astronaut[::32, ::40, :1]
    if bounded:
        f = image[..., 0].astype(float)
        g, h = naive.low_light_terms(image, 0, width=0.1)
        solver = LowLight(blur=0.1, **options)
    else:
        f = (image[..., 0] // 3 + 80).astype(float)
        g = np.full_like(f, f.mean())
        h = f
        solver = L1Poisson(**options)
    u = solver(f / 255) * 255
    best = convex.adaptive_model(g, h, 0.5 / 13, bounded)
    assert naive.energy(u, g, h, 0.5 / 13) == pytest.approx(naive.energy(best, g, h, 0.5 / 13), rel=1e-4)


def test_low_light_on_the_intensity_keeps_hue(astronaut):
    image = astronaut[:288, 64:448] / 512
    result = LowLight(color="multiplicative", saturation=None)(image)
    gray = image.mean(axis=2, keepdims=True)
    assert metrics.hue_error(image, result) < 0.01 < 3 < metrics.hue_error(image, LowLight()(image))
    assert_allclose(LowLight(color="additive")(gray.repeat(3, axis=2))[..., :1], LowLight()(gray), atol=2e-3)


def test_dim_pixels_go_by_the_brightest_channel():
    assert_array_equal(LowLight().dim(np.uint8([[(25, 25, 200), (90, 90, 90), (0, 0, 0)]])), [[False, True, True]])


@pytest.mark.parametrize("solver", [LowLight, L1Poisson, GradientFidelity, WLSDetail])
def test_stopping_short_shows(photo, solver):
    result = solver(tol=1e-9, max_iter=3).solve(photo)
    assert (result.converged, result.iterations) == (False, 3)


@pytest.mark.parametrize("boundary", ["mirror", "periodic"])
@pytest.mark.parametrize(("eta", "alpha"), [(100, 0), (5, 0.5), (5000, -0.5), (0, 0)])
@pytest.mark.parametrize("shape", [(401, 400), (1, 30), (30, 1)])
def test_gradient_fidelity_follows_its_formulas(astronaut, shape, eta, alpha, boundary):
    f = astronaut[: shape[0], : shape[1], 1] / 255
    result = GradientFidelity(eta, alpha, boundary=boundary, tol=1e-9, max_iter=4).solve(f)
    expected, history = naive.fixed_point(f, eta, alpha, periodic=boundary == "periodic", solves=result.iterations)
    assert psnr(result.image, expected.clip(0, 1), 1) > 60
    assert_allclose(result.history, history, rtol=2e-2, atol=1e-9)


@pytest.mark.parametrize(("eta", "alpha"), [(100, 0), (5, 0), (5000, 0), (100, 0.5), (20, -0.5)])
def test_few_solves_reach_the_result_of_the_papers_iteration(astronaut, eta, alpha):
    f = astronaut[:200, 100:340, 1] / 255
    result = GradientFidelity(eta, alpha).solve(f)
    expected, _ = naive.gradient_fidelity(f, eta, alpha, beta=max(eta, 20), tol=1e-5, max_iter=200)
    assert result.converged and result.iterations <= 3
    assert psnr(result.image, expected.clip(0, 1), 1) > 50


def distances_to(edge):
    y, x = np.indices((1500, 2000))
    return {"straight": x - 1003, "slanted": x - 1000 + 0.37 * (y - 750), "round": np.hypot(x - 990, y - 760) - 450}[
        edge
    ]


@pytest.mark.parametrize("edge", ["straight", "slanted", "round"])
@pytest.mark.parametrize("noise", [0, 2])
def test_l1_poisson_leaves_no_halo(edge, noise, rng):
    distance = distances_to(edge)
    grain = np.rint(rng.normal(0, noise, distance.shape))
    image = np.uint8(np.rint(200 - 160 * (distance + 0.5).clip(0, 1)) + grain)
    result = L1Poisson(saturation=None)(image) - grain
    inner = np.s_[200:-200]  # the model itself bends a slanted edge where it meets the border
    for side in distance[inner] < -1, distance[inner] > 1:
        values = result[inner][side]
        assert abs(values - np.median(values)).max() <= 4


def test_l1_poisson_refines_its_grid_where_the_cartoon_is_busy():
    y, x = np.indices((400, 400))
    bricks = np.where(np.sin(x / 14) * np.sin(y / 14 + x / 50) > 0, 0.9, 0.1) * (0.6 + 0.4 * np.sin(x + y / 3) ** 2)
    result = L1Poisson(0.5, None).solve(bricks)
    assert result.converged
    assert psnr(result.image, L1Poisson(0.5, None, tol=0.0005)(bricks), 1) > 40


def test_long_solves_stay_at_rest(astronaut):
    """Corrections from the cells, which come only at every second sweep, must not build up a swing."""
    f = np.tile(astronaut[::2, :, 0], (2, 4)) / np.float32(512)
    history = LowLight(tol=0, max_iter=400).solve(f).history
    assert max(history[300:]) < history[50] / 1.5


def test_wls_layers_and_combinations(astronaut):
    f = astronaut[:400:2, :502:2, 0] / 255
    base, detail = WLSDetail().layers(f)
    exact = naive.wls_base(f)
    assert psnr(base, exact, 1) > 50
    assert_allclose(base + detail, f, atol=1e-6)
    assert psnr(WLSDetail(3)(f), (exact + 3 * (f - exact)).clip(0, 1), 1) > 45
    expected = naive.gradient_fidelity(exact)[0] + 2 * (f - exact)
    assert psnr(WLSDetail(combine="base")(f), expected.clip(0, 1), 1) > 45
    assert_allclose(WLSDetail(combine="before")(f), WLSDetail()(GradientFidelity()(f)), atol=1e-6)
    varied = WLSDetail(combine="before", eta=20, alpha=0.5)(f)
    assert_allclose(varied, WLSDetail()(GradientFidelity(20, 0.5)(f)), atol=1e-6)


def test_an_edge_aware_gain_leaves_no_halo():
    skyline = np.full((240, 320), 200, np.uint8)
    skyline[120:] = 30
    blurred, edge_aware = (LowLight(saturation=None, gain=gain)(skyline) for gain in ("blurred", "edge-aware"))
    assert np.ptp(blurred[:120]) > 10
    assert max(np.ptp(edge_aware[:120]), np.ptp(edge_aware[120:])) <= 3
    assert edge_aware[120:].mean() > 80


def test_an_edge_aware_gain_keeps_a_smooth_sky_in_order():
    sky = np.tile(np.linspace(0.05, 0.45, 300), (200, 1))
    blurred, edge_aware = (LowLight(saturation=None, gain=gain)(sky)[100] for gain in ("blurred", "edge-aware"))
    assert (np.maximum.accumulate(blurred) - blurred).max() > 0.1
    assert (np.maximum.accumulate(edge_aware) - edge_aware).max() < 0.02
