"""The methods of a study, from the many ways in which they may be given."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .._methods import make_solver
from .._texts import sweep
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
        yield from _sweep_solvers(label, entry)
    elif is_path(entry) and Path(entry).is_dir():
        yield label or Path(entry).as_posix(), Path(entry).absolute()
    elif names_a_function(entry):
        yield from _resolve(label or entry, import_function(entry))
    elif isinstance(entry, type) and issubclass(entry, Solver):
        yield from _resolve(label, entry())
    elif isinstance(entry, Solver):
        yield label or repr(entry), entry
    elif callable(entry):
        yield label or name_of(entry), entry
    else:
        kinds = f"a folder, MODULE:FUNCTION, or one of {', '.join(METHODS)}"
        raise ValueError(f"unknown method {entry!r:.80}; it must be a solver, a function, {kinds}")


def _sweep_solvers(label: str | None, text: str) -> Iterator[tuple[str, Solver]]:
    """A solver for each combination in a text such as "ace:slope=2|4"."""
    name = text.partition(":")[0]
    variants = sweep(text)
    for variant, parameters in variants.items():
        settings = variant.partition(":")[2]
        if settings and not parameters:
            raise ValueError(f"a method's parameters are written as in ace:slope=4, not as in {variant}")
        solver = make_solver(name, parameters)
        if label is None:
            yield variant, solver
        elif len(variants) == 1:
            yield label, solver
        else:
            yield label + variant.removeprefix(name), solver
