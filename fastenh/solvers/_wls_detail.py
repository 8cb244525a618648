from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from .._image.contract import ArrayOptions, InputImage, quietly
from .._image.frame import Frame
from .._image.output import Output
from .._kernels.gradient.gradient_fidelity import Settings, solve_plane
from .._kernels.gradient.wls import smooth
from .._kernels.pixels.balance import write_plane
from .._kernels.pixels.intensity import intensity_plane
from .._runtime.buffers import Array
from .._runtime.parameters import NONE, choice, number, parameter, positive
from .._runtime.threads.strips import map_strips
from ._core import common
from ._core.context import IterationLog, SolveContext
from ._core.solver import Solver


@dataclass(frozen=True)
class WLSDetail(Solver):
    """Boost fine detail without halos, over a base layer that is smooth except at strong edges.

    The history holds an estimate of the base layer's root mean square error, as a share of the range. The solve stops
    when that is below `tol`.

    References
    ----------
    Farbman, Fattal, Lischinski and Szeliski, "Edge-preserving decompositions for multi-scale tone and detail
    manipulation", 2008.

    Liu, Liu, Xiong and Liang, "A non-convex gradient fidelity-based variational model for image contrast enhancement",
    2014.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> photo = data.chelsea()
    >>> result = fastenh.WLSDetail(boost=2.5)(photo)
    >>> fastenh.metrics.eme(result) > fastenh.metrics.eme(photo)
    True
    """

    boost: float = parameter(2.0, number(0, 100), "the factor on the detail layer; 0 gives the base")
    smoothing: float = parameter(1.0, positive(100), "how coarse the details are (λ)")
    edge_exponent: float = parameter(1.2, number(0.1, 4), "how strongly edges stop the smoothing (α)")
    combine: str | None = parameter(
        None, choice("base", "before") | NONE, "apply gradient-fidelity to the base layer, or before the split"
    )
    color: str | float = common.color_parameter("additive")
    eta: float = parameter(Settings.eta, common.ETA_RANGE, "the η of gradient-fidelity, with `combine`", kw_only=True)
    alpha: float = parameter(
        Settings.alpha, common.ALPHA_RANGE, "the α of gradient-fidelity, with `combine`", kw_only=True
    )
    tol: float = common.tol_parameter(0.002)
    max_iter: int = common.max_iter_parameter(500)

    @quietly
    def layers(self, image: Any, **layout: Unpack[ArrayOptions]) -> tuple[Array, Array]:
        """Split the intensity, taken from 0 to 1, into its two layers.

        Parameters
        ----------
        image : array
            A gray or colour image.
        **layout
            How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

        Returns
        -------
        base : ndarray
            The smooth layer, as float32 of shape (H, W).
        detail : ndarray
            What is left of the intensity.

        Examples
        --------
        >>> import numpy as np
        >>> import fastenh
        >>> from skimage import data
        >>> base, detail = fastenh.WLSDetail().layers(data.camera())
        >>> np.allclose(base + detail, data.camera() / 255, atol=1e-6)
        True
        """
        f = intensity_plane(InputImage(image, **layout).whole_frame())
        base = self._base(f, IterationLog().begin())
        return base, f - base

    _quantity = "estimated error"

    def _base(self, f: Array, log: IterationLog) -> Array:
        base = np.empty_like(f)
        log.follow(smooth(f, self.smoothing, self.edge_exponent, base), self.tol, self.max_iter)
        return base

    def _amplify_gradients(self, plane: Array, log: IterationLog) -> Array:
        """Apply gradient-fidelity. Its iterations stay out of the history, but it must converge too."""
        amplified, converged = solve_plane(plane, Settings(self.eta, self.alpha))
        log.converged &= converged
        return amplified

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        f = intensity_plane(frame)
        if self.combine == "before":
            f = self._amplify_gradients(f, context.log).clip(0, 1)
        base = self._base(f, context.log)
        new_base = self._amplify_gradients(base, context.log) if self.combine == "base" else base

        def recombine(rows: slice) -> None:
            np.add(new_base[rows], self.boost * (f[rows] - base[rows]), out=f[rows])

        map_strips(recombine, frame.shape)
        write_plane(frame, f, self.color, out)
