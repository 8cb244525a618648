"""A small change of the picture makes a small change of the result of `auto` and `relight`."""

import colorsys

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from skimage.data import shepp_logan_phantom

from fastenh import Auto, Relight

from ..naive import auto as naive
from ..support import psnr
from .scenes import as_bytes, photograph, scene

both = pytest.mark.parametrize("solver", [Auto(), Relight()], ids=["auto", "relight"])
SCENES = [
    "coffee, as it is",
    "camera, murky",
    "chelsea, hazy",
    "coins, glaring",
    "astronaut, dark and noisy",
    "shaded page",
]
SWEEPS = {
    "gain": (lambda f, stops: f * 2**stops, np.linspace(-2.51, 1.5, 20)),
    "offset": (np.add, np.linspace(-0.101, 0.3, 20)),
}


def apart(first, second):
    return abs(first.astype(float) - second).mean()


@pytest.mark.parametrize("fault", ["as it is", "hazy", "dark", "murky", "glaring", "half in shade"])
@pytest.mark.parametrize(("solver", "twin"), [(Auto(), naive.auto), (Relight(denoise=0), naive.relight)])
def test_against_the_formulas(solver, twin, fault, rng):
    image, _ = scene(f"astronaut, {fault}")
    f = (image[::4, ::4, 1] + rng.random((64, 64))) / 256
    assert psnr(solver(f), twin(f), 1) > 34


@both
@pytest.mark.parametrize("sweep", SWEEPS)
@pytest.mark.parametrize("name", SCENES)
def test_the_steepest_step_of_a_sweep_shrinks_to_nothing(solver, sweep, name):
    change, amounts = SWEEPS[sweep]
    f = scene(name)[0] / np.float32(255)

    def result(amount):
        return 255 * solver(change(f, np.float32(amount)).clip(0, 1))

    for _ in range(6):
        results = [result(amount) for amount in amounts]
        steps = list(map(apart, results, results[1:]))
        steepest = np.argmax(steps)
        amounts = np.linspace(*amounts[steepest : steepest + 2], 6)
    assert max(steps) < 2


@both
@pytest.mark.parametrize("name", SCENES[:5])
@pytest.mark.parametrize("value", [0, 255])
def test_a_border_of_any_width_changes_little(solver, name, value):
    image, _ = scene(name)
    for width in 1, 2, 3, 8:
        framed = np.pad(image, [(width, width), (width, width), (0, 0)][: image.ndim], constant_values=value)
        assert apart(solver(framed)[width:-width, width:-width], solver(image)) < 8, width


@both
@pytest.mark.parametrize("name", SCENES[:4])
def test_the_size_changes_little(solver, name):
    image, _ = scene(name)
    large = np.array(Image.fromarray(image).resize(np.multiply(image.shape[1::-1], 5).tolist(), Image.NEAREST))
    assert apart(solver(large)[2::5, 2::5], solver(image)) < 5


@both
@pytest.mark.parametrize(("gain", "offset"), [(0.2, 0), (0.3, 110), (0.4, 80), (0.3, 130)])
@pytest.mark.parametrize(("size", "kept"), [(10, 0.7), (16, 0.95)])  # Most of small type is gray, and not white.
def test_a_clock_does_not_set_white(solver, gain, offset, size, kept):
    plain = as_bytes(photograph("coffee") * gain + offset).repeat(2, axis=0).repeat(2, axis=1)
    stamped = Image.fromarray(plain)
    ImageDraw.Draw(stamped).text((8, 6), "2024-03-09 23:41:07  CAM 2", "white", ImageFont.load_default(size))
    assert solver(np.array(stamped))[40:].std() > kept * solver(plain)[40:].std()


@both
@pytest.mark.parametrize(("gain", "offset", "kept"), [(0.2, 0, 0.85), (0.3, 110, 0.7)])
@pytest.mark.parametrize(("color", "outline"), [("yellow", 0), ("white", 1)])
def test_nor_does_one_with_a_colour_or_an_outline(solver, gain, offset, kept, color, outline):
    plain = as_bytes(photograph("coffee") * gain + offset).repeat(2, axis=0).repeat(2, axis=1)
    stamped = Image.fromarray(plain)
    style = {"stroke_width": outline, "stroke_fill": "black"}
    ImageDraw.Draw(stamped).text((8, 6), "2024-03-09 23:41:07  CAM 2", color, ImageFont.load_default(16), **style)
    assert solver(np.array(stamped))[40:].std() > kept * solver(plain)[40:].std()


@pytest.mark.parametrize("value", [9000, -1500, -3024, -32768])
def test_vessels_and_padding_set_no_end(value, rng):
    tissue = (photograph("camera") * 5 - 1000 + rng.normal(0, 8, (256, 256))).astype(np.int16).reshape(16, 64, 64)
    is_outside = np.broadcast_to(np.hypot(*np.ogrid[-32:32, -32:32]) > 32, tissue.shape)
    is_far = is_outside if value < 0 else rng.random(tissue.shape) < 0.005
    plain, marked = Auto().volume(tissue), Auto().volume(np.where(is_far, np.int16(value), tissue))
    assert apart(marked[~is_far], plain[~is_far]) < 1000


def test_beads_on_mere_noise_are_no_vessels(rng):
    field = rng.normal(300, 5, (128, 128))
    field[20:30, 20:30] += 4000
    field[60:70, 20:30] += 900
    result = Auto()(field.astype(np.uint16))
    assert result[65, 25] < 0.7 * result[25, 25]


@both
@pytest.mark.parametrize("steps", [2, 3, 4, 6])
def test_the_steps_of_a_wedge_stay_apart(solver, steps):
    wedge = as_bytes(np.linspace(40, 190, steps)).repeat(240 // steps) * np.ones((160, 1), np.uint8)
    assert np.diff(solver(wedge)[80, 120 // steps :: 240 // steps].astype(int)).min() > 10


def test_the_ground_of_a_phantom_is_no_outline():
    phantom = as_bytes(255 * shepp_logan_phantom())
    assert Auto()(phantom)[phantom == 51].min() >= 51


@both
def test_ink_of_one_value_is_no_padding(solver, rng):
    page = as_bytes(np.linspace(230, 150, 320) + rng.normal(0, 2, (240, 320)))
    page[30::60, 20:300] = 40
    assert np.quantile(solver(page), 0.1) > 120


@both
def test_a_thin_black_line_on_one_side_changes_little(solver):
    image, _ = scene("coins, hazy")
    for width in 1, 2, 3:
        assert apart(solver(np.pad(image, [(width, 0), (0, 0)]))[width:], solver(image)) < 8, width


def test_the_false_hue_of_a_clipped_sky_does_not_grow():
    picture = photograph("astronaut") * 0.7 + 45
    picture[:80] = np.linspace(0.9, 1.05, 256)[:, None] * [110, 135, 175]
    over = as_bytes(picture * 1.7)
    result = Relight()(over)
    (_, pale, _), (_, saturation, _) = (colorsys.rgb_to_hsv(*each[:70].mean(axis=(0, 1))) for each in (over, result))
    assert result[100:].mean() < over[100:].mean() - 15
    assert saturation < 1.15 * pale
