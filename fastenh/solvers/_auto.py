from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

from .._image.contract import ArrayOptions
from .._image.frame import Frame, PixelSource
from .._image.output import Output
from .._image.volume import Volume
from .._kernels.auto.decision import choose_tone
from .._kernels.pixels.intensity import quantization_steps
from .._runtime.parameters import number, parameter
from ._core.context import SolveContext
from ._core.fitted import Fitted
from ._core.solver import Solver
from ._tone_curve import ToneCurve


@dataclass(frozen=True)
class Auto(Solver):
    """Repair dark and flat pictures, and barely touch good ones.

    It stretches the range in use, and lifts what is still dark, by one tone curve for the whole picture. Where the
    curve would leave gaps in the histogram, the pixels of a level are spread over the gap by their surroundings, so one
    level can come out as several. Hue is kept. The method is our own, and has no paper.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> dark = data.camera() // 4
    >>> result = fastenh.Auto()(dark)
    >>> int(dark.max()), int(result.max())
    (63, 255)
    """

    strength: float = parameter(1.0, number(0, 1), "how much of the correction to apply; 0 changes nothing")

    _can_fit = True

    if TYPE_CHECKING:

        def fit(self, image: Any, **layout: Unpack[ArrayOptions]) -> ToneCurve: ...

    @property
    def _is_identity(self) -> bool:
        return self.strength == 0

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        steps = quantization_steps(frame)
        tone = choose_tone(frame, steps, self.strength)
        if (tone.black, tone.white, tone.gamma) == (0, 1, 1):
            out.keep()
        else:
            tone.write_image(frame, steps, out)

    def _enhance_volume(self, volume: Volume, out: Output, context: SolveContext) -> None:
        self._curve(volume)._apply_to_volume(volume, out, context)

    def _fit(self, sources: Sequence[PixelSource | None], context: SolveContext) -> Solver:
        curves = [self._curve(source) for source in sources]
        if len(curves) == 1:
            return curves[0]
        return Fitted._of(repr(self), 1.0, [curve._mapping for curve in curves])

    def _curve(self, source: PixelSource | None) -> ToneCurve:
        """The curve for any source: one that changes nothing where there is nothing to repair."""
        if source is None or self._is_identity or source.is_constant():
            return ToneCurve()
        tone = choose_tone(source, quantization_steps(source), self.strength)
        return ToneCurve(tone.black, tone.white, tone.gamma)
