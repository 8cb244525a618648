"""What every method does with an array."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import fastenh

from ..support import psnr

GRAY = np.uint8([[0, 1], [2, 3]])
WITH_MAX_ITER = [
    "local-contrast",
    "joint-color",
    "weber-contrast",
    "low-light",
    "l1-poisson",
    "gradient-fidelity",
    "wls-detail",
]
ITERATING = [*WITH_MAX_ITER, "perceptual"]  # at their defaults; perceptual takes a fixed number of steps


@pytest.fixture(params=list(fastenh.METHODS))
def solver(request):
    return fastenh.METHODS[request.param]()


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2), (3, 3), (2, 700), (700, 2), (37, 41)])
@pytest.mark.parametrize("channels", [(), (1,), (2,), (3,), (4,)])
def test_every_shape(solver, rng, shape, channels):
    image = rng.integers(1, 256, shape + channels, np.uint8)
    result = solver(image)
    assert (result.shape, result.dtype) == (image.shape, image.dtype)
    floats = solver(image / np.float32(255))
    assert (floats.shape, floats.dtype) == (image.shape, np.float32)
    assert floats.min() >= 0 and floats.max() <= 1


def test_four_dark_levels(solver):
    result = solver(GRAY)
    assert (result.shape, result.dtype) == (GRAY.shape, np.uint8)
    assert result.mean() >= GRAY.mean()
    assert_array_equal(solver(np.dstack([GRAY] * 3)), np.dstack([result] * 3), strict=True)
    # Floats would show a NaN or an overflow that the cast to 8 bits hides.
    assert_allclose(solver(GRAY / np.float32(255)) * 255, result, atol=1)


@pytest.mark.parametrize("method", fastenh.METHODS)
def test_four_dark_levels_keep_their_order(method, request):
    exceptions = {
        "clahe": "each pixel is alone in its tile, and turns white",
        "joint-color": "its denoising flattens them",
        "low-light": "the second level turns white, and the third does not",
    }
    if method in exceptions:
        request.applymarker(pytest.mark.xfail(reason=exceptions[method], raises=AssertionError, strict=True))
    levels = fastenh.enhance(GRAY, method).ravel().tolist()
    assert levels == sorted(levels)
    assert levels[-1] - levels[0] >= np.ptp(GRAY)


def test_prime_sides(solver, astronaut):
    """Sides of 1021 suit no transform, block or vector. The result must look like that for sides of 1024."""
    larger = np.pad(astronaut[..., 1] // 2, (0, 512), "symmetric")
    image = larger[:1021, :1021].copy()
    expected = solver(larger)[:1021, :1021]
    result = solver(image)
    assert np.corrcoef(result.ravel(), image.ravel())[0, 1] > 0.3
    # The two differ by less than a tenth (20 dB) of what the method changes, however little that is.
    least = 40 if isinstance(solver, fastenh.MLHE) else 48  # a whole piece may cross its limit on the gain
    assert psnr(result, expected) > max(least, psnr(image, expected) + 20)
    # One wrong row or column would vanish in the mean over the whole image.
    squared_error = (result - expected.astype(float)) ** 2
    most = 15 if isinstance(solver, fastenh.MLHE) else 12  # the pieces that the new border cuts get other curves
    for axis in 0, 1:
        assert np.sqrt(squared_error.mean(axis)).max() < most


@pytest.mark.parametrize(
    ("dtype", "low", "high", "stated"),
    [
        ("uint16", 0, 65535, False),
        ("int16", -32768, 32767, False),
        ("float16", 0, 1, False),
        ("float32", 0, 1, False),
        ("float64", 0, 1, False),
        ("uint16", 0, 4095, True),
        ("int8", -128, 127, True),
        ("int32", -1000, 4100, True),
        ("int64", 0, 255 << 20, True),
        ("float32", -5, 250, True),
    ],
)
def test_same_look_at_every_depth(solver, photo, dtype, low, high, stated):
    image = photo / 255 * (high - low) + low
    image = (image if "float" in dtype else np.rint(image)).astype(dtype)
    result = solver(image, value_range=(low, high) if stated else None)
    assert result.dtype == dtype and low <= result.min() and result.max() <= high
    assert psnr((result.astype(float) - low) / (high - low) * 255, solver(photo)) > 38


def test_changes_the_picture_and_not_the_input(solver, photo):
    kept = photo.copy()
    assert not np.array_equal(solver(photo), kept)
    assert_array_equal(photo, kept)


def test_any_memory_layout(solver, photo, tmp_path):
    expected = solver(photo)
    np.save(tmp_path / "photo.npy", photo)
    mapped = np.load(tmp_path / "photo.npy", mmap_mode="r")
    for image in np.asfortranarray(photo), photo.repeat(2, axis=1)[:, ::2], mapped, Image.fromarray(photo):
        assert_array_equal(solver(image), expected)
    assert_array_equal(solver(photo.transpose(2, 0, 1).copy(), channel_axis=0), expected.transpose(2, 0, 1))
    for deep in photo * np.uint16(256), np.uint16([[1, 256]]), photo / np.float32(255):
        swapped = deep.astype(deep.dtype.newbyteorder(">"))
        assert solver(swapped).dtype == swapped.dtype
        assert_array_equal(solver(swapped), solver(deep))


def test_out(solver, photo):
    expected = solver(photo)
    for out in np.empty_like(photo), np.empty_like(photo, order="F"), photo:
        assert solver(photo, out=out) is out
        assert_array_equal(out, expected)


def test_channel_order_does_not_matter(solver, photo):
    assert_allclose(solver(photo[..., ::-1])[..., ::-1].astype(int), solver(photo), atol=1)


def test_alpha_is_copied(solver, photo, rng):
    alpha = rng.integers(10, 21, photo.shape[:2], np.uint8)
    for image in photo, photo[..., 0]:
        assert_array_equal(solver(np.dstack([image, alpha])), np.dstack([solver(image), alpha]))


def test_bands(solver, photo):
    bands = np.dstack([photo, photo[::-1, :, 0]]).astype(np.uint16) * 200
    assert_array_equal(solver(bands, bands=True), np.dstack([solver(bands[..., band]) for band in range(4)]))


def test_ignored_pixels_return_and_affect_nothing(solver, photo, rng):
    keep = rng.random(photo.shape[:2]) > 0.05
    keep[10:30, :25] = keep[40] = False
    expected = solver(photo, mask=keep)
    for value in 0, 255:
        photo[~keep] = expected[~keep] = value
        assert_array_equal(solver(photo, mask=keep), expected)
        assert_array_equal(solver(np.dstack([photo, keep * np.uint8(9)]))[..., :3], expected)
        masked = solver(np.ma.array(photo, mask=np.dstack([~keep] * 3)))
        assert_array_equal(masked.data, expected)
        assert_array_equal(masked.mask[..., 0], ~keep)
    assert_array_equal(solver(photo, mask=keep & False), photo)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_one_bad_value_stays_one(solver, photo, value):
    image = photo / np.float32(255)
    image[5, 7, 1] = value
    result = solver(image)
    assert np.count_nonzero(~np.isfinite(result)) == 1
    assert_array_equal(result[5, 7], image[5, 7])


@pytest.mark.parametrize("value", [np.uint8(0), np.float32(0.1), np.uint16(65535), np.uint8([10, 77, 200])])
def test_constant_image_is_unchanged(solver, value):
    if isinstance(solver, fastenh.ExactHistogram):
        solver = dataclasses.replace(solver, ties="keep")
    image = np.full((8, 8, *value.shape), value)
    assert_array_equal(solver(image), image)


def test_same_bits_for_every_thread_count(solver, astronaut):
    image = np.vstack([astronaut, astronaut[::-1]])[:900] // 2
    with fastenh.threads(1):
        expected = solver(image)
    for count in 2, 5:
        with fastenh.threads(count):
            assert_array_equal(solver(image), expected)


def test_solver_is_a_frozen_picklable_value(solver):
    # A pickle that lost all parameters would still equal a solver with the defaults.
    names = [field.name for field in dataclasses.fields(solver)]
    name = next(name for name in ("strength", "denoise", "saturation", "color") if name in names)
    changed = dataclasses.replace(solver, **{name: 0.25})
    assert changed != solver
    for original in solver, changed:
        copy = pickle.loads(pickle.dumps(original))
        assert copy == original and hash(copy) == hash(original)
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(solver, name, 1)


@pytest.mark.parametrize("method", fastenh.METHODS)
def test_result_and_callback(method, photo):
    solver = fastenh.METHODS[method]()
    steps = []
    result = solver.solve(photo[..., 0], callback=steps.append)
    assert_array_equal(result.image, solver(photo[..., 0]))
    assert result.converged is True
    assert result.iterations == len(result.history)
    assert [(step.iteration, step.value) for step in steps] == list(enumerate(result.history, 1))
    assert hasattr(solver, "max_iter") == (method in WITH_MAX_ITER)
    if method in ITERATING:
        assert result.iterations > 1
        assert np.isfinite(result.history).all() and result.history[0] != result.history[-1]
    else:
        assert result.history == ()


@pytest.mark.parametrize("method", WITH_MAX_ITER)
def test_stopping_short_is_reported(method, photo):
    whole = fastenh.METHODS[method]().solve(photo[..., 0])
    short = fastenh.METHODS[method](max_iter=1).solve(photo[..., 0])
    assert short.converged is False
    assert short.iterations == 1
    assert not np.array_equal(short.image, whole.image)


@pytest.mark.parametrize("bad", ["nonsense", -1e9, float("nan"), True])
def test_bad_parameters_name_themselves(solver, bad):
    for field in dataclasses.fields(solver):
        with pytest.raises(ValueError, match=f"^{field.name} must be .+, not"):
            type(solver)(**{field.name: bad})


@pytest.mark.parametrize(
    ("image", "options", "error", "message"),
    [
        (np.float32([[-0.5, 0], [1, 2]]), {}, ValueError, r"-0\.5 to 2.*value_range"),
        (np.uint16([[0, 5000]]), {"value_range": (0, 4095)}, ValueError, "0 to 5000.*value_range"),
        (GRAY, {"value_range": (0, 300)}, ValueError, "value_range.*0 to 255"),
        (GRAY, {"value_range": (3, 3)}, ValueError, "low < high"),
        (GRAY.astype(np.int32), {}, TypeError, "int32.*value_range"),
        (GRAY > 1, {}, TypeError, "bool"),
        ("photo.jpg", {}, TypeError, "io.read"),
        (np.zeros((0, 4)), {}, ValueError, "empty"),
        (np.zeros(4), {}, ValueError, r"\(4,\)"),
        (np.zeros((3, 9, 9)), {}, ValueError, "channel_axis=0.*bands=True"),
        (np.zeros((3, 9, 9)), {"channel_axis": 3}, ValueError, "channel_axis"),
        (GRAY, {"mask": np.ones((3, 2), bool)}, ValueError, "mask"),
        (GRAY, {"mask": GRAY}, TypeError, "boolean"),
        (GRAY, {"out": np.zeros((2, 2))}, ValueError, "uint8"),
        (GRAY, {"method": "magic"}, ValueError, "auto, exact-histogram"),
        (GRAY, {"slope": 1}, TypeError, "slope.*strength"),
    ],
)
def test_errors_say_what_was_found(image, options, error, message):
    with pytest.raises(error, match=message):
        fastenh.enhance(image, **options)


def test_rounding_beyond_the_range_is_allowed():
    result = fastenh.enhance(np.float32([[-1e-8, 0.2, 1 + 2e-7]]))
    assert result.min() == 0 and result.max() == 1


def test_palette_images_are_read_as_they_display(photo):
    image = Image.fromarray(photo).quantize()
    assert_array_equal(fastenh.enhance(image), fastenh.enhance(image.convert("RGB")))
