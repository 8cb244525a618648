"""The `fastenh` command."""

import gc
import logging
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from .progress import say

# A start makes many objects and little garbage. At Python's default of 700, collecting takes a tenth of a short run.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000

# Exit statuses.
_SUCCESS = 0
_SOME_FILE_FAILED = 1
_NOT_STARTED = 2
_INTERRUPTED = 130  # as shells report SIGINT


def run(words: Sequence[str]) -> int:
    """Run a command line, and return its status: 0, 1 if some file failed, or 2 if nothing could be started."""
    from .._batch.worker import describe
    from .parser import parse

    try:
        arguments = parse(list(words))
        return _SUCCESS if arguments.run(arguments) else _SOME_FILE_FAILED
    except (OSError, ValueError, TypeError, ImportError, MemoryError) as error:
        say(describe(error))
        return _NOT_STARTED
    except KeyboardInterrupt:
        say("interrupted")
        return _INTERRUPTED


def main() -> int:
    """`run` as a process of its own, which may change global state that a library must leave alone."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if sys.argv[1:2] != ["compare"]:  # which times methods of the user's own
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # We give them no work, and they would spin at their start.
    from .._runtime.compiler import dispatch

    warnings.simplefilter("ignore")  # the codecs' remarks would bury our one line for each file
    os.environ["PYTHONWARNINGS"] = "ignore"  # the same for the workers of a local cluster
    logging.disable()
    # So that drafts are removed. Windows sends SIGBREAK for Ctrl-Break.
    for stop in signal.SIGTERM, getattr(signal, "SIGBREAK", signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    dispatch.announce = say
    status = run(sys.argv[1:])
    gc.freeze()  # spares the collections at exit
    return status
