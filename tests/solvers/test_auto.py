from io import BytesIO

import dask.array
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastenh import Auto, AutoStream, Relight, ToneCurve, color, tiled

from ..io.making import encoded
from ..support import load, psnr


@pytest.mark.parametrize(
    ("degrade", "stated"), [(lambda k: k * 0.4 + 90, 40), (lambda k: k * 0.3, 39.5), (lambda k: k, 40)]
)
def test_quality_on_kodak(data, degrade, stated):
    images = map(load, sorted(data.glob("kodak/*.png")))
    scores = [min(psnr(Auto()(np.rint(degrade(image)).astype(np.uint8)), image), 40) for image in images]
    assert np.mean(scores) >= stated - 0.05


def test_quality_in_low_light(data):
    scores = [psnr(Auto()(load(path)), load(data / "lol/high" / path.name)) for path in data.glob("lol/low/*.png")]
    assert np.mean(scores) >= 18.25


def test_repairs_a_flat_picture_and_leaves_a_good_one(astronaut):
    assert psnr(Auto()(astronaut), astronaut) > 40
    assert psnr(Auto()(astronaut // 3 + 60), astronaut) > 35


def test_strength(photo):
    assert_array_equal(Auto(0)(photo), photo)
    changes = [abs(Auto(strength)(photo) - photo.astype(int)).mean() for strength in (0.01, 0.3, 0.6, 1)]
    assert changes == sorted(changes)
    assert changes[0] < 1
    assert changes[-1] > 10


def test_keeps_hue_and_clips_almost_nothing(photo, rng):
    image = (photo + rng.random(photo.shape)) / 512
    result = Auto()(image)
    unclipped = np.ptp(result, axis=-1) > 1e-6
    assert unclipped.mean() > 0.998
    assert_allclose(color.hue(result)[unclipped], color.hue(image)[unclipped], atol=1e-5)


@pytest.mark.parametrize("channels", [[1], [1, 1, 1], [0, 1, 2]])
def test_no_gaps_where_it_stretches(astronaut, channels):
    image = astronaut[..., channels] // 5
    result = np.rint(Auto()(image).mean(-1)).astype(int)
    assert np.bincount(result.ravel())[8:240].all()
    order = np.lexsort([result.ravel(), image.sum(-1).ravel()])
    assert np.diff(result.ravel()[order]).min() >= (0 if len(set(channels)) == 1 else -1)  # channels round alone


@pytest.mark.parametrize("background", [0, 60, 200])
@pytest.mark.parametrize("channels", [1, 3])
def test_flat_background_stays_one_value(astronaut, background, channels):
    image = np.full((700, 700, channels), background, np.uint8)
    image[90:602, 90:602] = astronaut[..., :channels] // 2
    result = Auto()(image)
    assert not np.array_equal(result, image)
    assert len(np.unique(result[(image == background).all(-1)])) == 1


def test_white_and_black_stay(photo):
    image = photo * np.uint16(200)
    image[0, 0] = 0
    image[0, 1] = 65535
    assert Auto()(image)[0, :2].tolist() == [[0] * 3, [65535] * 3]


def test_faint_noise_is_not_blown_up(rng):
    result = Auto()(rng.integers(127, 130, (64, 64), np.uint8))
    assert np.ptp(result) <= 48
    assert abs(result.mean() - 128) < 8


def test_curve_applies_to_other_images(photo):
    curve = Auto().fit(photo // 2)
    assert_array_equal(curve(photo // 2), Auto()(photo // 2))
    assert_allclose(curve(photo[:30] // 2).astype(int), Auto()(photo // 2)[:30], atol=3)
    assert_allclose(ToneCurve(0.2, 0.6)(np.array([[0.1, 0.3001, 0.7]])), [[0, 0.25025, 1]], atol=1e-6)
    with pytest.raises(ValueError, match="white must lie above black"):
        ToneCurve(0.6, 0.2)


@pytest.mark.parametrize(("background", "noise"), [(235, 2), (5, 1.5), (0, 0)])
def test_a_tiny_subject_on_a_blank_field_survives(rng, background, noise):
    image = rng.normal(background, noise, (512, 512)).round().clip(0).astype(np.uint8)
    image[250:260, 250:260] = np.arange(60, 160).reshape(10, 10)
    result = Auto()(image)
    assert abs(np.median(result) - background) < 16
    assert result[:200].std() < 4
    assert len(np.unique(result[250:260, 250:260])) == 100


@pytest.fixture(params=["auto", "relight", "fitted", "stream", "tiled"])
def enhance(request):
    """What fools `auto` must fool none of those that stand on it."""
    return {
        "auto": Auto(),
        "relight": Relight(denoise=0),
        "fitted": lambda image: Auto().fit(image)(image),
        "stream": lambda image: AutoStream()(image),
        "tiled": lambda image: tiled(Auto(), dask.array.from_array(image, 100)).compute(),
    }[request.param]


def test_a_small_dark_photograph_is_not_taken_for_noise(enhance, astronaut):
    small = astronaut[::5, ::5] ** 2.0 / 255
    means = [enhance(np.rint(small * gain).astype(np.uint8)).mean() for gain in (0.13, 0.17)]
    assert means[0] == pytest.approx(means[1], abs=4)


@pytest.mark.parametrize("bad", [65535, 0])
def test_a_few_bad_pixels_change_nothing(enhance, astronaut, rng, bad):
    beads = rng.normal(9000, 4, (300, 300)).astype(np.uint16)
    beads[100:104, 100:104] += 500
    for image in beads, astronaut[:240:4, :240:4, 0] * np.uint16(4) + 9000:
        spoiled = image.copy()
        good = np.ones(image.shape, bool)
        good[[0, 9, 20, 30, 40, 50], [0, 20, 9, 50, 3, 7]] = False
        spoiled[~good] = bad
        assert psnr(enhance(spoiled)[good], enhance(image)[good], 65535) > 40


def test_many_stars_are_no_bad_pixels(rng):
    sky = rng.normal(500, 4, (400, 400)).astype(np.uint16)
    sky[5::50, 5::50] = 3000 + 100 * np.arange(64).reshape(8, 8)
    assert len(np.unique(Auto()(sky)[5::50, 5::50])) == 64


@pytest.mark.parametrize("margins", [((60, 60), (0, 0)), ((0, 0), (40, 9)), ((8, 8), (8, 8)), ((0, 50), (0, 0))])
@pytest.mark.parametrize(("color", "quality"), [(0, None), (255, None), (16, 90)])
def test_a_plain_border_changes_nothing(enhance, astronaut, margins, color, quality):
    picture = np.rint(astronaut[::2, ::2] * 0.4 + 90).astype(np.uint8)
    framed = np.pad(picture, (*margins, (0, 0)), constant_values=color)
    framed = framed if quality is None else load(BytesIO(encoded(framed, quality=quality)))
    window = tuple(slice(before, before + 256) for before, _ in margins)
    assert psnr(enhance(framed)[window], enhance(framed[window])) > (40 if quality is None else 30)


def test_strong_colour_is_not_darkness(astronaut):
    assert Auto().fit((astronaut * [1, 0.4, 0.3]).astype(np.uint8)).gamma > 0.95
    assert Auto().fit(((astronaut / 255) ** 4 * [255, 102, 76]).astype(np.uint8)).gamma < 0.9


def test_a_subtitle_in_a_bar_changes_nothing(enhance, astronaut):
    framed = np.pad(astronaut[:256, ::2] // 4 + 9, ((40, 40), (0, 0), (0, 0)))
    subtitled = framed.copy()
    subtitled[310:324, 60:200:3] = 255
    assert psnr(enhance(subtitled)[40:296], enhance(framed)[40:296]) > 40


def test_a_clear_sky_and_the_ground_around_a_sheet_are_no_border(astronaut, rng):
    landscape = np.vstack([np.full((200, 512, 3), (135, 180, 235), np.uint8), astronaut[200:] // 2])
    assert np.ptp(Auto()(landscape)[5, 5]) > 60
    sheet = np.pad(rng.normal(225, 3, (200, 300)).round().astype(np.uint8), 40, constant_values=30)
    assert Auto()(sheet)[40:-40, 40:-40].min() > 200


@pytest.mark.parametrize(
    "layers",
    [
        [(((10, 10), (10, 10)), 255), (((30, 30), (30, 30)), 0)],
        [(((10, 10), (10, 10)), 0), (((30, 30), (30, 30)), 255)],
        [(((40, 40), (0, 0)), 0), (((0, 0), (40, 40)), 255)],
    ],
)
def test_a_border_within_another_changes_nothing(enhance, astronaut, layers):
    framed = picture = np.rint(astronaut[::2, ::2] * 0.4 + 90).astype(np.uint8)
    for margins, level in layers:
        framed = np.pad(framed, (*margins, (0, 0)), constant_values=level)
    assert psnr(enhance(framed)[40:-40, 40:-40], enhance(picture)) > 40


def test_a_border_is_found_beside_holes(enhance, astronaut):
    framed = np.pad(astronaut[::2, ::2] / 255 * 0.4 + 0.35, ((40, 40), (0, 0), (0, 0)))
    holed = framed.copy()
    holed[5, 7] = holed[100] = np.nan
    assert psnr(enhance(holed)[110:296], enhance(framed)[110:296], 1) > 40


def test_bad_pixels_may_come_in_pairs_and_recur_in_a_stack(rng):
    beads = rng.normal(500, 4, (10, 256, 256)).astype(np.uint16)
    beads[:, 100:104, 100:104] += 500
    beads[:, 9, 9:11] = beads[:, 50, 20:80:20] = 65535
    for result in Auto()(beads[0]), Auto().batch(beads, shared=True)[0]:
        assert result[100:104, 100:104].min() > 60000
