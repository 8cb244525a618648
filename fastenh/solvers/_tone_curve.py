from collections.abc import Sequence
from dataclasses import astuple, dataclass

from .._image.frame import Frame, PixelSource
from .._image.output import FrameWriter, Output
from .._image.volume import Volume
from .._kernels.auto.ramp import mix
from .._kernels.auto.tone import Tone
from .._kernels.pixels.intensity import quantization_steps
from .._runtime.parameters import number, parameter
from ._core.context import SolveContext
from ._core.fitted import Fitted
from ._core.solver import Solver

_LEAST_SPAN = 1e-6  # Black and white lie at least this far apart, for the stretch divides by their distance.


@dataclass(frozen=True)
class ToneCurve(Solver):
    """Stretch the intensities from `black` to `white` over the whole range, then lift the shadows by `gamma`.

    `Auto.fit` reads one off an image. It is a solver, so it applies to any other image. What lies beyond its ends goes
    to them, and levels are spread over the histogram's gaps as in `Auto`.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> fastenh.ToneCurve(white=0.5)(np.array([[0.0, 0.25, 0.5]]))
    array([[0. , 0.5, 1. ]])
    """

    black: float = parameter(0.0, number(0, 1), "the intensity that becomes black")
    white: float = parameter(1.0, number(0, 1), "the intensity that becomes white")
    gamma: float = parameter(1.0, number(0.1, 1), "the exponent; below 1 brightens")

    _can_fit = True
    _changes_constant_images = True  # a blank frame in a sequence gets the same tones as the rest

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.white - self.black < _LEAST_SPAN:
            raise ValueError(f"white must lie above black ({self.black:g}) and at most at 1, not {self.white:g}")

    @property
    def _is_identity(self) -> bool:
        return (self.black, self.white, self.gamma) == (0, 1, 1)

    @property
    def _tone(self) -> Tone:
        return Tone(self.black, self.white, self.gamma)

    @property
    def _mapping(self) -> Tone | None:
        return None if self._is_identity else self._tone

    def _fit(self, sources: Sequence[PixelSource | None], context: SolveContext) -> Solver:
        return self

    def _toward(self, goal: Solver, share: float) -> Solver | None:
        ends = zip(astuple(self), astuple(goal), strict=True)
        return ToneCurve(*(min(max(mix(old, new, share), 0), 1) for old, new in ends))

    def _for_tiles(self, source: PixelSource) -> tuple[FrameWriter, int]:
        return Fitted._of(repr(self), "multiplicative", [self._mapping])._for_tiles(source)

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        self._tone.write_image(frame, quantization_steps(frame), out)

    def _enhance_volume(self, volume: Volume, out: Output, context: SolveContext) -> None:
        self._tone.write_unspread(volume, out)
