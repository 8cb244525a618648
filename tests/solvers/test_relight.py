import itertools
import pickle

import dask.array
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage.metrics import structural_similarity

import fastenh
from fastenh import Relight, metrics
from fastenh._kernels.denoise.pyramid import Pyramid
from fastenh._kernels.relight.base import TOE, base_layer, level_positions
from fastenh._kernels.relight.sample import BINS

from ..io.making import encoded
from ..naive import relight as naive
from ..support import load, psnr
from .scenes import as_bytes, over_exposed


def ssim(first, second):
    options = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": 255}
    return structural_similarity(first, second, channel_axis=2, **options)


def half_in_shade(image, seed):
    """The image with a noisy shade on one side of a random line, and where it is still lit."""
    rng = np.random.default_rng(seed)
    y, x = np.indices(image.shape[:2])
    angle = rng.uniform(0, 2 * np.pi)
    side = ((x - x.mean()) * np.cos(angle) + (y - y.mean()) * np.sin(angle)) / (0.02 * min(image.shape[:2]))
    light = 0.25 + 0.75 / (1 + np.exp(-side.clip(-50, 50)))
    return as_bytes(image * light[..., None] + rng.normal(0, 1.5, image.shape)), side > 0


@pytest.mark.parametrize("shape", [(37, 50, 3), (16, 9, 1), (1, 1, 3), (2, 301, 3)])
def test_the_pyramid_against_whole_planes(rng, shape):
    image = rng.normal(0, 3, shape) + np.arange(shape[1])[:, None] // 9 * 20
    factors = rng.random((3, 2))
    pyramid = Pyramid(image.astype(np.float32).reshape(shape[0], -1), shape[2])
    cleaned = pyramid.cleaned(np.full_like(pyramid.coarse_intensity(), 5), factors, slice(0, shape[0]))
    assert_allclose(cleaned.reshape(shape), naive.denoise(image, 5, factors), atol=5e-3)


def test_the_base_against_all_pairs(astronaut):
    image = astronaut[:480:10, :480:10, 1] / 255
    places = (np.indices(image.shape).reshape(2, -1) + 0.5) / 48
    sample = np.float32([*places, *[image.ravel()] * 3])
    grid = base_layer(sample, (12, 12), 0, 1, np.linspace(0, 1, BINS + 1)).log_brightness
    base = ndimage.map_coordinates(
        grid, [*(places * 12 - 0.5), level_positions(image.ravel())], order=1, mode="nearest"
    )
    assert psnr(np.exp(base) - TOE, naive.base(image, 4 * np.hypot(1.1, 0.5), 0.55, TOE).ravel(), 1) > 37


def test_low_light(data):
    pairs = [(Relight()(load(path)), load(data / "lol/high" / path.name)) for path in data.glob("lol/low/*")]
    assert np.mean([psnr(*pair) for pair in pairs]) >= 20.55
    assert np.mean([ssim(*pair) for pair in pairs]) >= 0.805


def test_kodak_in_shade_as_it_is_and_underexposed(data):
    scores = []
    for seed, image in enumerate(map(load, sorted(data.glob("kodak/*")))):
        shaded, lit = half_in_shade(image, seed)
        opened = Relight()(shaded)
        as_it_is = min(psnr(Relight()(image), image), 40)
        underexposed = ssim(Relight()(as_bytes(image / 4)), image)
        scores.append([psnr(opened, image), psnr(opened[lit], image[lit]), as_it_is, underexposed])
    assert (np.mean(scores, axis=0) >= [18.45, 21, 34.45, 0.96]).all(), np.mean(scores, axis=0)


@pytest.fixture
def skyline(rng):
    """A textured shadow under a smooth sky."""
    image = np.tile(np.linspace(235, 150, 240)[:, None, None], (1, 320, 3))
    image[120:] = 25 + ndimage.gaussian_filter(rng.normal(0, 25, (120, 320, 1)), 1.5)
    image[60:120, 140:180] = 25
    return as_bytes(image)


