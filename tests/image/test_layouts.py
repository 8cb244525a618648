"""Every layout gives the result of packed pixels, and the methods that fit make no copy of it."""

import tracemalloc

import numpy as np
import pytest

import fastenh

from ..support import FITTING


def with_alpha(image, alpha=None):
    opaque = 1 if image.dtype.kind == "f" else np.iinfo(image.dtype).max
    return np.dstack([image, np.full(image.shape[:2], opaque if alpha is None else alpha, image.dtype)])


def cropped(image):
    return np.pad(image, [(2, 1), (3, 9), (0, 0)])[2:-1, 3:-9]


def same(image):
    return image


# How to lay an image out, the keywords for that, and how to get it back.
LAYOUTS = {
    "rgba": (with_alpha, {}, lambda image: image[..., :3]),
    "cropped rgbx": (lambda image: cropped(with_alpha(image, 0)), {"alpha": "ignore"}, lambda image: image[..., :3]),
    "planes": (
        lambda image: image.transpose(2, 0, 1).copy(),
        {"channel_axis": 0},
        lambda image: image.transpose(1, 2, 0),
    ),
    "crop": (cropped, {}, same),
    "upside down": (lambda image: image[::-1].copy()[::-1], {}, same),
    "reversed channels": (lambda image: image[..., ::-1].copy()[..., ::-1], {}, same),
    "three of four": (lambda image: with_alpha(image)[..., :3], {}, same),
    "columns first": (np.asfortranarray, {}, same),
}


@pytest.fixture
def wide(astronaut):
    """A whole run, and a part of one."""
    return astronaut[100:150, 60:353] // 2


@pytest.mark.parametrize("method", fastenh.METHODS)
def test_a_layout_changes_no_result(method, wide):
    solver = fastenh.METHODS[method]()
    wanted = solver(wide)
    for name, (lay_out, keywords, restore) in LAYOUTS.items():
        image = lay_out(wide)
        assert np.array_equal(restore(solver(image, **keywords)), wanted), name
        solver(image, out=image, **keywords)
        assert np.array_equal(image, lay_out(wanted)), name


@pytest.mark.parametrize("dtype", ["uint16", "int16", "float16", "float32", "float64"])
@pytest.mark.parametrize("solver", [fastenh.CLAHE(), fastenh.ColorBalance()], ids=repr)
def test_layouts_of_deep_types(solver, dtype, wide):
    deep = (wide / 255 if "float" in dtype else wide * 257.0 + np.iinfo(dtype).min).astype(dtype)
    for name, (lay_out, keywords, restore) in LAYOUTS.items():
        image = lay_out(deep)
        assert np.array_equal(restore(solver(image, out=image, **keywords)), solver(deep)), name


@pytest.mark.parametrize("solver", FITTING, ids=repr)
def test_hidden_values_beyond_the_range_do_no_harm(solver, wide, rng):
    mask = rng.random(wide.shape[:2]) > 0.2
    for image, keywords, wild in (
        (wide * np.uint16(16), {"value_range": (0, 4095)}, 65535),
        (wide / np.float32(255), {}, np.nan),
    ):
        spoiled = np.where(mask[..., None], image, wild).astype(image.dtype)
        result = solver(spoiled, mask=mask, **keywords)
        assert np.array_equal(result[mask], solver(image, mask=mask, **keywords)[mask])
        assert np.array_equal(result[~mask], spoiled[~mask], equal_nan=True)


def peak_of(call):
    call()
    tracemalloc.start()
    call()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


@pytest.mark.parametrize("method", ["auto", "clahe", "local-contrast", "ace", "equalize", "color-balance"])
def test_no_layout_is_copied(method, astronaut, rng):
    solver, packed = fastenh.METHODS[method](), np.tile(astronaut, (2, 3, 1))
    out, mask = packed.copy(), rng.random(packed.shape[:2]) > 0.1
    limit = peak_of(lambda: solver(packed, out=out)) + mask.size / 2
    assert peak_of(lambda: solver(packed, out=out, mask=mask)) < limit + mask.size
    for name in "rgba", "planes", "crop":
        lay_out, keywords, _ = LAYOUTS[name]
        image, target = lay_out(packed), lay_out(packed)
        assert peak_of(lambda: solver(image, out=target, **keywords)) < limit, name  # noqa: B023

    def in_place():
        out[...] = packed
        solver(out, out=out)

    assert peak_of(in_place) < limit


@pytest.fixture
def thermal(astronaut):
    return (7000 + astronaut[::2, ::2, 1] * 1.37).astype(np.uint16)


@pytest.mark.parametrize("dtype", ["uint16", "int16", "int32", "float32"])
def test_the_range_in_use_leaves_out_hot_and_dead_pixels(dtype, thermal):
    wanted = fastenh.CLAHE()(thermal, value_range=(thermal.min(), thermal.max()), dtype="uint8")
    spoiled = thermal.astype(dtype)
    spoiled[10, 10], spoiled[90, 200:202] = 0, 30000
    result = fastenh.CLAHE()(spoiled, value_range="image", dtype="uint8")
    assert result.dtype == np.uint8
    assert np.ptp(result) > 250
    assert np.percentile(abs(result - wanted.astype(int)), 99) <= 2


@pytest.mark.parametrize(("dtype", "ends"), [("uint16", (0, 65535)), ("int16", (-32768, 32767)), ("float32", (0, 1))])
def test_another_type_is_filled_whole(dtype, ends, thermal):
    result = fastenh.Equalize()(thermal, value_range="image", dtype=dtype)
    assert (result.dtype, result.min(), result.max()) == (dtype, *ends)


def test_a_shared_batch_and_tiles_find_one_range(thermal):
    pair = np.stack([thermal, thermal + 350])
    cold, warm = fastenh.ColorBalance(0).batch(pair, shared=True, value_range="image", dtype="uint8")
    assert (cold.min(), warm.max()) == (0, 255)
    assert cold.max() <= warm.min()
    tiled = fastenh.tiled(fastenh.CLAHE(), thermal, value_range="image", dtype="uint8").compute()
    assert abs(tiled - fastenh.CLAHE()(thermal, value_range="image", dtype="uint8").astype(int)).max() <= 1


@pytest.mark.parametrize("keywords", [{"alpha": "keep"}, {"dtype": "int64"}, {"value_range": "auto"}])
def test_bad_keywords_are_named(keywords, thermal):
    with pytest.raises((TypeError, ValueError), match=next(iter(keywords))):
        fastenh.CLAHE()(thermal, **keywords)
