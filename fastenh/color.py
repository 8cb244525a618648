"""Intensity, hue and saturation, and giving a colour image a new intensity without changing its hue.

After Nikolova and Steidl, "Fast hue and range preserving histogram specification", 2014. Intensities are on the
image's own scale: 0 to 255 for uint8. Further keywords say how to read the array, as in `Solver.solve`.
"""

from typing import Any, NamedTuple, Unpack

import numpy as np

from ._image.contract import ArrayOptions, InputImage
from ._image.door.holes import filled_plane
from ._image.frame import Frame
from ._image.output import Output
from ._kernels.gradient.color_tv import assign_smoothly
from ._kernels.pixels.assign import Assignment, write_intensity
from ._kernels.pixels.intensity import EQUAL, Weights
from ._kernels.pixels.weights import resolve_weights
from ._runtime.buffers import Array
from ._runtime.parameters import choice, number

__all__ = ["GamutShares", "assign", "blend", "gamut_shares", "hue", "intensity", "saturation"]

_PIXELWISE_MODEL = choice("multiplicative", "additive", "naik-murthy") | number(0, 1)
_ANY_MODEL = choice("variational").where(bool, "'variational'") | _PIXELWISE_MODEL

# Allowances for rounding, as shares of the range.
_INPUT_SLACK = 1e-6  # a caller's intensities may lie this far outside it
_GAMUT_SLACK = 1e-9  # a channel that lands on black or white needs no correction


class GamutShares(NamedTuple):
    """The shares of pixels, from 0 to 1, that a model must correct. `gamut_shares` returns them.

    Attributes
    ----------
    upper : float
        Those that would pass white.
    lower : float
        Those that would pass black.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> pixel = np.array([[[10, 40, 100]]], np.uint8)
    >>> fastenh.color.gamut_shares(pixel, 230).upper
    1.0
    """

    upper: float
    lower: float


def _checked_target(input_image: InputImage, frame: Frame, values: Any) -> Array:
    """The intensities that a caller asks for, checked, as a float64 plane from 0 to the frame's top."""
    values = np.asarray(values)
    if values.dtype.kind not in "uif" or values.shape not in (frame.shape, ()):
        raise ValueError(
            f"intensity must be numbers of shape {frame.shape}, not {values.dtype} of shape {values.shape}"
        )
    low, high = input_image.range.low, input_image.range.high
    used = values if frame.valid is None or values.ndim == 0 else values[frame.valid]
    slack = _INPUT_SLACK * (high - low)
    if not (float(used.min()) >= low - slack and float(used.max()) <= high + slack):
        raise ValueError(
            f"intensity must lie in the image's range, {low:g} to {high:g}, not {used.min()} to {used.max()}"
        )
    scaled = np.subtract(np.broadcast_to(values, frame.shape), low, dtype=np.float64, order="C")
    scaled *= frame.top / (high - low)
    return scaled if frame.valid is None else filled_plane(scaled, frame.valid)


def _channel_planes(frame: Frame) -> Array:
    """The channels as three float64 planes, which are equal for a gray image."""
    return np.broadcast_to(np.moveaxis(frame.packed(), -1, 0), (3, *frame.shape)).astype(np.float64)


def _nan_where_invalid(frame: Frame, values: Array) -> Array:
    return values if frame.valid is None else np.where(frame.valid, values, np.nan)


def _weighted_mean(planes: Array, weights: Weights) -> Array:
    # Summed in this order, BGR gives the same bits as RGB.
    return (weights[0] * planes[0] + weights[2] * planes[2] + weights[1] * planes[1]) / sum(weights)


def intensity(image: Any, weights: Any = None, **layout: Unpack[ArrayOptions]) -> Array:
    """Compute the mean of the channels.

    Parameters
    ----------
    image : array
        A gray or colour image.
    weights : three floats or "luma", optional
        Each channel's share in the intensity, in the channels' order. They are equal by default.
    **layout
        How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    ndarray
        Float64 of shape (H, W), on the image's own scale.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> pixel = np.array([[[10, 40, 100]]], np.uint8)
    >>> fastenh.color.intensity(pixel)
    array([[50.]])
    """
    input_image = InputImage(image, **layout)
    frame = input_image.whole_frame()
    low, high = input_image.range.low, input_image.range.high
    values = _weighted_mean(_channel_planes(frame), resolve_weights(weights))
    return _nan_where_invalid(frame, values * ((high - low) / frame.top) + low)


