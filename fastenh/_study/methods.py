"""The methods of a study, from the many ways in which they may be given."""

import contextlib
import dataclasses
import inspect
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from .._methods import make_solver
from .._texts import settings_of, sweep
from ..solvers import METHODS
from ..solvers._core.solver import Solver
from .labels import add_labelled, import_function, name_of, names_a_function, with_labels
from .sources import is_path

Method = Solver | Callable[[Any], Any] | Path  # the last is a folder of finished results


def gather_methods(given: Any) -> dict[str, Method]:
    """The methods by their labels. None stands for all of ours."""
    if given is None:
        given = list(METHODS)
    methods: dict[str, Method] = {}
    for given_label, entry in with_labels(given):
        for label, method in _resolve(given_label, entry):
            add_labelled(methods, label, method)
    if not methods:
        raise ValueError("a study needs at least one method")
    return methods


def _resolve(label: str | None, entry: Any) -> Iterator[tuple[str, Method]]:
    """The methods that one entry stands for, each with its label."""
    if isinstance(entry, str) and entry.partition(":")[0] in METHODS:
        yield from _sweep(label, entry, partial(_our_solver, entry))
    elif is_path(entry) and Path(entry).is_dir():
        yield label or Path(entry).as_posix(), Path(entry).absolute()
    elif isinstance(entry, str) and names_a_function(name := settings_of(entry)[0]):
        yield from _sweep(label, entry, partial(_configured, import_function(name)))
    elif _is_solver_class(entry):
        yield from _resolve(label, entry())
    elif isinstance(entry, Solver):
        yield label or repr(entry), entry
    elif callable(entry):
        yield label or name_of(entry), entry
    else:
        kinds = f"a folder, MODULE:NAME, or one of {', '.join(METHODS)}"
        raise ValueError(f"unknown method {entry!r:.80}; it must be a solver, a function, {kinds}")


def _is_solver_class(entry: Any) -> bool:
    """Whether its instances can be called."""
    return isinstance(entry, type) and any("__call__" in vars(base) for base in entry.__mro__)


def _our_solver(text: str, parameters: dict[str, Any]) -> Solver:
    name = settings_of(text)[0]
    if name not in METHODS:
        raise ValueError(f"a method's parameters are written as in ace:slope=4, not as in {text}")
    return make_solver(name, parameters)


def _configured(method: Any, parameters: dict[str, Any]) -> Method:
    """A user's class, solver or function, with some parameters."""
    try:
        if _is_solver_class(method):
            return method(**parameters)
        if not parameters:
            return method
        if isinstance(method, Solver):
            return dataclasses.replace(method, **parameters)
        with contextlib.suppress(ValueError):  # it has no signature
            inspect.signature(method).bind("the image", **parameters)
    except TypeError as error:
        raise ValueError(f"cannot set up {name_of(method)}: {error}") from error
    return partial(method, **parameters)


def _sweep(label: str | None, text: str, make: Callable[[dict[str, Any]], Method]) -> Iterator[tuple[str, Method]]:
    """A method for each combination in a text such as "ace:slope=2|4"."""
    name = settings_of(text)[0]
    variants = sweep(text)
    for variant, parameters in variants.items():
        if label is None:
            yield variant, make(parameters)
        elif len(variants) == 1:
            yield label, make(parameters)
        else:
            yield label + variant.removeprefix(name), make(parameters)
