"""One image of a study, with every method and every measure. This runs here, or on a Dask worker."""

import math
import re
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import metrics
from .._batch.worker import describe
from .._runtime.arrays import as_array
from .._runtime.contract import Source
from .._runtime.jit import Array
from ..io._files import write_file
from ..io._formats import FORMATS, QUALITY
from ..io._picture import Picture
from ..solvers import Solver
from .entrants import Measure, Method
from .sheets import Panel, panel
from .sources import Case, load

Row = dict[str, Any]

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
        message = describe(error, subject)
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


def folder_name(label: str) -> str:
    return re.sub(r"[^\w=,.+ ()-]", "_", label).strip(". ")[:120] or "_"


@dataclass(frozen=True)
class Plan:
    methods: dict[str, Method]
    measures: dict[str, Measure]
    layout: dict[str, Any]
    max_pixels: int
    draws: bool
    save: Path | None

    def saved_path(self, label: str, case: Case, suffix: str = ".png") -> Path:
        assert self.save is not None
        name = Path(*map(folder_name, case.name.parts))
        return (
            self.save
            / folder_name(label)
            / name.with_name((name.stem if name.suffix.lower() in FORMATS else name.name) + suffix)
        )

    def _keep(self, label: str, case: Case, image: Any, layout: dict[str, Any]) -> None:
        pixels = Source(image, **layout).channels_last(as_array(image))
        path = self.saved_path(label, case, ".png" if pixels.dtype in (np.uint8, np.uint16) else ".tif")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_file(path, Picture(pixels), QUALITY)

    def _measure(self, images: dict[str, Any], layout: dict[str, Any], facts: Row, failed: list[Exception]) -> Row:
        """A measure that fails leaves the others standing."""
        row = dict(facts)
        for name, (function, takes, _, is_ours) in self.measures.items():
            if function is not None and takes in images:
                arguments = [images[key] for key in dict.fromkeys((takes, "result"))]
                try:
                    row[name] = float(
                        function(*arguments, **layout) if is_ours else function(*map(np.array, arguments))
                    )
                except Exception as error:
                    failed.append(type(error)(f"{name}: {error}") if type(error) in (ValueError, TypeError) else error)
        if "de_n" in row and "cm_n" in row:
            row["decm_n"] = metrics._harmonic_mean(row["de_n"], row["cm_n"])
        return {name: row[name] for name in self.measures if name in row}

    def _result(self, method: Method, case: Case, image: Any, layout: dict[str, Any]) -> Run:
        if isinstance(method, Path):
            run = Run(load(method, case.name, self.max_pixels)[0], {})
        else:
            run = _warm_call(method, image, layout)
        metrics._frames(image, run.image, layout)  # type: ignore[arg-type]
        return run

    def __call__(self, case: Case) -> Trial:
        trial, subject = Trial(), str(case.image) if isinstance(case.image, Path) else case.label
        try:
            image, layout = load(case.image, case.name, self.max_pixels, self.layout.get("value_range"))
            layout = layout | self.layout
            contrast = metrics.local_contrast(image, **layout)
        except Exception as error:
            trial.rows.append({"image": case.label, "error": trial.fail(error, subject)})
            return trial
        images: dict[str, Array] = {"input": image}
        lacking = None
        try:
            reference = image if case.reference is None else load(case.reference, case.name, self.max_pixels)[0]
            metrics._frames(image, reference, layout)  # type: ignore[arg-type]
            images["reference"] = reference
        except Exception as error:
            lacking = trial.fail(error, f"the reference for {subject}")
        untouched = self._measure(images | {"result": image}, layout, {"contrast_ratio": 1.0}, [])
        trial.untouched = {"image": case.label, "method": INPUT} | untouched
        trial.panels += [panel(case.label, image, layout, untouched)] if self.draws else []
        if self.draws and case.reference is not None and lacking is None:
            trial.panels.append(panel("reference", images["reference"], layout, {}))
        for label, method in self.methods.items():
            row, failed = {"image": case.label, "method": label}, list[Exception]()
            try:
                run = self._result(method, case, image, layout)
                ratio = metrics.local_contrast(run.image, **layout) / contrast if contrast else math.nan
                scores = self._measure(
                    images | {"result": run.image}, layout, run.facts | {"contrast_ratio": ratio}, failed
                )
                row |= scores
                trial.runs[label] = run._replace(image=None)
                trial.panels += [panel(label, run.image, layout, scores)] if self.draws else []
                if self.save is not None:
                    self._keep(label, case, run.image, layout)
            except Exception as error:
                failed.append(error)
            errors = [*filter(None, [lacking]), *(trial.fail(error, f"{subject} with {label}") for error in failed)]
            trial.rows.append(row | ({"error": "; ".join(errors)} if errors else {}))
        return trial
