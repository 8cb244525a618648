"""What a study has found, and the files that are written of it."""

import contextlib
import dataclasses
import inspect
import json
import platform
from functools import partial
from importlib import metadata
from numbers import Number
from pathlib import Path
from typing import Any

from .._texts import settings_of
from .._version import __version__
from ..io._atomic import drafting
from ..solvers._core.solver import Solver
from . import paper_tables, plots, sheets, tables
from .outputs import TABLE_SUFFIXES, Outputs
from .scoring import Row
from .sources import Case
from .trial import Plan, Run, Trial

_RECORD_FORMAT = 1
_MOST_NAMED_IMAGES = 4  # in a legend. With more, a method's curves share an entry


class Report:
    """The trials of a study, one for each of its cases."""

    def __init__(self, plan: Plan, cases: list[Case], trials: list[Trial]) -> None:
        self._plan = plan
        self._cases = cases
        self._trials = trials
        self.has_failed = any(trial.failures for trial in trials)

        # All rows get the same keys: those that any of them has a value for.
        rows = [row for trial in trials for row in trial.rows]
        keys = [key for key in ("image", "method", *plan.measures, "error") if any(key in row for row in rows)]
        self.rows: list[Row] = [{key: row.get(key) for key in keys} for row in rows]
        self._measures = {name: measure for name, measure in plan.measures.items() if name in keys}

    def as_text(self) -> str:
        return tables.as_text(self.rows, list(self._measures), len(self._cases))

    def write(self, outputs: Outputs) -> None:
        panels_by_image = [trial.panels for trial in self._trials if trial.panels]
        for path in outputs.tables_and_sheets:
            suffix = path.suffix.lower()
            if suffix in TABLE_SUFFIXES:
                _write_text(path, self._as_table(suffix, outputs.by_image))
            elif panels_by_image:
                sheets.write_sheets(path, panels_by_image)
        if outputs.record is not None:
            _write_text(outputs.record, self._as_record())
        if outputs.convergence is not None:
            plots.write_plots(outputs.convergence, self._histories(), "No method of this study iterates.")
        if outputs.plot is not None:
            sweeps = plots.sweep_plots(self._means(self.rows, len(self._cases)), self._measures)
            plots.write_plots(outputs.plot, sweeps, "No image of this study could be measured.")

    def _means(self, rows: list[Row], image_count: int) -> tables.Means:
        return tables.means_by_method(rows, list(self._measures), image_count)

    def _as_table(self, suffix: str, by_image: bool) -> str:
        if suffix == ".csv":
            return tables.as_csv(self.rows)
        if suffix == ".json":
            return tables.as_json(self.rows)
        markup = paper_tables.MARKDOWN if suffix == ".md" else paper_tables.LATEX
        input_rows = [trial.input_row for trial in self._trials if trial.input_row]
        means = self._means(input_rows + self.rows, len(self._cases))
        if by_image:
            images = [
                (case.label, self._means(trial.rows, 1)) for case, trial in zip(self._cases, self._trials, strict=True)
            ]
            if len(images) > 1:
                images.append(("Mean", means))
            table = paper_tables.by_image(images, list(self._plan.methods), self._measures, markup)
        else:
            table = paper_tables.of_means(means, self._measures, markup)
        return (paper_tables.as_markdown if suffix == ".md" else paper_tables.as_latex)(table, self._notes())

    def _notes(self) -> list[str]:
        """The lines that go with a table of means."""
        notes = [
            f"Images in each mean: {len(self._cases)}. The best is bold, and the second underlined.",
            ", ".join(f"{name} {version}" for name, version in _versions().items()),
        ]
        for label, method in self._plan.methods.items():
            note = f"{label}: {_describe_method(method)}"
            solves = [run.facts for run in self._runs_by_image(label).values() if run.history]
            if solves:
                iterations = [facts["iterations"] for facts in solves]
                converged = sum(facts["converged"] for facts in solves)
                extremes = sorted({min(iterations), max(iterations)})
                note += f"; {' to '.join(map(str, extremes))} iterations"
                note += f", converged on {converged} of {len(solves)}"
            notes.append(note)
        return notes

    def _as_record(self) -> str:
        methods = {}
        for label, method in self._plan.methods.items():
            runs = {image: run.facts | {"history": run.history} for image, run in self._runs_by_image(label).items()}
            methods[label] = {"method": _describe_method(method), "runs": runs}
        record = {"format": _RECORD_FORMAT, "versions": _versions(), "methods": methods}
        return json.dumps(record, indent=2, ensure_ascii=False)

    def _histories(self) -> plots.Plots:
        """A plot for each quantity, with a curve for each method and image that has a history of it."""
        by_quantity: plots.Plots = {}
        for label, method in self._plan.methods.items():
            quantity = getattr(method, "_quantity", Solver._quantity)
            if quantity == Solver._quantity:  # nothing says that another method's is the same
                quantity = f"history of {settings_of(label)[0]:.40}"
            for image, run in self._runs_by_image(label).items():
                if run.history:
                    divisor = run.samples if getattr(method, "_sums_its_quantity", False) else 1
                    values = [value / divisor for value in run.history]
                    name = f"{label}, {image}" if 1 < len(self._cases) <= _MOST_NAMED_IMAGES else label
                    curve = plots.Curve(name, range(1, len(values) + 1), values)
                    by_quantity.setdefault(("iteration", quantity), []).append(curve)
        return by_quantity

    def _runs_by_image(self, method: str) -> dict[str, Run]:
        return {
            case.label: trial.runs[method]
            for case, trial in zip(self._cases, self._trials, strict=True)
            if method in trial.runs
        }


def _versions() -> dict[str, str]:
    versions = {"fastenh": __version__, "python": platform.python_version()}
    for name in "numpy", "numba", "pyfftw":
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _as_call(name: str, parameters: dict[str, Any]) -> str:
    texts = {
        key: _describe_method(value) if isinstance(value, Solver) else repr(value) for key, value in parameters.items()
    }
    return f"{name}({', '.join(f'{key}={text}' for key, text in texts.items())})" if texts else name


def _plain(parameters: dict[str, Any]) -> dict[str, Any]:
    """Those that are public, and fit in a note."""
    return {key: value for key, value in parameters.items() if key[0] != "_" and isinstance(value, Number | str | None)}


def _defaults(function: Any) -> dict[str, Any]:
    try:
        return _plain({name: each.default for name, each in inspect.signature(function).parameters.items()})
    except (TypeError, ValueError):  # it has no signature
        return {}


def _describe_method(method: Any) -> str:
    """With the parameters that shaped its results."""
    if isinstance(method, Solver) and dataclasses.is_dataclass(method):
        return _as_call(type(method).__name__, method._parameters_in_use)
    if isinstance(method, Solver) or dataclasses.is_dataclass(method):
        return repr(method)
    if isinstance(method, Path):
        return f"the results in {method.name}"
    function, given = (method.func, method.keywords) if isinstance(method, partial) else (method, {})
    name = f"{getattr(function, '__module__', '')}:{getattr(function, '__qualname__', type(function).__name__)}"
    attributes = {} if inspect.isroutine(function) else _plain(getattr(function, "__dict__", {}))
    return _as_call(name, attributes | _defaults(function) | given)


def _write_text(path: Path, text: str) -> None:
    with drafting(path) as draft:
        draft.write_bytes(text.encode(errors="backslashreplace"))
