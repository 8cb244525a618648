"""`fastenh METHOD`: its arguments, and the jobs and settings that they ask for."""

import argparse
import contextlib
import dataclasses
import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from .._batch import jobs, pipes
from .._batch.report import Report
from .._batch.settings import Settings
from .._runtime.notices import collecting
from .._runtime.parameters import integer, positive, several
from ..io._atomic import remove_stale_drafts
from ..io._codecs import FORMATS, suffix_of
from ..io._codecs.codec import QUALITY
from ..io._video.containers import ENCODERS, PRESETS
from ..solvers import METHODS
from ..solvers._core.solver import Solver
from ..targets import Target
from . import batch
from .arguments import Flags, add_input_arguments, add_scheduler_argument, value_in
from .flags import add_depth_flag, add_parameter_flags, parameters_from_flags, solver_from_flags
from .progress import say

# These flags need a method that can fit. The error that refuses one names its purpose.
_FITTING_FLAGS = {"stack": "share a mapping", "steady": "be smoothed over time", "tiled": "work in tiles"}
_FLAGS_FOR_FILES = "in_place", "skip_existing", "report", "scheduler", "tiled"
# Beside the method's parameters, these shape a result.
_SHAPING_FLAGS = "quality", "bit_depth", "codec", "preset", "value_range", "outside", "nodata", "mask"
_SHARING_FLAGS = "fit", "stack", "steady", "volume", "spacing"


def add_arguments(parser: argparse.ArgumentParser, method: type[Solver]) -> None:
    """Every argument is in a group, so that the help begins with the method's parameters."""
    add_parameter_flags(parser, method)
    files = parser.add_argument_group("files")
    add_input_arguments(files)
    _add_output_arguments(files)
    add_depth_flag(files, method)
    add_scheduler_argument(files)
    _add_report_arguments(files)
    _add_video_arguments(parser)
    _add_sharing_arguments(parser)
    _add_volume_arguments(parser)


def _suffix(text: str) -> str:
    suffix = "." + text.lower().lstrip(".")
    if suffix not in FORMATS and suffix != ".zarr":
        names = " ".join(known.removeprefix(".") for known in FORMATS)
        raise argparse.ArgumentTypeError(f"it must be one of {names}, not {text!r}")
    return suffix


def _add_output_arguments(parser: Flags) -> None:
    parser.add_argument(
        "-o", "--output", help="a file, - for a pipe, or a folder in which the inputs' tree is mirrored"
    )
    parser.add_argument("--in-place", action="store_true", help="replace the inputs")
    parser.add_argument("--skip-existing", action="store_true", help="pass over inputs whose output is there")
    parser.add_argument(
        "--allow-loss", action="store_true", help="replace an input although part of its content is lost"
    )
    parser.add_argument("--nodata", type=float, metavar="VALUE", help="leave the pixels of this value alone")
    parser.add_argument(
        "--mask", type=Path, metavar="FILE", help="leave the pixels alone that are black in this image or stack"
    )
    parser.add_argument(
        "--outside",
        choices=["raise", "clip"],
        default="raise",
        help="clip takes values beyond --value-range as its ends, as a CT window does (default: refuse them)",
    )
    parser.add_argument(
        "--format", type=_suffix, help="the outputs' format in a folder or a pipe, such as png (default: each input's)"
    )
    parser.add_argument(
        "--quality",
        type=value_in(integer(1, 100)),
        default=QUALITY,
        metavar="N",
        help=f"of lossy formats, from 1 to 100 (default: {QUALITY}, less if a file would double; lossless stays so)",
    )


def _add_report_arguments(parser: Flags) -> None:
    parser.add_argument("--report", type=Path, metavar="FILE", help="write a line of JSON for each input as it ends")
    parser.add_argument("--resume", action="store_true", help="pass over what that report lists as done in this way")


def _add_video_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("video")
    codecs = list(dict.fromkeys([*ENCODERS, *ENCODERS.values()]))
    group.add_argument(
        "--codec", choices=codecs, metavar="NAME", help=f"{', '.join(ENCODERS)} (default: the input's, if it fits)"
    )
    group.add_argument(
        "--preset", choices=PRESETS, metavar="SPEED", help="the encoder's, from ultrafast to veryslow (default: medium)"
    )


def _add_sharing_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("one mapping for many pixels, with the methods that can fit")
    group.add_argument(
        "--fit", type=Path, metavar="FILE", help="fit on that image, and apply the result to every input"
    )
    group.add_argument(
        "--stack",
        action=argparse.BooleanOptionalAction,
        help="a file's pages, or an array's first axis, share one mapping for each channel "
        "(default: where the file declares a z or time axis)",
    )
    group.add_argument("--steady", action="store_true", help="in video and animations, smooth the mapping over time")
    group.add_argument("--tiled", action="store_true", help="go through a huge TIFF, Zarr array or .npy in tiles")


def _add_volume_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("volumes, with the methods that work in three dimensions")
    group.add_argument(
        "--volume",
        action=argparse.BooleanOptionalAction,
        help="a file's pages, or an array's first axis, are one volume (default: for NIfTI)",
    )
    group.add_argument(
        "--spacing",
        type=value_in(several(3, positive())),
        metavar="Z,Y,X",
        help="the size of a voxel (default: the file's, or else 1,1,1)",
    )


