"""The printed algorithms follow their naive twins step by step, and do what the papers prove."""

import dataclasses
import pickle

import numpy as np
import pytest
import skimage.data
from numpy.testing import assert_allclose

import fastenh
from fastenh import papers
from fastenh._kernels.order.variational import restoring_offsets

from .naive import contrast, gradient_domain
from .naive import papers as naive
from .support import psnr

PHOTO = skimage.data.astronaut()[:450:7, ::6]
FLOATS = PHOTO / 255 * 0.7 + 0.1
SIGMA = 0.05 * min(PHOTO.shape[:2])
SOLVERS = [
    papers.ProjectedGradient(max_iter=3),
    papers.PrimalDual(max_iter=3),
    papers.ClosedForm(1.2),
    papers.AugmentedLagrangian(),
    papers.SplitBregman(max_iter=3),
    papers.InColorSpace(papers.SplitBregman(max_iter=3), "lab"),
]


def steps_of(solver, image, **layout):
    steps = []
    result = solver.solve(image, callback=steps.append, **layout)
    assert np.array_equal(steps[-1].image, result.image)
    assert result.history == tuple(step.value for step in steps)
    return steps


def follows(steps, twin, distance, share):
    for step, (image, energy) in zip(steps, twin, strict=False):
        assert_allclose(step.image, image, atol=distance)
        assert step.value == pytest.approx(energy, rel=share)


def test_projected_gradient():
    gray = FLOATS[..., 1]
    solver = papers.ProjectedGradient(2, weight=20, step=2e-6, max_iter=8)
    steps = steps_of(solver, gray)
    assert len(steps) == 8
    assert abs(steps[-1].image - gray).max() > 0.05
    follows(steps, naive.projected_gradient(gray, SIGMA, 2, 20, 2e-6), 1e-3, 0.01)


def test_the_energy_falls_for_a_short_step_and_a_long_one_is_reported():
    result = papers.ProjectedGradient().solve(skimage.data.camera())
    assert result.converged
    assert result.history[-1] < result.history[0] / 100
    assert not papers.ProjectedGradient(1.3, step=1e-4).solve(skimage.data.coins()).converged
    with pytest.raises(ValueError, match="diverges"):
        papers.PrimalDual(step=1.0).solve(PHOTO)


@pytest.mark.parametrize(("step", "dual_step", "weight"), [(5e-9, 5e-5, 100), (1e-3, 5, 0.1)])
def test_primal_dual(step, dual_step, weight):
    image = PHOTO / 255
    steps = steps_of(papers.PrimalDual(2, 0.05, weight, step, dual_step, max_iter=8), image)
    follows(steps, naive.primal_dual(image, SIGMA, 2, step, dual_step, weight), 1e-3, 0.005)


@pytest.mark.parametrize("scale", [0.1, 2, None])
@pytest.mark.parametrize("levels", [5, 1e6])
def test_closed_form(scale, levels):
    gray = np.rint(levels * (0.3 + 0.4 * np.random.default_rng(0).random((17, 22)))) / levels
    weights = 1 / gray.size if scale is None else contrast.gaussian_weights(gray.shape, scale * 17)
    follows(
        steps_of(papers.ClosedForm(1.5, 0.1, scale), gray), [naive.closed_form(gray, weights, 1.5, 0.1)], 1e-5, 1e-4
    )


def test_pierres_example_1():
    step = np.array([[0.25] * 3 + [0.75] * 3])
    assert_allclose(papers.ClosedForm(1.5, 1e6, None)(step), [[0.125] * 3 + [0.875] * 3], atol=1e-5)
    assert not papers.ClosedForm(3, 1e6, None).solve(step).converged


@pytest.mark.parametrize("boundary", ["periodic", "mirror"])
@pytest.mark.parametrize("parameters", [{}, {"eta": 150, "beta": 90}, {"alpha": 1}, {"alpha": -0.5}])
def test_augmented_lagrangian(boundary, parameters):
    gray = skimage.data.camera()[:401, :400] / 255
    steps = steps_of(papers.AugmentedLagrangian(boundary=boundary, tol=0, max_iter=3, **parameters), gray)
    for count, step in enumerate(steps, 1):
        twin = gradient_domain.gradient_fidelity(gray, periodic=boundary == "periodic", max_iter=count, **parameters)
        assert psnr(step.image, twin[0].clip(0, 1), 1) > 65
        assert step.value == pytest.approx(twin[1][-1] * gray.size, rel=2e-3)


def test_one_stop_rule_serves_all_channels():
    steps = steps_of(papers.AugmentedLagrangian(), FLOATS * 0.3 + 0.35)
    images = [step.image for step in steps[-3:]]
    changes = np.linalg.norm(np.diff(images, axis=0).reshape(2, -1), axis=1) / np.linalg.norm(images[-1])
    assert changes[0] > 1e-3 >= changes[1]


