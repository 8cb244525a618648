"""Streams: one mechanism for every method that can fit."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastenh
from fastenh import CLAHE, YUV, Auto, Relight

from ...naive.yuv import to_planes
from ...support import FITTING

every_method = pytest.mark.parametrize("solver", FITTING, ids=lambda solver: type(solver).__name__)


@pytest.fixture
def scene(astronaut):
    return astronaut[:480:4, ::4]


@pytest.fixture
def thermal(scene, rng):
    return lambda offset=0: np.uint16(7800 + 1.4 * scene[..., 1] + offset + rng.normal(0, 3, scene.shape[:2]))


def clipped(image):
    return np.mean((image == 0) | (image == np.iinfo(image.dtype).max))


@every_method
def test_a_still_scene_with_noise_does_not_flicker(solver, scene, rng):
    stream = solver.stream()
    frames = [(scene / 4 + rng.normal(8, 2, scene.shape)).clip(0).astype(np.uint8) for _ in range(20)]
    assert np.ptp([stream(frame).mean() for frame in frames]) < 1


@every_method
def test_a_pickle_goes_on_alike_and_a_reset_starts_anew(solver, scene):
    stream = solver.stream(lag=5)
    frames = [(scene * gain).astype(np.uint8) for gain in (0.5, 0.45, 0.41, 0.38)]
    for frame in frames[:-1]:
        stream(frame)
    data = pickle.dumps(stream)
    assert b"fastenh.solvers" not in data
    assert_array_equal(pickle.loads(data)(frames[-1]), stream(frames[-1]))
    stream.reset()
    assert_array_equal(stream(frames[0]), solver(frames[0]))


@pytest.mark.parametrize("solver", [Auto(), Relight(), fastenh.ColorBalance(), fastenh.Equalize()], ids=repr)
@pytest.mark.parametrize("frames", [25, 100])
def test_a_fade_neither_flashes_nor_washes_out(solver, frames, scene):
    for gains in np.linspace(0, 1, frames), np.linspace(1, 0, 100):
        stream = solver.stream()
        means = [stream(np.rint(scene * gain).astype(np.uint8)).mean() for gain in gains]
        assert abs(np.diff(means)).max() < (25 if gains[0] == 0 else 35)
        assert max(means) < solver(scene).mean() + 45


def test_the_range_comes_back_when_a_warm_subject_has_left(thermal):
    stream, warm = Auto().stream(), thermal()
    warm[30:70, 40:88] += 900
    stream(warm)
    for _ in range(60):
        result = stream(thermal())
    assert result.std() > 0.9 * Auto()(thermal()).std()


@pytest.mark.parametrize(
    ("solver", "keywords"), [(Auto(), {}), (CLAHE(), {"value_range": "image", "dtype": "uint8"})], ids=["auto", "range"]
)
def test_thermal_video(solver, keywords, thermal):
    stream = solver.stream()
    drifting = [stream(thermal(offset), **keywords) for offset in range(150)]
    assert max(map(clipped, drifting)) < 0.2
    assert abs(np.diff([frame.mean() for frame in drifting])).max() < 0.02 * np.iinfo(drifting[0].dtype).max
    shifted = thermal(600)
    assert_array_equal(stream(shifted, **keywords), solver(shifted, **keywords))
    for _ in range(100):
        warm = thermal(600)
        warm[30:70, 40:88] += 500
        result = stream(warm, **keywords)
    assert clipped(result[30:70, 40:88]) < 0.05


def test_every_layout_follows_alike(scene):
    packed, planar, in_yuv = (CLAHE().stream() for _ in range(3))
    for gain in 0.5, 0.45, 0.41:
        frame = (scene * gain).astype(np.uint8)
        wanted = packed(frame)
        assert_array_equal(planar(frame.transpose(2, 0, 1), channel_axis=0).transpose(1, 2, 0), wanted)
        yuv = YUV(*to_planes(frame / 255, (2, 2)))
        in_yuv(yuv, out=yuv)
        assert yuv.y.mean() == pytest.approx(to_planes(wanted / 255, (2, 2))[0].mean(), abs=1.5)


def test_what_cannot_stream_says_so():
    with pytest.raises(TypeError, match="smoothed over time"):
        fastenh.LowLight().stream()
    with pytest.raises(ValueError, match="lag"):
        CLAHE().stream(lag=0)
