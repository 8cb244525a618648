"""One image of a study, with every method and every measure. This runs here, or on a Dask worker."""

import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._batch.worker import describe
from .._runtime.arrays import as_array
from .._runtime.contract import Source
from ..io._files import write_file
from ..io._formats import FORMATS, QUALITY
from ..io._picture import Picture
from ..solvers import Solver
from .entrants import Measure, Method
from .scoring import Row, Scorer
from .sheets import Panel, panel
from .sources import Case, is_path, load, portable

INPUT = "(input)"
_REPEAT_BELOW = 1.0  # seconds


class Run(NamedTuple):
    """A method's result, and what is known of how it came about."""

    image: Any
    facts: Row
    history: tuple[float, ...] = ()


@dataclass
class Trial:
    rows: list[Row] = field(default_factory=list)
    untouched: Row | None = None
    runs: dict[str, Run] = field(default_factory=dict)  # without their images
    panels: list[Panel] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def fail(self, error: Exception, subject: str) -> str:
        message = describe(error, subject).replace(", or pass --outside clip", "")
        self.failures.append(message)
        return message


def _call(method: Any, image: Any, layout: dict[str, Any]) -> Run:
    own = image if isinstance(method, Solver) else as_array(image).copy()  # a function may write to it
    start = time.perf_counter()
    if not isinstance(method, Solver):
        return Run(method(own), {"seconds": time.perf_counter() - start})
    result = method.solve(own, **layout)
    facts = {"seconds": time.perf_counter() - start, "iterations": result.iterations, "converged": result.converged}
    return Run(result.image, facts, result.history)


def _warm_call(method: Any, image: Any, layout: dict[str, Any]) -> Run:
    """The second, if the first was quick or had to compile."""
    from numba.core import event

    with event.install_recorder("numba:compile") as compiled:
        run = _call(method, image, layout)
    return _call(method, image, layout) if run.facts["seconds"] < _REPEAT_BELOW or compiled.buffer else run


@dataclass(frozen=True)
class Plan:
    methods: dict[str, Method]
    measures: dict[str, Measure]
    layout: dict[str, Any]
    max_pixels: int
    draws: bool
    save: Path | None

    def saved_paths(self, label: str, case: Case) -> list[Path]:
        """For a result of 8 or 16 bits, and for any other."""
        assert self.save is not None
        name = portable(case.name)
        stem = name.stem if name.suffix.lower() in FORMATS else name.name
        return [
            self.save / portable(Path(label.replace("/", "_"))) / name.with_name(stem + own) for own in (".png", ".tif")
        ]

    def _keep(self, label: str, case: Case, image: Any, layout: dict[str, Any]) -> None:
        pixels = Source(image, **layout).channels_last(as_array(image))
        path, stale = self.saved_paths(label, case)[:: 1 if pixels.dtype in (np.uint8, np.uint16) else -1]
        path.parent.mkdir(parents=True, exist_ok=True)
        write_file(path, Picture(pixels), QUALITY)
        stale.unlink(missing_ok=True)

    def _admitted(self, scorer: Scorer, given: Any, case: Case) -> Any:
        return scorer.admit(load(given, case.name, self.max_pixels)[0], is_path(given))

    def _try(self, label: str, case: Case, scorer: Scorer, trial: Trial, failed: list[Exception]) -> Row:
        if isinstance(method := self.methods[label], Path):
            run = Run(self._admitted(scorer, method, case), {})
        else:
            run = _warm_call(method, scorer.image, scorer.layout)
            run = run._replace(image=scorer.admit(run.image, is_from_file=False))
        scores = scorer.scores(run.image, run.facts, failed)
        trial.runs[label] = run._replace(image=None)
        if self.draws:
            trial.panels.append(panel(label, run.image, scorer.layout, scores))
        if self.save is not None:
            self._keep(label, case, run.image, scorer.layout)
        return scores

    def __call__(self, case: Case) -> Trial:
        trial, lacking = Trial(), list[str]()
        subject = str(case.image) if isinstance(case.image, Path) else case.label
        try:
            image, layout = load(case.image, case.name, self.max_pixels, self.layout.get("value_range"))
            scorer = Scorer(image, layout | self.layout, self.measures)
        except Exception as error:
            trial.rows.append({"image": case.label, "error": trial.fail(error, subject)})
            return trial
        try:
            scorer.reference = image if case.reference is None else self._admitted(scorer, case.reference, case)
        except Exception as error:
            scorer.reference = None
            lacking.append(trial.fail(error, f"the reference for {subject}"))
        untouched = scorer.scores(image, {}, [])
        trial.untouched = {"image": case.label, "method": INPUT} | untouched
        if self.draws:
            trial.panels.append(panel(case.label, image, scorer.layout, untouched))
        if self.draws and case.reference is not None and not lacking:
            trial.panels.append(panel("reference", scorer.reference, scorer.layout, {}))
        for label in self.methods:
            row, failed = {"image": case.label, "method": label}, list[Exception]()
            try:
                row |= self._try(label, case, scorer, trial, failed)
            except Exception as error:
                failed.append(error)
            errors = lacking + [trial.fail(error, f"{subject} with {label}") for error in failed]
            trial.rows.append(row | {"error": "; ".join(errors)} if errors else row)
        return trial
