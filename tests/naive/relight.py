"""Relight's base layer as a sum over all pairs, and its pyramid on whole planes."""

import numpy as np
from scipy import ndimage

OPPONENTS = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


def base(image, place_sigma, level_sigma, toe):
    """Of a gray image: the bilateral mean of its logarithm, with places in pixels."""
    logs, places = np.log(image.ravel() + toe), np.indices(image.shape).reshape(2, -1)
    distances = sum(np.subtract.outer(own, own) ** 2 for own in places) / place_sigma**2
    weights = np.exp(-0.5 * (distances + np.subtract.outer(logs, logs) ** 2 / level_sigma**2))
    return np.exp(weights @ logs / weights.sum(axis=1)).reshape(image.shape) - toe


def halve(planes):
    for axis in 0, 1:
        blurred = ndimage.correlate1d(planes, np.array([1, 3, 3, 1]) / 8, axis, mode="nearest", origin=-1)
        planes = blurred.take(range(0, planes.shape[axis], 2), axis)
    return planes


def double(planes, shape):
    return ndimage.zoom(planes, (2, 2, 1), order=1, mode="nearest", grid_mode=True)[: shape[0], : shape[1]]


def denoise(image, noise, factors):
    """`noise` is one number, and `factors` are (bands, luma or chroma)."""
    basis = OPPONENTS if image.shape[2] == 3 else np.eye(1)
    levels = [image @ basis.T]
    for _ in factors:
        levels.append(halve(levels[-1]))
    result = levels[-1]
    for fine, coarse, (luma, chroma) in reversed(list(zip(levels, levels[1:], factors, strict=False))):
        band = fine - double(coarse, fine.shape)
        energies = ndimage.uniform_filter(band**2, (5, 5, 1), mode="nearest") + 1e-20
        band[..., 0] *= np.maximum(1 - luma * noise / energies[..., 0], 0.1)
        if image.shape[2] == 3:
            band[..., 1:] *= np.maximum(1 - chroma * noise / energies[..., 1:].mean(axis=2, keepdims=True), 0)
        result = double(result, fine.shape) + band
    return result @ basis
