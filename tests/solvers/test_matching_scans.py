"""Matching and fitting volumes, whose backgrounds are masked and whose types differ."""

import nibabel
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastenh
from fastenh import ExactHistogram, targets

from ..support import run

SHAPE = 12, 20, 16
HEAD = sum(axis**2 for axis in np.meshgrid(*(np.linspace(-1.2, 1.3, side) for side in SHAPE), indexing="ij")) < 1
SCAN = np.int16(HEAD * np.random.default_rng(0).integers(200, 800, SHAPE))
ATLAS = np.int16(HEAD * (500 + 2500 * np.random.default_rng(1).random(SHAPE) ** 2))


def save(name, voxels, axes=((0, 1), (1, 1), (2, 1))):
    nibabel.save(nibabel.Nifti1Image(voxels, np.diag([1, 2, 3, 1])).as_reoriented(np.array(axes)), name)


def load(name):
    return np.asarray(nibabel.load(name).dataobj)


@pytest.mark.parametrize("flags", ["--mask mask.nii", "--nodata 0", "--mask mask.nii --value-range -1000,3500"])
@pytest.mark.parametrize(("own", "other"), [("i2", "i2"), ("i2", "f4"), ("i2", "u2"), ("u2", "i4"), ("f4", "u2")])
def test_a_head_gets_the_values_of_the_examples_head(folder, own, other, flags):
    if own == "u2" and "-1000" in flags:
        flags = flags.replace("-1000", "0")
    save("scan.nii", SCAN.astype(own))
    save("atlas.nii", ATLAS.astype(other), axes=((1, -1), (0, 1), (2, 1)))
    save("mask.nii", np.uint8(HEAD))
    assert run(f"exact-histogram scan.nii --target like:atlas.nii {flags} -o out.nii") == 0
    assert_allclose(np.sort(load("out.nii")[HEAD]), np.sort(ATLAS[HEAD]), atol=1)
    assert not load("out.nii")[~HEAD].any()


def test_a_mask_that_does_not_fit_the_example_is_named(folder, capsys):
    save("scan.nii", SCAN)
    save("atlas.nii", ATLAS[1:])
    save("mask.nii", np.uint8(HEAD))
    assert run("equalize scan.nii --target like:atlas.nii --mask mask.nii -o out.nii") == 0
    assert "does not fit the example" in capsys.readouterr().err


@pytest.mark.parametrize("axes", [((0, -1), (1, 1), (2, 1)), ((2, 1), (0, -1), (1, 1)), ((1, 1), (0, 1), (2, -1))])
def test_a_mask_is_turned_to_the_scans_axes(folder, capsys, axes):
    region = HEAD & (np.indices(SHAPE).sum(axis=0) < 20)
    save("scan.nii", SCAN)
    save("mask.nii", np.uint8(region), axes)
    assert run("equalize scan.nii --mask mask.nii -o out.nii") == 0
    assert not capsys.readouterr().err
    changed = load("out.nii") != SCAN
    assert changed[region].mean() > 0.9
    assert not changed[~region].any()


def test_like_takes_what_volume_takes():
    layout = {"mask": HEAD, "value_range": (0, 4095)}
    matched = ExactHistogram(targets.like(ATLAS, **layout)).volume(SCAN, **layout)
    assert_array_equal(np.sort(matched[HEAD]), np.sort(ATLAS[HEAD]))


def test_like_pools_its_examples(photo):
    examples = [photo[:20, :, 0], photo[20:, :, 2] // 2]
    matched = ExactHistogram(targets.like(examples))(photo[..., 1])
    assert_array_equal(np.sort(matched, axis=None), np.sort(np.vstack(examples), axis=None))
    masks = [None, np.zeros((40, 75), bool) | (np.arange(75) < 9)]
    assert repr(targets.like(examples, mask=masks)) == f"like(<an image of {20 * 75 + 40 * 9} pixels>)"


def test_pictures_of_measurements_are_pooled_by_their_values(folder):
    save("a.nii", ATLAS[:6] + np.int16(100))
    save("b.nii", np.float32(ATLAS[6:]) + 100)
    save("scan.nii", SCAN)
    matched = ExactHistogram(targets.like([fastenh.io.read("a.nii"), fastenh.io.read("b.nii")]))(
        fastenh.io.read("scan.nii")
    )
    assert_allclose(
        np.sort([page.pixels for page in matched.pages], axis=None), np.sort(ATLAS, axis=None) + 100, atol=1
    )


@pytest.mark.parametrize("solver", [fastenh.Equalize(), fastenh.ColorBalance()])
def test_a_fit_of_one_curve_applies_to_a_volume(solver):
    rows = SCAN.reshape(-1, SHAPE[2])
    fitted = solver.fit(rows, mask=HEAD.reshape(rows.shape), value_range=(0, 4095))
    assert_array_equal(
        fitted.volume(SCAN, value_range=(0, 4095)).reshape(rows.shape), fitted(rows, value_range=(0, 4095))
    )
    with pytest.raises(TypeError, match="cannot enhance a volume"):
        fastenh.CLAHE().fit(rows).volume(SCAN)
