"""Sixteen float32 numbers as one value in a kernel, for loops that the compiler vectorises badly or not at all.

They take + - * /, `abs`, `lesser` and `greater`, with each other or with a scalar. LLVM splits them into whatever
registers the CPU has. Arrays are flat and contiguous. This is the Python that says what each operation does, and
`backend.vectors` has their machine code.
"""

from typing import Any

import numpy as np

LANES = 16
Lanes = Any
PICKS: dict[Any, list[int]] = {}  # for each function that only rearranges lanes, those that it takes


class _InPython(np.ndarray):
    """What they are under NUMBA_DISABLE_JIT: values, which += does not change for others who hold them."""

    __iadd__: Any = np.ndarray.__add__
    __isub__: Any = np.ndarray.__sub__
    __imul__: Any = np.ndarray.__mul__
    __itruediv__: Any = np.ndarray.__truediv__


def in_python(values: Any) -> Lanes:
    return np.array(values, np.float32).view(_InPython)


def every_lane(value: Any) -> Lanes:
    return in_python([value] * LANES)


def load(array: Any, index: Any) -> Lanes:
    return in_python(array.ravel()[index : index + LANES])


def store(array: Any, index: Any, value: Lanes) -> None:
    array.ravel()[index : index + LANES] = value


def load_whole(array: Any, index: Any) -> Lanes:
    """From an array of int16."""
    return load(array, index)


def store_whole(array: Any, index: Any, value: Lanes) -> None:
    """Rounded, to an array of int16, which must hold it."""
    store(array, index, np.rint(value))


def load_coarse(array: Any, index: Any) -> Lanes:
    """From an array of int16 that holds the upper halves of floats."""
    return in_python((array.ravel()[index : index + LANES].astype(np.int32) << 16).view(np.float32))


def store_coarse(array: Any, index: Any, value: Lanes) -> None:
    """Rounded to the eight leading bits that `load_coarse` gives back."""
    store(array, index, (value.view(np.int32) + (1 << 15)) >> 16)


def root(value: Lanes) -> Lanes:
    return np.sqrt(value)


def floor(value: Lanes) -> Lanes:
    return np.floor(value)


def if_less(first: Lanes, second: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return in_python(np.where(first < second, then, otherwise))


def total(value: Lanes) -> Any:
    return np.float32(value.sum())


def _picking(picks: list[int]) -> Any:
    """A function of two values that takes these of their lanes, numbered on through the second."""

    def pick(first: Lanes, second: Lanes) -> Lanes:
        return in_python(np.append(first, second)[picks])

    PICKS[pick] = picks
    return pick


left_neighbours = _picking([LANES - 1 + lane for lane in range(LANES)])  # of the second, which follows the first
interleave_low = _picking([lane // 2 + lane % 2 * LANES for lane in range(LANES)])
interleave_high = _picking([(LANES + lane) // 2 + lane % 2 * LANES for lane in range(LANES)])
swap_pairs = _picking([lane ^ 1 for lane in range(LANES)])  # of the first
last_lane = _picking([LANES - 1] * LANES)  # of the first, in every lane


def _blocks(width: int, parity: int) -> Any:
    """Picks the even or the odd blocks of so many lanes."""
    return _picking([lane for lane in range(2 * LANES) if lane // width % 2 == parity])


even_eights, odd_eights = _blocks(8, 0), _blocks(8, 1)
even_fours, odd_fours = _blocks(4, 0), _blocks(4, 1)
even_twos, odd_twos = _blocks(2, 0), _blocks(2, 1)
even_lanes, odd_lanes = _blocks(1, 0), _blocks(1, 1)


def _carries(width: int) -> Any:
    """Picks for each odd block of so many lanes the first value's lane before it, and for the others the second's."""
    return _picking([lane - lane % width - 1 if lane & width else LANES + lane for lane in range(LANES)])


carry_to_lanes = _carries(1)
carry_to_twos = _carries(2)
carry_to_fours = _carries(4)
carry_to_eights = _carries(8)


def load_pairs(table: Any, starts: Any, index: Any) -> tuple[Lanes, ...]:
    """For each lane, two neighbouring entries of the table, from where its entry of `starts` says."""
    return tuple(table[starts[index : index + LANES] + offset] for offset in range(2))


def load_quads(table: Any, starts: Any, index: Any) -> tuple[Lanes, ...]:
    """Likewise, four."""
    return tuple(table[starts[index : index + LANES] + offset] for offset in range(4))
