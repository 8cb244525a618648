import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastenh import JointColor, LocalContrast, color, metrics

from ..naive import contrast, convex
from ..support import load, psnr


def noisy(image, rng):
    return np.rint(image + rng.normal(0, 10, image.shape)).clip(0, 255).astype(np.uint8)


def test_comes_closer_to_the_clean_result_on_kodak(data, rng):
    gains = []
    for clean in map(load, sorted(data.glob("kodak/*.png"))):
        goal = LocalContrast(2)(clean)
        image = noisy(clean, rng)
        result = JointColor(2)(image)
        gains.append(psnr(result, goal) - psnr(LocalContrast(2)(image), goal))
        assert np.ptp(result, axis=-1).mean() > 0.95 * np.ptp(goal, axis=-1).mean()
    assert np.mean(gains) >= 2.5


@pytest.mark.parametrize("factor", [1, 2, 3])
@pytest.mark.parametrize("denoise", [0, 1, 2])
def test_reaches_the_ratio(photo, rng, factor, denoise):
    image = noisy(photo, rng)
    result = JointColor(factor, denoise=denoise).solve(image)
    assert result.converged
    assert metrics.local_contrast(result.image) / metrics.local_contrast(image) == pytest.approx(factor, rel=0.01)


def test_with_a_weight_it_is_a_critical_point_of_the_papers_model(photo, rng):
    """At one, u minimises the convex model whose contrast term is linearised at u."""
    image = noisy(photo[10:26, 20:38], rng).clip(1) / 255
    p = contrast.bernstein(9)
    solver = JointColor(1.5, scale=0.2, weight=1, tol=1e-6, max_iter=5000)
    u = solver(image)
    start, end = (contrast.convolved(x.mean(-1), 3.2, p.integ()).mean() for x in (image, u))
    force = solver.weight * (1.5 - end / start) / start / solver.fidelity
    target = image.mean(-1) + force * 2 * contrast.convolved(u.mean(-1), 3.2, p)
    assert (
        psnr(u, convex.color_model(image, target, solver.shift_weight, solver.hue_weight, 1, solver.fidelity), 1) > 55
    )


@pytest.mark.parametrize(("hue", "smoothing"), [(100, 0.01), (1, 0.001), (5, 0.1)])
def test_fitschens_model(photo, rng, hue, smoothing):
    image = noisy(photo[10:26, 20:38], rng).clip(1) / 255
    target = image.mean(-1) ** 0.3
    result = color.assign(image, target, "variational", hue_weight=hue, smoothing=smoothing)
    assert_allclose(result.mean(-1), target, atol=1e-12)
    assert psnr(result, convex.color_model(image, target, 1, hue, smoothing), 1) > 50


def test_fitschens_model_tends_to_the_multiplicative_one(astronaut):
    image = astronaut[::8, ::8] / 255
    target = image.mean(-1) ** 0.5
    result = color.assign(image, target, "variational", hue_weight=1e5, smoothing=1e-6)
    assert psnr(result, color.assign(image, target), 1) > 55