@pytest.mark.parametrize("sweep", ["gauss-seidel", "jacobi"])
@pytest.mark.parametrize("image", [PHOTO, PHOTO[:1], PHOTO[:9, :2]])
def test_split_bregman(sweep, image):
    solver = dataclasses.replace(papers.SplitBregman(saturation=None, tol=0, max_iter=12), sweep=sweep)
    steps = steps_of(solver, image / 255)
    delta = 0.5 if sweep == "jacobi" else 0.005
    twins = (naive.split_bregman(image, channel, sweep == "jacobi", delta=delta) for channel in range(3))
    channels = zip(*twins, strict=True)
    twin = ((np.dstack([v for v, _ in each]) / 255, sum(energy for _, energy in each)) for each in channels)
    follows(steps, twin, 1e-4, 1e-3)


@pytest.mark.parametrize("sweep", ["gauss-seidel", "jacobi"])
def test_split_bregman_reaches_what_low_light_does(sweep):
    dark = PHOTO // 3
    assert psnr(papers.SplitBregman(sweep=sweep)(dark), fastenh.LowLight(tol=1e-3)(dark)) > 38


def test_cumulative_equalize():
    expected = np.dstack([naive.cumulative_equalize(PHOTO[..., channel]) for channel in range(3)])
    assert_allclose(papers.CumulativeEqualize()(PHOTO), 255 * expected, atol=0.5)
    assert_allclose(papers.CumulativeEqualize()(FLOATS), expected, atol=1e-6)


@pytest.mark.parametrize("space", ["lab", "ycbcr", "hsi", "hsv"])
def test_in_color_space(space):
    curve = fastenh.ToneCurve(0, 0.8, 0.8)
    expected = naive.in_color_space(FLOATS, curve, space)
    assert_allclose(papers.InColorSpace(curve, space)(FLOATS), expected, atol=1e-3)
    assert np.array_equal(papers.InColorSpace(curve, space)(PHOTO[..., 0]), curve(PHOTO[..., 0]))


def test_hsi_clips_the_share_that_leaves_the_gamut():
    curve = fastenh.ToneCurve(0, 0.9, 0.6)
    share = fastenh.color.gamut_shares(FLOATS, curve(FLOATS.mean(axis=2))).upper
    assert share > 0.05
    assert np.mean(papers.InColorSpace(curve, "hsi")(FLOATS).max(axis=2) == 1) == pytest.approx(share, abs=1e-3)


@pytest.mark.parametrize("parameters", [(0.01, 0.01, 0.1), (0.05, 0.3, 0.08)])
def test_chans_values_are_distinct_and_near(parameters):
    gray = skimage.data.camera()[200:300, 150:270]
    restored = papers.restore(gray, *parameters)
    assert len(np.unique(restored)) == gray.size
    assert abs(restored - gray).max() < 0.5
    assert abs(naive.restoration_slope(restored, gray, *parameters)).max() < 5e-3


def test_restoration_step_by_step():
    gray = PHOTO[..., 1].astype(float)
    for count, expected in zip(range(1, 9), naive.restoration(gray, 0.02, 0.05, 0.1), strict=False):
        assert_allclose(gray + restoring_offsets(gray, 1, (0.02, 0.05), 0.1, count)[0], expected, atol=1e-9)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_closed_form_keeps_the_ties_of_floats(dtype):
    assert_allclose(255 * papers.ClosedForm()((PHOTO / 255).astype(dtype)), papers.ClosedForm()(PHOTO), atol=0.51)


def test_all_parameters_may_be_given_in_their_order():
    assert papers.AugmentedLagrangian(100, 0, 0.3, 100, "periodic", 1e-3, 50) == papers.AugmentedLagrangian()
    assert papers.ProjectedGradient(2, 0.05, 5, 1e-6, 20) == papers.ProjectedGradient()


@pytest.mark.parametrize("solver", SOLVERS, ids=repr)
def test_they_are_solvers_like_any_other(solver):
    stored = pickle.dumps(solver)
    assert pickle.loads(stored) == solver
    assert b"papers._" not in stored
    deep = np.dstack([PHOTO, np.full(PHOTO.shape[:2], 9)]).astype(np.uint16).transpose(2, 0, 1) * 16
    iterate = steps_of(solver, deep, channel_axis=0, value_range=(0, 4080))[0].image
    assert (iterate.shape, iterate.dtype) == (deep.shape, deep.dtype)
    assert psnr(steps_of(solver, PHOTO)[0].image, iterate[:3].transpose(1, 2, 0) / 16) > 45
    mask = np.tri(*PHOTO.shape[:2], dtype=bool)
    assert np.array_equal(solver(PHOTO, mask=mask)[~mask], PHOTO[~mask])
    assert solver(PHOTO[:1, :2]).shape == (1, 2, 3)
