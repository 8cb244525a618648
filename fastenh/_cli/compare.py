"""`fastenh compare`: the arguments and the progress of a study."""

import argparse
import os
import sys
from pathlib import Path

from .._image.contract import ArrayOptions
from .._study import ZOOM, prepare
from .._study.measures import MEASURES
from ..io._codecs.errors import MAX_PIXELS
from .arguments import add_scheduler_argument, value_in
from .progress import Bar, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-m",
        "--method",
        metavar="METHOD",
        action="append",
        help="a method, as in ace:slope=2|4:kernel=gaussian, or MODULE:NAME likewise, or a folder of finished "
        "results; repeat for more (default: all)",
    )
    parser.add_argument(
        "--measure",
        metavar="NAME",
        action="append",
        default=[],
        help=f"one more column: MODULE:FUNCTION, or one of {', '.join(MEASURES)}",
    )
    parser.add_argument(
        "--reference", metavar="PATH", type=Path, help="a folder of good images with the same names, or one such image"
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        action="append",
        default=[],
        help="all rows (.csv, .json), their means (.md, .tex) or a sheet (.png, .jpg, .pdf); repeat for more",
    )
    parser.add_argument("--save", metavar="FOLDER", help="keep the results at full size, in a folder for each method")
    parser.add_argument("--convergence", metavar="FILE", help="plot the histories of the methods that iterate")
    parser.add_argument(
        "--record", metavar="FILE", help="write the versions, parameters, iterations and convergence as .json"
    )
    parser.add_argument("--columns", metavar="NAMES", help="exactly these measures, such as psnr,ssim")
    parser.add_argument("--by-image", action="store_true", help="in .md and .tex, a line for each measure and image")
    parser.add_argument("--plot", metavar="FILE", help="plot each measure against the parameters that are swept")
    parser.add_argument(
        "--zoom", type=value_in(ZOOM), metavar="X,Y,W,H", help="on a sheet, show that detail under each panel"
    )
    add_scheduler_argument(parser)


def run(arguments: argparse.Namespace) -> bool:
    """Compare, report, and return whether every image and method worked."""
    # MODULE:FUNCTION may name a file in this folder. It comes last, so that no file here hides a library.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    options: ArrayOptions = {"value_range": arguments.value_range} if arguments.value_range else {}
    study = prepare(
        arguments.inputs,
        arguments.method,
        arguments.reference,
        options,
        measures=arguments.measure,
        output=arguments.output,
        save=arguments.save,
        convergence=arguments.convergence,
        record=arguments.record,
        columns=arguments.columns,
        by_image=arguments.by_image,
        plot=arguments.plot,
        zoom=arguments.zoom,
        recursive=arguments.recursive,
        max_pixels=arguments.max_pixels or MAX_PIXELS,
    )
    with Bar(len(study.cases), "images") as bar:
        report = study.run(arguments.scheduler, say, bar.advance)
    print(report.as_text())
    report.write(study.outputs)
    return not report.has_failed
