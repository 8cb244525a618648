"""One thin class a method. This is the one list of them: the package, the command and the tests all read it."""

from collections.abc import Iterator as _Iterator
from collections.abc import Mapping as _Mapping
from types import MappingProxyType as _MappingProxyType
from typing import TYPE_CHECKING
from typing import Any as _Any

from .._runtime.lazy import import_name as _import_name

if TYPE_CHECKING:
    from ._ace import ACE as ACE
    from ._alpha_rooting import AlphaRooting as AlphaRooting
    from ._auto import Auto as Auto
    from ._clahe import CLAHE as CLAHE
    from ._color_balance import ColorBalance as ColorBalance
    from ._core.solver import Solver as Solver
    from ._equalize import Equalize as Equalize
    from ._equalize_2d import Equalize2D as Equalize2D
    from ._exact_histogram import ExactHistogram as ExactHistogram
    from ._gradient_fidelity import GradientFidelity as GradientFidelity
    from ._joint_color import JointColor as JointColor
    from ._l1_poisson import L1Poisson as L1Poisson
    from ._local_contrast import LocalContrast as LocalContrast
    from ._low_light import LowLight as LowLight
    from ._mlhe import MLHE as MLHE
    from ._multi_contrast import MultiContrast as MultiContrast
    from ._perceptual import Perceptual as Perceptual
    from ._relight import Relight as Relight
    from ._retinex import Retinex as Retinex
    from ._screened_poisson import ScreenedPoisson as ScreenedPoisson
    from ._weber_contrast import WeberContrast as WeberContrast
    from ._wls_detail import WLSDetail as WLSDetail

# Each method's class. Its module has the method's name.
_CLASS_NAMES = {
    "auto": "Auto",
    "exact-histogram": "ExactHistogram",
    "local-contrast": "LocalContrast",
    "joint-color": "JointColor",
    "perceptual": "Perceptual",
    "weber-contrast": "WeberContrast",
    "ace": "ACE",
    "retinex": "Retinex",
    "low-light": "LowLight",
    "relight": "Relight",
    "screened-poisson": "ScreenedPoisson",
    "l1-poisson": "L1Poisson",
    "gradient-fidelity": "GradientFidelity",
    "wls-detail": "WLSDetail",
    "color-balance": "ColorBalance",
    "equalize": "Equalize",
    "clahe": "CLAHE",
    "mlhe": "MLHE",
    "equalize-2d": "Equalize2D",
    "alpha-rooting": "AlphaRooting",
    "multi-contrast": "MultiContrast",
}
_HOMES = {name: "._" + method.replace("-", "_") for method, name in _CLASS_NAMES.items()}
_HOMES["Solver"] = "._core.solver"


class _Methods(_Mapping[str, "type[Solver]"]):
    """Like a dict, but it imports a method when that is looked up."""

    def __getitem__(self, method: str) -> "type[Solver]":
        name = _CLASS_NAMES[method]
        return globals().get(name) or _import_name(__name__, _HOMES, name)

    def __contains__(self, method: object) -> bool:
        return method in _CLASS_NAMES

    def __iter__(self) -> _Iterator[str]:
        return iter(_CLASS_NAMES)

    def __reversed__(self) -> _Iterator[str]:
        return reversed(_CLASS_NAMES)

    def __len__(self) -> int:
        return len(_CLASS_NAMES)

    def copy(self) -> "dict[str, type[Solver]]":
        return dict(self)

    def __or__(self, other: _Any) -> _Any:
        return self.copy() | other

    def __ror__(self, other: _Any) -> _Any:
        return other | self.copy()

    def __repr__(self) -> str:
        return repr(self.copy())


METHODS: "_Mapping[str, type[Solver]]" = _MappingProxyType(_Methods())

if not TYPE_CHECKING:  # type checkers go by the imports above, and must not think that any name exists
    __all__ = ["METHODS", *_HOMES]

    def __getattr__(name: str) -> _Any:
        return _import_name(__name__, _HOMES, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
