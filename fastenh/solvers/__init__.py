"""One thin class a method. This is the one list of them: the package, the command and the tests all read it."""

from collections.abc import Mapping as _Mapping
from types import MappingProxyType as _MappingProxyType

from ._ace import ACE as ACE
from ._auto import Auto as Auto
from ._base import Solver as Solver
from ._block_dct import AlphaRooting as AlphaRooting
from ._block_dct import MultiContrast as MultiContrast
from ._color_balance import ColorBalance as ColorBalance
from ._equalize import CLAHE as CLAHE
from ._equalize import MLHE as MLHE
from ._equalize import Equalize as Equalize
from ._equalize import Equalize2D as Equalize2D
from ._exact_histogram import ExactHistogram as ExactHistogram
from ._gradient_fidelity import GradientFidelity as GradientFidelity
from ._joint_color import JointColor as JointColor
from ._local_contrast import LocalContrast as LocalContrast
from ._low_light import LowLight as LowLight
from ._perceptual import Perceptual as Perceptual
from ._poisson import L1Poisson as L1Poisson
from ._poisson import ScreenedPoisson as ScreenedPoisson
from ._relight import Relight as Relight
from ._retinex import Retinex as Retinex
from ._weber import WeberContrast as WeberContrast
from ._wls_detail import WLSDetail as WLSDetail

METHODS: _Mapping[str, type[Solver]] = _MappingProxyType(
    {
        "auto": Auto,
        "exact-histogram": ExactHistogram,
        "local-contrast": LocalContrast,
        "joint-color": JointColor,
        "perceptual": Perceptual,
        "weber-contrast": WeberContrast,
        "ace": ACE,
        "retinex": Retinex,
        "low-light": LowLight,
        "relight": Relight,
        "screened-poisson": ScreenedPoisson,
        "l1-poisson": L1Poisson,
        "gradient-fidelity": GradientFidelity,
        "wls-detail": WLSDetail,
        "color-balance": ColorBalance,
        "equalize": Equalize,
        "clahe": CLAHE,
        "mlhe": MLHE,
        "equalize-2d": Equalize2D,
        "alpha-rooting": AlphaRooting,
        "multi-contrast": MultiContrast,
    }
)