def test_a_shadow_opens_without_a_halo(skyline):
    result = Relight()(skyline).astype(int)
    is_sky = skyline > 140
    assert result[~is_sky].mean() > 2 * skyline[~is_sky].mean()
    assert result[130:].std() > 1.7 * skyline[130:].std()
    change = (result - skyline)[:120, :, 0]
    assert np.ptp(change[100, :139]) <= 4
    assert abs(change[is_sky[:120, :, 0]]).max() <= 20
    assert abs(np.diff(result[:120, 50, 0])).max() <= 2


def test_each_part_can_be_turned_off(skyline, rng):
    noisy = as_bytes(skyline + rng.normal(0, 2, skyline.shape))
    assert_array_equal(Relight(0)(noisy), noisy)
    assert (
        Relight(shadows=0)(noisy)[130:].mean() < 30 < Relight(0.5)(noisy)[130:].mean() < Relight()(noisy)[130:].mean()
    )
    flat = [
        np.diff(solver(noisy)[80:110, 150:170].astype(int), axis=1).std()
        for solver in (Relight(denoise=0), Relight(), Relight(denoise=2))
    ]
    assert flat[0] > 2 * flat[1] > 2 * flat[2]
    assert psnr(Relight()(noisy)[:50], Relight(denoise=0)(noisy)[:50]) > 50  # no gain there, so nothing is removed


@pytest.mark.parametrize("kind", ["even", "growing", "jpeg"])
def test_noise_of_each_kind_is_found(astronaut, rng, kind, tmp_path):
    dark = ndimage.gaussian_filter(astronaut / 6, (1, 1, 0)) + 4
    noisy = as_bytes(dark + rng.normal(0, 1, dark.shape) * (np.sqrt(dark / 4) if kind == "growing" else 2.5))
    if kind == "jpeg":
        (tmp_path / "a.jpg").write_bytes(encoded(noisy, quality=92))
        noisy = load(tmp_path / "a.jpg")
    clean = Relight(denoise=0).fit(noisy)(dark / 255) * 255
    assert psnr(Relight()(noisy), clean) > psnr(Relight(denoise=0)(noisy), clean) + 2


def test_a_clean_picture_keeps_its_texture_and_hue(astronaut):
    dark = astronaut / 255 * 0.2
    assert psnr(Relight()(dark), Relight(denoise=0)(dark), 1) > 42
    assert metrics.hue_error(dark, Relight(denoise=0)(dark)) < 0.01


def test_black_gains_no_tint(skyline):
    skyline[200:, :100] = 2, 2, 0
    assert np.ptp(Relight()(skyline)[220, 50].astype(int)) <= 3


def test_strips_leave_no_seam(astronaut, rng, monkeypatch):
    noisy = (astronaut[:403] / 1500 + rng.normal(0.03, 0.008, (403, 512, 3))).clip(0, 1)
    in_strips = Relight()(noisy)
    monkeypatch.setattr("fastenh._kernels.relight.relit._STRIP_ROWS", 1024)
    assert_allclose(Relight()(noisy), in_strips, atol=2e-5)


def test_noisy_tiles_are_within_a_level(astronaut, rng):
    noisy = as_bytes(astronaut[:403, :411] / 6 + rng.normal(3, 2, (403, 411, 3)))
    assert psnr(Relight()(noisy), Relight(denoise=0)(noisy)) < 35
    result = fastenh.tiled(Relight(), dask.array.from_array(noisy, ((101, 3, 299), (205, 206), 3)))
    assert_allclose(result.compute().astype(int), Relight()(noisy), atol=1)


def test_backlit_photographs(data):
    gains = []
    for image in map(load, data.glob("backlit/*")):
        before, after = image.mean(axis=2), Relight()(image).mean(axis=2)
        surround = ndimage.gaussian_filter(before, 4)
        shadow = surround < 60
        old_texture, new_texture = (abs(u - ndimage.gaussian_filter(u, 2))[shadow].mean() for u in (before, after))
        lit_change = abs(after - before)[surround > 150].mean()
        gains.append([after[shadow].mean() / before[shadow].mean(), new_texture / old_texture, lit_change])
    mean, texture, lit_change = np.median(gains, axis=0)
    assert np.mean(np.array(gains)[:, 0] < 1.3) <= 0.2
    assert mean >= 2.55
    assert texture >= 2.25
    assert lit_change <= 1.45


