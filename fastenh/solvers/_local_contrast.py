from dataclasses import dataclass

from .._image.output import Output
from .._image.volume import Volume
from .._kernels.contrast.pixel_descent import PixelDescent
from .._kernels.contrast.ratio import ContrastDescent, follow_gradient, minimise_energy
from ._core import common
from ._core.context import IterationLog, SolveContext
from ._core.descent import DescentSolver

_MOST_GENTLE_CONTRAST = 3  # a higher factor gives a map that is too steep for a grid


@dataclass(frozen=True)
class LocalContrast(DescentSolver):
    """Raise the average local contrast by a factor that you choose, at a scale that you choose.

    Without a `weight`, the history holds the factor reached so far, and the solve stops when that is within `tol` of
    `contrast`. With one, the history holds the energy, and the solve stops when a full step would move the image by
    less than `tol` times its distance from the original.

    References
    ----------
    Pierre, Aujol, Bugeau, Steidl and Ta, "Variational contrast enhancement of gray-scale and RGB images", 2016.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> photo = data.chelsea()
    >>> result = fastenh.LocalContrast(contrast=1.5)(photo)
    >>> round(fastenh.metrics.local_contrast(result) / fastenh.metrics.local_contrast(photo), 1)
    1.5
    """

    contrast: float = common.contrast_parameter()
    scale: float = common.scale_parameter(0.05)
    degree: int = common.degree_parameter()
    weight: float | None = common.weight_parameter()
    color: str | float = common.color_parameter()
    tol: float = common.tol_parameter(0.004)
    max_iter: int = common.max_iter_parameter(200)

    _fewest_sigmas = 16  # the stop rule is more sensitive to the cells than the steps are
    _steers_by_contrast = True

    @property
    def _quantity(self) -> str:
        return "factor of contrast" if self.weight is None else "energy"

    @property
    def _is_identity(self) -> bool:
        return self.contrast == 1

    @property
    def _is_gentle(self) -> bool:
        return self.weight is None and self.contrast <= _MOST_GENTLE_CONTRAST

    def _descend(self, descent: ContrastDescent, log: IterationLog) -> None:
        if self.weight is None:
            outcome = follow_gradient(descent, self.contrast, self.tol, self.max_iter, log.record)
        else:
            assert isinstance(descent, PixelDescent)  # a weight is never gentle
            outcome = minimise_energy(descent, self.contrast, self.weight, self.tol, self.max_iter, log.record)
        log.converged &= outcome.converged

    def _enhance_volume(self, volume: Volume, out: Output, context: SolveContext) -> None:
        from ._volume_descent import descend_in_volume

        descend_in_volume(self, volume, out, context.log)
