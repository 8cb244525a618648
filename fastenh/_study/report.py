"""What a study has found, and the files that are written of it."""

import contextlib
import json
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

from .._version import __version__
from ..io._atomic import drafting
from ..solvers._core.solver import Solver
from . import sheets, tables
from .outputs import TABLE_SUFFIXES, Outputs
from .scoring import Row
from .sources import Case
from .trial import Plan, Run, Trial

_RECORD_FORMAT = 1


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
                _write_text(path, self._as_table(suffix))
            elif panels_by_image:
                sheets.write_sheets(path, panels_by_image)
        if outputs.record is not None:
            _write_text(outputs.record, self._as_record())
        if outputs.convergence is not None:
            sheets.write_convergence(outputs.convergence, self._histories_by_method())

    def _as_table(self, suffix: str) -> str:
        if suffix == ".csv":
            return tables.as_csv(self.rows)
        if suffix == ".json":
            return tables.as_json(self.rows)
        input_rows = [trial.input_row for trial in self._trials if trial.input_row]
        means = tables.means_by_method(input_rows + self.rows, list(self._measures), len(self._cases))
        if suffix == ".md":
            return tables.as_markdown(means, self._measures, self._notes())
        return tables.as_latex(means, self._measures, self._notes())

    def _notes(self) -> list[str]:
        """The lines that go with a table of means."""
        notes = [
            f"Images in each mean: {len(self._cases)}. The best is bold.",
            ", ".join(f"{name} {version}" for name, version in _versions().items()),
        ]
        for label, method in self._plan.methods.items():
            note = f"{label}: {_describe_method(method)}"
            solves = [run.facts for run in self._runs_by_image(label).values() if run.history]
            if solves:
                iterations = [facts["iterations"] for facts in solves]
                converged = sum(facts["converged"] for facts in solves)
                note += f"; {min(iterations)} to {max(iterations)} iterations"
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

    def _histories_by_method(self) -> dict[str, sheets.Histories]:
        """Only the methods that iterate have any."""
        by_method = {}
        for label in self._plan.methods:
            histories = {image: run.history for image, run in self._runs_by_image(label).items() if run.history}
            if histories:
                by_method[label] = histories
        return by_method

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


def _describe_method(method: Any) -> str:
    if isinstance(method, Solver):
        return repr(method)
    if isinstance(method, Path):
        return f"the results in {method.name}"
    module = getattr(method, "__module__", "")
    name = getattr(method, "__qualname__", type(method).__name__)
    return f"{module}:{name}"


def _write_text(path: Path, text: str) -> None:
    with drafting(path) as draft:
        draft.write_bytes(text.encode(errors="backslashreplace"))
