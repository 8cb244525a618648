import numpy as np
import pytest

from fastenh import Equalize, GradientFidelity, metrics

from .naive.baselines import edge_contrast
from .naive.contrast import bernstein, gaussian_weights
from .support import load, psnr


@pytest.mark.parametrize(("name", "ambe", "de"), [("plane.tiff", 0.0262, 0.4923), ("cameraman256.png", 0.0902, 0.4460)])
def test_check_values(data, name, ambe, de):
    gray = load(data / "classic" / name)[..., 0]
    assert metrics.ambe_n(gray, Equalize()(gray)) == pytest.approx(ambe, abs=1e-4)
    assert metrics.de_n(gray, Equalize()(gray)) == pytest.approx(de, abs=1e-4)


def test_formulas(rng):
    before, after = rng.integers(90, 154, (2, 400, 400), np.uint8)
    after = (after - 90) * 2 + 1
    de, cm = 1 / (1 + 1), 1 / (1 + (1 - edge_contrast(after)) / (1 - edge_contrast(before)))
    assert metrics.ambe_n(before, after) == pytest.approx(1 / (1 + abs(after.mean() - before.mean())))
    assert metrics.de_n(before, before // 4) == pytest.approx(1 / (1 + np.log(256 / 16.7) / np.log(4)), abs=0.002)
    assert metrics.cm_n(before, after) == pytest.approx(cm)
    assert metrics.decm_n(before, after) == pytest.approx(2 / (1 / de + 1 / cm), abs=1e-4)
    assert metrics.psnr(before, after / 255) == pytest.approx(psnr(before, after))


@pytest.mark.parametrize("image", [np.zeros((4, 4), np.uint8), np.arange(256, dtype=np.uint8).reshape(16, 16)])
def test_no_change(image):
    measures = metrics.ambe_n, metrics.de_n, metrics.cm_n, metrics.decm_n, metrics.psnr, metrics.hue_error
    assert [measure(image, image) for measure in measures] == [1, 0.5, 0.5, 0.5, np.inf, 0]


def test_hue_error(photo):
    assert metrics.hue_error(photo, np.roll(photo, 1, axis=2)) == pytest.approx(120)
    assert metrics.hue_error(photo, photo / 510 + 0.2) < 1e-6


def test_invalid_pixels_and_mismatches(photo):
    other = photo / 255
    other[0, 0] = np.nan
    assert metrics.psnr(photo, other) == np.inf and metrics.ambe_n(photo, other) == 1
    with pytest.raises(ValueError, match="alike in size"):
        metrics.psnr(photo, photo[1:])


def test_search_picks_the_best_decm(photo):
    best = GradientFidelity(epsilon=0.2).search(photo, [1, 100], [0.5, 0])
    scores = [metrics.decm_n(photo, GradientFidelity(eta, alpha, 0.2)(photo)) for eta in (1, 100) for alpha in (0.5, 0)]
    assert metrics.decm_n(photo, best(photo)) == max(scores) > min(scores)


@pytest.mark.parametrize("degree", [9, None])
def test_local_contrast_is_a_mean_over_valid_pairs(photo, rng, degree):
    u, valid = photo[:20, :24].mean(axis=2).ravel() / 255, rng.random(480) > 0.4
    weights = gaussian_weights((20, 24), 4).reshape(480, 480)[np.ix_(valid, valid)]
    size = abs if degree is None else bernstein(9).integ()
    expected = (weights * size(np.subtract.outer(u[valid], u[valid]))).sum() / weights.sum()
    assert metrics.local_contrast(photo[:20, :24], 0.2, degree, mask=valid.reshape(20, 24)) == pytest.approx(
        expected, rel=2e-3
    )


def test_cm_n_sees_no_stand_in(photo):
    """Columns between masked ones have no neighbourhood, and so no contrast, whatever is mirrored beside them."""
    valid = np.broadcast_to(np.arange(75) % 3 == 1, photo.shape[:2])
    assert metrics.cm_n(photo, 255 - photo, mask=valid) == 0.5 != metrics.cm_n(photo, 255 - photo)
