"""One image of a study, with every method and every measure. This runs here, or on a Dask worker."""

import contextlib
import sys
import time
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._batch.worker import describe
from .._image.arrays import as_array
from .._image.contract import InputImage
from .._image.values import RangeError
from .._runtime.compiler import dispatch
from ..io._codecs import FORMATS
from ..io._codecs.codec import QUALITY
from ..io._files import write_file
from ..io._metadata.records import Page
from ..solvers._core.result import Result
from ..solvers._core.solver import Solver
from .measures import Measure
from .methods import Method
from .scoring import Row, Scorer
from .sheets import Panel, Zoom, check_zoom, make_panel
from .sources import Case, is_path, load, portable

INPUT_LABEL = "(input)"  # stands where a method would, in the row of the untouched input
_REPEAT_BELOW = 1.0  # seconds; a quicker call is timed a second time


class Run(NamedTuple):
    """What is known of how a result came about."""

    facts: Row  # the seconds, and for a solver the iterations and whether it converged
    history: tuple[float, ...] = ()
    samples: int = 1  # of the image


@dataclass
class Trial:
    """All that was found for one image."""

    rows: list[Row] = field(default_factory=list)
    input_row: Row | None = None  # the scores of the untouched input
    runs: dict[str, Run] = field(default_factory=dict)  # by method
    panels: list[Panel] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    @classmethod
    def failed(cls, case: Case, error: Exception, subject: str) -> "Trial":
        """The trial of an image on which no method could be tried."""
        trial = cls()
        message = trial.record_failure(error, subject)
        trial.rows.append({"image": case.label, "error": message})
        return trial

    def record_failure(self, error: Exception, subject: str) -> str:
        message = describe(error, subject, can_clip=False)
        self.failures.append(message)
        return message


@dataclass(frozen=True)
class Plan:
    """What is done alike with every image of a study."""

    methods: dict[str, Method]
    measures: dict[str, Measure]
    options: dict[str, Any]  # the array options, such as value_range
    max_pixels: int
    draws_panels: bool
    save_folder: Path | None
    zoom: Zoom | None = None

    def run_trial(self, case: Case) -> Trial:
        """Try every method on one image. A failure is recorded in the rows that it touches, and the rest goes on."""
        subject = str(case.image) if isinstance(case.image, Path) else case.label
        try:
            image, file_options = load(case.image, case.name, self.max_pixels, self.options.get("value_range"))
            scorer = Scorer(image, file_options | self.options, self.measures)
            if self.zoom is not None:
                check_zoom(self.zoom, image, scorer.options)
        except Exception as error:
            return Trial.failed(case, error, subject)

        trial = Trial()
        reference_failures = []
        if case.reference is not None:
            try:
                scorer.reference = self._load_for_scoring(case.reference, case, scorer)
            except Exception as error:
                scorer.reference = None
                reference_failures.append(trial.record_failure(error, f"the reference for {subject}"))
        self._score_input(case, scorer, trial)

        for label in self.methods:
            row: Row = {"image": case.label, "method": label}
            errors: list[Exception] = []
            try:
                row |= self._score_method(label, case, scorer, trial, errors)
            except Exception as error:
                errors.append(error)
            method_failures = [trial.record_failure(error, f"{subject} with {label}") for error in errors]
            if reference_failures or method_failures:
                row["error"] = "; ".join(reference_failures + method_failures)
            trial.rows.append(row)
        return trial

    def saved_paths(self, label: str, case: Case) -> tuple[Path, Path]:
        """The two places where a method's result may be saved: a PNG for 8 or 16 bits, and a TIFF for other types."""
        assert self.save_folder is not None
        folder = self.save_folder / portable(Path(label.replace("/", "_")))
        name = portable(case.name)
        stem = name.stem if name.suffix.lower() in FORMATS else name.name
        return folder / name.with_name(f"{stem}.png"), folder / name.with_name(f"{stem}.tif")

    def _load_for_scoring(self, source: Any, case: Case, scorer: Scorer) -> Any:
        image, _ = load(source, case.name, self.max_pixels)
        return scorer.admit(image, is_from_file=is_path(source))

    def _score_input(self, case: Case, scorer: Scorer, trial: Trial) -> None:
        scores = scorer.scores(scorer.image, facts={}, errors=[])
        trial.input_row = {"image": case.label, "method": INPUT_LABEL} | scores
        if self.draws_panels:
            trial.panels.append(make_panel(case.label, scorer.image, scorer.options, scores, self.zoom))
            if case.reference is not None and scorer.reference is not None:
                trial.panels.append(make_panel("reference", scorer.reference, scorer.options, {}, self.zoom))

    def _score_method(self, label: str, case: Case, scorer: Scorer, trial: Trial, errors: list[Exception]) -> Row:
        method = self.methods[label]
        if isinstance(method, Path):
            result = self._load_for_scoring(method, case, scorer)
            run = Run(facts={})
        else:
            result, run = _warm_call(method, scorer.image, scorer.options)
            result = _admit_returned(result, scorer)
        scores = scorer.scores(result, run.facts, errors)
        trial.runs[label] = run
        if self.draws_panels:
            trial.panels.append(make_panel(label, result, scorer.options, scores, self.zoom))
        if self.save_folder is not None:
            self._save(label, case, result, scorer.options)
        return scores

    def _save(self, label: str, case: Case, result: Any, options: dict[str, Any]) -> None:
        pixels = InputImage(result, **options).channels_last(as_array(result))
        png, tiff = self.saved_paths(label, case)
        fits_png = pixels.dtype in (np.uint8, np.uint16)
        path = png if fits_png else tiff
        stale = tiff if fits_png else png  # an earlier study may have left it
        path.parent.mkdir(parents=True, exist_ok=True)
        write_file(path, [Page(pixels)], QUALITY)
        stale.unlink(missing_ok=True)


def _admit_returned(result: Any, scorer: Scorer) -> Any:
    try:
        return scorer.admit(result, is_from_file=False)
    except RangeError as error:  # its usual advice would blame the input
        cure = "keep to the input's type and range, or return floats from 0 to 1"
        raise ValueError(f"in the method's result, {error.finding}: {cure}") from error


def _warm_call(method: Any, image: Any, options: dict[str, Any]) -> tuple[Any, Run]:
    """Call a method, and call it again for a fair time if the first call was quick or had to compile."""
    compiled_before = dispatch.compiled_count
    # A user's function may have kernels of its own. If so, Numba is imported.
    events = sys.modules.get("numba.core.event")
    with events.install_recorder("numba:compile") if events else contextlib.nullcontext() as recorder:
        result, run = _timed_call(method, image, options)
    has_compiled = dispatch.compiled_count > compiled_before or (recorder is not None and recorder.buffer)
    if run.facts["seconds"] < _REPEAT_BELOW or has_compiled:
        return _timed_call(method, image, options)
    return result, run


def _timed_call(method: Any, image: Any, options: dict[str, Any]) -> tuple[Any, Run]:
    if isinstance(method, Solver):
        call = partial(method.solve, image, **options)
    else:
        call = partial(method, as_array(image).copy())  # a function may write to its argument
    start = time.perf_counter()
    result = call()
    facts: Row = {"seconds": time.perf_counter() - start}
    if not isinstance(result, Result):
        return result, Run(facts)
    facts |= {"iterations": int(result.iterations), "converged": bool(result.converged)}
    return result.image, Run(facts, tuple(map(float, result.history)), as_array(image).size)
