import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from .._kernels.maps.exposure import NEAR, mean_step, tone_histograms
from .._kernels.maps.spread import spikes, write_spread
from .._kernels.maps.tone import Tone
from .._kernels.pixels.balance import sample_extremes
from .._kernels.pixels.intensity import quantization_steps
from .._runtime.contract import Layout, Method
from .._runtime.frame import Frame, Scene
from .._runtime.jit import Array
from .._runtime.parameters import number, parameter
from ._base import Log, Solver
from ._fitted import Fitted

_CLIPPED_DARK, _CLIPPED_BRIGHT = 0.0005, 0.001  # shares of pixels whose extreme channel may reach an end
_FEWEST_STEPS = 16  # a narrower range is mostly noise, and is not stretched all the way
_MID_GRAY = 0.45
_LEAST_GAMMA = 0.3


@dataclass(frozen=True)
class ToneCurve(Solver):
    """Stretch the intensities from `black` to `white` over the whole range, then lift the shadows by `gamma`.

    `Auto.fit` reads one off an image. Being a solver, it applies to any other; what lies beyond its ends goes to them.
    """

    black: float = parameter(0.0, number(0, 1), "the intensity that becomes black")
    white: float = parameter(1.0, number(0, 1), "the intensity that becomes white")
    gamma: float = parameter(1.0, number(0.1, 1), "the exponent; below 1 brightens")

    _can_fit = True
    _changes_constant_images = True  # a blank frame in a sequence gets the same tones as the rest

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.white - self.black < 1e-6:
            raise ValueError(f"white must lie above black ({self.black:g}) and at most at 1, not {self.white:g}")

    @property
    def _is_identity(self) -> bool:
        return (self.black, self.white, self.gamma) == (0, 1, 1)

    @property
    def _tone(self) -> Tone:
        return Tone(self.black, self.white, self.gamma)

    def _fit(self, scenes: Sequence[Scene | None], log: Log) -> Solver:
        return self

    def _for_tiles(self, scene: Scene) -> tuple[Method, int]:
        return Fitted._of(repr(self), "multiplicative", [self._mapping])._for_tiles(scene)

    @property
    def _mapping(self) -> Tone | None:
        return None if self._is_identity else self._tone

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        write_spread(frame, self._tone, quantization_steps(frame), out)


@dataclass(frozen=True)
class Auto(Solver):
    """Repair dark and flat pictures, and barely touch good ones.

    The range in use is stretched, and what is still dark is lifted: toward mid gray if it was underexposed, less far
    if it already had highlights, as a night does. Hue is kept, and flat backgrounds stay flat.
    """

    strength: float = parameter(1.0, number(0, 1), "how much of the correction to apply; 0 changes nothing")

    _can_fit = True

    if TYPE_CHECKING:

        def fit(self, image: Any, **layout: Unpack[Layout]) -> ToneCurve: ...

    def _fit(self, scenes: Sequence[Scene | None], log: Log) -> Solver:
        curves = [self._curve(scene) for scene in scenes]
        return curves[0] if len(curves) == 1 else Fitted._of(repr(self), 1.0, [curve._mapping for curve in curves])

    def _curve(self, scene: Scene | None) -> ToneCurve:
        if scene is None or self._is_identity or scene.is_constant():
            return ToneCurve()
        return self._read_curve(scene, quantization_steps(scene))

    @property
    def _is_identity(self) -> bool:
        return self.strength == 0

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        steps = quantization_steps(frame)
        curve = self._read_curve(frame, steps)
        if curve._is_identity:
            out[...] = frame.pixels
        else:
            write_spread(frame, curve._tone, steps, out)

    def _read_curve(self, scene: Scene, steps: int | None) -> ToneCurve:
        steps = steps or 65535
        darkest, brightest, sums = tone_histograms(scene, steps)
        black = _tail(darkest, _CLIPPED_DARK) / steps
        white = 1 - _tail(brightest[::-1], _CLIPPED_BRIGHT) / steps
        is_blank = _is_only_noise(scene, sums)
        if is_blank:  # then the few pixels in the tails are the subject: stars, or a line of ink
            least, greatest = sample_extremes(scene)
            black, white = least / scene.top, greatest / scene.top
        black, white = _widen(black, white, min(_FEWEST_STEPS / steps, 1))
        # A flat background says nothing about the exposure of what stands on it.
        subject = np.where(spikes(sums, scene.channels, sums.sum() / 20), 0, sums)
        gamma = 1.0
        if subject.any() and not is_blank:
            stretched = ((np.arange(len(sums)) / (len(sums) - 1) - black) / (white - black)).clip(0, 1)
            gamma = _lift(float((stretched * subject).sum() / subject.sum()), white)
        gain = 1 + self.strength * (1 / (white - black) - 1)
        return ToneCurve(*_widen(black, white, 1 / gain), gamma**self.strength)


def _tail(counts: Array, share: float) -> int:
    """The last level that has at most `share` of the pixels before it."""
    cumulative = counts.cumsum()
    return int(cumulative.searchsorted(share * cumulative[-1], side="right"))


def _is_only_noise(scene: Scene, sums: Array) -> bool:
    """Whether all but the tails lie in a narrow range, which near neighbours span nearly as far as strangers do."""
    span = 1 - (_tail(sums, _CLIPPED_DARK) + _tail(sums[::-1], _CLIPPED_BRIGHT)) / (len(sums) - 1)
    return span <= 0.15 and min(scene.shape) > NEAR and span <= 10 * mean_step(scene) + 2 / len(sums)


def _widen(black: float, white: float, span: float) -> tuple[float, float]:
    """An interval of at least `span`, around the one given, whose stretch leaves the same intensity in place."""
    if white - black >= span:
        return black, white
    kept = (1 - span) / (1 - (white - black))
    return black * kept, 1 - (1 - white) * kept


def _lift(mean: float, white: float) -> float:
    """The gamma for a stretched picture of this mean, whose highlights stood at `white`."""
    if mean >= _MID_GRAY:
        return 1.0
    to_mid_gray = math.log(_MID_GRAY) / math.log(max(mean, 1e-3))
    underexposure = min(2 * (1 - white), 1)  # 1 from one stop down
    darkness = min(max((0.4 - mean) / 0.2, 0), 1)  # a mean from 0.4 up needs no help
    share = max(underexposure * min(2 * darkness, 1), 0.6 * darkness)
    return max(to_mid_gray**share, _LEAST_GAMMA)