def hue(image: Any, **layout: Unpack[ArrayOptions]) -> Array:
    """Compute the hue of the HSI model.

    Parameters
    ----------
    image : array
        An RGB image.
    **layout
        How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    ndarray
        Degrees, from 0 (red, and all grays) up to 360, of shape (H, W).

    References
    ----------
    Nikolova and Steidl, "Fast hue and range preserving histogram specification", 2014.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> fastenh.color.hue(np.array([[[0, 255, 0]]], np.uint8)).round()
    array([[120.]])
    """
    frame = InputImage(image, **layout).whole_frame()
    red, green, blue = _channel_planes(frame)
    # The paper's arccosine, in a form that stays accurate near 0° and 180°.
    angles = np.degrees(np.arctan2(3**0.5 * (green - blue), (red - green) + (red - blue)))
    return _nan_where_invalid(frame, (angles + 360) % 360)


def saturation(image: Any, **layout: Unpack[ArrayOptions]) -> Array:
    """Compute the saturation of the HSI model.

    Parameters
    ----------
    image : array
        An RGB image.
    **layout
        How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    ndarray
        1 - darkest channel / intensity, of shape (H, W). It is 0 for black.

    References
    ----------
    Nikolova and Steidl, "Fast hue and range preserving histogram specification", 2014.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> pixel = np.array([[[10, 40, 100]]], np.uint8)
    >>> fastenh.color.saturation(pixel)
    array([[0.8]])
    """
    frame = InputImage(image, **layout).whole_frame()
    planes = _channel_planes(frame)
    total = planes.sum(axis=0)
    saturations = np.divide(total - 3 * planes.min(axis=0), total, out=np.zeros(frame.shape), where=total > 0)
    return _nan_where_invalid(frame, saturations)


def assign(
    image: Any,
    intensity: Any,
    model: str | float = "multiplicative",
    *,
    weights: Any = None,
    hue_weight: float = 100.0,
    smoothing: float = 0.01,
    **layout: Unpack[ArrayOptions],
) -> Array:
    """Give an image a new intensity, with the same hue and every channel in range.

    Parameters
    ----------
    image : array
        A gray or colour image.
    intensity : array or float
        The new intensity, of shape (H, W), on the image's own scale.
    model : str or float, default "multiplicative"
        "multiplicative" keeps saturation, and "additive" keeps chroma. A number from 0 (additive) to 1 (multiplicative)
        is Algorithm III. "naik-murthy" pales what it brightens. "variational" lets the hue give way, to smooth the
        colours.
    weights : three floats or "luma", optional
        Each channel's share in the intensity, in the channels' order. They are equal by default.
    hue_weight : float, default 100
        The variational model's cost of a change of hue (μ).
    smoothing : float, default 0.01
        The variational model's weight of the total variation (λ).
    **layout
        How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    ndarray
        The new image, with the input's shape and type.

    References
    ----------
    Nikolova and Steidl, "Fast hue and range preserving histogram specification", 2014.

    Fitschen, Nikolova, Pierre and Steidl, "A variational model for color assignment", 2015.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> pixel = np.array([[[10, 40, 100]]], np.uint8)
    >>> fastenh.color.assign(pixel, 100)
    array([[[ 20,  80, 200]]], dtype=uint8)
    """
    input_image = InputImage(image, **layout)
    weights = resolve_weights(weights)
    model = _ANY_MODEL.check("model", model)
    hue_weight = number(1e-3, 1e9).check("hue_weight", hue_weight)
    smoothing = number(0, 1e3).check("smoothing", smoothing)
    if model == "variational" and weights != EQUAL:
        raise ValueError("the variational model has equal weights; leave out weights, or choose another model")

    def recolor(frame: Frame, out: Output) -> None:
        target = _checked_target(input_image, frame, intensity)
        if model == "variational":
            assign_smoothly(frame, target / frame.top, hue_weight, smoothing, out)
        else:
            write_intensity(frame, target, Assignment.named(model, weights), out, frame.top)

    return input_image.transform([recolor] * len(input_image.groups))


