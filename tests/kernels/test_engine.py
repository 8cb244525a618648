"""The engine's three steps, each against plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, ndimage

from fastenh import LocalContrast, Perceptual, Retinex, ScreenedPoisson
from fastenh._kernels.gradient.multigrid import v_cycle
from fastenh._kernels.maps.apply import write_mappings
from fastenh._kernels.maps.blur import blur, mixing_terms
from fastenh._kernels.maps.count import LevelAxis, count_levels
from fastenh._kernels.maps.grid import Grid
from fastenh._kernels.maps.means import cell_means
from fastenh._kernels.maps.table import Table
from fastenh._kernels.pixels.assign import Assignment
from fastenh._runtime.frame import Frame
from fastenh._runtime.jit import readonly
from fastenh._runtime.pool import threads

from ..naive import contrast, gradient_domain
from ..support import psnr


def frame_of(pixels, **place):
    return Frame(readonly(np.ascontiguousarray(pixels)), 255.0, **place)


@pytest.mark.parametrize("cell", [1, 7.3, 60])
def test_counts_of_tiles_add_up_to_the_images(astronaut, cell):
    image, axes = astronaut[:201, :333], [LevelAxis(0, 1)] * 3
    grid, whole = Grid.of(image.shape[:2], cell), frame_of(image)
    tiles = [
        frame_of(image[top:bottom, left:right], origin=(top, left), image_shape=whole.shape)
        for top, bottom in ((0, 77), (77, 201))
        for left, right in ((0, 1), (1, 290), (290, 333))
    ]
    for count in lambda frame: count_levels(frame, grid, axes, 16, "linear"), lambda frame: cell_means(frame, grid, 3):
        assert_allclose(sum(map(count, tiles)), count(whole), atol=1e-3, rtol=1e-5)


def test_cubic_counts_have_the_pixels_mean_and_variance(astronaut):
    image, axis = astronaut[:30, :40, :1], LevelAxis(-0.1, 1.1)
    counts = count_levels(frame_of(image), Grid.of((30, 40), 99), [axis], 16, "cubic").ravel()
    for power in range(3):
        assert counts @ np.linspace(*axis, 16) ** power == pytest.approx(((image / 255) ** power).sum(), rel=3e-4)


def test_a_flat_cell_larger_than_a_counter():
    counts = count_levels(
        frame_of(np.full((900, 900, 1), 255, np.uint8)), Grid.of((900, 900), 999), [(0, 1)], 16, "linear"
    )
    assert_array_equal(counts.ravel(), [0] * 15 + [900 * 900 / 5])


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (7, 4), (16, 25)])
def test_blur_is_a_filter_in_the_cosine_transform(rng, shape):
    values, gains = rng.random((*shape, 32), np.float32), rng.random(shape)
    expected = fft.idctn(fft.dctn(values, axes=(0, 1)) * gains[..., None], axes=(0, 1))
    blur(values, mixing_terms(gains.T), values, first=16)
    assert_allclose(values[..., 16:], expected[..., 16:], atol=1e-5)


@pytest.mark.parametrize("cells", [(1, 1), (1, 5), (4, 1), (9, 700)])
def test_a_table_is_interpolated_in_place_and_level(astronaut, rng, cells):
    image, nodes = astronaut[:50, :301, :1] / 255, rng.random((*cells, 16), np.float32)
    table, out = Table(nodes, *(tuple((np.arange(n) + 0.5) / n) for n in cells), 0, 1), np.empty_like(image)
    write_mappings(Frame(readonly(image), 1.0), 1, [table], Assignment(), out)
    y, x = np.indices(image.shape[:2]) + 0.5
    places = y * cells[0] / 50 - 0.5, x * cells[1] / 301 - 0.5, image[..., 0] * 15
    assert_allclose(out[..., 0], ndimage.map_coordinates(nodes, places, order=1, mode="nearest"), atol=1e-5)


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


@pytest.mark.parametrize("saturation", [0, 0.001, 0.3])
def test_fields_on_eight_bits_are_within_a_level_of_the_exact_ones(astronaut, saturation):
    image = np.tile(astronaut[..., 0], (2, 2))[:1000]
    exact = contrast.balance(gradient_domain.screened_poisson(image / 255, 0.2), saturation)
    assert_allclose(ScreenedPoisson(saturation=saturation)(image), 255 * exact, atol=1)
    assert psnr(Retinex(saturation=saturation)(image), 255 * contrast.retinex(image / 255, 150, saturation)) > 55


@pytest.mark.parametrize(
    "solver", [LocalContrast(color="channelwise"), Perceptual(), Retinex(), ScreenedPoisson()], ids=repr
)
def test_a_constant_channel_stays_and_the_others_are_as_alone(photo, solver):
    photo[..., 1] = 77
    assert_array_equal(solver(photo), np.dstack([solver(photo[..., channel]) for channel in range(3)]))


def test_a_multigrid_cycle_in_bands_has_the_bits_of_one_in_a_piece(rng, monkeypatch):
    (mass, rhs), (banded, whole) = rng.random((2, 701, 403), np.float32), np.empty((2, 701, 403), np.float32)
    with threads(5):
        v_cycle(mass, rhs, banded)
    monkeypatch.setattr("fastenh._kernels.gradient.multigrid.STRIP_PIXELS", 1 << 30)
    v_cycle(mass, rhs, whole)
    assert_array_equal(banded, whole)
