"""What the formats of animations share: laying frames over each other, and counting time and loops."""

import enum
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from PIL import Image

from ..._runtime.buffers import Array
from .._metadata.records import PLAYS, REPEATS, Animation, Page, has_alpha

FOR_EVER = 0
USUAL_DURATION = 100  # milliseconds, for a frame that states none
OPAQUE = 255

# The channels of RGBA that remain, by whether there is colour and whether there is alpha.
_CHANNELS: dict[tuple[bool, bool], int | slice] = {
    (False, False): 0,
    (False, True): slice(0, 4, 3),
    (True, False): slice(0, 3),
    (True, True): slice(0, 4),
}


class Disposal(enum.Enum):
    """What becomes of a frame's rectangle before the next frame is drawn."""

    KEEP = enum.auto()
    CLEAR = enum.auto()
    RESTORE = enum.auto()


class Patch(NamedTuple):
    """A frame as it is stored: a rectangle to be drawn on what the earlier frames have left."""

    pixels: Array
    top: int
    left: int
    disposal: Disposal
    is_blended: bool  # or else it replaces what lies below, with its alpha


def as_rgba(pixels: Array) -> Array:
    return np.asarray(Image.fromarray(pixels).convert("RGBA"))


def _has_color(pixels: Array) -> bool:
    return pixels.shape[2:] > (2,)


def _reduced(rgba: Array, is_color: bool, keeps_alpha: bool) -> Array:
    return rgba[..., _CHANNELS[is_color, keeps_alpha]].copy()


def is_opaque(pixels: Array) -> bool:
    return not has_alpha(pixels.shape) or bool(pixels[..., -1].min() == OPAQUE)


def composite(patches: Iterable[Patch], height: int, width: int) -> list[Array]:
    """Whole frames, as a browser shows them. Pillow's own lose transparency, or gain holes where they blend."""
    canvas = np.zeros((height, width, 4), np.uint8)
    frames: list[Array] = []
    is_color = False
    keeps_alpha = False
    for patch in patches:
        rows, columns = patch.pixels.shape[:2]
        area = canvas[patch.top : patch.top + rows, patch.left : patch.left + columns]
        below = area.copy()
        rgba = as_rgba(patch.pixels)
        area[:] = Image.alpha_composite(Image.fromarray(below), Image.fromarray(rgba)) if patch.is_blended else rgba
        is_color |= _has_color(patch.pixels)
        # In later frames, alpha may only serve to leave pixels as they are.
        keeps_alpha |= not is_opaque(canvas) or (not frames and has_alpha(patch.pixels.shape))
        frames.append(canvas.copy())
        if patch.disposal is Disposal.CLEAR:
            area[:] = 0
        elif patch.disposal is Disposal.RESTORE:
            area[:] = below
    for index, frame in enumerate(frames):  # in place, so that only one frame is held twice
        frames[index] = _reduced(frame, is_color, keeps_alpha)
    return frames


def durations(pages: list[Page], tick: int = 1) -> list[int]:
    """Each frame's milliseconds, as multiples of `tick`. The ends are rounded, so that the errors do not add up."""
    stated = [page.metadata.animation.duration for page in pages]
    ends = np.cumsum([USUAL_DURATION if duration is None else duration for duration in stated])
    return [int(ticks) * tick for ticks in np.diff(np.rint(ends / tick), prepend=0)]


def plays(animation: Animation) -> int:
    """How often the animation is shown in all."""
    if not animation.loop:
        return FOR_EVER
    return animation.loop + 1 if animation.loop_unit == REPEATS else animation.loop


def limited_loop(count: int, most: int, lost: list[str]) -> int:
    """The count that a format can state. If that is another, it is added to `lost`."""
    if count > most:
        lost.append(f"a loop count over {most:,}")
    return min(count, most)


def for_encoder(pages: list[Page], most_plays: int, lost: list[str]) -> list[Page]:
    """Frames as Pillow's encoders need them: with the same channels, and a loop that counts plays."""
    if len(pages) == 1:
        return pages
    loop = limited_loop(plays(pages[0].metadata.animation), most_plays, lost)
    is_color = any(_has_color(page.pixels) for page in pages)
    keeps_alpha = any(has_alpha(page.pixels.shape) for page in pages)
    are_alike = len({page.pixels.shape for page in pages}) == 1
    frames = []
    for page in pages:
        pixels = page.pixels if are_alike else _reduced(as_rgba(page.pixels), is_color, keeps_alpha)
        animation = replace(page.metadata.animation, loop=loop, loop_unit=PLAYS)
        frames.append(Page(pixels, replace(page.metadata, animation=animation)))
    return frames
