"""From a new intensity to pixels: the hue- and range-preserving assignment of Nikolova and Steidl."""

from dataclasses import dataclass

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, Real, at, cast, clamp, greater, kernel, lesser
from .intensity import EQUAL, Weights


@dataclass(frozen=True)
class Assignment:
    """A pixel w of intensity f becomes a (w - f) + t, where a = scaling t / (f - black) + shifting if that fits."""

    scaling: float = 1.0
    shifting: float = 0.0
    black: float = 0.0
    naik_murthy: bool = False
    weights: Weights = EQUAL

    @classmethod
    def named(cls, model: str | float, weights: Weights = EQUAL) -> "Assignment":
        scaling = float(model != "additive") if isinstance(model, str) else model
        return cls(scaling, 1 - scaling, naik_murthy=model == "naik-murthy", weights=weights)


@kernel
def _store_gray(intensities: Array, origin: Real, scale: Real, top: Real, half: Real, out: Array) -> None:
    for i in range(len(out)):
        out[i] = clamp((cast(intensities[i], scale) - origin) * scale, cast(0, top), top) + half


@kernel
def _assign(
    samples: Array,
    intensities: Array,
    origin: Real,
    scale: Real,
    top: Real,
    half: Real,
    model: tuple[Real, ...],
    out: Array,
) -> None:
    scaling, shifting, black, least_maximum, red_weight, green_weight, blue_weight = model
    zero, tiny = cast(0, top), cast(1e-30, top)
    normalizer = cast(1, top) / (red_weight + green_weight + blue_weight)
    for i in range(len(intensities)):
        r, g, b = at(3 * i), at(3 * i + 1), at(3 * i + 2)
        red, green, blue = cast(samples[r], top), cast(samples[g], top), cast(samples[b], top)
        # Measured from green, the chroma of a gray pixel is exactly zero, whatever the weights.
        red, blue = red - green, blue - green
        excess = (red * red_weight + blue * blue_weight) * normalizer
        old, new = green + excess, clamp((cast(intensities[i], top) - origin) * scale, zero, top)
        red, green, blue = red - excess, -excess, blue - excess
        above = greater(greater(greater(red, green), blue), least_maximum - old)
        below = -lesser(lesser(red, green), blue)
        # The gamut corrections (17) and (20) are the largest factors that stay in range.
        factor = scaling * new / greater(old - black, tiny) + shifting
        factor = lesser(lesser((top - new) / greater(above, tiny), new / greater(below, tiny)), factor)
        out[r] = clamp(factor * red + new, zero, top) + half
        out[g] = clamp(factor * green + new, zero, top) + half
        out[b] = clamp(factor * blue + new, zero, top) + half


def write_intensity(
    frame: Frame, rows: slice, intensities: Array, model: Assignment, out: Array, white: float = 1.0, black: float = 0.0
) -> None:
    """Write `rows` of the frame to `out` with new intensities, which run from `black` to `white`."""
    real = frame.real
    scale, top, half = real(frame.top / (white - black)), real(frame.top), real(0.5 if frame.is_integer else 0)
    if frame.channels == 1:
        _store_gray(intensities.reshape(-1), real(black), scale, top, half, out[rows].reshape(-1))
        return
    # Naik and Murthy's rule is the upper correction for a pixel whose largest channel is white.
    terms = model.scaling, model.shifting, model.black * frame.top, model.naik_murthy * frame.top, *model.weights
    samples = frame.pixels[rows].reshape(-1)
    _assign(
        samples, intensities.reshape(-1), real(black), scale, top, half, tuple(map(real, terms)), out[rows].reshape(-1)
    )
