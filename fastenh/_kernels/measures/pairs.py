"""Pairs of images, and of scores, as the measures and the studies both need them."""

from typing import Any

from ..._image.contract import ArrayOptions
from ..._image.frame import Frame
from ..._image.yuv import as_input


def paired_frames(before: Any, after: Any, layout: ArrayOptions) -> tuple[Frame, Frame]:
    """The two images as frames, in which a pixel is valid only if it is so in both."""
    old = as_input(before, **layout).whole_frame()
    new = as_input(after, **layout).whole_frame()
    shapes = [(*frame.shape, frame.channels) for frame in (old, new)]
    if shapes[0] != shapes[1]:
        raise ValueError(f"the images must be alike in size and channels, not {shapes[0]} and {shapes[1]}")
    masks = [frame.valid for frame in (old, new) if frame.valid is not None]
    if not masks:
        return old, new
    valid = masks[0] & masks[-1]
    if not valid.any():
        raise ValueError("no pixel is valid in both images")
    return Frame(old.memory, old.top, valid), Frame(new.memory, new.top, valid)


def harmonic_mean(first: float, second: float) -> float:
    return 2 * first * second / (first + second) if first else 0.0
