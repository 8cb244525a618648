"""Following a sequence by its thumbnails. Change is measured in the result, where the eye will see it."""

import functools
from typing import NamedTuple

import numpy as np

from ..._image.frame import Frame
from ..._runtime.buffers import Array

_SIDE = 24  # pixels of a thumbnail
_SAMPLES = 4  # along each side of one
_BLOCK = 2  # Changes are those of blocks of so many pixels a side.
_SHADOW = 0.1  # added before the logarithm, so that noise in the dark does not count as change
_DRIFT = 0.045  # This relative change in brightness calls for a new mapping.
_CUT = 0.2  # This relative change from one frame to the next is a new scene,
_FORESEEN = 0.5  # unless the frame before took the same step, to within this share of it.
_FIRST_LIGHT = 0.08  # of the range. After a blank frame, a smaller step begins a fade.
_END = 0.02  # of the range. A value so near to black or white is lost
_LOSS = 0.03  # This share of the picture, if the mapping newly loses it, calls for a new one.
_SHRUNK = 0.7  # So does a result that spans only this share of what it did, as when a warm subject has left.


@functools.lru_cache(maxsize=4)
def _places(shape: tuple[int, int]) -> tuple[Array, Array]:
    y, x = (np.linspace(0, side - 1, _SIDE * _SAMPLES).astype(int).reshape(_SIDE, _SAMPLES).T for side in shape)
    return y[:, None, :, None], x[None, :, None, :]


def thumbnail_of(frame: Frame) -> Array:
    """From 0 to 1."""
    sums = frame.take(*_places(frame.shape)).reshape(-1, _SIDE, _SIDE, frame.channels).sum(axis=0, dtype=np.float32)
    return np.minimum(sums / np.float32(_SAMPLES**2 * frame.top), 1)


class Glance(NamedTuple):
    """A thumbnail, and what a mapping makes of it."""

    tones: Array  # the logarithm of each block's new mean
    lost_share: float  # of what was neither black nor white, and now is
    old_mean: float
    new_mean: float
    new_span: float

    @classmethod
    def of(cls, thumbnail: Array, result: Array) -> "Glance":
        old, new = (image.sum(axis=2) / image.shape[2] for image in (thumbnail, result))
        is_lost = ((new > 1 - _END) & (old < 1 - _END)) | ((new < _END / 2) & (old > _END / 2))
        blocks = new.reshape(-1, _BLOCK, len(new) // _BLOCK, _BLOCK).sum(axis=(1, 3)).ravel() / _BLOCK**2
        old_mean, new_mean = (float(plane.sum()) / plane.size for plane in (old, new))
        span = float(new.max() - new.min())
        return cls(np.log(blocks + _SHADOW), np.count_nonzero(is_lost) / is_lost.size, old_mean, new_mean, span)


def _change(before: Array, after: Array) -> float:
    """How far tones have changed. A quarter of them, such as a lamp's, may do as they like."""
    return float(np.sort(abs(after - before))[len(after) * 3 // 4])


def is_cut(before: Glance, now: Glance, last_step: float) -> bool:
    """Motion moves tones about, but brings no new ones. A fade goes on as it did: `last_step` is that of the input."""
    step = now.old_mean - before.old_mean
    if not before.new_span and 0 < step < _FIRST_LIGHT:
        return False
    if abs(step - last_step) < _FORESEEN * abs(step) or _change(before.tones, now.tones) <= _CUT:
        return False
    return _change(np.sort(before.tones), np.sort(now.tones)) > _CUT


def has_drifted(fitted: Glance, now: Glance) -> bool:
    misses_the_range = now.lost_share > fitted.lost_share + _LOSS or now.new_span < _SHRUNK * fitted.new_span
    return misses_the_range or _change(fitted.tones, now.tones) > _DRIFT
