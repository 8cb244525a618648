"""A whole study: its checks, its trials, and what is written of it."""

import contextlib
import json
import operator
import platform
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

from .._batch.jobs import find, identity
from .._batch.running import connected, on_cluster
from ..io._atomic import drafting
from ..io._formats import FORMATS
from ..solvers import Solver
from . import sheets, tables
from .scoring import Row
from .sources import Case, is_path
from .trial import Plan, Trial

TABLES = ".csv", ".json", ".md", ".tex"


def _versions() -> dict[str, str]:
    from .. import __version__

    found = {"fastenh": __version__, "python": platform.python_version()}
    for name in "numpy", "numba", "pyfftw":
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def _described(method: Any) -> str:
    if isinstance(method, Solver | Path):
        return repr(method) if isinstance(method, Solver) else f"the results in {method.name}"
    return f"{getattr(method, '__module__', '')}:{getattr(method, '__qualname__', type(method).__name__)}"


def _write(path: Path, text: str) -> None:
    with drafting(path) as draft:
        draft.write_bytes(text.encode(errors="backslashreplace"))


class Study:
    def __init__(
        self, cases: list[Case], plan: Plan, outputs: list[Path], convergence: Path | None, record: Path | None
    ) -> None:
        self.cases, self._plan, self._outputs, self._convergence, self._record = (
            cases,
            plan,
            outputs,
            convergence,
            record,
        )
        self._trials: list[Trial] = []
        self._check()

    def _check(self) -> None:
        """Before any work: each output has a known kind, a name of its own, and is none of the inputs."""
        wanted: list[tuple[Path, tuple[str, ...]]] = [(path, (*TABLES, *sheets.SUFFIXES)) for path in self._outputs]
        wanted += [
            (path, kinds) for path, kinds in ((self._convergence, sheets.SUFFIXES), (self._record, (".json",))) if path
        ]
        for path, kinds in wanted:
            if path.suffix.lower() not in kinds:
                raise ValueError(f"cannot write {path}: the name must end in one of {' '.join(kinds)}")
        given: list[Any] = [
            *self._plan.methods.values(),
            *(own for case in self.cases for own in (case.image, case.reference)),
        ]
        inputs = {identity(path) for path, _ in find([*{Path(own) for own in given if is_path(own)}], True, FORMATS)}
        labels = self._plan.methods if self._plan.save else ()
        saved = [path for label in labels for case in self.cases for path in self._plan.saved_paths(label, case)]
        paths = [*{*self._outputs}, *filter(None, [self._convergence, self._record]), *saved]
        for path in paths:
            if identity(path) in inputs:
                raise ValueError(f"{path} is one of the inputs; choose another name")
        for name, count in Counter(str(path.absolute()).casefold() for path in paths).most_common(1):
            if count > 1:
                raise ValueError(f"two outputs would both be written to {name}; give them other names")
        for path, _ in wanted:
            path.parent.mkdir(parents=True, exist_ok=True)

    def _on_cluster(self, client: Any) -> Iterator[tuple[int, Trial]]:
        def anywhere(image: Any) -> Any:  # workers have other working folders
            return Path(image).absolute() if is_path(image) else image

        cases = [case._replace(image=anywhere(case.image), reference=anywhere(case.reference)) for case in self.cases]
        # As calls, which Dask leaves closed: it would look for tasks among a case's fields.
        for number, trial in on_cluster(client, operator.call, [partial(self._plan, case) for case in cases]):
            error = trial
            if isinstance(error, Exception):
                label, trial = self.cases[number].label, Trial()
                trial.rows.append({"image": label, "error": trial.fail(error, label)})
            yield number, trial

    def run(self, scheduler: Any, say: Callable[[str], None], advance: Callable[[], None]) -> None:
        """Here the images take turns, so that each method is timed with all cores to itself."""
        with connected(scheduler, say) if isinstance(scheduler, str) else contextlib.nullcontext(scheduler) as client:
            finished: Iterable[tuple[int, Trial]] = (
                enumerate(map(self._plan, self.cases)) if client is None else self._on_cluster(client)
            )
            trials = {}
            for number, trial in finished:
                trials[number] = trial
                for failure in trial.failures:
                    say(failure)
                advance()
        self._trials = [trials[number] for number in range(len(self.cases))]

    @property
    def has_failed(self) -> bool:
        return any(trial.failures for trial in self._trials)

    @property
    def rows(self) -> list[Row]:
        """All with the same keys: those that any has a value for."""
        rows = [row for trial in self._trials for row in trial.rows]
        keys = [key for key in ("image", "method", *self._plan.measures, "error") if any(key in row for row in rows)]
        return [{key: row.get(key) for key in keys} for row in rows]

    @property
    def _columns(self) -> list[str]:
        return [key for key in self._plan.measures if key in self.rows[0]]

    def as_text(self) -> str:
        return tables.as_text(self.rows, self._columns, len(self.cases))

    def _runs(self, method: str) -> dict[str, Any]:
        """For each image."""
        return {
            case.label: trial.runs[method]
            for case, trial in zip(self.cases, self._trials, strict=True)
            if method in trial.runs
        }

    def _notes(self) -> list[str]:
        notes = [
            f"Images in each mean: {len(self.cases)}. The best is bold.",
            ", ".join(map(" ".join, _versions().items())),
        ]
        for label, method in self._plan.methods.items():
            solves = [run.facts for run in self._runs(label).values() if run.history]
            counts, converged = [facts["iterations"] for facts in solves], sum(facts["converged"] for facts in solves)
            how = (
                f"; {min(counts)} to {max(counts)} iterations, converged on {converged} of {len(solves)}"
                if solves
                else ""
            )
            notes.append(f"{label}: {_described(method)}{how}")
        return notes

    def _as_table(self, suffix: str) -> str:
        if suffix in (".csv", ".json"):
            return (tables.as_csv if suffix == ".csv" else tables.as_json)(self.rows)
        rows = [*(trial.untouched for trial in self._trials if trial.untouched), *self.rows]
        means, measures = (
            tables.means(rows, self._columns, len(self.cases)),
            {key: self._plan.measures[key] for key in self._columns},
        )
        return (tables.as_markdown if suffix == ".md" else tables.as_latex)(means, measures, self._notes())

    def _as_record(self) -> str:
        methods = {
            label: {
                "method": _described(method),
                "runs": {image: run.facts | {"history": run.history} for image, run in self._runs(label).items()},
            }
            for label, method in self._plan.methods.items()
        }
        return json.dumps({"format": 1, "versions": _versions(), "methods": methods}, indent=2, ensure_ascii=False)

    def write(self) -> None:
        for path in self._outputs:
            if path.suffix.lower() in TABLES:
                _write(path, self._as_table(path.suffix.lower()))
            elif panels := [trial.panels for trial in self._trials if trial.panels]:
                sheets.write_sheets(path, panels)
        if self._record is not None:
            _write(self._record, self._as_record())
        if self._convergence is not None:
            curves = {
                label: {image: run.history for image, run in self._runs(label).items() if run.history}
                for label in self._plan.methods
            }
            sheets.write_convergence(self._convergence, {label: own for label, own in curves.items() if own})