def run(arguments: argparse.Namespace) -> bool:
    """Enhance the inputs, and return whether all of them worked."""
    if arguments.resume and arguments.report is None:
        raise ValueError("--resume goes on from a report: name it with --report")
    if arguments.output == "/dev/stdout":
        arguments.output = str(pipes.PIPE)
    if pipes.PIPE in arguments.inputs or arguments.output == str(pipes.PIPE):
        return _run_piped(arguments)
    kinds = jobs.HUGE if arguments.tiled else jobs.WHOLE
    planned, passed_over = jobs.plan(
        arguments.inputs, arguments.output, arguments.recursive, arguments.format, arguments.in_place, kinds
    )
    if arguments.in_place and arguments.skip_existing:
        raise ValueError("with --in-place every output exists; in place of --skip-existing, take --report and --resume")
    if arguments.in_place and arguments.scheduler:
        raise ValueError("--in-place does not go with --scheduler, which does a file again if its worker dies")
    wanted = [job for job in planned if not (arguments.skip_existing and job.target.exists())]
    settings = _settings(arguments, wanted)
    if passed_over:
        say(f"passed over, for their suffixes: {passed_over}")
    report = None
    if arguments.report is not None:
        report = _report(arguments, planned)
        undone = report.undone(planned)
        remove_stale_drafts(job.target for job in set(planned) - set(undone))
        still_wanted = set(wanted)
        wanted = [job for job in undone if job in still_wanted]
        for job in undone:
            if job not in still_wanted:
                report.skip(job)
    tally = batch.Tally(report, skipped=len(planned) - len(wanted))
    return batch.run(wanted, settings, arguments.scheduler, arguments.tiled, tally)


def _run_piped(arguments: argparse.Namespace) -> bool:
    for flag in _FLAGS_FOR_FILES:
        if getattr(arguments, flag):
            raise ValueError(f"--{flag.replace('_', '-')} needs files, and not a pipe (-)")
    job = pipes.piped_job(arguments.inputs, arguments.output)
    tally = batch.Tally()
    tally.end(job, pipes.process_piped(job, _settings(arguments, [job]), arguments.format))
    return tally.close()


def _report(arguments: argparse.Namespace, planned: list[jobs.Job]) -> Report:
    others = [path for path in (*itertools.chain(*planned), arguments.fit, arguments.mask) if path is not None]
    if jobs.identity(arguments.report) in map(jobs.identity, others):
        raise ValueError(f"the report {arguments.report} is also an input or an output")
    if arguments.report == pipes.PIPE or suffix_of(arguments.report) in jobs.WHOLE:
        raise ValueError(f"--report needs the name of a file for text, such as run.jsonl, not {arguments.report}")
    method = METHODS[arguments.command]
    recipe = {
        "method": arguments.command,
        "parameters": parameters_from_flags(method, arguments),
        "options": {flag: getattr(arguments, flag) for flag in (*_SHAPING_FLAGS, *_SHARING_FLAGS)},
    }
    return Report(arguments.report, recipe, arguments.resume)


@contextlib.contextmanager
def _warning_about(path: Path) -> Iterator[None]:
    with collecting() as notices:
        yield
    for notice in dict.fromkeys(notices):
        say(f"warning: {path}: {notice}")


def _settings(arguments: argparse.Namespace, planned: list[jobs.Job]) -> Settings:
    protect = partial(jobs.protect, planned, may_resume=arguments.report is not None)
    protect(arguments.fit, "--fit")
    protect(arguments.mask, "--mask")
    # Each setting comes from the argument of the same name.
    names = [field.name for field in dataclasses.fields(Settings) if field.name in arguments]
    settings = Settings(Solver(), **{name: getattr(arguments, name) for name in names})
    if arguments.mask is not None:
        if not arguments.mask.exists():
            raise ValueError(f"the mask {arguments.mask} does not exist")
        settings = dataclasses.replace(settings, mask=arguments.mask.absolute())  # workers have other folders

    def like_file(path: str) -> Target:
        protect(Path(path), "--target")
        with _warning_about(Path(path)):
            return settings.target_like(Path(path))

    solver = solver_from_flags(METHODS[arguments.command], arguments, like_file)
    for flag, purpose in _FITTING_FLAGS.items():
        if getattr(arguments, flag):
            solver._check_can_fit(f"{purpose} (--{flag})")
    if arguments.volume:
        solver._check_takes_volumes("without --volume the slices are taken as images, as batch does")
        if arguments.stack or arguments.tiled:
            raise ValueError("--volume goes with neither --stack nor --tiled")
    if arguments.tiled and arguments.stack:
        raise ValueError("--tiled takes one image, so it does not go with --stack")

    settings = dataclasses.replace(settings, solver=solver)
    if arguments.fit is None:
        return settings
    with _warning_about(arguments.fit):
        settings = settings.fitted_to(arguments.fit)
    if arguments.volume and not settings.is_one_curve:
        raise ValueError("--volume goes with --fit only if the fit is one curve, as that of auto or equalize is")
    return settings
