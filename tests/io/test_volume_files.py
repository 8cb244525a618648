"""Volumes in NIfTI, TIFF and .npy files."""

import gzip
import sys
from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from fastenh import ACE, CLAHE, io

from ..solvers.test_volumes import tissue
from ..support import run

AFFINE = np.array([[0, -0.5, 0, 11], [0.75, 0, 0, -4], [0, 0, 2.5, 7], [0, 0, 0, 1]])
SPACING = 2.5, 0.5, 0.75

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture(scope="module")
def volume():
    return tissue((10, 24, 20))


def data_of(path):
    return np.asarray(nibabel.load(path).dataobj).T


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "A.NII.GZ"])
@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("dtype", ["<i2", ">i2", "<u2", "<f4"])
def test_a_nifti_file_keeps_its_header(volume, capsys, name, kind, dtype):
    values = (volume * 9.0).astype(dtype)
    image = kind(values.T, AFFINE, kind.header_class(endianness=dtype[0]), dtype=values.dtype)
    image.header["descrip"] = b"a scan"
    image.header["cal_min"], image.header["cal_max"] = 900, 1000
    image.header.set_intent("t test", (5,))
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"a note"))
    nibabel.save(image, name)
    assert run(f"ace {name} -o out/") == 0
    assert not capsys.readouterr().err

    old, new = nibabel.load(name), nibabel.load(f"out/{name}")
    changed = {key for key in old.header if old.header[key].tobytes() != new.header[key].tobytes()}
    assert changed == {"cal_min", "cal_max", "intent_code", "intent_p1"}
    assert new.header.extensions == old.header.extensions
    expected = ACE().volume(values, SPACING, value_range=(values.min(), values.max()))
    assert_array_equal(data_of(f"out/{name}"), expected)
    assert new.header["cal_max"] == expected.max()


@pytest.mark.parametrize(("slope", "flags"), [(2, ""), (-0.5, ""), (2, "--value-range -1000,-500 --outside clip")])
def test_scaled_values_are_the_physical_ones(volume, slope, flags):
    image = nibabel.Nifti1Image(volume.T.astype(np.int16), AFFINE)
    image.header.set_slope_inter(slope, -1000)
    nibabel.save(image, "in.nii")
    assert run(f"clahe in.nii -o out.nii {flags}") == 0
    physical = data_of("in.nii")
    value_range = (-1000, -500) if flags else (physical.min(), physical.max())
    assert_allclose(data_of("out.nii"), CLAHE().volume(physical, value_range=value_range, outside="clip"), atol=1.1)
    assert nibabel.load("out.nii").get_data_dtype() == np.int16


def test_a_range_that_the_scaling_cannot_hold_gets_a_new_one(volume):
    image = nibabel.Nifti1Image(volume.T, AFFINE)
    image.header.set_slope_inter(2, 0)
    nibabel.save(image, "in.nii")
    assert run("equalize in.nii -o out.nii --value-range 0,5000") == 0
    assert data_of("out.nii").max() == pytest.approx(5000, rel=0.01)
    assert nibabel.load("out.nii").get_data_dtype() == np.uint8


@pytest.mark.parametrize(("slope", "intercept"), [(1, -1024), (2**-9, 0), (-2, 100)])
def test_no_scaled_voxel_becomes_nodata_and_the_scaling_stays(volume, slope, intercept):
    stored = volume.astype(np.int16) + 1
    stored[:2] = 0
    image = nibabel.Nifti1Image(stored.T, AFFINE)
    image.header.set_slope_inter(slope, intercept)
    nibabel.save(image, "in.nii")
    low, high = sorted([intercept, intercept + 400 * slope])
    for flags in "", f"--value-range={low},{high}":
        assert run(f"color-balance in.nii -o out.nii --nodata={intercept} {flags}") == 0
        result = nibabel.load("out.nii").dataobj
        assert (result.slope, result.inter) == (slope, intercept)
        assert_array_equal(result.get_unscaled().T == 0, stored == 0)


