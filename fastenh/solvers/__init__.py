"""One thin class a method. This is the one list of them: the package, the command and the tests all read it."""

from collections.abc import Mapping as _Mapping
from types import MappingProxyType as _MappingProxyType

from ._ace import ACE
from ._auto import Auto
from ._base import Solver
from ._block_dct import AlphaRooting, MultiContrast
from ._color_balance import ColorBalance
from ._equalize import CLAHE, MLHE, Equalize, Equalize2D
from ._exact_histogram import ExactHistogram
from ._gradient_fidelity import GradientFidelity
from ._joint_color import JointColor
from ._local_contrast import LocalContrast
from ._low_light import LowLight
from ._perceptual import Perceptual
from ._poisson import L1Poisson, ScreenedPoisson
from ._retinex import Retinex
from ._wls_detail import WLSDetail

METHODS: _Mapping[str, type[Solver]] = _MappingProxyType(
    {
        "auto": Auto,
        "exact-histogram": ExactHistogram,
        "local-contrast": LocalContrast,
        "joint-color": JointColor,
        "perceptual": Perceptual,
        "ace": ACE,
        "retinex": Retinex,
        "low-light": LowLight,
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
