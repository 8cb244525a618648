import numpy as np
import pytest

import fastenh
from fastenh import ACE, Perceptual, Retinex

from ..naive import contrast as naive
from ..support import psnr


@pytest.mark.parametrize("polynomial", ["bernstein", "chebyshev"])
def test_perceptual(astronaut, polynomial):
    u = astronaut[::4, ::4, 0] / 255
    expected = naive.perceptual(u, 0.2 * 128, 1, 2, 0.15, 6, polynomial == "chebyshev")
    assert psnr(Perceptual(iterations=6, polynomial=polynomial)(u), expected, 1) > 55


def test_perceptual_refuses_an_unstable_step():
    with pytest.raises(ValueError, match=r"step must be below .* 0\.1"):
        Perceptual(gray_world=8, fidelity=2)


@pytest.mark.parametrize(("kernel", "scale"), [("1/r", 0.1), ("gaussian", 0.05), ("gaussian", 0.2)])
@pytest.mark.parametrize(("top", "slope"), [(255, 5), (20, 5), (100, 20)])
def test_ace_is_near_the_exact_sum(astronaut, kernel, scale, top, slope):
    image = np.rint(astronaut[:402:3, ::3, 1] / 255 * top).astype(np.uint8)
    expected = naive.ace(image / 255, slope, scale * 134 if kernel == "gaussian" else None)
    assert psnr(ACE(slope, kernel, scale)(image), 255 * expected) > 52


def test_ace_on_a_dark_deep_picture(astronaut):
    image = astronaut[::4, ::4, 0] * np.uint16(3)
    assert psnr(ACE()(image) / 65535, naive.ace(image / 65535, 5), 1) > 52


def test_naive_ace_is_the_sum_over_pairs(rng):
    u = rng.random((4, 5))
    doubled = np.pad(u, [(0, 4), (0, 5)], "symmetric")
    y, x = np.indices((8, 10))
    sums = np.zeros_like(u)
    for i, j in np.ndindex(u.shape):
        distance = np.hypot(np.minimum(abs(y - i), 8 - abs(y - i)), np.minimum(abs(x - j), 10 - abs(x - j)))
        sums[i, j] = np.sum((5 * (u[i, j] - doubled)).clip(-1, 1) / distance.clip(0.1))
    assert psnr(ACE()(u), naive.balance(sums), 1) > 45
    np.testing.assert_allclose(naive.ace(u, 5), naive.balance(sums), atol=1e-12)


@pytest.mark.parametrize("scale", [0.01, 0.15])
def test_retinex(astronaut, scale):
    u = astronaut[..., 0] / 255
    assert psnr(Retinex(scale)(u), naive.retinex(u, scale * 512, 0.02), 1) > 55
    ratio = (u + 1 / 255) / (naive.blur(u, scale * 512) + 1 / 255)
    assert psnr(Retinex(scale, None)(u), (ratio / 2).clip(0, 1), 1) > 55


@pytest.mark.parametrize("kernel", ["1/r", "gaussian"])
@pytest.mark.parametrize("term", ["ratio", "log", "michelson"])
def test_weber_contrast_is_the_pairwise_sum(astronaut, term, kernel):
    u = astronaut[:400:13, :440:11, 0] // (1 if term == "log" else 3) / 255
    weights = naive.inverse_distance_weights(u.shape) if kernel == "1/r" else naive.gaussian_weights(u.shape, 3.1)
    expected, history = naive.weber(u, weights.reshape(u.size, -1), term)
    result = fastenh.WeberContrast(term, kernel).solve(u)
    assert result.converged and abs(result.iterations - len(history)) <= 1 and psnr(result.image, expected, 1) > 66


def test_weber_contrast_on_cells_is_near_that_on_pixels(astronaut, monkeypatch):
    image = astronaut[:400:2, :440:2, 0] // 2
    on_cells = fastenh.WeberContrast("log")(image)
    monkeypatch.setattr("fastenh._kernels.grid.responses._CELLS", 999)
    assert psnr(on_cells, fastenh.WeberContrast("log")(image)) > 48


@pytest.mark.parametrize(("name", "function"), [("sign", np.sign), ("sigmoid", np.tanh)])
def test_aces_other_functions(astronaut, name, function):
    for image in astronaut[::4, ::3, 0], astronaut[::4, ::3, 0] // 9:
        expected = 255 * naive.ace(image / 255, 5, function=function)
        assert psnr(fastenh.ACE(function=name)(image), expected) > 48
        assert psnr(fastenh.ACE(function=name)(image / 255) * 255, expected) > 48
