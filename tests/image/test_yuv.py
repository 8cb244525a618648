"""YUV frames give what a trip through RGB in floats would."""

import numpy as np
import pytest

import fastenh
from fastenh import YUV

from ..naive.yuv import to_planes, to_rgb
from ..support import psnr

STEPS = {"420": (2, 2), "422": (1, 2), "444": (1, 1)}


@pytest.fixture
def scene(astronaut):
    """Dark, with odd sides, and wider than a run."""
    return astronaut[40:171, 100:401] / 255 * 0.3


def planes_of(frame):
    return frame.y, frame.u, frame.v


def semi_planar(planes, shift=0, **coding):
    """As a decoder gives it: with padded rows, and u and v side by side."""
    y, u, v = (plane << shift for plane in planes)
    uv = np.pad(np.dstack([u, v]), [(0, 0), (0, 5), (0, 0)])[:, :-5]
    return YUV(np.pad(y, [(0, 0), (0, 11)])[:, :-11], uv[..., 0], uv[..., 1], shift=shift, **coding)


def through_rgb(solver, planes, steps, **coding):
    return to_planes(solver(to_rgb(planes, steps, **coding).astype(np.float32)), steps, **coding)


@pytest.mark.parametrize("method", fastenh.METHODS)
def test_every_method_takes_nv12_also_in_place(method, scene):
    solver, planes = fastenh.METHODS[method](), to_planes(scene, (2, 2))
    frame = semi_planar(planes)
    result = solver(frame)
    assert solver(frame, out=frame) is frame
    for new, in_place, wanted in zip(
        planes_of(result), planes_of(frame), through_rgb(solver, planes, (2, 2)), strict=True
    ):
        assert psnr(new, wanted) > 42
        assert np.array_equal(new, in_place)


@pytest.mark.parametrize("steps", STEPS.values(), ids=STEPS)
@pytest.mark.parametrize(
    ("shift", "coding"),
    [(0, {"matrix": "bt601", "full_range": True}), (6, {"matrix": "bt2020", "bits": 10}), (0, {"bits": 12})],
)
def test_codings(steps, shift, coding, scene):
    planes = to_planes(scene, steps, **coding)
    result = fastenh.CLAHE()(semi_planar(planes, shift, **coding))
    for new, wanted in zip(planes_of(result), through_rgb(fastenh.CLAHE(), planes, steps, **coding), strict=True):
        assert psnr(new >> shift, wanted, 2 ** coding.get("bits", 8)) > 55
        assert not (new % (1 << shift)).any()


@pytest.mark.parametrize(("bits", "white"), [(8, 235), (10, 940)])
def test_white_stays_white(bits, white, scene):
    scene[:40, :40] = 1
    result = fastenh.Equalize()(YUV(*to_planes(scene, (2, 2), bits=bits), bits=bits))
    assert result.y.max() == result.y[:40, :40].min() == white
    assert (result.u[:20, :20] == 2 ** (bits - 1)).all()


def test_threads_do_not_part_the_rows_of_a_chroma_sample(scene):
    planes = to_planes(np.tile(scene, (7, 3, 1)), (2, 2))
    alone, shared = semi_planar(planes), semi_planar(planes)
    for count, frame in (1, alone), (5, shared):
        with fastenh.threads(count):
            fastenh.ACE()(frame, out=frame)
    assert all(map(np.array_equal, planes_of(alone), planes_of(shared)))


def test_masked_pixels_stay(scene):
    frame = YUV(*to_planes(scene, (2, 2)))
    mask = np.ones(frame.y.shape, bool)
    mask[20:61, 31:90] = False
    result = fastenh.CLAHE()(frame, mask=mask)
    assert np.array_equal(result.y[~mask], frame.y[~mask])
    assert np.array_equal(result.v[10:31, 15:45], frame.v[10:31, 15:45])
    assert result.y[mask].mean() > frame.y[mask].mean() + 5


def test_fit_and_batch(scene):
    frame = YUV(*to_planes(scene, (2, 2)))
    wanted = fastenh.CLAHE()(frame).y
    assert np.array_equal(fastenh.CLAHE().fit(frame)(frame).y, wanted)
    assert np.array_equal(fastenh.CLAHE().batch([frame, frame])[1].y, wanted)


@pytest.mark.parametrize(
    ("shapes", "options", "error", "words"),
    [
        ([(8, 8), (4, 4), (4, 3)], {}, ValueError, "4:2:0"),
        ([(8, 8), (4, 8), (4, 8)], {}, ValueError, "4:2:2"),
        ([(8, 8, 1), (4, 4), (4, 4)], {}, ValueError, "shape"),
        ([(8, 8), (4, 4), (4, 4)], {"bits": 10}, ValueError, "bits"),
        ([(8, 8), (4, 4), (4, 4)], {"matrix": "srgb"}, ValueError, "matrix"),
    ],
)
def test_planes_that_do_not_fit(shapes, options, error, words):
    with pytest.raises(error, match=words):
        YUV(*(np.zeros(shape, np.uint8) for shape in shapes), **options)


def test_an_unstated_shift_is_noticed(scene):
    y, u, v = (plane << 6 for plane in to_planes(scene, (2, 2), bits=10))
    with pytest.raises(ValueError, match="P010"):
        fastenh.CLAHE()(YUV(y, u, v, bits=10))
