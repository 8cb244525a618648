"""What a kernel takes from Python, and gives back."""

import pickle
import sys
from typing import NamedTuple

import numpy as np
import pytest

from fastenh._runtime.compiler.jit import inline, kernel

from ...support import run_python


class Weighted(NamedTuple):
    values: np.ndarray
    weight: float


@inline
def _scaled(value, factor):
    return value * factor


@kernel
def echo(value):
    return value


@kernel
def weighted_sum(pair, offset):
    total = 0.0
    for y in range(pair.values.shape[0]):
        for x in range(pair.values.shape[1]):
            total += _scaled(pair.values[y, x], factor=pair.weight) * (x + 1)
    return total + offset, pair.values.size


@pytest.mark.parametrize(
    "value",
    [True, -(2**63), 0.1, np.float32(0.1), np.uint8(200), np.int32(-5), np.uint64(2**64 - 1), (1, (2.5, False))],
)
def test_numbers_come_back_as_they_went(value):
    expected = value.item() if isinstance(value, np.generic) else value
    assert repr(echo(value)) == repr(expected)


def test_every_kind_of_array_gets_its_own_code():
    whole = np.arange(24).reshape(4, 6)
    arrays = [whole, whole[::-1, ::2], whole.T, whole.astype(np.uint8), whole.astype(np.float32), whole[:0]]
    arrays += [pickle.loads(pickle.dumps(whole)), whole.astype(np.longlong), np.broadcast_to(whole[0], (2, 6))]
    for values in arrays * 2:
        expected = 0.5 * (values * np.arange(1, values.shape[1] + 1)).sum() + 3
        assert weighted_sum(Weighted(values, 0.5), offset=3) == (expected, values.size)


@kernel
def echo_twice(value):
    return echo(value), echo(value)


def test_a_kernel_may_be_called_by_another_and_then_by_python():
    assert echo_twice(np.int16(3)) == (3, 3)
    assert echo(np.int16(3)) == 3


def test_what_a_kernel_cannot_take_is_refused():
    assert echo(1) == 1
    assert weighted_sum(Weighted(np.ones((1, 1)), 1.0), 0) == (1, 1)
    with pytest.raises(OverflowError):
        echo(2**64)
    with pytest.raises(TypeError, match="takes arrays, numbers and tuples"):
        echo("text")
    with pytest.raises(TypeError, match="takes arrays, numbers and tuples"):
        weighted_sum(Weighted(np.ones((1, 1), np.dtype(float).newbyteorder()), 1.0), 0)


def test_a_call_leaves_no_reference_behind():
    pair = Weighted(np.ones((2, 2)), 1.0)
    watched = pair, pair.values, NotImplemented
    echo(1.0)
    weighted_sum(pair, 0)
    before = list(map(sys.getrefcount, watched))
    for _ in range(100):
        weighted_sum(pair, 0)
        echo(1.0)
    assert list(map(sys.getrefcount, watched)) == before


def test_bounds_are_checked_on_request(tmp_path):
    code = """
    import numpy as np, pytest
    from fastenh._image.door.copies import take
    from fastenh._image.door.strided import reading
    with pytest.raises(IndexError, match="out of bounds in the kernel copies__take"):
        take(reading(np.zeros((3, 3, 1))), np.float64, 3, 0)
    """
    run_python(code, NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(tmp_path))
