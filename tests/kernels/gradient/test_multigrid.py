import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage

from fastenh._kernels.gradient.multigrid import Multigrid
from fastenh._runtime.threads.limit import threads


def cycle(mass, rhs):
    width = mass.shape[1]
    multigrid = Multigrid(mass.shape)
    multigrid.mass[:, :width] = mass
    multigrid.rhs[:, :width] = rhs
    multigrid.cycle()
    return multigrid.u[:, :width]


def test_a_cycle_has_the_same_bits_on_any_threads(rng):
    mass, rhs = rng.random((2, 701, 403), np.float32)
    with threads(5):
        shared = cycle(mass, rhs)
    with threads(1):
        assert_array_equal(shared, cycle(mass, rhs))


@pytest.mark.parametrize("shape", [(1, 1), (1, 33), (47, 1), (32, 32), (37, 65)])
def test_cycles_solve_the_equation(rng, shape):
    mass, rhs = 0.01 + rng.random((2, *shape))
    u = np.zeros(shape)
    for _ in range(12):
        residual = rhs - mass * u + ndimage.laplace(u)
        u += cycle(mass, residual)
    assert abs(residual).max() < 1e-3
