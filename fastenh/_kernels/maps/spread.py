"""A steep tone curve without gaps in the histogram: the strict ordering splits each level into shades."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._runtime.frame import Frame, Scene
from ..._runtime.jit import Array, aligned, at, brief_kernel, clamp, helper, kernel, lesser
from ..._runtime.pool import add_up, map_bands, with_halo
from ..order.fixed_point import Sweep, advance, offset_bound
from ..pixels.assign import Assignment, color_scratch
from ..pixels.intensity import quantization_steps
from ..pixels.runs import RUN, Finish, fetch_ahead, read_run, write_run
from .count import spans
from .shades import Shades, solve_shades
from .stretch import valid_of
from .tone import Tone, write_tone

HALO = 2  # iterations of the ordering: further ones move an offset by less than a shade
_OFFSET_BOUND = offset_bound()
_MOST_LEVELS = 1 << 14  # finer ones leave no gap that shows
_MOST_CODES = 1 << 19
_CHAINS = 4  # stretches of a row counted in turn, so that a flat area does not wait on one counter


class _Coding(NamedTuple):
    scale: np.float32  # from the frame's values to levels
    last_level: np.float32
    shades: int


@helper
def _count_row(codes: Array, valid: Array, counts: Array) -> None:
    chain = 0 if len(valid) else len(codes) // _CHAINS
    for x in range(chain):
        for link in range(_CHAINS):
            counts[codes[at(x + link * chain)]] += 1
    for x in range(_CHAINS * chain, len(codes)):
        counts[codes[x]] += valid[x] if len(valid) else 1


@kernel
def _encode(
    samples: Array, channels: int, first: int, coding: _Coding, sweep: Sweep, valid: Array, counts: Array, codes: Array
) -> None:
    """Write the codes of the rows from `first` on, and count them if there are `counts`."""
    height, width, ring = len(samples), codes.shape[1], len(sweep.levels)
    middle, last, shades = np.float32(coding.shades / 2), np.float32(coding.shades - 1), np.float32(coding.shades)
    scale = middle / np.float32(_OFFSET_BOUND)
    for entered in range(first + len(codes) + ring - 1):
        for left in range(0, width if entered < height else 0, RUN):
            levels = sweep.levels[entered % ring, left:]
            for i in range(read_run(samples[entered], left, channels, 1, levels)):
                levels[i] = lesser(np.floor(levels[i] * coding.scale + np.float32(0.5)), coding.last_level)
        advance(sweep, entered, height, width)
        done = entered - ring + 1
        if done >= first:
            levels, offsets, row = sweep.levels[done % ring], sweep.offsets[done % ring], codes[done - first]
            for x in range(width):
                row[x] = np.int32(
                    levels[x] * shades + np.floor(clamp(offsets[x] * scale + middle, np.float32(0), last))
                )
            if len(counts):
                _count_row(row, valid[done - first], counts)


def _encode_rows(frame: Frame, shades: Shades, codes: Array, rows: slice, counts: Array) -> None:
    block, inner = with_halo(rows, HALO, frame.shape[0])
    coding = _Coding(np.float32(shades.white / frame.top), np.float32(shades.levels - 1), shades.shades)
    sweep, valid = Sweep.of(frame.shape[1], HALO), valid_of(frame)[rows]
    _encode(frame.samples[block], frame.channels, inner.start, coding, sweep, valid, counts, codes[rows])


def count_shades(shades: Shades, frame: Frame, codes: Array | None = None) -> Array:
    """The valid pixels of each code. The codes are left in `codes`."""
    codes = np.empty(frame.shape, shades.code_type) if codes is None else codes
    kind = np.uint32 if codes.size < 1 << 32 else np.int64
    return add_up(partial(_encode_rows, frame, shades, codes), frame.shape, (shades.levels * shades.shades,), kind)


@kernel
def _write(
    samples: Array, channels: int, codes: Array, table: Array, values: Array, finish: Finish, colors: Array, out: Array
) -> None:
    for left in range(0, len(codes), RUN):
        fetch_ahead(samples, left, channels)
        fetch_ahead(codes, left, 1)
        run = codes[left : left + RUN]
        for i in range(len(run)):
            values[i] = table[run[i]]
        write_run(samples, left, channels, 1, values, finish, colors, out)


def write_shades(frame: Frame, tone: Tone, codes: Array, table: Array, out: Array) -> None:
    finish = tone.assignment.finish(frame)

    def write(rows: slice) -> None:
        samples, own, target = (array[rows].reshape(-1) for array in (frame.pixels, codes, out))
        _write(samples, frame.channels, own, table, aligned((RUN,)), finish, color_scratch(frame), target)

    map_bands(write, frame.shape)


@brief_kernel
def _are_neutral(pixels: Array, top: int, left: int, down: int, across: int) -> bool:
    for y in range(top, pixels.shape[0], down):
        for x in range(left, pixels.shape[1], across):
            if not pixels[y, x, 0] == pixels[y, x, 1] == pixels[y, x, 2]:
                return False
    return True


def _is_neutral(frame: Frame) -> bool:
    """Whether the image is gray, perhaps in three equal channels."""
    (top, left), (down, across) = frame.origin, (side // 32 + 1 for side in frame.extent)
    return frame.channels == 1 or _are_neutral(frame.pixels, -top % down, -left % across, down, across)


def shades_for(scene: Scene, tone: Tone, steps: int | None) -> Shades | None:
    """None if the curve leaves no gaps. `steps` are the scene's `quantization_steps`."""
    # The sum of three channels has levels to spare.
    if steps is None or not (tone.steepest_slope > scene.channels or scene.gather(_is_neutral, min)):
        return None
    white = steps * scene.channels
    levels = white + 1 if white < _MOST_LEVELS else round(spans(scene, 1)[0].high * white) + 1
    if levels > _MOST_LEVELS:
        return None
    most = min((1 << 16 if levels < 1 << 10 else _MOST_CODES) // levels, 256)
    return Shades(white, levels, most - 1 | 1)  # odd: flat areas get the middle one


def write_spread(frame: Frame, tone: Tone, steps: int | None, out: Array) -> None:
    """Write the frame through the curve, spread by its own histogram."""
    if (shades := shades_for(frame, tone, steps)) is None:
        write_tone(frame, tone, out)
        return
    codes: Array = np.empty(frame.shape, shades.code_type)
    write_shades(frame, tone, codes, solve_shades(frame, tone, shades, count_shades(shades, frame, codes)), out)


def write_tones(frame: Frame, tones: Sequence[Tone], model: Assignment, out: Array) -> None:
    write_spread(frame, tones[0], quantization_steps(frame), out)


@dataclass(frozen=True, eq=False)
class Spread:
    """A curve with the shades of one whole image, for its tiles. They need `HALO` pixels of their neighbours."""

    tone: Tone
    shades: Shades | None = None
    table: Array | None = None

    @classmethod
    def of(cls, scene: Scene, tone: Tone) -> "Spread":
        if (shades := shades_for(scene, tone, quantization_steps(scene))) is None:
            return cls(tone)
        counts = scene.gather(partial(count_shades, shades), partial(np.add, dtype=np.int64), HALO)
        return cls(tone, shades, solve_shades(scene, tone, shades, counts))


def write_spreads(frame: Frame, spreads: Sequence[Spread], model: Assignment, out: Array) -> None:
    (spread,) = spreads
    if spread.shades is None or spread.table is None:
        write_tone(frame, spread.tone, out)
    else:
        codes: Array = np.empty(frame.shape, spread.shades.code_type)
        count_shades(spread.shades, frame, codes)
        write_shades(frame, spread.tone, codes, spread.table, out)
