"""Counts and means over cells, against plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastenh._image.frame import Frame
from fastenh._kernels.grid.cells import Grid
from fastenh._kernels.grid.count import LevelAxis, count_levels
from fastenh._kernels.grid.means import cell_means, plane_cell_means
from fastenh._runtime.buffers import readonly


def frame_of(pixels, **place):
    return Frame.of(readonly(np.ascontiguousarray(pixels)), 255.0, **place)


def level_counts(frame, grid):
    return count_levels(frame, grid, [LevelAxis(0, 1)] * 3, 16, "linear")


def channel_means(frame, grid):
    return cell_means(frame, grid, 3)


@pytest.mark.parametrize("count", [level_counts, channel_means])
@pytest.mark.parametrize("cell", [1, 7.3, 60])
def test_counts_of_tiles_add_up_to_the_images(astronaut, cell, count):
    image = astronaut[:201, :333]
    grid = Grid.of(image.shape[:2], cell)
    whole = frame_of(image)
    tiles = [
        frame_of(image[top:bottom, left:right], origin=(top, left), image_shape=whole.shape)
        for top, bottom in ((0, 77), (77, 201))
        for left, right in ((0, 1), (1, 290), (290, 333))
    ]
    assert_allclose(sum(count(tile, grid) for tile in tiles), count(whole, grid), atol=1e-3, rtol=1e-5)


def test_cubic_counts_have_the_pixels_mean_and_variance(astronaut):
    image = astronaut[:30, :40, :1]
    axis = LevelAxis(-0.1, 1.1)
    counts = count_levels(frame_of(image), Grid.of((30, 40), 99), [axis], 16, "cubic").ravel()
    for power in range(3):
        assert counts @ axis.values(16) ** power == pytest.approx(((image / 255) ** power).sum(), rel=3e-4)


def test_a_flat_cell_larger_than_a_counter():
    white = frame_of(np.full((900, 900, 1), 255, np.uint8))
    counts = count_levels(white, Grid.of((900, 900), 999), [LevelAxis(0, 1)], 16, "linear")
    assert_array_equal(counts.ravel(), [0] * 15 + [900 * 900 / 5])


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
@pytest.mark.parametrize("cell", [1, 4])
def test_means_of_a_plane(rng, dtype, cell):
    plane = rng.integers(0, 2, (12, 20)).astype(dtype)
    expected = plane.reshape(12 // cell, cell, 20 // cell, cell).mean(axis=(1, 3))
    assert_allclose(plane_cell_means(plane, Grid.of(plane.shape, cell)), expected, atol=1e-6)
