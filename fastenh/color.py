"""Intensity, hue and saturation, and giving a colour image a new intensity without changing its hue.

After Nikolova and Steidl, "Fast hue and range preserving histogram specification", 2014. Intensities are on the
image's own scale: 0 to 255 for uint8. Further keywords say how to read the array, as in `Solver.solve`.
"""

from typing import Any, NamedTuple, Unpack

import numpy as np

from ._kernels.gradient.color_tv import assign_smoothly
from ._kernels.pixels.assign import Assignment, write_intensity
from ._kernels.pixels.intensity import EQUAL, Weights
from ._runtime.contract import Layout, Source
from ._runtime.frame import Frame
from ._runtime.holes import fill_holes
from ._runtime.jit import Array, readonly
from ._runtime.parameters import NONE, choice, number, several
from ._runtime.pool import map_strips

__all__ = ["GamutShares", "assign", "blend", "gamut_shares", "hue", "intensity", "saturation"]

_LUMA = (0.299, 0.587, 0.114)
_MODEL = choice("multiplicative", "additive", "naik-murthy") | number(0, 1)
_WEIGHTS = (
    several(3, number(0, 1e6)).where(lambda w: sum(w) > 0, "three numbers that are not negative and not all zero")
    | choice("luma").where(bool, "'luma'")
    | NONE
)


class GamutShares(NamedTuple):
    """The shares of pixels, from 0 to 1, that a model must correct to stay below white, and above black."""

    upper: float
    lower: float


def _resolve_weights(weights: Any) -> Weights:
    weights = _WEIGHTS.check("weights", weights)
    weights = _LUMA if weights == "luma" else weights
    if weights is None or len(set(weights)) == 1:
        return EQUAL
    return weights[0] / sum(weights), weights[1] / sum(weights), weights[2] / sum(weights)


def _new_intensity(source: Source, frame: Frame, values: Any) -> Array:
    """A caller's intensities, checked, from 0 to the frame's top."""
    values = np.asarray(values)
    if values.dtype.kind not in "uif" or values.shape not in (frame.shape, ()):
        raise ValueError(
            f"intensity must be numbers of shape {frame.shape}, not {values.dtype} of shape {values.shape}"
        )
    low, high = source.range.low, source.range.high
    used = values if frame.valid is None or values.ndim == 0 else values[frame.valid]
    slack = 1e-6 * (high - low)
    if not (float(used.min()) >= low - slack and float(used.max()) <= high + slack):
        raise ValueError(
            f"intensity must lie in the image's range, {low:g} to {high:g}, not {used.min()} to {used.max()}"
        )
    scaled = np.subtract(np.broadcast_to(values, frame.shape), low, dtype=np.float64, order="C")
    scaled *= frame.top / (high - low)
    if frame.valid is not None:
        fill_holes(scaled, frame.valid)
    return scaled


def _channels(frame: Frame) -> Array:
    """Three float64 planes."""
    return np.broadcast_to(np.moveaxis(frame.pixels, -1, 0), (3, *frame.shape)).astype(np.float64)


def _where_valid(frame: Frame, values: Array) -> Array:
    return values if frame.valid is None else np.where(frame.valid, values, np.nan)


def _intensity(planes: Array, weights: Weights) -> Array:
    return (weights[0] * planes[0] + weights[2] * planes[2] + weights[1] * planes[1]) / sum(weights)


def intensity(image: Any, weights: Any = None, **layout: Unpack[Layout]) -> Array:
    """The mean of the channels, as float64. `weights` is three numbers in the channels' order, or "luma" for RGB."""
    source = Source(image, **layout)
    frame, low, high = source.whole_frame(), source.range.low, source.range.high
    values = _intensity(_channels(frame), _resolve_weights(weights))
    return _where_valid(frame, values * ((high - low) / frame.top) + low)


def hue(image: Any, **layout: Unpack[Layout]) -> Array:
    """The HSI hue of an RGB image in degrees, from 0 (red, and all grays) up to 360."""
    frame = Source(image, **layout).whole_frame()
    red, green, blue = _channels(frame)
    # The paper's arccosine, in a form that stays accurate near 0° and 180°.
    angles = np.degrees(np.arctan2(3**0.5 * (green - blue), (red - green) + (red - blue)))
    return _where_valid(frame, (angles + 360) % 360)


