"""What the papers compare themselves with."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._image.frame import Frame, PixelSource
from .._image.output import FrameWriter, Output, written
from .._kernels.papers.spaces import SPACES, lightness, write_with_lightness
from .._kernels.pixels.channels import apply_tables
from .._kernels.pixels.histogram import channel_histograms
from .._runtime.parameters import choice
from ..solvers._core.context import SolveContext
from ..solvers._core.solver import Solver
from ._printed import PrintedSolver, write_image


@dataclass(frozen=True)
class CumulativeEqualize(PrintedSolver):
    """The lecture's plain equalization: in each channel, a value becomes the share of the pixels that are at most it.

    `Equalize` first takes out the darkest level's count, so that black stays black.

    Examples
    --------
    >>> import numpy as np
    >>> from fastenh import papers
    >>> papers.CumulativeEqualize()(np.array([[0.0, 0.0, 0.3, 0.4]]))
    array([[0.5 , 0.5 , 0.75, 1.  ]])
    """

    _changes_constant_images = True

    def _is_channelwise(self, source: PixelSource) -> bool:
        return not source.is_integer  # tables serve all channels at once

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        if frame.is_integer:
            apply_tables(frame, channel_histograms(frame).cumsum(axis=1) * frame.top / frame.valid_count, out)
            return
        pixels = frame.packed()
        ordered = np.sort(pixels if frame.valid is None else pixels[frame.valid], axis=None)
        write_image(np.searchsorted(ordered, pixels, side="right") / len(ordered), frame, out)


@dataclass(frozen=True)
class InColorSpace(PrintedSolver):
    """Enhance the lightness in another colour space, go back to RGB, and clip what has left the range.

    The channels must be red, green and blue, in that order. The solver gets floats, or a gray image as it is.

    Parameters
    ----------
    solver : Solver
        What enhances the plane.
    space : "lab", "ycbcr", "hsi" or "hsv"
        The plane is L* for sRGB under D65, the Y of BT.601, the mean of the channels, or the greatest of them.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> fastenh.papers.InColorSpace(fastenh.Equalize(), "hsi")(data.chelsea()).shape
    (300, 451, 3)
    """

    solver: Solver
    space: str

    def __post_init__(self) -> None:
        if not isinstance(self.solver, Solver):
            raise TypeError(f"solver must be a Solver, such as fastenh.Equalize(), not {self.solver!r:.80}")
        choice(*SPACES).check("space", self.space)

    @property
    def _quantity(self) -> str:
        inner = self.solver._quantity
        if inner == Solver._quantity:
            return inner
        return f"{inner.removesuffix(' per sample') if self.solver._sums_its_quantity else inner}, of one plane"

    def _leaves_alone(self, frame: Frame) -> bool:
        return self.solver._leaves_alone(frame)

    def _write_through(self, write_plane: FrameWriter, frame: Frame, out: Output) -> None:
        if frame.channels == 1:
            write_plane(frame, out)
            return
        plane = lightness(frame, self.space)
        enhanced = written(write_plane, Frame.of(plane, top=1, valid=frame.valid), np.empty_like(plane))
        write_with_lightness(frame, self.space, enhanced.packed(), out)

    def _show(self, show: Callable[[FrameWriter], Any], write_plane: FrameWriter) -> Any:
        return show(partial(self._write_through, write_plane))

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        if context.show is not None:
            context = replace(context, show=partial(self._show, context.show))
        self._write_through(partial(self.solver._apply, context=context), frame, out)
