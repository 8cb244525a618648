import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fastenh import ExactHistogram, ordering, targets

from .naive import baselines
from .naive import histogram as naive
from .support import load, luma, psnr

CAMERAMAN = "classic/cameraman256.png"
# Chan, Nikolova and Wen's experiment: compress the levels by ρ, or equalize them if ρ is None, and then specify the
# true histogram again. These are the PSNRs of the results, in dB.
CHECKS = [
    (CAMERAMAN, 0.5, {"fast": 52.06, "local-mean": 51.93, "variational": 52.06}),
    (CAMERAMAN, 0.3, {"fast": 47.42, "local-mean": 47.16, "variational": 47.42}),
    (CAMERAMAN, None, {"fast": 48.79, "local-mean": 48.25, "variational": 48.79}),
    ("kodak/kodim01.png", None, {"fast": 43.38, "local-mean": 41.77, "variational": 43.36}),
    ("kodak/kodim03.png", None, {"fast": 47.74, "local-mean": 44.69, "variational": 47.95}),
    ("kodak/kodim12.png", None, {"fast": 45.43, "local-mean": 40.66, "variational": 45.64}),
]


@pytest.mark.parametrize(("name", "rho", "expected"), CHECKS)
def test_check_values(data, name, rho, expected):
    true = luma(load(data / name))
    for method, value in expected.items():
        degraded = np.floor(rho * true + 0.5).astype(np.uint8) if rho else ExactHistogram(ordering=method)(true)
        restored = ExactHistogram(targets.like(true), method)(degraded)
        assert psnr(restored, true) == pytest.approx(value, abs=0.05 if method == "fast" else 0.1), method


def test_ranks_sort_the_fixed_point(photo):
    gray = photo[..., 0]
    order = np.argsort(ordering.ranks(gray), axis=None)
    assert_array_equal(np.sort(ordering.ranks(gray), axis=None), np.arange(gray.size))
    assert np.diff(naive.fast_ordering(gray).ravel()[order]).min() > -1e-7


def test_ties_and_masks():
    image = np.float32([[0.5, 0.5, np.nan, 0.5]])
    assert ordering.ranks(image).tolist() == [[0, 1, -1, 2]]
    assert ordering.ties(image) == 2
    assert ordering.ties(np.uint8([[5, 5, 9]])) == 0


@pytest.mark.parametrize(
    ("method", "keys"), [("local-mean", baselines.local_mean_keys), ("wavelet", baselines.wavelet_keys)]
)
def test_orderings_by_several_keys(photo, method, keys):
    gray = photo[:, :72, 0] // 8
    expected = keys(gray)
    assert_array_equal(ordering.ranks(gray, method), naive.specify(expected, np.ones(gray.size, int)))
    distinct = np.unique(np.reshape(expected, (-1, gray.size)), axis=1).shape[1]
    assert ordering.ties(gray, method) == gray.size - distinct


def test_variational_ordering_sorts_the_minimiser(photo):
    gray = photo[:30, :40, 0]
    order = np.argsort(ordering.ranks(gray, "variational"), axis=None)
    assert np.diff(baselines.variational_ordering(gray.astype(float)).ravel()[order]).min() > -2e-5


def test_variational_ordering_leaves_no_ties(data):
    true = luma(load(data / CAMERAMAN))
    for rho in np.arange(1, 9) / 10:
        assert ordering.ties(np.floor(rho * true + 0.5).astype(np.uint8), "variational") == 0


@pytest.mark.parametrize("tuning", [{"alpha": 0.5}, {"beta": 0.2}, {"iterations": 15}])
def test_the_orderings_parameters(astronaut, tuning):
    gray = astronaut[::2, ::2, 0] // 4
    expected = naive.specify([gray, naive.fast_ordering(gray, **tuning) - gray], [256] * 256)
    assert (ExactHistogram(**tuning)(gray) == expected).mean() > 0.99
    assert (ExactHistogram()(gray) == expected).mean() < 0.995  # so the parameter makes a difference
    assert (ordering.ranks(gray, **tuning) // 256 == expected).mean() > 0.99
    assert not np.array_equal(ordering.ranks(gray, "variational", **tuning), ordering.ranks(gray, "variational"))
    with pytest.raises(ValueError, match="belongs to the orderings"):
        ExactHistogram(ordering="wavelet", **tuning)
