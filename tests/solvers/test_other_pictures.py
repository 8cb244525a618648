"""Pictures that are not photographs: patterns, drawings, pages, and faint data with bad pixels."""

import pickle

import dask.array
import numpy as np
import pytest
import skimage.data
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, ndimage

import fastenh
from fastenh import ACE, CLAHE, MLHE, Auto, Equalize, LocalContrast, Perceptual, Relight, Retinex, WeberContrast
from fastenh._kernels.grid.cells import Grid

from ..naive import baselines, contrast
from ..support import psnr


def texture(shape, seed=0):
    """Smooth, from 0 to 1."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 3)
    return (field - field.min()) / np.ptp(field)


def hatching(shape, across, down, period):
    y, x = np.indices(shape)
    return (across * x + down * y) % period == 0


@st.composite
def other_pictures(draw, shapes):
    shape = draw(st.sampled_from(shapes))
    lines = hatching(shape, draw(st.integers(0, 3)), draw(st.integers(1, 3)), draw(st.sampled_from([5, 7, 10, 16])))
    field = texture(shape, draw(st.integers(0, 9)))
    kind = draw(st.sampled_from(["hatching", "drawing", "hot", "dead"]))
    if kind == "hatching":
        return np.uint8(np.where(lines, 50, 150) + 30 * field)
    if kind == "drawing":
        return np.where(lines & (field > 0.4), 20, 235).astype(np.uint8)
    faint = np.uint16((1000 if kind == "hot" else 30000) + 8 * np.rint(40 * field))
    faint[2, 3] = 65535 if kind == "hot" else 0
    return faint


def screened_poisson(u, length):
    curvatures = np.add.outer(*(2 - 2 * np.cos(np.pi * np.arange(side) / side) for side in u.shape))
    return contrast.balance(u - fft.idctn(fft.dctn(u) / (1 + length**2 * curvatures)), 0.001)


def equalized(u):
    ranks = np.sort(u, axis=None).searchsorted(u, "right")
    return (ranks - ranks.min()) / np.ptp(ranks)


TWINS = {
    "ace": (ACE(), lambda u: contrast.ace(u, 5), 52),
    "ace by sign": (ACE(function="sign"), lambda u: contrast.ace(u, 1e9), 48),
    "perceptual": (Perceptual(), lambda u: contrast.perceptual(u, 0.2 * min(u.shape), 1, 2, 0.15, 15, False), 48),
    "retinex": (Retinex(), lambda u: contrast.retinex(u, 0.15 * min(u.shape), 0.02), 45),
    "screened-poisson": (fastenh.ScreenedPoisson(), lambda u: screened_poisson(u, 0.2 * min(u.shape)), 48),
    "color-balance": (fastenh.ColorBalance(), lambda u: contrast.balance(u, 0.001), 55),
    "equalize": (Equalize(), equalized, 55),
}


@pytest.mark.parametrize("name", TWINS)
@settings(max_examples=8)
@given(other_pictures([(150, 200), (4, 2048), (200, 37)]))
def test_the_engine_against_its_twins(name, image):
    solver, twin, least = TWINS[name]
    top = np.iinfo(image.dtype).max
    assert psnr(solver(image) / top, twin(image / top), 1) >= least


@settings(max_examples=6)
@given(other_pictures([(32, 44)]))
def test_weber_and_clahe_against_their_twins(image):
    top = np.iinfo(image.dtype).max
    expected, _ = contrast.weber(image / top, contrast.inverse_distance_weights(image.shape))
    assert psnr(WeberContrast()(image) / top, expected, 1) >= 50
    if top == 255:
        assert_allclose(CLAHE()(image), baselines.clahe(image, 2, 8, 8), atol=1.01)


@settings(max_examples=8)
@given(other_pictures([(200, 260)]))
def test_local_contrast_reaches_its_factor_or_says_not(image):
    result = LocalContrast(1.5).solve(image)
    reached = fastenh.metrics.local_contrast(result.image) / fastenh.metrics.local_contrast(image)
    assert not result.converged or reached == pytest.approx(1.5, rel=0.03)


def test_a_line_drawing_gets_the_grid_of_its_pixels(monkeypatch):
    drawing = np.where(hatching((120, 130), 1, 1, 23), 0, 255).astype(np.uint8)
    result = WeberContrast()(drawing)
    monkeypatch.setattr("fastenh._kernels.local.weber._MOST_PIXEL_CELLS", 0)
    assert psnr(WeberContrast()(drawing), result) < 45  # so the cells matter
    monkeypatch.setattr("fastenh._kernels.local.weber.response_grid", lambda shape, _: Grid.of(shape, 1))
    assert_array_equal(WeberContrast()(drawing), result)


@pytest.mark.parametrize("pattern", [(1, -2, 5), (1, 2, 5), (2, 1, 10), (1, 0, 5), (0, 1, 5), (1, 1, 2)])
def test_the_sample_does_not_beat_against_a_pattern(pattern, monkeypatch):
    image = np.uint8(np.where(hatching((800, 1280), *pattern), 50, 150) + 60 * texture((800, 1280)))
    sampled = Perceptual()(image)
    tiles = dask.array.from_array(image, (333, 401))
    assert_allclose(fastenh.tiled(Perceptual(), tiles).compute().astype(int), sampled, atol=1)
    monkeypatch.setattr("fastenh._kernels.grid.count._FEWEST_SAMPLES", 1 << 30)
    assert 50 < psnr(sampled, Perceptual()(image)) < 200


@pytest.mark.parametrize("solver", [WeberContrast(), ACE(function="sign")], ids=repr)
def test_a_hot_pixel_leaves_the_others_their_levels(solver):
    clean = np.uint16(1000 + 600 * texture((300, 400)))
    spoiled = clean.copy()
    spoiled[5, 5] = 65535
    result = solver(spoiled)
    assert psnr(result[50:], solver(clean)[50:], 65535) > 46
    assert_array_equal(pickle.loads(pickle.dumps(solver.fit(spoiled)))(spoiled), result)
    assert psnr(fastenh.tiled(solver, dask.array.from_array(spoiled, 170)).compute(), result, 65535) > 60


@pytest.mark.parametrize("kind", ["decades", "faint between outliers"])
def test_crowded_floats_are_equalized_finely(rng, kind):
    image = np.exp(rng.normal(0, 4, (200, 200))) if kind == "decades" else rng.normal(0.1, 1e-5, (200, 200))
    image[0, :2] = 0, max(image.max(), 1)
    image = np.float32(image / image.max())
    assert_allclose(Equalize()(image), equalized(image), atol=2e-3)
    fitted = pickle.loads(pickle.dumps(Equalize().fit(image)))
    assert_array_equal(fitted(image), Equalize()(image))
    levels = np.arange(256, dtype=np.uint8)[None]
    assert_allclose(fitted(levels), 255 * fitted(levels / np.float32(255)), atol=1)


@pytest.mark.parametrize("solver", [Auto(), Relight()], ids=repr)
@pytest.mark.parametrize(
    ("fall", "noise", "has_ink"), [(0, 2, False), (0.1, 2, True), (0.2, 0, False), (0.15, 3, True)]
)
def test_a_blank_page_stays_light_and_clean(solver, rng, fall, noise, has_ink):
    y, x = np.meshgrid(np.linspace(-1, 1, 400), np.linspace(-0.3, 1, 300), indexing="ij")
    page = 235 * (1 - fall * (x**2 + y**2) / 2) + rng.normal(0, noise, x.shape)
    if has_ink:
        page[350:353, 100:112] = 40
    result = solver(np.uint8(page))[:300]
    assert np.percentile(result, 1) > 175
    assert np.diff(result.astype(float), axis=0).std() < 1 + 2 * noise


@pytest.mark.parametrize("solver", [Auto(), Relight()], ids=repr)
@pytest.mark.parametrize(("fall", "pencil"), [(0, 200), (0, 170), (0.1, 170)])
@pytest.mark.parametrize("length", [10, 25, 100])
def test_a_line_of_pencil_leaves_the_paper_light_and_clean(solver, rng, fall, pencil, length):
    page = 240 * (1 - fall * np.linspace(0, 1, 300)) + rng.normal(0, 2, (400, 300))
    page[350:353, 95 : 95 + length] = pencil
    result = solver(np.uint8(page))
    assert np.percentile(result[:300], 1) > 200
    assert np.diff(result[:300].astype(float), axis=0).std() < 8
    assert result[351, 100] < pencil + 15


@pytest.mark.parametrize("lift", [16, 32])
def test_a_raised_black_is_taken_out_of_a_night_with_lamps(lift):
    field = texture((240, 320))
    night = np.uint8(40 * field**4)
    night[200:220] = 150 + 70 * field[200:220]
    assert np.median(Relight()(night + np.uint8(lift))) < np.median(Relight()(night)) + 4


def test_a_faint_light_picture_is_no_sheet():
    assert np.ptp(Auto()(np.uint16(50000 + 300 * texture((240, 320))))) > 60000


@pytest.mark.parametrize(
    "picture",
    [
        np.uint8(skimage.data.grass() * 0.35 + 150),
        np.uint8(skimage.data.gravel()[::2, ::2] * 0.15 + 170),
        np.uint8(skimage.data.coins()[::5, ::5] * 0.1 + 170),
        skimage.data.grass() * np.int16(8),
    ],
    ids=["hazy grass", "hazy gravel", "a hazy thumbnail", "signed"],
)
def test_fine_detail_is_no_noise_of_paper(picture):
    assert np.ptp(Auto()(picture).astype(int)) > 0.95 * 256**picture.itemsize


@pytest.mark.parametrize("lift", [8, 16, 40])
def test_a_raised_black_is_taken_out(astronaut, lift):
    dark = astronaut // 6
    assert psnr(Relight()(dark + np.uint8(lift)), Relight()(dark)) > 35


def test_a_thermal_frame_is_spread():
    assert np.ptp(np.percentile(Relight()(np.uint16(7900 + 300 * texture((240, 320)))), [1, 99])) > 35000


def test_a_dead_pixel_among_beads_does_not_set_black(rng):
    beads = np.uint16(100 + rng.normal(0, 2, (400, 400)))
    beads[100:104, 100:104] = beads[300:303, 50:53] = 900
    spoiled = beads.copy()
    spoiled[7, 7] = 0
    assert Auto().fit(spoiled) == Auto().fit(beads)


def test_mlhe_leaves_a_nearly_flat_piece_where_it_is():
    ramp = np.tile(np.arange(256, dtype=np.uint8), (256, 1))
    ramp[100:108, 20:28] = 130  # an island in the lower half of the range
    ramp[100, 20] = 131
    assert MLHE(depth=1)(ramp)[101:108, 20:28].max() < 140


@pytest.mark.parametrize("saturation", [0, 0.02])
@pytest.mark.parametrize("scale", [0.15, 0.01])
def test_retinex_with_one_stretch_for_all(astronaut, saturation, scale):
    u = astronaut[::2, ::2] / 255
    logs = np.log(u + 1 / 255) - np.log(contrast.blur(u, (256 * scale, 256 * scale, 0)) + 1 / 255)
    assert psnr(Retinex(scale, saturation, stretch="joint")(u), contrast.balance(logs, saturation), 1) > 50
