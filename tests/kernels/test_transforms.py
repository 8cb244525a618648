import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft

from fastenh._kernels.pixels.poisson import solve_columns
from fastenh._kernels.pixels.row_bases import Stretches, WholeRows, row_basis
from fastenh._kernels.pixels.transforms import transform_rows


@pytest.mark.parametrize("backend", ["pyfftw", "scipy"])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("shape", [(1, 1), (3, 2), (4, 7), (5, 64), (131, 1021)])
def test_rows_there_and_back(monkeypatch, rng, backend, periodic, shape):
    monkeypatch.setenv("FASTENH_FFT", backend)
    original = rng.random(shape, np.float32)
    values = original.copy()
    transform_rows(values, periodic=periodic)
    assert_allclose(values, (fft.fft(original) * (1 + 1j)).real if periodic else fft.dct(original) / 2, atol=2e-4)
    transform_rows(values, inverse=True, periodic=periodic)
    assert_allclose(values, original, atol=3e-6)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("width", "b"), [(131, 0.3), (1009, 100), (2309, 100), (4000, 900)])
def test_stretches_solve_what_whole_rows_do(rng, periodic, width, b):
    def solve(basis):
        spectrum, u = np.empty((len(r), len(basis.frequencies)), np.float32), np.empty_like(r)
        basis.forward(r, spectrum)
        solve_columns(spectrum, basis.frequencies, b, periodic)
        basis.inverse(spectrum, u)
        return u

    r, basis = rng.random((9, width), np.float32) + np.linspace(0, 1, width, dtype="f"), row_basis(width, b, periodic)
    assert isinstance(basis, Stretches) or width == 4000
    assert_allclose(solve(basis), solve(WholeRows(width, periodic)), atol=1e-5)