def blend(image: Any, intensity: Any, share: float, *, weights: Any = None, **layout: Unpack[ArrayOptions]) -> Array:
    """Mix the multiplicative and the additive assignment: equation (23) of the paper.

    It equals `assign(image, intensity, share)` except at pixels that only one of the two must correct.

    Parameters
    ----------
    image : array
        A gray or colour image.
    intensity : array or float
        The new intensity, of shape (H, W), on the image's own scale.
    share : float
        The multiplicative one's share, from 0 to 1.
    weights : three floats or "luma", optional
        Each channel's share in the intensity, in the channels' order. They are equal by default.
    **layout
        How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    ndarray
        The new image, with the input's shape and type.

    References
    ----------
    Nikolova and Steidl, "Fast hue and range preserving histogram specification", 2014.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> pixel = np.array([[[10, 40, 100]]], np.uint8)
    >>> fastenh.color.blend(pixel, 100, 0.5)
    array([[[ 40,  85, 175]]], dtype=uint8)
    """
    input_image = InputImage(image, **layout)
    share = number(0, 1).check("share", share)
    weights = resolve_weights(weights)
    multiplicative = Assignment.named("multiplicative", weights)
    additive = Assignment.named("additive", weights)

    def recolor(frame: Frame, out: Output) -> None:
        target = _checked_target(input_image, frame, intensity)

        def blend_strip(rows: slice, part: Output) -> None:
            # Both are assigned in float64, so that the mixture is rounded only once.
            strip = Frame.of(frame.packed(rows).astype(np.float64), frame.top)
            scaled, shifted = np.empty((2, *strip.shape, strip.channels))
            write_intensity(strip, target[rows], multiplicative, Output.of(scaled), frame.top)
            write_intensity(strip, target[rows], additive, Output.of(shifted), frame.top)
            mixture = (share * scaled + (1 - share) * shifted).clip(0, frame.top)
            part.copy(Frame.of(np.rint(mixture) if frame.is_integer else mixture, frame.top))

        out.write_strips(blend_strip)

    return input_image.transform([recolor] * len(input_image.groups))


def gamut_shares(
    image: Any,
    intensity: Any,
    model: str | float = "multiplicative",
    *,
    weights: Any = None,
    **layout: Unpack[ArrayOptions],
) -> GamutShares:
    """Find how many pixels `assign` must correct to stay in range, as in Table I of the paper.

    Parameters
    ----------
    image : array
        A gray or colour image.
    intensity : array or float
        The new intensity, of shape (H, W), on the image's own scale.
    model : str or float, default "multiplicative"
        As in `assign`, but not "variational". For "naik-murthy", all pixels that brighten count as `upper`.
    weights : three floats or "luma", optional
        Each channel's share in the intensity, in the channels' order. They are equal by default.
    **layout
        How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    GamutShares
        The shares at white and at black.

    References
    ----------
    Nikolova and Steidl, "Fast hue and range preserving histogram specification", 2014.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> pixel = np.array([[[10, 40, 100]]], np.uint8)
    >>> fastenh.color.gamut_shares(pixel, 20, "additive")
    GamutShares(upper=0.0, lower=1.0)
    """
    input_image = InputImage(image, **layout)
    frame = input_image.whole_frame()
    rule = Assignment.named(_PIXELWISE_MODEL.check("model", model), resolve_weights(weights))
    planes = _channel_planes(frame)
    new = _checked_target(input_image, frame, intensity)
    old = _weighted_mean(planes, rule.weights)

    # Before any correction, a channel w becomes factor × (w - old) + new.
    factor = rule.scaling * np.divide(new, old, out=np.zeros(frame.shape), where=old > 0) + rule.shifting
    slack = _GAMUT_SLACK * frame.top
    lower = factor * (planes.min(axis=0) - old) + new < -slack
    if rule.naik_murthy:
        # This model treats every pixel that brightens as if it left the range.
        upper = new > old + slack
    else:
        brightest = factor * (planes.max(axis=0) - old) + new
        upper = brightest > frame.top + slack
    counted = True if frame.valid is None else frame.valid
    return GamutShares(float(upper.mean(where=counted)), float(lower.mean(where=counted)))
