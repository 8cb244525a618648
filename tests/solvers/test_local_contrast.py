import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastenh import LocalContrast, color, metrics

from ..naive import contrast as naive
from ..support import psnr


@pytest.mark.parametrize("contrast", [1.1, 2, 4])
@pytest.mark.parametrize("stride", [1, 9])
def test_reaches_the_ratio(astronaut, contrast, stride):
    image = astronaut[::stride, ::stride] // 2 + 50
    result = LocalContrast(contrast).solve(image)
    assert result.converged
    assert metrics.local_contrast(result.image) / metrics.local_contrast(image) == pytest.approx(contrast, rel=0.01)


def faint_with_outliers(photo, base, amplitude):
    image = base + amplitude * photo.mean(axis=2) / 255
    image[5, 5] = 1
    image[-5, -5] = 0
    return np.round(image * 65535).astype(np.uint16)


@pytest.mark.parametrize("base", [0, 0.01, 0.35])
@pytest.mark.parametrize("amplitude", [0.1, 0.03, 0.01])
def test_outliers_do_not_change_the_ratio_of_a_faint_picture(astronaut, base, amplitude):
    image = faint_with_outliers(astronaut.repeat(2, axis=0).repeat(2, axis=1), base, amplitude)
    result = LocalContrast().solve(image)
    assert result.converged
    assert metrics.local_contrast(result.image) / metrics.local_contrast(image) == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize(("zoom", "amplitude"), [(2, 0.03), (4, 0.006)], ids=["one grid", "a finer grid to spare"])
def test_a_faint_stack_with_outliers_reaches_the_ratio(astronaut, zoom, amplitude):
    image = faint_with_outliers(astronaut.repeat(zoom, axis=0).repeat(zoom, axis=1), 0.01, amplitude)
    first, _ = LocalContrast().batch([image, image], shared=True)
    assert metrics.local_contrast(first) / metrics.local_contrast(image) == pytest.approx(2, rel=0.03)


def test_a_black_and_a_white_speck_on_a_blank_cannot_reach_the_ratio():
    image = np.full((1200, 1600), 90, np.uint8)
    image[50, 50] = 255
    image[500, 500] = 0
    assert not LocalContrast().solve(image).converged


def test_follows_the_papers_tiny_steps(photo):
    u = photo[..., 0] / 255
    assert psnr(LocalContrast(2)(u), naive.descent(u, 3, 2), 1) > 45


def test_enlarged_image_gives_the_enlarged_result(astronaut):
    def enlarge(image):
        return image.repeat(5, axis=0).repeat(5, axis=1)

    small = astronaut[::4, ::4]
    assert psnr(LocalContrast()(enlarge(small)), enlarge(LocalContrast()(small))) > 40


def test_two_steps_keep_the_hue(photo):
    image = photo / 255
    result = LocalContrast()(image)
    assert_allclose(result, color.assign(image, LocalContrast()(image.mean(-1))), atol=1e-5)


def test_says_when_the_contrast_is_out_of_reach():
    board = (np.indices((32, 32)).sum(0) % 2 * 250).astype(np.uint8)
    result = LocalContrast(3).solve(board)
    assert not result.converged and result.iterations < 10


@pytest.mark.parametrize("weight", [0.001, 0.1, 100])
def test_with_a_weight_the_energy_falls_to_a_critical_point(photo, weight):
    u0 = photo[..., 0] / 255
    p = naive.bernstein(9)
    result = LocalContrast(2, weight=weight).solve(u0)
    assert result.converged and (np.diff([weight, *result.history]) <= 0).all()
    u = result.image
    start = naive.convolved(u0, 3, p.integ()).mean()
    miss = naive.convolved(u, 3, p.integ()).mean() / start - 2
    assert result.history[-1] == pytest.approx(np.mean((u - u0) ** 2) + weight * miss**2, rel=0.01)
    push = naive.convolved(u, 3, p)
    assert psnr(u, (u0 + np.sum((u - u0) * push) / np.sum(push**2) * push).clip(0, 1), 1) > 50
    if weight < 1:
        assert psnr(u, (u0 - weight * miss / start * 2 * push).clip(0, 1), 1) > 50


def test_example_1_the_step_grows_and_keeps_its_shape():
    u = LocalContrast(1.5, scale=1000)(np.array([[0.25] * 3 + [0.75] * 3]))[0]
    assert_allclose(u, [u[0]] * 3 + [1 - u[0]] * 3, atol=1e-6)
    measure = naive.bernstein(9).integ()
    assert measure(u[3] - u[0]) / measure(0.5) == pytest.approx(1.5, rel=0.005)


def test_example_2_contours_sharpen_within_the_kernels_reach():
    u0 = np.repeat([[0, 0.5, 1]], 100, axis=1)
    u = LocalContrast(1.3, scale=7)(u0)[0]
    assert u[100] > 0.55 and u[199] < 0.45 and (np.diff(u[100:200]) <= 1e-4).all()
    assert_allclose(np.r_[u[:100], u[140:160], u[200:]], np.r_[u0[0, :100], u0[0, 140:160], u0[0, 200:]], atol=1e-4)


def test_theorem_1_for_a_fixed_order(rng):
    """C is linear in u while the order stands, with V twice the printed sum."""
    u0 = rng.permutation(np.linspace(0.3, 0.7, 12)).reshape(3, 4)
    v = 2 * naive.pairwise(u0, naive.gaussian_weights(u0.shape, 1.5), np.sign)
    for u in u0, u0**2, u0 + rng.uniform(0, 0.03, u0.shape):
        assert metrics.local_contrast(u, 0.5, degree=None) == pytest.approx((v * u).mean(), rel=1e-3)


def test_theorem_1_gives_the_solvers_minimiser_for_two_levels():
    u0 = np.array([[0.4] * 3 + [0.6] * 3])
    weight = 0.05
    p = naive.bernstein(9)
    u = LocalContrast(2, scale=1000, weight=weight, tol=1e-4)(u0)
    signs = np.sign(u0 - 0.5)
    gaps = np.linspace(0.2, 0.4, 20001)
    best = gaps[np.argmin((gaps - 0.2) ** 2 / 4 + weight * (p.integ()(gaps) / p.integ()(0.2) - 2) ** 2)]
    assert_allclose(u, 0.5 + signs * best / 2, atol=1e-4)
