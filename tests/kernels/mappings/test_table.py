"""Reading a table at pixels, against SciPy and against descents on the pixels themselves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from fastenh import LocalContrast, Perceptual
from fastenh._image.frame import Frame
from fastenh._image.output import Output
from fastenh._kernels.mappings.apply import write_mappings
from fastenh._kernels.mappings.table import Table
from fastenh._kernels.pixels.assign import Assignment
from fastenh._runtime.buffers import readonly

from ...support import psnr


def random_table(rng, cells):
    down, across = (tuple((np.arange(count) + 0.5) / count) for count in cells)
    return Table(rng.random((*cells, 16), np.float32), down, across, 0, 1)


@pytest.mark.parametrize("cells", [(1, 1), (1, 5), (4, 1), (9, 700)])
def test_a_table_is_interpolated_in_place_and_level(astronaut, rng, cells):
    image = astronaut[:50, :301, :1] / 255
    table = random_table(rng, cells)
    out = np.empty_like(image)
    write_mappings(Frame.of(readonly(image), 1.0), 1, [table], Assignment(), Output.of(out))
    y, x = np.indices(image.shape[:2]) + 0.5
    places = y * cells[0] / 50 - 0.5, x * cells[1] / 301 - 0.5, image[..., 0] * 15
    assert_allclose(out[..., 0], ndimage.map_coordinates(table.nodes, places, order=1, mode="nearest"), atol=1e-5)


@pytest.mark.parametrize("shape", [(50, 301, 1), (50, 301, 3)])
def test_a_part_of_an_image_is_read_as_in_the_whole(rng, shape):
    image = rng.integers(0, 256, shape, np.uint8)
    table = random_table(rng, (4, 5))
    whole = np.empty_like(image)
    frame = Frame.of(image, 255.0)
    write_mappings(frame, 1, [table], Assignment(), Output.of(whole))
    out = np.empty_like(image[7:30, 20:])
    write_mappings(frame.window(slice(7, 30), slice(20, None)), 1, [table], Assignment(), Output.of(out))
    assert_array_equal(out, whole[7:30, 20:])


def on_pixels(solver, image, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(type(solver), "_is_gentle", False)
        return solver(image)


@pytest.mark.parametrize(
    "solver",
    [LocalContrast(), LocalContrast(1.5), LocalContrast(3, 0.15), Perceptual(), Perceptual(0.5, 1.5)],
    ids=repr,
)
def test_descents_on_the_grid_are_within_rounding_of_those_on_pixels(astronaut, rng, monkeypatch, solver):
    ramp = np.tile(np.linspace(20, 220, 400), (300, 1)).astype(np.uint8)
    stripes = np.tile(np.uint8([[60], [190]]), (600, 1600)) + rng.integers(0, 9, (1200, 1600), np.uint8)
    for image in astronaut, astronaut[::3, ::2] // 8, ramp, stripes, rng.integers(0, 256, (99, 150), np.uint8):
        assert psnr(solver(image), on_pixels(solver, image, monkeypatch)) > 48