def test_a_night_sky_stays_dark(data):
    skies = [Relight()(image).mean(axis=2)[image.mean(axis=2) < 6] for image in map(load, data.glob("night/*"))]
    assert max(np.median(sky) for sky in skies if sky.size) <= 15


@pytest.mark.parametrize(("stops", "least"), [(1.5, 20.15), (2.5, 22.45)])
def test_over_exposed_kodak(data, stops, least):
    images = list(map(load, data.glob("kodak/*")))
    assert np.mean([psnr(Relight()(over_exposed(image, stops)), image) for image in images]) >= least


def test_highlights_come_down_and_white_stays(astronaut):
    good = as_bytes(0.75 * astronaut + 30)
    bright = over_exposed(good, 2.5)
    bright[:20, 100:140] = 255
    none, half, full = (Relight(highlights=highlights)(bright) for highlights in (0, 0.5, 1))
    assert none.mean() > half.mean() + 5 > full.mean() + 10
    assert psnr(full, good) > psnr(bright, good) + 5
    assert full[:15, 105:135].min() == 255
    assert metrics.hue_error(bright, full) < 1
    assert_array_equal(pickle.loads(pickle.dumps(Relight().fit(bright)))(bright), full)


@pytest.mark.parametrize("kind", ["page", "snow"])
def test_paper_and_snow_stay_light(rng, kind):
    is_dark = ndimage.gaussian_filter(rng.normal(size=(300, 400)), 1.5) > 0.35
    shading = ndimage.gaussian_filter(rng.normal(size=(300, 400)), 12)
    ground = 222 + shading / shading.std() * (3 if kind == "page" else 14)
    image = as_bytes(np.where(is_dark, 60, ground)[..., None] + [-3, 0, 5] + rng.normal(0, 2, (300, 400, 3)))
    assert Relight()(image)[~is_dark].mean() > 200


def test_leaves_in_a_clean_shadow_are_kept(rng):
    image = np.full((240, 320, 3), 200.0)
    image[120:] = 30 + ndimage.gaussian_filter(rng.normal(0, 12, (120, 320, 1)), (0.7, 0.7, 0))
    assert_array_equal(Relight()(as_bytes(image)), Relight(denoise=0)(as_bytes(image)))


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_hot_pixels_go_and_stars_stay(rng, dtype):
    image = rng.normal(0, 1.5, (200, 400, 3)) + np.linspace(4, 40, 400)[:, None]
    image[50, 60, 0] = image[120, 100] = 120
    image[99:102, 99:102] += 90 * np.outer([0.4, 1, 0.4], [0.4, 1, 0.4])[..., None]
    result = Relight()(as_bytes(image) if dtype == np.uint8 else np.float32(image.clip(0) / 255)).astype(float)
    result /= 255 if dtype == np.uint8 else 1
    assert abs(result[50, 60] - result[52, 60]).max() < 0.1
    assert abs(result[120, 100] - result[122, 100]).max() < 0.1
    assert result[100, 100].min() > result[105, 100].max() + 0.3


def test_a_small_change_makes_a_small_change(astronaut):
    """From four stops under to three over, in steps of about two levels."""
    light = (astronaut[::2, ::2] / 290 + 0.1) ** 2.2
    pictures = [(gain * light / (1 + (gain - 1) * light)) ** (1 / 2.2) for gain in 2 ** np.arange(-4, 3, 0.08)]
    results = [255 * Relight()(picture) for picture in pictures]
    assert max(abs(after - before).mean() for before, after in itertools.pairwise(results)) < 5


def test_a_growing_lamp_changes_the_picture_gradually(astronaut):
    image = astronaut // 6
    means = []
    for pixels in range(240, 540, 2):  # from less than the share that may be clipped, to twice that
        image[50:150, 50:70].flat[: 3 * pixels] = 255
        means.append(Relight()(image).mean())
    assert abs(np.diff(means)).max() < 1.5


def test_a_picture_drowns_in_noise_gradually(astronaut, rng):
    faint = astronaut[::2, ::2] / 40
    noise = rng.normal(0, 1, faint.shape)
    pictures = ((faint + deviation * noise).clip(0) / 255 for deviation in np.arange(1, 5, 0.04))
    means = [Relight()(picture).mean() for picture in pictures]
    assert abs(np.diff(means)).max() < 0.15 * np.ptp(means)
