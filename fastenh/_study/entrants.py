"""The methods and the measures of a study, from the many ways in which they may be given."""

import importlib
import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .. import metrics
from .._methods import make_solver
from .._texts import sweep
from ..solvers import METHODS, Solver
from .sources import is_path

Method = Solver | Callable[[Any], Any] | Path  # the last is a folder of finished results


class Measure(NamedTuple):
    function: Callable[..., float] | None  # None for those that a trial works out itself
    takes: str  # "result" alone, or first the "input", or the "reference" if there is one
    best: Callable[..., float] | None = None  # min or max
    is_ours: bool = True  # and so takes the keywords for an image


MEASURES = {
    "ambe_n": Measure(metrics.ambe_n, "input", max),
    "de_n": Measure(metrics.de_n, "input", max),
    "cm_n": Measure(metrics.cm_n, "input", max),
    "decm_n": Measure(None, "input", max),
    "hue_error": Measure(metrics.hue_error, "input", min),
    "contrast_ratio": Measure(None, "input"),
    "psnr": Measure(metrics.psnr, "reference", max),
    "seconds": Measure(None, "result", min),
    "ssim": Measure(metrics.ssim, "reference", max),
    "ciede2000": Measure(metrics.ciede2000, "reference", min),
    "loe": Measure(metrics.loe, "input", min),
    "eme": Measure(metrics.eme, "result", max),
    "local_contrast": Measure(metrics.local_contrast, "result"),
    "iterations": Measure(None, "result"),
    "converged": Measure(None, "result"),
}
_USUAL = "ambe_n", "de_n", "cm_n", "decm_n", "hue_error", "contrast_ratio", "psnr", "seconds"
_IMPORT = re.compile(r"([\w.]+):([\w.]+)")


def _imported(text: str) -> Any:
    module, name = text.split(":")
    try:
        found = importlib.import_module(module)
        for part in name.split("."):
            found = getattr(found, part)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"cannot load {text}: {error}") from error
    if not callable(found):
        raise TypeError(f"{text} must be a function, not {type(found).__name__}")
    return found


def _name_of(function: Any) -> str:
    return getattr(function, "__name__", None) or getattr(
        getattr(function, "func", None), "__name__", type(function).__name__
    )


def _labelled(given: Any) -> Iterator[tuple[str | None, Any]]:
    if isinstance(given, Mapping):
        return ((str(label), value) for label, value in given.items())
    return ((None, value) for value in ([given] if is_path(given) or callable(given) else given))


def _add(found: dict[str, Any], label: str, value: Any) -> None:
    """Under a label of its own, unless it is there already."""
    labels = (label if number == 1 else f"{label} ({number})" for number in range(1, len(found) + 2))
    found[next(own for own in labels if found.get(own, value) == value)] = value


def _expanded(label: str | None, method: Any) -> Iterator[tuple[str, Method]]:
    if isinstance(method, str) and (name := method.partition(":")[0]) in METHODS:
        variants = sweep(method)
        for text, parameters in variants.items():
            if text.partition(":")[2] and not parameters:
                raise ValueError(f"a method's parameters are written as in ace:slope=4, not as in {text}")
            own = text if label is None else label if len(variants) == 1 else label + text.removeprefix(name)
            yield own, make_solver(name, parameters)
    elif is_path(method) and Path(method).is_dir():
        yield label or Path(method).as_posix(), Path(method).absolute()
    elif isinstance(method, str) and _IMPORT.fullmatch(method):
        yield from _expanded(label or method, _imported(method))
    elif isinstance(method, type) and issubclass(method, Solver):
        yield from _expanded(label, method())
    elif callable(method):
        yield label or (repr(method) if isinstance(method, Solver) else _name_of(method)), method
    else:
        kinds = f"a folder, MODULE:FUNCTION, or one of {', '.join(METHODS)}"
        raise ValueError(f"unknown method {method!r:.80}; it must be a solver, a function, {kinds}")


def gather_methods(given: Any) -> dict[str, Method]:
    methods: dict[str, Method] = {}
    for label, method in _labelled(list(METHODS) if given is None else given):
        for own, expanded in _expanded(label, method):
            _add(methods, own, expanded)
    if not methods:
        raise ValueError("a study needs at least one method")
    return methods


def _foreign_measure(function: Any) -> Measure:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = []
    required = [p.name for p in parameters if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD]
    takes = "result" if len(required) == 1 else "input" if required[:1] == ["before"] else "reference"
    best = {True: min, False: max}.get(getattr(function, "lower_is_better", None))  # type: ignore[arg-type]
    return Measure(function, takes, best, is_ours=False)  # type: ignore[arg-type]


def gather_measures(given: Any, has_references: bool) -> dict[str, Measure]:
    measures = {name: MEASURES[name] for name in _USUAL if name != "psnr" or has_references}
    for label, measure in _labelled(given):
        name = _name_of(measure) if getattr(measure, "__module__", None) == metrics.__name__ else measure
        if isinstance(name, str) and name in MEASURES:
            label, own = label or name, MEASURES[name]
        elif callable(measure) or (isinstance(measure, str) and _IMPORT.fullmatch(measure)):
            function = measure if callable(measure) else _imported(measure)
            own = _foreign_measure(function)
            label = label or _name_of(function)
        else:
            kinds = f"MODULE:FUNCTION, or one of {', '.join(MEASURES)}"
            raise ValueError(f"unknown measure {measure!r:.80}; it must be a function, {kinds}")
        if label in ("image", "method", "error") or (own.function is None and label != name):
            raise ValueError(f"a measure cannot be named {label!r}")
        _add(measures, label, own)
    return measures
