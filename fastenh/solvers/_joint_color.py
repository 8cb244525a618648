from dataclasses import dataclass

from .._image.frame import Frame
from .._image.output import Output
from .._kernels.contrast.measure import ContrastWeights
from .._kernels.gradient.color_tv import Energy
from .._runtime.parameters import number, parameter
from ._core import common
from ._core.context import SolveContext
from ._core.joint_descent import ContrastPull, solve_jointly
from ._core.solver import Solver


@dataclass(frozen=True)
class JointColor(Solver):
    """Raise the local contrast of a noisy colour picture, and smooth its noise in the same solve.

    The history holds the root mean square change in each iteration. The solve stops when that is about `tol` and the
    contrast has settled.

    References
    ----------
    Pierre, Aujol, Bugeau, Steidl and Ta, "Variational contrast enhancement of gray-scale and RGB images", 2016.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> photo = data.chelsea()
    >>> result = fastenh.JointColor(contrast=1.5)(photo)
    >>> round(fastenh.metrics.local_contrast(result) / fastenh.metrics.local_contrast(photo), 1)
    1.5
    """

    contrast: float = common.contrast_parameter()
    scale: float = common.scale_parameter(0.05)
    denoise: float = parameter(1.0, number(0, 100), "how much to smooth; 1 suits noise of about 10 levels in 255")
    degree: int = common.degree_parameter()
    weight: float | None = common.weight_parameter()
    fidelity: float = parameter(70.0, number(1e-3, 1e9), "the pull of the intensity toward the original (β)")
    hue_weight: float = parameter(2.0, number(1e-3, 1e9), "the cost of a change of hue (μ)")
    shift_weight: float = parameter(100.0, number(1e-3, 1e9), "the cost of leaving the multiplicative model (λ)")
    tol: float = common.tol_parameter(3e-4)
    max_iter: int = common.max_iter_parameter(300)

    _quantity = "root mean square change"

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        contrast_weights = ContrastWeights(frame.shape, self.scale, self.degree)
        pull = ContrastPull(frame, contrast_weights, self.contrast, self.weight, self.fidelity)
        energy = Energy(self.shift_weight, self.hue_weight, self.fidelity, self.denoise)
        solve_jointly(frame, pull, energy, self.tol, self.max_iter, context.log, out)
