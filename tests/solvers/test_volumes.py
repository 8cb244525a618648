import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import fastenh
from fastenh import ACE, CLAHE, Auto, ColorBalance, Equalize, ExactHistogram, LocalContrast
from fastenh._interface import VOLUME_METHODS

from ..naive import volumes as naive
from ..support import psnr

SPACING = 2.5, 0.7, 1.0


def tissue(shape, seed=0, step=1):
    """Structures of two sizes under uneven light, in 8 bits."""
    rng = np.random.default_rng(seed)
    fine, coarse = (ndimage.gaussian_filter(rng.normal(size=shape), sigma) for sigma in (1, 5))
    light = np.linspace(-20, 20, shape[0])[:, None, None]
    return np.uint8((110 + 12 * fine / fine.std() + 14 * coarse / coarse.std() + light).clip(0, 255)) // step * step


@pytest.fixture(scope="module")
def volume():
    return tissue((18, 40, 33))


@pytest.mark.parametrize("grid", [(4, 3, 2), (8, 8), (2, 5, 30)])
def test_clahe_against_its_twin(volume, grid):
    assert_allclose(CLAHE(3, grid).volume(volume), naive.clahe(volume, 3, (*grid, 8)[2::-1]), atol=1.01)


@pytest.mark.parametrize("shape", [(12, 20, 24), (40, 64, 72), (2, 150, 200)])
@pytest.mark.parametrize("kernel", ["1/r", "gaussian"])
def test_ace_against_its_twin(shape, kernel):
    volume = tissue(shape, step=4)
    sigma = 0.3 * min(np.multiply(shape, SPACING)) if kernel == "gaussian" else None
    result = ACE(kernel=kernel, scale=0.3).volume(volume, SPACING)
    assert psnr(result, 255 * naive.ace(volume / 255, 5, SPACING, sigma)) > 50


def test_ace_weighs_only_the_valid_voxels():
    volume = tissue((30, 48, 50), step=4)
    mask = ndimage.gaussian_filter(volume, 3) > 108
    assert psnr(ACE().volume(volume, SPACING, mask=mask), 255 * naive.ace(volume / 255, 5, SPACING, valid=mask)) > 50


@pytest.mark.parametrize(
    ("shape", "scale", "contrast"), [((14, 30, 26), 0.1, 2), ((14, 30, 26), 0.1, 4), ((24, 100, 100), 0.2, 2)]
)
def test_local_contrast_against_its_twin(shape, scale, contrast):
    u = tissue(shape) / 255
    sigma = scale * min(np.multiply(shape, SPACING))
    result = LocalContrast(contrast, scale).volume(u, SPACING)
    reached = naive.local_contrast(result, sigma, SPACING) / naive.local_contrast(u, sigma, SPACING)
    assert reached == pytest.approx(contrast, rel=0.02)
    assert psnr(result, naive.descent(u, sigma, SPACING, contrast, step=0.04), 1) > 45


def test_local_contrast_with_a_weight_stops_between(volume):
    u = volume / 255
    result = LocalContrast(2, 0.1, weight=0.01).volume(u)
    assert 1.2 < naive.local_contrast(result, 1.8, (1, 1, 1)) / naive.local_contrast(u, 1.8, (1, 1, 1)) < 2


def test_exact_histogram_follows_six_neighbours():
    volume = tissue((8, 16, 300), step=8)
    result = ExactHistogram().volume(volume)
    assert np.ptp(np.bincount(result.ravel())) == 0
    ranks = naive.ordering(volume).argsort(axis=None).argsort()
    assert (ranks // 150 == result.ravel()).mean() > 0.995


@pytest.mark.parametrize("solver", [Auto(), Equalize(), ColorBalance()], ids=repr)
def test_one_curve(solver, volume):
    dark = volume // 3
    result = solver.volume(dark)
    assert len(np.unique(256 * dark.astype(int) + result)) == len(np.unique(dark))
    assert result.std() > 3 * dark.std()
    if not isinstance(solver, Auto):
        assert_array_equal(result.reshape(-1, 33), solver(dark.reshape(-1, 33)))


@pytest.mark.parametrize("method", VOLUME_METHODS)
@pytest.mark.parametrize("is_masked", [False, True])
def test_no_axis_is_special(method, is_masked):
    volume = tissue((24, 56, 40)) * np.uint16(200)
    mask = volume > 18000 if is_masked else np.ones(volume.shape, bool)
    solver = fastenh.METHODS[method]()
    expected = solver.volume(volume, SPACING, mask=mask)
    for axes in itertools.islice(itertools.permutations(range(3)), 3, 6):
        turned = solver.volume(volume.transpose(axes), np.take(SPACING, axes), mask=mask.transpose(axes))
        assert psnr(turned, expected.transpose(axes), 65535) > (45 if is_masked and method == "exact-histogram" else 60)


@pytest.mark.parametrize("solver", [CLAHE(), ACE(kernel="gaussian"), LocalContrast(), ExactHistogram()], ids=repr)
def test_one_slice_is_an_image(solver, astronaut):
    image = astronaut[:256, :256, 1] // 2
    assert psnr(solver.volume(image[None])[0], solver(image)) > 48


@pytest.mark.parametrize("method", VOLUME_METHODS)
def test_the_contract(method, volume):
    solver = fastenh.METHODS[method]()
    signed = volume * np.int16(10) - np.int16(1000)
    mask = volume > 100
    options = {"value_range": (-1000, 1000), "outside": "clip", "mask": mask}
    result = solver.volume(signed, **options)
    assert result.dtype == np.int16
    assert_array_equal(result[~mask], signed[~mask])
    assert_array_equal(solver.volume(np.where(mask, signed, np.int16(-7)), **options)[mask], result[mask])
    for out in signed.copy(), np.asfortranarray(signed):
        assert solver.volume(out, out=out, **options) is out
        assert_array_equal(out, result)
    with fastenh.threads(1):
        assert_array_equal(solver.volume(signed, **options), result)
    for shape in (1, 1, 1), (5, 1, 1), (1, 1, 7), (2, 2, 2):
        tiny = np.linspace(0.2, 0.7, np.prod(shape), dtype=np.float32).reshape(shape)
        assert np.isfinite(solver.volume(tiny)).all()


def test_refusals(volume):
    assert {name for name, method in fastenh.METHODS.items() if method()._takes_volumes} == set(VOLUME_METHODS)
    with pytest.raises(TypeError, match="batch"):
        fastenh.Relight().volume(volume)
    with pytest.raises(ValueError, match=r"\(D, H, W\)"):
        CLAHE().volume(volume[0])
    with pytest.raises(ValueError, match="spacing must be 3 values"):
        ACE().volume(volume, (1, 0, 1))
    with pytest.raises(ValueError, match="the volume's shape"):
        ACE().volume(volume, mask=volume[0] > 0)
    with pytest.raises(ValueError, match="only the ordering 'fast'"):
        ExactHistogram(ordering="wavelet").volume(volume)
