"""The kinds of a kernel's arguments: all that its machine code depends on, told without Numba.

A kind is a tuple of built-in values, so that its text can name a file and be read back:

    ("array", dtype, dimensions, is_contiguous)    ("number", dtype)    ("tuple", class path or "", kinds of items)
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

Kind = tuple[Any, ...]

_PYTHON_NUMBERS = {bool: "bool", int: "int64", float: "float64"}


def kind_of(value: Any) -> Kind:
    if isinstance(value, np.ndarray) and value.dtype.isnative:
        return "array", value.dtype.name, value.ndim, value.flags.c_contiguous
    if isinstance(value, np.generic) and value.dtype.kind in "buif":
        return "number", value.dtype.name
    if isinstance(value, tuple):
        cls = type(value)
        path = "" if cls is tuple else f"{cls.__module__}:{cls.__qualname__}"
        return "tuple", path, tuple(map(kind_of, value))
    for python_type, dtype in _PYTHON_NUMBERS.items():
        if isinstance(value, python_type):
            return "number", dtype
    if hasattr(value, "py_func"):  # in a job of a Numba that cannot make our own machine code
        return "kernel", value.path
    raise TypeError(f"a kernel takes arrays, numbers and tuples of them, not {value!r}")


def classes_of(value: Any) -> Iterator[type]:
    """The classes that a kernel's entry compares an argument with, in the order in which it does so."""
    yield type(value)
    if isinstance(value, np.ndarray):
        yield value.dtype.type
    elif isinstance(value, tuple):
        for item in value:
            yield from classes_of(item)


def class_paths(kinds: tuple[Kind, ...]) -> Iterator[str]:
    """Those of the named tuples among some kinds."""
    for kind in kinds:
        if kind[0] == "tuple":
            _, path, items = kind
            yield from [path] if path else []
            yield from class_paths(items)


def holds_kernel(kinds: tuple[Kind, ...]) -> bool:
    return any(kind[0] == "kernel" or (kind[0] == "tuple" and holds_kernel(kind[2])) for kind in kinds)
