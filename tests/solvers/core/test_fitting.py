"""Fit once, apply anywhere: `fit`, `batch`, tensors and `set_threads`."""

import dataclasses
import pickle
import pickletools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import fastenh
from fastenh import ACE, CLAHE, Auto, ColorBalance, Equalize, LocalContrast, Perceptual, Retinex, ScreenedPoisson
from fastenh._runtime.threads.limit import thread_count

from ...support import FITTING, psnr, run_python

VARIANTS = [
    Equalize(fastenh.targets.mixed(1), "channelwise"),
    ColorBalance(0.1, "joint"),
    ColorBalance(None),
    CLAHE(color="channelwise"),
    ACE(kernel="gaussian", color=0.5),
    Retinex(0.01, None),
    ScreenedPoisson(0.02, color="additive"),
    LocalContrast(4),
    LocalContrast(weight=1, color="channelwise", max_iter=4),
    Perceptual(polynomial="chebyshev", iterations=3),
]
each_fitting = pytest.mark.parametrize("solver", FITTING, ids=repr)


@pytest.mark.parametrize("solver", FITTING + VARIANTS, ids=repr)
def test_a_fit_has_the_bits_of_a_call_also_after_pickling(solver, photo, astronaut, rng):
    flat_green = photo.copy()
    flat_green[..., 1] = 7
    cases = [
        (image, {}) for image in (photo, astronaut[:300] // 3, photo[..., 0], photo[:1, :3], flat_green, photo * 0)
    ]
    cases += [((photo + rng.random(photo.shape)) / 256, {}), (photo * np.uint16(15), {"value_range": (0, 4095)})]
    cases += [(photo, {"mask": photo[..., 0] > 60}), (np.dstack([photo, photo[::-1]]), {"bands": True})]
    for image, layout in cases:
        fitted, expected = solver.fit(image, **layout), solver(image, **layout)
        assert_array_equal(fitted(image, **layout), expected)
        again = pickle.loads(pickle.dumps(fitted))
        assert again == fitted and hash(again) == hash(fitted)
        assert_array_equal(again(image, **layout), expected)


@each_fitting
def test_a_preview_fits_the_full_picture_at_any_depth(solver, astronaut):
    image = ndimage.zoom(astronaut // 2 + 20, (2, 2.5, 1), order=1)
    fitted, expected = solver.fit(image[::2, ::2]), solver(image)
    assert psnr(fitted(image), expected) > 38
    assert psnr(fitted(image * np.uint16(257)) / 257, expected) > 38
    assert psnr(fitted(image / np.float32(255)) * 255, expected) > 38


@each_fitting
def test_a_pickle_names_nothing_private(solver, photo):
    fitted = solver.fit(photo)
    words = [word for _, word, _ in pickletools.genops(pickle.dumps(fitted)) if isinstance(word, str)]
    assert not [word for word in words if word.startswith(("_", "numpy", "fastenh."))]
    with pytest.raises(dataclasses.FrozenInstanceError):
        fitted.black = 0


def test_what_cannot_fit_or_does_not_match_is_named(photo):
    for call in fastenh.LowLight().fit, lambda image: fastenh.MLHE().batch([image], shared=True):
        with pytest.raises(TypeError, match=r"these can: auto, .*clahe"):
            call(photo)
    with pytest.raises(ValueError, match=r"fitted on a colour image.*a gray image"):
        ACE().fit(photo)(photo[..., 0])
    with pytest.raises(ValueError, match=r"6 bands.*4 bands"):
        ACE().fit(np.dstack([photo, photo]), bands=True)(np.dstack([photo, photo])[..., :4], bands=True)
    assert_array_equal(ACE().fit(photo[..., 0])(photo)[..., 0], ACE()(photo[..., 0]))


@pytest.mark.parametrize("method", fastenh.METHODS)
def test_a_batch_has_the_bits_of_a_loop(method, photo):
    solver, images = fastenh.METHODS[method](), np.stack([photo, photo[::-1] // 2, 0 * photo, 255 - photo])
    expected = np.stack([solver(image) for image in images])
    assert_array_equal(solver.batch(images), expected, strict=True)
    assert_array_equal(solver.batch(images.transpose(0, 3, 1, 2), channel_axis=0), expected.transpose(0, 3, 1, 2))
    results = solver.batch([photo, photo[:9, :, 0]])
    assert isinstance(results, list)
    assert_array_equal(results[1], solver(photo[:9, :, 0]))
    assert solver.batch(images, out=images) is images
    assert_array_equal(images, expected)


def test_bad_batches(photo):
    ragged = np.empty(2, object)
    ragged[:] = photo, photo[:9]
    floats = np.stack([photo / 255, photo / 2])
    for images, options, message in [
        (ragged, {}, "unequal size"),
        ([photo, photo[:9]], {"out": np.stack([photo] * 2)}, "unequal size"),
        (photo[..., 0], {}, r"\(N, H, W\)"),
        (floats, {"out": floats}, "image 1: .*outside its range"),
        ([photo, photo[..., 0]], {"shared": True}, "alike in their channels"),
    ]:
        with pytest.raises(ValueError, match=message):
            Auto().batch(images, **options)
    assert_array_equal(floats[0], photo / 255)
    assert Auto().batch([]) == [] and Auto().batch(np.empty((0, 4, 4), np.uint8), shared=True).shape == (0, 4, 4)


@each_fitting
def test_a_shared_mapping_treats_equal_parts_alike(solver, photo):
    images = np.stack([photo, photo, photo])
    images[1, :, 40:] //= 3
    images[2, :, 40:] += 100
    results = solver.batch(images, shared=True).astype(int)
    assert np.ptp(results[:, :, :40], axis=0).max() <= (2 if isinstance(solver, Auto) else 0)
    assert np.ptp(solver.batch(images)[:, :, :40], axis=0).max() > 7
    assert psnr(solver.batch([photo, photo], shared=True)[0], solver(photo)) > 33
    assert solver.batch([photo, photo[::2, ::3]], shared=True)[1].shape == photo[::2, ::3].shape


def test_a_shared_curve_is_that_of_all_pixels(photo):
    images = np.stack([photo, photo // 2, photo + 90])
    for solver in Equalize(), ColorBalance(0.05):
        assert_array_equal(np.vstack(solver.batch(images, shared=True)), solver(np.vstack(images)))


def test_clipping_on_request(photo):
    overshooting = (photo / np.float32(100) - 0.3).astype(np.float32)
    for solver in Auto(), Auto(0), CLAHE():
        assert_array_equal(solver(overshooting, outside="clip"), solver(overshooting.clip(0, 1)))
    window = {"value_range": (-10, 50)}
    scan = photo[..., 0].astype(np.int16) - 60
    assert_array_equal(fastenh.enhance(scan, outside="clip", **window), fastenh.enhance(scan.clip(-10, 50), **window))
    with pytest.raises(ValueError, match="outside must be"):
        Auto()(photo, outside="wrap")


def test_tensors(photo):
    torch = pytest.importorskip("torch")
    tensor = torch.from_numpy(np.stack([photo] * 2)).permute(0, 3, 1, 2) / 255
    out = torch.empty_like(tensor)
    assert Auto().batch(tensor, out=out, channel_axis=0) is out
    assert_allclose(out[1].permute(1, 2, 0) * 255, Auto()(photo), atol=1)
    for bad in tensor[0].clone().requires_grad_(), tensor[0].bfloat16(), tensor[0].to("meta"):
        with pytest.raises(TypeError, match="detach"):
            Auto()(bad, channel_axis=0)


def test_anything_with_dlpack(photo):
    class Tensor:
        def __dlpack__(self, **keywords):
            return photo.__dlpack__(**keywords)

        def __dlpack_device__(self):
            return photo.__dlpack_device__()

    assert_array_equal(Auto()(Tensor()), Auto()(photo))
    assert run_python("import sys, fastenh; fastenh.enhance([[0.1, 0.2]]); print('torch' in sys.modules)") == "False"


def test_set_threads():
    default = thread_count()
    try:
        fastenh.set_threads(7)
        with fastenh.threads(3):
            assert thread_count() == 3
        assert thread_count() == 7
        with pytest.raises(ValueError, match="at least 1"):
            fastenh.set_threads(0)
    finally:
        fastenh.set_threads(None)
    assert thread_count() == default


def test_a_list_as_out_may_hold_the_inputs_in_any_order(photo):
    images = np.stack([photo, photo // 2, photo // 3])
    expected = fastenh.Equalize().batch(images)
    fastenh.Equalize().batch(list(images), out=list(images)[::-1])
    assert_array_equal(images[::-1], expected)


def test_a_batch_takes_nchw_by_its_own_axis(rng):
    images = rng.integers(0, 200, (2, 3, 16, 20), np.uint8)
    assert np.array_equal(Auto().batch(images, channel_axis=1), Auto().batch(images, channel_axis=0))
