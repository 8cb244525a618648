"""`fastenh compare`: the arguments and the progress of a study."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from .._study import prepare
from .._study.entrants import MEASURES
from ..io._formats import MAX_PIXELS
from .progress import Bar, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add(*flags: str, metavar: str, help: str, **options: Any) -> None:
        parser.add_argument(*flags, metavar=metavar, help=help, **options)

    methods = "a method, as in ace:slope=2|4:kernel=gaussian, or MODULE:FUNCTION, or a folder of finished results"
    add("-m", "--method", metavar="METHOD", action="append", help=f"{methods}; repeat for more (default: all)")
    measures = f"MODULE:FUNCTION, or one of {', '.join(MEASURES)}"
    add("--measure", metavar="NAME", action="append", default=[], help=f"one more column: {measures}")
    add("--reference", metavar="PATH", type=Path, help="a folder of good images with the same names, or one such image")
    outputs = "all rows (.csv, .json), their means (.md, .tex) or a sheet (.png, .jpg, .pdf)"
    add("-o", "--output", metavar="FILE", action="append", default=[], help=f"{outputs}; repeat for more")
    add("--save", metavar="FOLDER", help="keep the results at full size, in a folder for each method")
    add("--convergence", metavar="FILE", help="plot the histories of the methods that iterate")
    add("--record", metavar="FILE", help="write the versions, parameters, iterations and convergence as .json")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, or on a new one here with 'local'")


def run(arguments: argparse.Namespace) -> bool:
    """Compare, report, and return whether every image and method worked."""
    if os.getcwd() not in sys.path:  # for MODULE:FUNCTION; last, so that no file here stands in for a library
        sys.path.append(os.getcwd())
    study = prepare(
        arguments.inputs,
        arguments.method,
        {"value_range": arguments.value_range} if arguments.value_range else {},
        recursive=arguments.recursive,
        max_pixels=arguments.max_pixels or MAX_PIXELS,
        references=arguments.reference,
        measures=arguments.measure,
        **{name: getattr(arguments, name) for name in ("output", "save", "convergence", "record")},
    )
    with Bar(len(study.cases), "images") as bar:
        study.run(arguments.scheduler, say, bar.advance)
    print(study.as_text())
    study.write()
    return not study.has_failed
