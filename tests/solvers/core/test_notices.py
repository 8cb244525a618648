"""What is said where no `Result` can say it."""

import dask.array
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image
from scipy import ndimage

import fastenh
from fastenh import ConvergenceWarning, Equalize, LocalContrast, WeberContrast

from ...support import run

HASTY = WeberContrast(max_iter=2)
WAYS = {
    "fit": lambda solver, image, **layout: solver.fit(image, **layout),
    "batch": lambda solver, image, **layout: solver.batch([image, image], **layout),
    "shared": lambda solver, image, **layout: solver.batch([image, image], shared=True, **layout),
    "tiled": lambda solver, image, **layout: fastenh.tiled(solver, dask.array.from_array(image, 32), **layout),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_solve_that_stops_short_warns_once_at_the_callers_line(way, photo):
    with pytest.warns(ConvergenceWarning, match="stopped short") as caught:
        WAYS[way](HASTY, photo)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", WAYS)
def test_a_solve_that_converges_is_quiet(way, photo):
    assert WAYS[way](WeberContrast(), photo) is not None


@pytest.mark.parametrize("flags", ["", "--fit in.tif", "--tiled", "--stack"])
def test_the_command_says_so(folder, photo, capsys, flags):
    tifffile.imwrite("in.tif", np.stack([photo, photo]) if flags == "--stack" else photo, photometric="rgb")
    assert run(f"weber-contrast --max-iter 2 in.tif -o out.tif {flags}") == 0
    assert capsys.readouterr().err.count("stopped short") == 1


def test_a_faint_stack_with_a_lamp_warns(rng):
    stack = np.uint16(2000 + 200 * ndimage.gaussian_filter(rng.normal(size=(2, 200, 200)), (0, 3, 3)))
    stack[:, :3, :3] = 65535
    with pytest.warns(ConvergenceWarning):
        LocalContrast().batch(stack, shared=True)


@pytest.mark.parametrize("way", ["batch", "shared", "tiled", "call", "stream"])
def test_an_image_of_ignored_pixels_warns(way, photo):
    calls = WAYS | {"call": lambda solver, image: solver(image), "stream": lambda _, image: fastenh.AutoStream()(image)}
    with pytest.warns(UserWarning, match="every pixel is masked, transparent"):
        calls[way](Equalize(), np.dstack([photo, np.zeros(photo.shape[:2], np.uint8)]))


def test_the_command_warns_of_ignored_pixels(folder, capsys):
    Image.new("L", (9, 9), 7).save("flat.png")
    assert run("flat.png -o out.tif --nodata 7") == 0
    assert "nothing was enhanced" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("low", "span", "flags"), [(7900, 300, "7900,8200"), (30000, 300, "30000,30300"), (90, 3000, "0,4095")]
)
def test_the_range_in_use_is_advised(folder, capsys, low, span, flags):
    tifffile.imwrite("in.tif", np.uint16(low + np.linspace(0, span, 6400).reshape(80, 80)[:, ::-1]))
    assert run("alpha-rooting in.tif -o out.tif") == 0
    assert f"--value-range {flags}" in capsys.readouterr().err


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("container", [np.array, list])
def test_a_batch_takes_a_mask_for_each(photo, shared, container):
    stack = np.stack([photo, photo[::-1]])
    masks = stack[..., 0] > 70
    result = Equalize().batch(stack, shared=shared, mask=container(masks))
    assert_array_equal(result[0], Equalize()(photo, mask=masks[0]))
    assert_array_equal(result[1], result[0][::-1])
    with pytest.raises(ValueError, match="one for each of the 2, not 1"):
        Equalize().batch(stack, mask=container(masks[:1]))
