"""`fastenh compare`: several methods on the same images, measured."""

import argparse
import math
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import METHODS, Solver, io, metrics
from .._batch import jobs
from .._batch.worker import describe
from .._methods import make_solver
from .._runtime.jit import Array
from ..io._formats import FORMATS, MAX_PIXELS
from . import reports
from .flags import parse_parameter
from .progress import Bar, say

_MEASURES: list[Callable[..., float]] = [metrics.ambe_n, metrics.de_n, metrics.cm_n, metrics.decm_n, metrics.hue_error]
_REPEAT_BELOW = 1.0  # seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-m",
        "--method",
        action="append",
        metavar="NAME[:KEY=VALUE...]",
        help="a method with its parameters, such as ace:slope=4:kernel=gaussian; repeat for more (default: all)",
    )
    parser.add_argument(
        "--reference",
        type=Path,
        metavar="PATH",
        help="a folder of good images with the same names, or one such image, for PSNR",
    )
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="a table (.csv, .json) or a sheet (.png, .jpg, .pdf); repeat for more",
    )


def _solver(text: str) -> Solver:
    # A value may hold colons of its own, as in target=gaussian:0.8,0.2.
    name, *settings = re.split(r":(?=[a-z_-]+=)", text)
    pairs = ((key.replace("-", "_"), value) for key, value in (setting.split("=", 1) for setting in settings))
    return make_solver(name, {key: parse_parameter(key, value) for key, value in pairs})


def _reference(root: Path, name: Path, max_pixels: int) -> Array:
    """The file of the same name under `root`, in whatever format."""
    if root.is_dir():
        same = root / name
        others = (
            path for path in sorted(same.parent.glob("*")) if path.stem == name.stem and path.suffix.lower() in FORMATS
        )
        root = same if same.exists() else next(others, same)
    return io.read(root, max_pixels=max_pixels).pixels


def _timed(solver: Solver, image: Array, layout: dict[str, Any]) -> tuple[Array, float]:
    """The result and the seconds of a warm call: the second if the first was quick or had to compile."""
    from numba.core import event

    with event.install_recorder("numba:compile") as compiled:
        start, result = time.perf_counter(), solver(image, **layout)
    if (seconds := time.perf_counter() - start) < _REPEAT_BELOW or compiled.buffer:
        start, result = time.perf_counter(), solver(image, **layout)
        seconds = time.perf_counter() - start
    return result, seconds


class _Study:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments, self._solvers = arguments, {text: _solver(text) for text in arguments.method or METHODS}
        self.rows: list[dict[str, Any]] = []
        self.panels: list[list[reports.Panel]] = []
        self.draws = any(path.suffix.lower() in reports.SHEETS for path in arguments.output)
        self.failed = False

    def _fail(self, error: Exception, subject: str) -> str:
        self.failed = True
        say(message := describe(error, subject))
        return message

    def add(self, path: Path, name: Path, label: str) -> None:
        arguments, reference = self._arguments, None
        try:
            image, layout = io.read(path, max_pixels=arguments.max_pixels or MAX_PIXELS)._arguments(
                arguments.value_range
            )
            if layout.pop("bands"):
                raise ValueError("the measures are for gray and colour images, not bands")
            before = metrics.local_contrast(image, **layout)
            panels = [reports.panel(label, image, layout)] if self.draws else []
        except Exception as error:
            self.rows.append({"image": label, "error": self._fail(error, str(path))})
            return
        if arguments.reference:
            try:
                metrics.psnr(
                    image,
                    candidate := _reference(arguments.reference, name, arguments.max_pixels or MAX_PIXELS),
                    **layout,
                )
                reference = candidate
            except Exception as error:
                self._fail(error, f"the reference for {path}")
        for method, solver in self._solvers.items():
            self.rows.append(row := {"image": label, "method": method})
            try:
                result, seconds = _timed(solver, image, layout)
                row |= {measure.__name__: measure(image, result, **layout) for measure in _MEASURES}
                row["contrast_ratio"] = metrics.local_contrast(result, **layout) / before if before else math.nan
                row |= {} if reference is None else {"psnr": metrics.psnr(reference, result, **layout)}
                row["seconds"] = seconds
                panels += [reports.panel(method, result, layout)] if self.draws else []
            except Exception as error:
                row["error"] = self._fail(error, f"{path} with {method}")
        self.panels.append(panels)


def run(arguments: argparse.Namespace) -> bool:
    """Compare, report, and return whether every image and method worked."""
    study, files = _Study(arguments), list(jobs.find(arguments.inputs, arguments.recursive, FORMATS))
    if not files:
        raise ValueError(f"no image in {', '.join(map(str, arguments.inputs))}")
    if arguments.reference and not arguments.reference.exists():
        raise ValueError(f"the reference {arguments.reference} does not exist")
    references = list(jobs.find([arguments.reference], True, FORMATS)) if arguments.reference else []
    inputs = {jobs.identity(path) for path, _ in files + references}
    for output in arguments.output:
        if output.suffix.lower() not in (kinds := (*reports.TABLES, *reports.SHEETS)):
            raise ValueError(f"cannot write {output}: the name must end in one of {' '.join(kinds)}")
        if jobs.identity(output) in inputs:
            raise ValueError(f"{output} is one of the inputs; choose another name")
        output.parent.mkdir(parents=True, exist_ok=True)
    with Bar(len(files), "images") as bar:
        for path, name in files:
            study.add(path, name, (name if len(arguments.inputs) == 1 else path).as_posix())
            bar.advance()
    print(reports.as_text(study.rows))
    for output in arguments.output:
        if output.suffix.lower() in reports.TABLES:
            reports.write_table(output, study.rows)
        elif study.panels:
            reports.write_sheets(output, study.panels)
    return not study.failed
