"""The printed algorithms. Each yields its iterates with their energies."""

import numpy as np
from skimage import color

from .contrast import bernstein, convolved
from .differences import divergence, gradient
from .gradient_domain import energy, low_light_terms

P = bernstein(9)


def _contrast(u, sigma):
    return convolved(u, sigma, P.integ()).sum()


def projected_gradient(u0, sigma, c, weight, tau):
    u, goal = u0, c * _contrast(u0, sigma)
    while True:
        u = (u - 2 * tau * (u - u0 + weight * 2 * convolved(u, sigma, P) * (_contrast(u, sigma) - goal))).clip(0, 1)
        yield u, np.sum((u - u0) ** 2) + weight * (_contrast(u, sigma) - goal) ** 2


def primal_dual(image, sigma, c, tau, dual_step, alpha=100, beta=500, mu=1, lam=100):
    u0 = np.moveaxis(image, 2, 0)
    i0 = u0.mean(axis=0)
    a = np.divide(u0, i0, out=np.ones_like(u0), where=i0 > 0)
    x, d, goal = np.stack([i0] * 3), 0 * i0, c * _contrast(i0, sigma)
    q1, q2 = np.stack([gradient(plane) for plane in a * x]), 0 * u0
    while True:
        i = (a * x + d).mean(axis=0)
        force = alpha * 2 * convolved(i, sigma, P) * (_contrast(i, sigma) - goal) + beta * (i - i0)
        dual = q2 - np.stack([divergence(field) for field in q1])
        old = a * x + d
        x = x - tau * (mu * (3 * x - x.sum(axis=0)) + a * force / 3 + a * dual)
        d = d - tau * (lam * d + force + dual.sum(axis=0))
        u = a * x + d
        extrapolated = 2 * u - old
        q1 = q1 + dual_step * np.stack([gradient(plane) for plane in extrapolated])
        q1 /= np.maximum(np.sqrt((q1**2).sum(axis=(0, 1))), 1)
        y = q2 / dual_step + extrapolated
        q2 = dual_step * (y - y.clip(0, 1))
        i = u.mean(axis=0)
        variation = np.sqrt(sum((gradient(plane) ** 2).sum(axis=0) for plane in u)).sum()
        squares = lam * d**2 + mu * ((x - np.roll(x, 1, axis=0)) ** 2).sum(axis=0) + beta * (i - i0) ** 2
        total = variation + squares.sum() / 2 + alpha / 2 * (_contrast(i, sigma) - goal) ** 2
        yield np.moveaxis(extrapolated, 0, 2).clip(0, 1), total


def closed_form(u0, weights, c, weight):
    """`weights` has w(x, y) for every pair."""
    flat = u0.ravel()
    v = 2 * (weights * np.sign(flat[:, None] - flat)).sum(axis=1)
    u = np.linalg.solve(np.eye(len(v)) + weight * np.outer(v, v), flat + weight * c * v * (v @ flat))
    return u.reshape(u0.shape), np.sum((u - flat) ** 2) + weight * (v @ u - c * v @ flat) ** 2


def _neighbour_sums(u):
    padded = np.pad(u, 1)
    return padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]


def split_bregman(image, channel, is_jacobi, gamma=0.05, delta=0.005):
    g, h = low_light_terms(image, channel)
    weight = 0.15 / min(g.shape)
    is_even = np.indices(g.shape).sum(axis=0) % 2 == 0
    diagonal = weight + delta + gamma * _neighbour_sums(np.ones_like(g))
    u, v, c, d, b = h, h, 0, 0, 0
    while True:
        rhs = weight * g - gamma * divergence(d + gradient(h) - b) + delta * (v - c)
        for squares in [True] if is_jacobi else [is_even, ~is_even]:
            u = np.where(squares, (rhs + gamma * _neighbour_sums(u)) / diagonal, u)
        z = gradient(u - h) + b
        d = z * (1 - 1 / np.maximum(gamma * np.hypot(*z), 1))
        v = (u + c).clip(0, 255)
        b, c = z - d, c + u - v
        yield v, energy(v, g, h, weight)


def cumulative_equalize(plane):
    _, places, counts = np.unique(plane, return_inverse=True, return_counts=True)
    return (counts.cumsum() / plane.size)[places].reshape(plane.shape)


def in_color_space(image, enhance, space):
    if space == "hsi":
        intensity = image.mean(axis=2, keepdims=True)
        ratios = np.divide(image, intensity, out=np.ones_like(image), where=intensity > 0)
        return (ratios * enhance(intensity[..., 0])[..., None]).clip(0, 1)
    there, back, index, white = {
        "lab": (color.rgb2lab, color.lab2rgb, 0, 100),
        "ycbcr": (color.rgb2ypbpr, color.ypbpr2rgb, 0, 1),
        "hsv": (color.rgb2hsv, color.hsv2rgb, 2, 1),
    }[space]
    planes = there(image)
    planes[..., index] = white * enhance((planes[..., index] / white).clip(0, 1))
    return back(planes).clip(0, 1)


def restoration_slope(u, f, alpha1, alpha2, beta):
    """The gradient of Chan's (2), which meets each edge from both its ends."""
    differences = gradient(u)
    return (u - f) / np.sqrt((u - f) ** 2 + alpha1) - 2 * beta * divergence(
        differences / np.sqrt(differences**2 + alpha2)
    )


def restoration(f, alpha1, alpha2, beta):
    """Each pixel's step is divided by the sum of its weights."""
    u = f.astype(float)
    while True:
        edge_weights = 2 * beta / np.sqrt(gradient(u) ** 2 + alpha2)
        weights = 1 / np.sqrt((u - f) ** 2 + alpha1)
        across, down = edge_weights[0, :, :-1], edge_weights[1]
        weights += np.pad(across, ((0, 0), (1, 0))) + np.pad(across, ((0, 0), (0, 1)))
        weights += down + np.pad(down[:-1], ((1, 0), (0, 0)))
        u = u - restoration_slope(u, f, alpha1, alpha2, beta) / weights
        yield u