def saturation(image: Any, **layout: Unpack[Layout]) -> Array:
    """The HSI saturation, 1 - darkest channel / intensity; 0 for black."""
    frame = Source(image, **layout).whole_frame()
    planes = _channels(frame)
    total = planes.sum(axis=0)
    return _where_valid(
        frame, np.divide(total - 3 * planes.min(axis=0), total, out=np.zeros(frame.shape), where=total > 0)
    )


def assign(
    image: Any,
    intensity: Any,
    model: str | float = "multiplicative",
    *,
    weights: Any = None,
    hue_weight: float = 100.0,
    smoothing: float = 0.01,
    **layout: Unpack[Layout],
) -> Array:
    """The image with a new intensity of shape (H, W), the same hue, and every channel in range.

    `model` is "multiplicative" (keeps saturation), "additive" (keeps chroma), a number from 0 (additive) to 1
    (multiplicative) for Algorithm III, or "naik-murthy". Or it is "variational" (Fitschen et al. 2015), which lets
    the hue give way, at the cost `hue_weight` (μ), to lower the total variation, whose weight is `smoothing` (λ).
    """
    source, weights = Source(image, **layout), _resolve_weights(weights)
    model = (choice("variational").where(bool, "'variational'") | _MODEL).check("model", model)
    hue_weight, smoothing = (
        number(1e-3, 1e9).check("hue_weight", hue_weight),
        number(0, 1e3).check("smoothing", smoothing),
    )
    if model == "variational" and weights != EQUAL:
        raise ValueError("the variational model has equal weights; leave out weights, or choose another model")

    def recolor(frame: Frame, out: Array) -> bool:
        new, rule = _new_intensity(source, frame, intensity), Assignment.named(model, weights)
        if model == "variational":
            assign_smoothly(frame, new / frame.top, hue_weight, smoothing, out)
        else:
            map_strips(lambda rows: write_intensity(frame, rows, new[rows], rule, out, frame.top), frame.shape)
        return True

    return source.transform([recolor] * len(source.groups))


def blend(image: Any, intensity: Any, share: float, *, weights: Any = None, **layout: Unpack[Layout]) -> Array:
    """`share` of the multiplicative assignment plus the rest of the additive one: equation (23).

    It equals `assign(image, intensity, share)` except at pixels that only one of the two must correct.
    """
    source, share, weights = Source(image, **layout), number(0, 1).check("share", share), _resolve_weights(weights)

    def recolor(frame: Frame, out: Array) -> bool:
        new = _new_intensity(source, frame, intensity)

        def mix(rows: slice) -> None:
            exact = Frame(readonly(frame.pixels[rows].astype(np.float64)), frame.top)  # rounded once, at the end
            scaled, shifted = np.empty((2, *exact.pixels.shape))
            for result, model in (scaled, "multiplicative"), (shifted, "additive"):
                write_intensity(exact, slice(None), new[rows], Assignment.named(model, weights), result, frame.top)
            mixture = (share * scaled + (1 - share) * shifted).clip(0, frame.top)
            out[rows] = np.rint(mixture) if frame.is_integer else mixture

        map_strips(mix, frame.shape)
        return True

    return source.transform([recolor] * len(source.groups))


def gamut_shares(
    image: Any, intensity: Any, model: str | float = "multiplicative", *, weights: Any = None, **layout: Unpack[Layout]
) -> GamutShares:
    """How many pixels `assign` corrects, as in Table I. For "naik-murthy", all that brighten are `upper`."""
    source = Source(image, **layout)
    frame, rule = source.whole_frame(), Assignment.named(_MODEL.check("model", model), _resolve_weights(weights))
    planes, new = _channels(frame), _new_intensity(source, frame, intensity)
    old = _intensity(planes, rule.weights)
    factor = rule.scaling * np.divide(new, old, out=np.zeros(frame.shape), where=old > 0) + rule.shifting
    slack = 1e-9 * frame.top  # a channel that lands on an end needs no correction
    upper = new > old + slack if rule.naik_murthy else factor * (planes.max(axis=0) - old) + new > frame.top + slack
    lower = factor * (planes.min(axis=0) - old) + new < -slack
    counted = True if frame.valid is None else frame.valid
    return GamutShares(float(upper.mean(where=counted)), float(lower.mean(where=counted)))
