import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from .._kernels.maps.ends import Ends, find_ends, stretched_mean, widen
from .._kernels.maps.shades import drop_spikes
from .._kernels.maps.spread import write_spread
from .._kernels.maps.tone import Tone
from .._kernels.pixels.intensity import quantization_steps
from .._runtime.contract import Layout, Method
from .._runtime.frame import Frame, Scene
from .._runtime.jit import Array
from .._runtime.parameters import number, parameter
from ._base import Solver
from ._fitted import Fitted
from ._log import Log

_ORDINARY_COLOR, _STRONG_COLOR = 1.3, 1.75  # the mean of the brightest channel over that of the intensity
_MOST_LEAN = 0.75
_MID_GRAY = 0.45
_LEAST_GAMMA = 0.3
_LEAST_BACKGROUND = 0.05  # of the pixels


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
        ends = find_ends(scene, steps)
        # A flat background says nothing about the exposure of what stands on it.
        subject = np.empty_like(ends.sums)
        has_subject = drop_spikes(ends.sums, scene.channels, _LEAST_BACKGROUND, subject) > 0
        gamma = _lift(_brightness(ends, subject), ends.white) if has_subject and not ends.is_blank else 1.0
        gain = 1 + self.strength * (1 / (ends.white - ends.black) - 1)
        return ToneCurve(*widen(ends.black, ends.white, 1 / gain), gamma**self.strength)


def _brightness(ends: Ends, subject: Array) -> float:
    """The mean after the stretch. Strong colour is not darkness, so there it leans on the brightest channel."""

    intensity = stretched_mean(subject, ends.black, ends.white)
    if intensity >= _MID_GRAY or len(ends.sums) == len(ends.brightest):
        return intensity
    brightest, of_all = (stretched_mean(counts, ends.black, ends.white) for counts in (ends.brightest, ends.sums))
    ratio = brightest / max(of_all, 1e-6)
    lean = _MOST_LEAN * min(max((ratio - _ORDINARY_COLOR) / (_STRONG_COLOR - _ORDINARY_COLOR), 0), 1)
    return intensity * (1 + lean * (ratio - 1))


def _lift(mean: float, white: float) -> float:
    """The gamma for a stretched picture of this mean, whose highlights stood at `white`."""
    if mean >= _MID_GRAY:
        return 1.0
    to_mid_gray = math.log(_MID_GRAY) / math.log(max(mean, 1e-3))
    underexposure = min(2 * (1 - white), 1)  # 1 from one stop down
    darkness = min(max((0.4 - mean) / 0.2, 0), 1)  # a mean from 0.4 up needs no help
    share = max(underexposure * min(2 * darkness, 1), 0.6 * darkness)
    return max(to_mid_gray**share, _LEAST_GAMMA)
