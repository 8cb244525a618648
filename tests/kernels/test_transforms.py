import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft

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
