"""The strict orderings of an image's pixels: by intensity first, then by what the neighbours suggest."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array
from ..._runtime.parameters import NONE, integer, number
from ..._runtime.pool import map_bands, map_strips, mirrored, with_halo
from ..pixels.intensity import EQUAL, Weights, intensity_plane, quantization_steps
from . import fixed_point
from .selection import Ordering
from .variational_order import variational_keys

_RINGS = (1, 2, 4, 5, 8)  # squared distances


def _fast(
    levels: Array,
    scale: float,
    alpha: float = fixed_point.ALPHA,
    beta: float = fixed_point.BETA,
    iterations: int = fixed_point.ITERATIONS,
) -> tuple[Array, float]:
    keys = np.empty((1, *levels.shape), np.float32)

    def order(rows: slice) -> None:
        block, inner = with_halo(rows, iterations, len(levels))
        sweep = fixed_point.Sweep.of(levels.shape[1], iterations, alpha, beta)
        fixed_point.write_offsets(levels[block], inner, keys[0, rows], scale, sweep)

    map_bands(order, levels.shape, min_rows=32)
    return keys, fixed_point.offset_bound(alpha, beta)


def _local_mean(levels: Array, scale: float) -> tuple[Array, float]:
    """Coltuc, Bolon and Chassery 2006: sums over ever larger neighbourhoods, here over each new ring of one."""
    keys = np.zeros((len(_RINGS), *levels.shape), np.float32)

    def order(rows: slice) -> None:
        block, (height, width) = mirrored(levels.__getitem__, rows, 2, len(levels)), levels[rows].shape
        block = block.astype(np.float64 if levels.dtype.kind == "f" else np.float32)
        for y, x in product(range(5), repeat=2):
            if (distance := (y - 2) ** 2 + (x - 2) ** 2) > 0:
                keys[_RINGS.index(distance), rows] += block[y : y + height, x : x + width] - block[2:-2, 2:-2]

    map_strips(order, levels.shape)
    return keys, 64 / scale


def _wavelet(levels: Array, scale: float) -> tuple[Array, float]:
    """Our reading of Wan and Shi 2007, on two levels of the Haar transform, the finer first.

    Within a level, a pixel's three coefficients follow by falling magnitude. Each counts as negative if the pixel lies
    in the brighter half of its basis function: that is the sign which comes near the figures of Chan et al.
    """
    keys, (height, width) = np.empty((6, *levels.shape), np.float32), levels.shape

    def order(blocks: slice) -> None:
        rows = slice(4 * blocks.start, min(4 * blocks.stop, height))
        sums = np.pad(levels[rows], [(0, -rows.stop % 4), (0, -width % 4)], "symmetric").astype(np.float64)
        for level in range(2):
            y, x = np.arange(len(sums))[:, None] ^ 1, np.arange(sums.shape[1]) ^ 1
            beside, below, across = sums[:, x], sums[y[:, 0]], sums[y, x]
            signed = np.stack(
                [sums - beside + below - across, sums + beside - below - across, sums - beside - below + across]
            )
            signed = np.take_along_axis(signed, np.argsort(-abs(signed), axis=0, kind="stable"), axis=0)
            spread = signed.repeat(level + 1, axis=1).repeat(level + 1, axis=2)
            keys[3 * level : 3 * level + 3, rows] = -spread[:, : rows.stop - rows.start, :width]
            sums = (sums + beside + below + across)[::2, ::2]

    map_strips(order, (-(-height // 4), 4 * width))
    return keys, 64 / scale


# Each takes levels and the factor that makes a quantization step 1, and gives keys and their usual bound.
ORDERINGS: dict[str, Callable[..., tuple[Array, float]]] = {
    "fast": _fast,
    "variational": variational_keys,
    "local-mean": _local_mean,
    "wavelet": _wavelet,
}


# β must stay below ¼, or the pull of four edges has no bound.
TUNING = {
    "alpha": number(1e-6, 100) | NONE,
    "beta": number(1e-4, 1).where(lambda beta: beta < 0.25, "a number from 0.0001 to below 0.25") | NONE,
    "iterations": integer(1, 10_000) | NONE,
}


def checked_tuning(method: str, **tuning: Any) -> dict[str, Any]:
    """Those of an ordering's parameters that are given."""
    given = {name: TUNING[name].check(name, value) for name, value in tuning.items() if value is not None}
    if given and method not in ("fast", "variational"):
        raise ValueError(f"{next(iter(given))} belongs to the orderings 'fast' and 'variational', not to {method!r}")
    return given


def order_pixels(
    frame: Frame, method: str, tuning: dict[str, Any], weights: Weights = EQUAL, spare: Array | None = None
) -> Ordering:
    """`spare`, an array like the frame's pixels, lends its memory to the ordering."""
    steps = quantization_steps(frame)
    white = (steps or 255) * frame.channels  # the sum of the channels, as in the paper
    scale = 1.0
    if frame.channels == 1 and (steps is None or steps == frame.top):
        levels, white, scale = frame.pixels[..., 0], int(frame.top), white / frame.top
    elif steps is None or (weights != EQUAL and frame.channels == 3):
        levels = intensity_plane(frame, white, frame.real, weights, spare)
    else:
        levels = intensity_plane(frame, white, np.uint16 if white < 1 << 16 else np.uint32, EQUAL, spare)
    return Ordering(levels, white, *ORDERINGS[method](levels, scale, **tuning))
