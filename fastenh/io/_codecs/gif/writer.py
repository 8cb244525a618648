"""Writing a GIF. Pillow's own writer merges frames that repeat, and spends few colours beside transparency."""

from typing import Any, BinaryIO, NamedTuple

import numpy as np
from PIL import GifImagePlugin, Image

from ...._runtime.buffers import Array
from ..._metadata.items import TRAILER, values_of
from ..._metadata.records import PLAYS, REPEATS, Animation, Page
from ..animation import FOR_EVER, OPAQUE, as_rgba, durations, limited_loop
from ..codec import QUALITY
from ..pillow import stated
from . import blocks

_COLORS = 256
_SMALL_PALETTES = 15, 31, 63, 127  # each leaves an index for transparency
_LEAST_VISIBLE_ALPHA = 128
_MOST_IN_A_FIELD = 0xFFFF
_LONGEST_DURATION = _MOST_IN_A_FIELD * blocks.TICK
_SHORTEST_DURATION = 2 * blocks.TICK  # browsers show a shorter frame for 100 ms
_TOLERANCE_PER_QUALITY_STEP = 0.4  # levels by which a pixel may be off, for each step below the default quality
_WORST_ERROR = 3  # of any pixel in a small palette, as a multiple of the tolerance


class _Coded(NamedTuple):
    lacks_colors: bool
    size: int
    content: bytes


def _quantized(colors: Array, count: int, tolerance: float) -> Any:
    """A row of colours as an image with a palette of at most `count`, or a smaller one that is within the tolerance."""
    image = Image.fromarray(colors[None])
    for small_count in _SMALL_PALETTES if tolerance else ():
        indexed = image.quantize(small_count)
        error = np.abs(np.asarray(indexed.convert("RGB"), np.float32) - colors)
        if np.sqrt(np.mean(error**2)) <= tolerance / 2 and error.max() <= _WORST_ERROR * tolerance:
            return indexed
    return image.quantize(count)


def _coded(colors: Array, is_drawn: Array, tolerance: float, is_transparent: bool, **options: Any) -> _Coded:
    """A frame's blocks. The pixels that are not drawn are transparent."""
    has_gaps = is_transparent or not is_drawn.all()
    count = _COLORS - 1 if has_gaps else _COLORS
    drawn = colors[is_drawn] if is_drawn.any() else colors[0, :1]
    indexed = _quantized(drawn, count, tolerance)
    row = np.asarray(indexed)[0]
    used = int(row.max()) + 1
    indices = np.full(is_drawn.shape, used if has_gaps else 0, np.uint8)
    indices[is_drawn] = row
    frame = Image.fromarray(indices)
    frame.putpalette(indexed.getpalette()[: 3 * used] + [0, 0, 0] * has_gaps)
    options = stated(transparency=used if has_gaps else None, **options)
    content = b"".join(GifImagePlugin.getdata(frame, include_color_table=True, **options))
    return _Coded(Image.fromarray(drawn[None]).getcolors(count) is None, len(content), content)


def _bounds(marked: Array) -> tuple[slice, slice]:
    """The rectangle around the marked pixels. A frame cannot be empty, so it has at least one."""
    if not marked.any():
        return slice(0, 1), slice(0, 1)
    rows = np.flatnonzero(marked.any(axis=1))
    columns = np.flatnonzero(marked.any(axis=0))
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def _is_visible(page: Page) -> Array:
    return as_rgba(page.pixels)[..., 3] >= _LEAST_VISIBLE_ALPHA


def _frames(pages: list[Page], times: list[int] | list[None], tolerance: float, lost: list[str]) -> list[bytes]:
    """Each frame holds only what differs from the canvas that the earlier ones leave."""
    canvas = np.zeros((*pages[0].pixels.shape[:2], 3), np.int16)  # the colours as they were meant, before any palette
    is_painted = np.zeros(canvas.shape[:2], bool)
    has_transparency = not all(_is_visible(page).all() for page in pages)
    frames: list[bytes] = []
    for page, following, duration in zip(pages, [*pages[1:], pages[0]], times, strict=True):
        rgba = as_rgba(page.pixels)
        if (rgba[..., 3] % OPAQUE).any():
            lost.append("partial transparency")
        colors = rgba[..., :3]
        is_visible = _is_visible(page)
        differs = is_visible & (~is_painted | (np.abs(colors - canvas) > tolerance).any(axis=2))
        # Only the disposal of this frame's rectangle can make a pixel of the next one transparent.
        vanishes = is_visible & ~_is_visible(following)
        disposal = blocks.RESTORE_BACKGROUND if vanishes.any() else blocks.KEEP
        area = _bounds(differs | vanishes if frames else np.ones_like(differs))
        options = {"offset": (area[1].start, area[0].start), "duration": duration, "disposal": disposal}

        # Some decoders have no alpha unless the first frame, and each that is cleared, declares transparency.
        is_transparent = has_transparency and (not frames or disposal == blocks.RESTORE_BACKGROUND)

        # Gaps for the pixels that stay mostly save space, but scattered ones cost more than they save.
        choices = [differs[area]]
        if not np.array_equal(differs[area], is_visible[area]):
            choices.append(is_visible[area])
        coded = [_coded(colors[area], is_drawn, tolerance, is_transparent, **options) for is_drawn in choices]
        best = min(coded)
        frames.append(best.content)
        if best.lacks_colors:
            lost.append("more than 256 colours")
        np.copyto(canvas[area], colors[area], where=choices[coded.index(best)][..., None])
        is_painted |= differs
        if disposal == blocks.RESTORE_BACKGROUND:
            is_painted[area] = False
    return frames


def _loop_block(animation: Animation, lost: list[str]) -> bytes:
    """It counts the repeats after the first play. A GIF that plays once has none."""
    if animation.loop is None or (animation.loop == 1 and animation.loop_unit != REPEATS):
        return b""
    counts_plays = animation.loop_unit == PLAYS and animation.loop != FOR_EVER
    repeats = limited_loop(animation.loop - 1 if counts_plays else animation.loop, _MOST_IN_A_FIELD, lost)
    return blocks.LOOP + blocks.REPEATS_START + repeats.to_bytes(2, "little") + b"\0"


def _times(pages: list[Page], lost: list[str]) -> list[int] | list[None]:
    if all(page.metadata.animation.duration is None for page in pages):
        return [None] * len(pages)
    exact = durations(pages)
    times = [min(duration, _LONGEST_DURATION) for duration in durations(pages, blocks.TICK)]
    if times == exact:
        return times
    lost.append("the exact frame times (a GIF counts hundredths of a second)")
    return [max(duration, _SHORTEST_DURATION) for duration in times]


def write(file: BinaryIO, pages: list[Page], quality: int) -> list[str]:
    first = pages[0]
    height, width = first.pixels.shape[:2]
    if max(height, width) > _MOST_IN_A_FIELD:
        raise ValueError(f"a GIF's sides have at most {_MOST_IN_A_FIELD:,} pixels")
    items = first.metadata.carried(blocks.FORMAT_NAME)
    tolerance = max(QUALITY - quality, 0) * _TOLERANCE_PER_QUALITY_STEP
    lost: list[str] = []
    parts = [
        blocks.SCREEN.pack(blocks.SIGNATURE, width, height, 0),  # each frame has its own palette
        _loop_block(first.metadata.animation, lost),
        *values_of(items, blocks.EXTENSION_KEY),
        *_frames(pages, _times(pages, lost), tolerance, lost),
        blocks.END,
        *values_of(items, TRAILER),
    ]
    file.write(b"".join(parts))
    return lost
