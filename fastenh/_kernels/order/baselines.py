"""The two older orderings that Chan, Nikolova and Wen compare theirs with: by local means, and by wavelets."""

import math
from itertools import product

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.threads.strips import map_strips, mirrored

_USUAL_KEY_BOUND = 64  # in quantization steps; only speed depends on it

_RINGS = (1, 2, 4, 5, 8)  # the squared distances of a pixel's neighbours
_RADIUS = 2  # A window of this radius holds all the rings.

_HAAR_STAGES = 2
_HAAR_DETAILS = 3  # Each stage has a horizontal, a vertical and a diagonal detail.
_HAAR_BLOCK = 1 << _HAAR_STAGES  # the side of the coarsest stage's blocks


def local_mean_keys(levels: Array, scale: float) -> tuple[Array, float]:
    """The keys of Coltuc, Bolon and Chassery (2006), and their usual bound.

    They compare sums over ever larger neighbourhoods. Summing only each new ring of neighbours gives the same order.
    """
    height, width = levels.shape
    keys = np.zeros((len(_RINGS), height, width), np.float32)
    real = np.float64 if levels.dtype.kind == "f" else np.float32

    def write_strip(rows: slice) -> None:
        block = mirrored(levels.__getitem__, rows, _RADIUS, height).astype(real)
        centres = block[_RADIUS:-_RADIUS, _RADIUS:-_RADIUS]
        for y, x in product(range(2 * _RADIUS + 1), repeat=2):
            squared_distance = (y - _RADIUS) ** 2 + (x - _RADIUS) ** 2
            if squared_distance > 0:
                neighbours = block[y : y + len(centres), x : x + width]
                keys[_RINGS.index(squared_distance), rows] += neighbours - centres

    map_strips(write_strip, levels.shape)
    return keys, _USUAL_KEY_BOUND / scale


def _haar_stage(values: Array) -> tuple[Array, Array]:
    """The sum of each 2×2 block, and the block's three details for each of its entries, by falling magnitude.

    A detail is positive for the entries in the brighter half of its basis function.
    """
    other_row = np.arange(values.shape[0]) ^ 1
    other_column = np.arange(values.shape[1]) ^ 1
    beside = values[:, other_column]
    below = values[other_row]
    across = values[other_row[:, None], other_column]
    details = np.stack(
        [values - beside + below - across, values + beside - below - across, values - beside - below + across]
    )
    details = np.take_along_axis(details, np.argsort(-abs(details), axis=0, kind="stable"), axis=0)
    sums = (values + beside + below + across)[::2, ::2]
    return sums, details


def wavelet_keys(levels: Array, scale: float) -> tuple[Array, float]:
    """The keys of Wan and Shi (2007) as we read them, and their usual bound.

    They are the details of two stages of the Haar transform, the finer first. Each counts as negative if the pixel lies
    in the brighter half of its basis function: that is the sign which comes near the figures of Chan et al.
    """
    height, width = levels.shape
    keys = np.empty((_HAAR_STAGES * _HAAR_DETAILS, height, width), np.float32)

    def write_strip(block_rows: slice) -> None:
        rows = slice(_HAAR_BLOCK * block_rows.start, min(_HAAR_BLOCK * block_rows.stop, height))
        padding = [(0, -rows.stop % _HAAR_BLOCK), (0, -width % _HAAR_BLOCK)]
        sums = np.pad(levels[rows], padding, "symmetric").astype(np.float64)
        for stage in range(_HAAR_STAGES):
            sums, details = _haar_stage(sums)
            side = 1 << stage  # the pixels that an entry of this stage spans
            details = details.repeat(side, axis=1).repeat(side, axis=2)
            first_key = _HAAR_DETAILS * stage
            keys[first_key : first_key + _HAAR_DETAILS, rows] = -details[:, : rows.stop - rows.start, :width]

    # Each row of blocks counts as one long row, so that no strip cuts a block.
    map_strips(write_strip, (math.ceil(height / _HAAR_BLOCK), _HAAR_BLOCK * width))
    return keys, _USUAL_KEY_BOUND / scale
