"""The methods by name."""

import dataclasses
from collections.abc import Mapping
from typing import Any, overload

from numpy.typing import NDArray

from ._runtime.contract import Layout
from ._runtime.jit import Array
from .solvers import METHODS, Solver
from .solvers._base import Out
from .solvers._log import Sample


def make_solver(method: str, parameters: Mapping[str, Any]) -> Solver:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"unknown method {method!r}; the methods are {', '.join(METHODS)}")
    known = [field.name for field in dataclasses.fields(METHODS[method])]
    if unknown := [name for name in parameters if name not in known]:
        raise TypeError(f"{method} has no parameter {unknown[0]!r}; it has {', '.join(known)}")
    return METHODS[method](**parameters)


@overload
def enhance(image: Any, method: str = "auto", *, out: Out, **options: Any) -> Out: ...
@overload
def enhance(image: NDArray[Sample], method: str = "auto", *, out: None = None, **options: Any) -> NDArray[Sample]: ...
@overload
def enhance(image: object, method: str = "auto", *, out: None = None, **options: Any) -> Array: ...
def enhance(image: Any, method: str = "auto", *, out: Any = None, **options: Any) -> Any:
    """Enhance an image with one of `METHODS`. `options` are its parameters, and the keywords of `Solver.solve`."""
    callback = options.pop("callback", None)
    layout = {name: options.pop(name) for name in Layout.__annotations__ if name in options}
    return make_solver(method, options).solve(image, out=out, callback=callback, **layout).image
