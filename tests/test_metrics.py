import numpy as np
import pytest
import skimage.color
import skimage.metrics

import fastenh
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
    de = 1 / (1 + 1)
    cm = 1 / (1 + (1 - edge_contrast(after)) / (1 - edge_contrast(before)))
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
    u = photo[:20, :24].mean(axis=2).ravel() / 255
    valid = rng.random(480) > 0.4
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


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("shape", [(11, 11), (300, 509)])
def test_ssim_and_ciede2000_are_scikit_images(astronaut, rng, shape, channels):
    image = astronaut[: shape[0], : shape[1], :channels]
    options = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": 255, "channel_axis": 2}
    for other in image // 7, image // 50 + 250, rng.integers(0, 256, image.shape, np.uint8), image:
        expected = skimage.metrics.structural_similarity(image, other, **options)
        assert metrics.ssim(image, other) == pytest.approx(expected, abs=1e-4) == metrics.ssim(image / 255, other)
        labs = (skimage.color.rgb2lab(each.repeat(3 // channels, axis=2)) for each in (image, other))
        assert metrics.ciede2000(image, other) == pytest.approx(skimage.color.deltaE_ciede2000(*labs).mean(), abs=0.01)


def test_new_measures_leave_out_masked_pixels(photo):
    mask = np.broadcast_to(np.arange(75) < 40, (60, 75))
    other = fastenh.enhance(photo)
    for measure in metrics.ssim, metrics.ciede2000, lambda _, image, **layout: metrics.eme(image, **layout):
        assert measure(photo, other, mask=mask) == pytest.approx(measure(photo[:, :40], other[:, :40]))


def test_loe_against_all_pairs(photo):
    before = photo[:40, :50]
    after = fastenh.enhance(photo[:40, :50], "clahe")
    old, new = (np.greater_equal.outer(*[image.max(axis=2).ravel()] * 2) for image in (before, after))
    assert metrics.loe(before, after) == pytest.approx((old ^ new).sum(axis=1).mean())
    assert metrics.loe(*(image[:50, :50].repeat(3, 0).repeat(3, 1) for image in (photo, 255 - photo))) > 2000


def test_eme_of_known_blocks():
    image = np.zeros((9, 17), np.uint8)
    image[0, 0] = 99
    image[8, 16] = 255
    assert metrics.eme(image) == pytest.approx(20)


def test_cm_n_with_the_reading_that_fits_liu(data):
    plane = fastenh.io.read(data / "classic/plane.tiff").pixels
    assert metrics.cm_n(plane, fastenh.Equalize()(plane), window=7, exponent=0.5) == pytest.approx(0.5538, abs=3e-4)
