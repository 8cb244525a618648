"""Pairs of images, and of scores, as the measures and the studies both need them."""

from typing import Any

from ..._image.contract import ArrayOptions, InputImage
from ..._image.frame import Frame


def paired_frames(before: Any, after: Any, layout: ArrayOptions) -> tuple[Frame, Frame]:
    """The two images as frames, in which a pixel is valid only if it is so in both."""
    old = InputImage(before, **layout).whole_frame()
    new = InputImage(after, **layout).whole_frame()
    if old.pixels.shape != new.pixels.shape:
        raise ValueError(
            f"the images must be alike in size and channels, not {old.pixels.shape} and {new.pixels.shape}"
        )
    masks = [frame.valid for frame in (old, new) if frame.valid is not None]
    if not masks:
        return old, new
    valid = masks[0] & masks[-1]
    if not valid.any():
        raise ValueError("no pixel is valid in both images")
    return Frame(old.pixels, old.top, valid), Frame(new.pixels, new.top, valid)


def harmonic_mean(first: float, second: float) -> float:
    return 2 * first * second / (first + second) if first else 0.0
