"""The methods that take volumes, as sums over voxels."""

import itertools
import math

import numpy as np
from scipy import fft, ndimage

from .contrast import balance, bernstein


def clahe(u, clip, tiles):
    """Of 8-bit data."""
    sizes = [math.ceil(side / count) for side, count in zip(u.shape, tiles, strict=True)]
    padded = np.pad(u, [(0, -side % size) for side, size in zip(u.shape, sizes, strict=True)], "reflect")
    maps = np.empty((*(side // size for side, size in zip(padded.shape, sizes, strict=True)), 256))
    for index in np.ndindex(maps.shape[:3]):
        tile = padded[tuple(slice(k * size, (k + 1) * size) for k, size in zip(index, sizes, strict=True))]
        counts = np.bincount(tile.ravel(), minlength=256).clip(max=max(int(clip * tile.size / 256), 1))
        each, rest = divmod(tile.size - counts.sum(), 256)
        counts[:: 256 // max(rest, 1)][:rest] += 1
        maps[index] = np.rint((counts + each).cumsum() * 255 / tile.size)
    places = [along / size - 0.5 for along, size in zip(np.indices(u.shape), sizes, strict=True)]
    return ndimage.map_coordinates(maps, [*places, u], order=1, mode="nearest")


def blur(u, sigma, spacing):
    return ndimage.gaussian_filter(u, sigma / np.array(spacing), mode="reflect", truncate=6)


def ace(u, slope, spacing, sigma=None, valid=None):
    """The exact sum, by one convolution for each value in the volume."""
    valid = np.ones(u.shape, bool) if valid is None else valid
    offsets = np.ix_(
        *(
            np.minimum(np.arange(2 * n), np.arange(2 * n, 0, -1)) * step
            for n, step in zip(u.shape, spacing, strict=True)
        )
    )
    distances = np.sqrt(sum(offset**2 for offset in offsets))
    gains = fft.fftn(np.divide(1, distances, out=np.zeros_like(distances), where=distances > 0)).real
    gains = gains[tuple(map(slice, u.shape))]

    def weighted(values):
        return fft.idctn(fft.dctn(values) * gains) if sigma is None else blur(values, sigma, spacing)

    sums = np.zeros(u.shape)
    for value in np.unique(u[valid]):
        sums[u == value] = weighted((slope * (value - u)).clip(-1, 1) * valid)[u == value]
    out = u.copy()
    out[valid] = balance(sums[valid] / weighted(1.0 * valid)[valid])
    return out


def _pair_sums(u, sigma, spacing, polynomial):
    v, c = u - 0.5, polynomial.coef
    blurred = [blur(v**k, sigma, spacing) for k in range(len(c))]
    terms = ((m, k) for m in range(len(c)) for k in range(m + 1))
    return sum(c[m] * math.comb(m, k) * (-1) ** k * v ** (m - k) * blurred[k] for m, k in terms if c[m])


def local_contrast(u, sigma, spacing):
    """The mean of C̃."""
    return _pair_sums(u, sigma, spacing, bernstein(9).integ()).mean()


def descent(u, sigma, spacing, contrast, step=0.02):
    """Small steps along the gradient, of which the last is cut to reach the contrast."""
    now = local_contrast(u, sigma, spacing)
    goal = contrast * now
    while True:
        moved = (u + step * 2 * _pair_sums(u, sigma, spacing, bernstein(9))).clip(0, 1)
        then = local_contrast(moved, sigma, spacing)
        if then >= goal:
            return u + (moved - u) * (goal - now) / (then - now)
        u, now = moved, then


def ordering(f, alpha=0.05, beta=0.1, iterations=6):
    """The smoothed levels, whose order is the strict one."""
    u = f = f.astype(float)
    for _ in range(iterations):
        pull = np.zeros_like(f)
        for axis, side in itertools.product(range(3), (-1, 1)):
            difference = u.take((np.arange(u.shape[axis]) + side).clip(0, u.shape[axis] - 1), axis) - u
            pull += beta * difference / (alpha + abs(difference))
        u = f + alpha * pull / (1 - abs(pull))
    return u
