import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft

from fastenh._kernels.spectral.poisson import solve_columns
from fastenh._kernels.spectral.row_bases import Stretches, WholeRows, row_basis
from fastenh._kernels.spectral.transforms import transform_rows


@pytest.mark.parametrize("backend", ["pyfftw", "scipy"])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("shape", [(1, 1), (3, 2), (4, 7), (5, 64), (131, 1021)])
def test_rows_there_and_back(monkeypatch, rng, backend, periodic, shape):
    monkeypatch.setenv("FASTENH_FFT", backend)
    original = rng.random(shape, np.float32)
    values = original.copy()
    transform_rows(values, periodic=periodic)
    expected = (fft.fft(original) * (1 + 1j)).real if periodic else fft.dct(original) / 2
    assert_allclose(values, expected, atol=2e-4)
    transform_rows(values, inverse=True, periodic=periodic)
    assert_allclose(values, original, atol=3e-6)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("width", "b"), [(131, 0.3), (1009, 100), (2309, 100), (4000, 900)])
def test_stretches_solve_what_whole_rows_do(rng, periodic, width, b):
    r = rng.random((9, width), np.float32) + np.linspace(0, 1, width, dtype=np.float32)

    def solve(basis):
        spectrum = np.empty((len(r), len(basis.frequencies)), np.float32)
        u = np.empty_like(r)
        basis.forward(r, spectrum)
        solve_columns(spectrum, basis.frequencies, b, periodic)
        basis.inverse(spectrum, u)
        return u

    basis = row_basis(width, b, periodic)
    assert isinstance(basis, Stretches) or width == 4000
    assert_allclose(solve(basis), solve(WholeRows(width, periodic)), atol=1e-5)