def test_nodata_is_no_part_of_a_scans_own_range(volume):
    values = volume * np.uint16(9)
    values[:2] = 65535
    nibabel.save(nibabel.Nifti1Image(values.T, AFFINE), "in.nii")
    assert run("equalize in.nii -o out.nii --nodata 65535") == 0
    assert data_of("out.nii")[2:].max() == values[2:].max()


def test_a_mask_that_lies_elsewhere_gets_a_warning(volume, capsys):
    nibabel.save(nibabel.Nifti1Image(volume.T, AFFINE), "in.nii")
    for affine, warns in (AFFINE + 1e-5 * (AFFINE > 1), False), (AFFINE * [-1, 1, 1, 1], True):
        nibabel.save(nibabel.Nifti1Image(np.uint8(volume.T > 100), affine), "mask.nii")
        assert run("clahe in.nii -o out.nii --mask mask.nii") == 0
        assert ("another affine" in capsys.readouterr().err) == warns


@pytest.mark.parametrize("target", ["npy", "tif", "nii"])
@pytest.mark.parametrize("source", ["npy", "tif", "nii"])
@pytest.mark.parametrize("count", [None, 2])
def test_volumes_keep_their_shape_between_formats(volume, source, target, count):
    array = volume if count is None else np.stack([volume, volume[::-1] // 2])
    np.save("in.npy", array)
    tifffile.imwrite("in.tif", array, imagej=True, metadata={"axes": "TZYX"[-array.ndim :]})
    nibabel.save(nibabel.Nifti1Image(array.T, AFFINE), "in.nii")
    assert run(f"clahe in.{source} -o out.{target} --volume") == 0
    result = {"npy": np.load, "tif": tifffile.imread, "nii": data_of}[target](f"out.{target}")
    expected = np.array([CLAHE().volume(each) for each in array.reshape(-1, *volume.shape)])
    assert_array_equal(result, expected.reshape(array.shape), strict=True)


def test_each_series_has_its_own_voxel_size(volume):
    spacings = SPACING, (1, 1, 4)
    with tifffile.TiffWriter("in.tif", ome=True) as writer:
        for spacing in spacings:
            sizes = {f"PhysicalSize{axis}": size for axis, size in zip("ZYX", spacing, strict=True)}
            writer.write(volume, metadata={"axes": "ZYX"} | sizes)
    assert run("ace in.tif -o out.tif --volume") == 0
    for series, spacing in enumerate(spacings):
        assert_allclose(tifffile.imread("out.tif", series=series), ACE().volume(volume, spacing), atol=1)


def test_a_fourth_axis_is_a_series_and_takes_one_mask(volume):
    series = np.stack([volume, volume[::-1] // 2])
    mask = volume > 100
    nibabel.save(nibabel.Nifti1Image(series.T, AFFINE), "in.nii.gz")
    nibabel.save(nibabel.Nifti1Image(mask.T.astype(np.uint8), AFFINE), "mask.nii.gz")
    assert run("ace in.nii.gz -o out.nii.gz --mask mask.nii.gz") == 0
    assert_array_equal(data_of("out.nii.gz"), [ACE().volume(each, SPACING, mask=mask) for each in series])


def test_a_picture_of_a_nifti_file_is_a_volume(volume):
    nibabel.save(nibabel.Nifti1Image(volume.T, AFFINE), "in.nii")
    io.write("out.nii.gz", ACE()(io.read("in.nii")))
    assert_array_equal(data_of("out.nii.gz"), ACE().volume(volume, SPACING))


@pytest.mark.parametrize("flavour", ["imagej", "units", "ome", "plain"])
def test_a_tiff_stack_with_its_voxel_size(volume, flavour):
    options = {
        "imagej": {"imagej": True, "resolution": (4 / 3, 2), "metadata": {"axes": "ZYX", "spacing": 2.5, "unit": "um"}},
        "units": {
            "imagej": True,
            "resolution": (4 / 3, 2000),
            "metadata": {"axes": "ZYX", "spacing": 2500, "unit": r"\u00B5m", "yunit": "mm", "zunit": "nm"},
        },
        "ome": {
            "ome": True,
            "metadata": {"axes": "ZYX", "PhysicalSizeX": 750, "PhysicalSizeXUnit": "nm"}
            | {"PhysicalSizeY": 0.5, "PhysicalSizeZ": 2.5},
        },
        "plain": {"metadata": None},
    }
    tifffile.imwrite("in.tif", volume, **options[flavour])
    assert run("ace in.tif -o out.tif --volume") == 0
    expected = ACE().volume(volume, None if flavour == "plain" else SPACING)
    assert_allclose(tifffile.imread("out.tif"), expected, atol=1)


def test_each_channel_and_time_of_a_hyperstack_is_a_volume(volume):
    stack = np.stack([np.stack([volume // (1 + time), 255 - volume], axis=1) for time in range(2)])
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "TZCYX"})
    assert run("clahe in.tif -o out.tif --volume") == 0
    result = tifffile.imread("out.tif")
    for time, channel in np.ndindex(2, 2):
        assert_array_equal(result[time, :, channel], CLAHE().volume(stack[time, :, channel]))


@pytest.mark.parametrize("part", [np.s_[...], np.s_[..., :3], np.s_[None], np.s_[None, ..., :3]])
def test_an_array(volume, part):
    array = volume[part] if volume[part].ndim == 3 else volume[part].repeat(2, axis=0)
    np.save("in.npy", array)
    assert run("ace in.npy -o out.npy --volume --spacing 2.5,0.5,0.75") == 0
    expected = ACE().volume(array.reshape(-1, *array.shape[-3:])[0], SPACING)
    assert_array_equal(np.load("out.npy"), np.broadcast_to(expected, array.shape), strict=True)


def test_an_array_becomes_a_nifti_file(volume):
    np.save("in.npy", volume)
    assert run("clahe in.npy -o out.nii --volume") == 0
    assert_array_equal(data_of("out.nii"), CLAHE().volume(volume))


def test_refusals(volume, capsys, monkeypatch):
    nibabel.save(nibabel.Nifti1Image(volume.T, AFFINE), "in.nii")
    whole = Path("in.nii").read_bytes()
    Path("short.nii").write_bytes(whole[:-100])
    Path("short.nii.gz").write_bytes(gzip.compress(whole)[:-100])
    Path("other.nii.gz").write_bytes(gzip.compress(b"no image" * 99))
    for line, status, cause in [
        ("retinex in.nii -o out.nii", 1, "--no-volume"),
        ("retinex in.png -o out.png --volume", 2, "batch"),
        ("clahe in.png -o out.png --volume", 1, "colours"),
        ("clahe in.png -o out.nii", 1, "gray slices"),
        ("clahe short.nii -o out.nii", 1, "damaged"),
        ("clahe short.nii.gz -o out.nii", 1, "damaged"),
        ("clahe other.nii.gz -o out.nii", 1, "not an image"),
        ("clahe in.nii -o out.nii --max-pixels 100", 1, "pixels"),
    ]:
        assert run(line) == status, line
        assert cause in capsys.readouterr().err, line
    assert not list(Path().glob("out.*"))
    assert run("retinex in.nii -o out.nii --no-volume") == 0
    monkeypatch.setitem(sys.modules, "nibabel", None)
    assert run("clahe in.nii -o out.nii") == 1
    assert '"medical"' in capsys.readouterr().err


def test_a_fit_of_one_curve_takes_a_volume_with_empty_slices(volume, capsys):
    mask = np.ones(volume.shape, np.uint8)
    mask[:3] = 0
    for name, voxels in ("a.nii", volume), ("mask.nii", mask):
        nibabel.save(nibabel.Nifti1Image(voxels.T, np.eye(4)), name)
    assert run("equalize a.nii --mask mask.nii -o own.nii") == 0
    assert run("equalize a.nii --mask mask.nii --fit a.nii -o fitted.nii") == 0
    assert not capsys.readouterr().err
    assert_array_equal(data_of("fitted.nii"), data_of("own.nii"))
    assert run("clahe a.nii --fit a.nii --volume -o b.nii") == 2
