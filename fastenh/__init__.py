"""Image contrast enhancement, exact to its papers and as fast as CLAHE."""
# ruff: noqa: F403, F405

from typing import TYPE_CHECKING

from . import color as color
from . import io as io
from . import metrics as metrics
from . import ordering as ordering
from . import targets as targets
from ._methods import enhance as enhance
from ._runtime.pool import set_threads as set_threads
from ._runtime.pool import threads as threads
from ._study import compare as compare
from ._tiled import tiled as tiled
from ._warmup import warmup as warmup
from .solvers import *
from .solvers._auto import ToneCurve as ToneCurve
from .solvers._fitted import Fitted as Fitted
from .solvers._log import Result as Result
from .solvers._log import Step as Step
from .solvers._stream import AutoStream as AutoStream

__version__ = "0.1.0"

if not TYPE_CHECKING:  # type checkers cannot read a computed list, and go by the imports above
    __all__ = [method.__name__ for method in METHODS.values()]
    __all__ += ["METHODS", "AutoStream", "Fitted", "Result", "Solver", "Step", "ToneCurve"]
    __all__ += [
        "color",
        "compare",
        "enhance",
        "io",
        "metrics",
        "ordering",
        "set_threads",
        "targets",
        "threads",
        "tiled",
        "warmup",
    ]
