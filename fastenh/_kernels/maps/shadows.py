"""The tones of `relight`: a stretch, a lift of what is underexposed, and a gain where the base layer is dark.

The base is a bilateral grid: at each place and level, the mean brightness of the pixels that are near in both. So a
shadow gains nothing from the sky beside it, and texture, which stays within one level's reach, keeps its contrast.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array
from .ends import Ends
from .table import Table

_SAMPLES = 1 << 15
_CELLS, _MOST_CELLS, _BINS, _LEVELS = 12, 64, 24, 128  # along the shorter and the longer side; counted; written
_PLACE_SIGMA, _LEVEL_SIGMA = 1.2, 1.0  # in cells, and in the natural logarithm of brightness
_TOE = 0.02  # below it lies black: added before logarithms, and the gain fades there
_MID_GRAY = 0.5
_MOST_EXPOSURE, _MOST_GAIN = 4.0, 5.0  # beyond the stretch: everywhere, and in all. More turns a night into day
_KNEE = 0.31  # a base below it is brought up toward it
_SHADOW, _DEEP_SHADOW, _LIT = 0.22, 0.12, 0.45


def _ramp(value: Any, off: float, on: float) -> Any:
    return np.clip((value - off) / (on - off), 0, 1)


def _sample(stride: int, frame: Frame) -> list[Array]:
    """Of some valid pixels: their place down and across as shares, their intensity, and their brightest channel."""
    (top, left), (height, width) = frame.origin, frame.shape
    y = np.arange(-top % stride, height, stride)[:, None]
    # Each row starts at another column, so that no pattern falls in step.
    x = (((y + top) // stride * 0.618 % 1 * stride).astype(int) - left) % stride + np.arange(0, width, stride)
    y, x = np.broadcast_to(y, x.shape)[x < width], x[x < width]
    y, x = (own if frame.valid is None else own[frame.valid[y, x]] for own in (y, x))
    channels = np.ascontiguousarray(frame.pixels[y, x].T) / frame.top
    intensity = (channels[0] + channels[-1] + channels[len(channels) // 2]) / 3
    return [
        np.array(
            [(y + top + 0.5) / frame.extent[0], (x + left + 0.5) / frame.extent[1], intensity, channels.max(axis=0)]
        )
    ]


def _lifted(values: Array, gain: Any) -> Array:
    """A gain in the shadows that rolls off to none at white."""
    return gain * values / (1 + (gain - 1) * values)


def _exposure(brightness: Array, highlights: float, most: float) -> float:
    """The gain that brings the stretched picture toward mid gray, if its highlights stood low."""
    mean, levels, gains = brightness.mean(), np.linspace(0, 1, 256), np.geomspace(1, most, 16)
    goal = mean + _ramp(highlights, 0.7, 0.35) * _ramp(mean, 0.42, 0.3) * (_MID_GRAY - mean)
    counts = np.bincount((brightness * 255 + 0.5).astype(int), minlength=256) / len(brightness)
    means = (_lifted(levels, gains[:, None]) * counts).sum(axis=1)
    return float(np.interp(goal, means, gains)) if goal > mean else 1.0


def _need(brightness: Array) -> float:
    """From 0 to 1: much of the picture lies in shadow, or a fair part in deep shadow against the light."""
    shadow, deep, lit = (brightness < _SHADOW).mean(), (brightness < _DEEP_SHADOW).mean(), (brightness > _LIT).mean()
    return float(max(_ramp(shadow, 0.25, 0.45), _ramp(deep, 0.1, 0.22) * _ramp(lit, 0.3, 0.5)))


def _gaussian(first: Array, second: Array, sigma: float) -> Array:
    return np.exp(-0.5 * np.minimum(abs(np.subtract.outer(first, second)) / sigma, 12) ** 2)


def _base(shape: tuple[int, ...], places: Array, intensity: Array, brightness: Array, levels: Array) -> Array:
    """As (rows, columns, levels)."""
    bins = np.linspace(math.log(_TOE), math.log(1 + _TOE), _BINS)
    own_bins = np.rint((np.log(intensity + _TOE) - bins[0]) / (bins[1] - bins[0])).astype(int)
    nodes = np.ravel_multi_index((*(places * np.array(shape)[:, None]).astype(int), own_bins), (*shape, _BINS))
    size, logs = math.prod(shape) * _BINS, np.log(levels + _TOE)
    grids = np.array([np.bincount(nodes, terms, size) for terms in (None, np.log(brightness + _TOE))], float)
    down, across = (_gaussian(np.arange(cells), np.arange(cells), _PLACE_SIGMA) for cells in shape)
    grids = np.einsum("gyxb,yi->gixb", grids.reshape(2, *shape, _BINS), down / down.sum(axis=0))
    grids = np.einsum("gyxb,xj->gyjb", grids, across / across.sum(axis=0))
    weights, sums = np.einsum("gyxb,bl->gyxl", grids, _gaussian(bins, logs, _LEVEL_SIGMA))
    alone = 0.01 * len(nodes) / math.prod(shape)  # a level that no pixel nearby has is its own base
    return np.exp((sums + alone * logs) / (weights + alone)) - _TOE


def _local_gains(base: Array, power: float, most: float) -> Array:
    wanted = (1 + (_KNEE / np.maximum(base, 1e-3)) ** 4) ** (power / 4) - 1
    room = max(most - 1, 1e-3)
    return 1 + room * np.tanh(wanted / room) * (1 - np.exp(-np.maximum(base, 0) / _TOE))


def relighting(ends: Ends, strength: float, shadows: float) -> Table | None:
    """The new intensities; None for a picture that is well lit."""
    scene = ends.picture
    # Haze and underexposure are stretched away. A picture that merely lacks pure black or white is left so.
    black = float(ends.black * _ramp(ends.black, 0.05, 0.2))
    white = float(1 - (1 - ends.white) * _ramp(ends.white - black, 0.75, 0.5))
    stride = max(math.isqrt(scene.valid_count // _SAMPLES), 1)
    if not (sample := np.hstack(scene.gather(partial(_sample, stride)))).size:
        sample = np.hstack(scene.gather(partial(_sample, 1)))
    brightness = sample[2:].mean(axis=0)  # strong colour is not darkness
    highlights = float(np.percentile(brightness, 99))
    intensity, brightness = (_ramp(values, black, white) for values in (sample[2], brightness))
    most = _MOST_GAIN * np.clip(0.4 / max(_ramp(highlights, black, white), 0.01), 1, 3)  # lamps alone are no light
    gain = 1.0 if ends.is_blank else _exposure(brightness, highlights, most * _MOST_EXPOSURE / _MOST_GAIN)
    levels, intensity, brightness = (_lifted(own, gain) for own in (np.linspace(0, 1, _LEVELS), intensity, brightness))
    need = 0.0 if ends.is_blank else shadows * _need(brightness)
    if (black, white, gain, need) == (0, 1, 1, 0):
        return None
    shape = tuple(min(round(_CELLS * side / min(scene.shape)), _MOST_CELLS) if need else 1 for side in scene.shape)
    base = _base(shape, sample[:2], intensity, brightness, levels) if need else np.ones((1, 1, _LEVELS))
    gains = _local_gains(base, need, min(_MOST_GAIN, most / gain) ** max(shadows, 1))
    nodes = np.maximum.accumulate((gains * levels / (1 + (gains - 1) * levels**2)).clip(0, 1), axis=2)
    nodes = strength * nodes + (1 - strength) * np.linspace(black, white, _LEVELS)
    down, across = (tuple(((np.arange(cells) + 0.5) / cells).tolist()) for cells in shape)
    return Table(nodes.astype(np.float32), down, across, black, white)
