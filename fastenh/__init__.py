"""Fast image contrast enhancement: CLAHE, exact histogram specification, variational and low-light methods.

Start with `enhance`. `METHODS` maps each method's name to its class, whose docstring lists its parameters.

Examples
--------
>>> import fastenh
>>> from skimage import data
>>> fastenh.enhance(data.rocket(), "relight").shape
(427, 640, 3)
>>> fastenh.METHODS["relight"]
<class 'fastenh.Relight'>
"""
# ruff: noqa: F403

from typing import TYPE_CHECKING

from . import solvers as solvers
from ._runtime import release as _release  # noqa: F401  (it must see the package's files before an upgrade can)
from ._runtime.lazy import import_name as _import_name
from ._runtime.public import unpickle_class as unpickle_class
from ._runtime.public import unpickle_instance as unpickle_instance
from ._version import __version__ as __version__

if TYPE_CHECKING:  # type checkers and programs that freeze a package read these; a process imports them on first use
    from . import color as color
    from . import cv as cv
    from . import exposure as exposure
    from . import io as io
    from . import metrics as metrics
    from . import ordering as ordering
    from . import papers as papers
    from . import targets as targets
    from ._image.yuv import YUV as YUV
    from ._methods import enhance as enhance
    from ._runtime.notices import ConvergenceWarning as ConvergenceWarning
    from ._runtime.threads.limit import set_threads as set_threads
    from ._runtime.threads.limit import threads as threads
    from ._study import compare as compare
    from ._tiled import tiled as tiled
    from ._warmup import warmup as warmup
    from .solvers import *
    from .solvers._core.fitted import Fitted as Fitted
    from .solvers._core.result import Result as Result
    from .solvers._core.result import Step as Step
    from .solvers._stream import AutoStream as AutoStream
    from .solvers._tone_curve import ToneCurve as ToneCurve
else:
    _HOMES = dict.fromkeys(solvers.__all__, ".solvers") | {
        "color": ".color",
        "cv": ".cv",
        "exposure": ".exposure",
        "io": ".io",
        "metrics": ".metrics",
        "ordering": ".ordering",
        "papers": ".papers",
        "targets": ".targets",
        "YUV": "._image.yuv",
        "enhance": "._methods",
        "ConvergenceWarning": "._runtime.notices",
        "set_threads": "._runtime.threads.limit",
        "threads": "._runtime.threads.limit",
        "compare": "._study",
        "tiled": "._tiled",
        "warmup": "._warmup",
        "Fitted": ".solvers._core.fitted",
        "Result": ".solvers._core.result",
        "Step": ".solvers._core.result",
        "AutoStream": ".solvers._stream",
        "ToneCurve": ".solvers._tone_curve",
    }
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        return _import_name(__name__, _HOMES, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
