"""The `fastenh` command."""

import argparse
import dataclasses
import logging
import signal
import sys
import warnings
from collections.abc import Sequence

from .. import METHODS
from .._batch import jobs
from .._batch.settings import Settings
from .._batch.worker import describe
from . import batch, compare
from .flags import solver_from_flags
from .parser import parse
from .progress import announce_compiling, say


def _settings(arguments: argparse.Namespace) -> Settings:
    solver = solver_from_flags(METHODS[arguments.command], arguments)
    for flag, purpose in ("stack", "share a mapping"), ("steady", "be smoothed over time"), ("tiled", "work in tiles"):
        if getattr(arguments, flag):
            solver._check_can_fit(f"{purpose} (--{flag})")
    if arguments.tiled and arguments.stack:
        raise ValueError("--tiled takes one image, so it does not go with --stack")
    names = {field.name for field in dataclasses.fields(Settings)} & set(vars(arguments))
    settings = Settings(solver, **{name: getattr(arguments, name) for name in names})
    if arguments.mask is not None:
        if not arguments.mask.exists():
            raise ValueError(f"the mask {arguments.mask} does not exist")
        settings = dataclasses.replace(settings, mask=arguments.mask.absolute())  # workers have other folders
    return settings if arguments.fit is None else settings.fitted_to(arguments.fit)


def _enhance(arguments: argparse.Namespace) -> bool:
    kinds = jobs.HUGE if arguments.tiled else jobs.WHOLE
    work, passed_over = jobs.plan(
        arguments.inputs, arguments.output, arguments.recursive, arguments.format, arguments.in_place, kinds
    )
    if arguments.in_place and (arguments.skip_existing or arguments.scheduler):
        raise ValueError("--in-place cannot tell what is done, so it goes with neither --skip-existing nor --scheduler")
    work = [job for job in work if not (arguments.skip_existing and job.target.exists())]
    jobs.protect(work, arguments.fit, "--fit")
    jobs.protect(work, arguments.mask, "--mask")
    settings = _settings(arguments)
    if passed_over:
        say(f"passed over, for their suffixes: {passed_over}")
    return batch.run(work, settings, arguments.scheduler, arguments.tiled)


def run(words: Sequence[str]) -> int:
    """Run a command line, and return its status: 0, 1 if some file failed, or 2 if nothing could be started."""
    try:
        arguments = parse(list(words))
        if arguments.command == "compare":
            return 0 if compare.run(arguments) else 1
        return 0 if _enhance(arguments) else 1
    except (OSError, ValueError, TypeError, ImportError, MemoryError) as error:
        say(describe(error))
        return 2
    except KeyboardInterrupt:
        say("interrupted")
        return 130


def main() -> int:
    """`run` as a process of its own, which may change what a library must not."""
    warnings.simplefilter("ignore")  # the codecs' remarks would bury our one line for each file
    logging.disable()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that drafts are removed
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    announce_compiling()
    return run(sys.argv[1:])
