from collections.abc import Iterable
from dataclasses import dataclass

from .._image.frame import PixelSource
from .._kernels.auto.decision import choose_range
from .._kernels.mappings.mapping import Mapping
from .._kernels.pixels.intensity import quantization_steps
from .._kernels.relight.relit import Relit
from .._kernels.relight.tones import relight_tones
from .._runtime.parameters import number, parameter
from ._core.context import SolveContext
from ._core.mapped import MappedSolver


@dataclass(frozen=True)
class Relight(MappedSolver):
    """Brighten backlit and dark photographs, darken over-exposed ones, and keep them clean.

    Exposure is corrected, and shadows get more light than the rest. Lit parts barely move, and the noise that the
    lifting would show is removed. It needs no setting. For measurements, take `Auto`. The method is our own, and has no
    paper.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> dark = data.astronaut() // 5
    >>> result = fastenh.Relight()(dark)
    >>> bool(result.mean() > 3 * dark.mean())
    True
    """

    strength: float = parameter(1.0, number(0, 1), "how much of the correction to apply; 0 changes nothing")
    shadows: float = parameter(1.0, number(0, 2), "how much more light shadows get than the rest; 0 for none")
    denoise: float = parameter(1.0, number(0, 4), "how much of the noise that would show is removed; 0 for none")
    highlights: float = parameter(1.0, number(0, 2), "how far an over-exposed picture comes down; 0 for not at all")

    @property
    def _is_identity(self) -> bool:
        return self.strength == 0

    def _solve(self, source: PixelSource, planes: int, context: SolveContext) -> Iterable[Mapping | None]:
        tonal_range = choose_range(source, quantization_steps(source))
        tones = relight_tones(tonal_range, self.strength, self.shadows, self.highlights)
        if tones is None:
            return [None]
        return [Relit(tones.table, self.denoise, tones.excess**self.strength, tones.against_light, spares_clipped=True)]
