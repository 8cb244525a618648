from math import comb

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy import fft, ndimage


def blur(u, sigma):
    return ndimage.gaussian_filter(u, sigma, mode="reflect", truncate=6)


def bernstein(n):
    """Equation (35) for the jump function."""
    t = Polynomial([0.5, 0.5])
    return 2 * sum(comb(n, k) * t**k * (1 - t) ** (n - k) for k in range(n // 2 + 1, n + 1)) - 1


def chebyshev(n):
    angles = (np.arange(100_000) + 0.5) * np.pi / 100_000
    series = [2 * np.mean(np.sign(np.cos(angles)) * np.cos(k * angles)) for k in range(n + 1)]
    return Chebyshev(series).convert(kind=Polynomial)


def gaussian_weights(shape, sigma):
    """w(x, y) for every pair of pixels."""
    down, across = (ndimage.gaussian_filter1d(np.eye(side), sigma, mode="reflect", truncate=6) for side in shape)
    return np.kron(down, across)


def pairwise(u, weights, function):
    return (weights * function(u.reshape(-1, 1) - u.ravel())).sum(axis=1).reshape(u.shape)


def convolved(u, sigma, polynomial):
    """The same sum as `pairwise`, by Appendix A with full-size convolutions."""
    v, c = u - 0.5, polynomial.coef
    powers = [v**k for k in range(len(c))]
    blurred = [blur(power, sigma) for power in powers]
    terms = ((m, k) for m in range(len(c)) for k in range(m + 1))
    return sum(c[m] * comb(m, k) * (-1) ** k * powers[m - k] * blurred[k] for m, k in terms)


def descent(u, sigma, contrast, step=0.01):
    """Tiny steps along the gradient, until the contrast is reached."""
    p = bernstein(9)
    goal = contrast * convolved(u, sigma, p.integ()).mean()
    while convolved(u, sigma, p.integ()).mean() < goal:
        u = (u + step * 2 * convolved(u, sigma, p)).clip(0, 1)
    return u


def perceptual(u0, sigma, alpha, beta, dt, iterations, rescaled_chebyshev):
    u, p = u0, chebyshev(9) if rescaled_chebyshev else bernstein(9)
    for _ in range(iterations):
        r = convolved(u, sigma, p)
        r /= abs(r).max() if rescaled_chebyshev else 1
        u = (u - dt * (alpha * (u - 0.5) + beta * (u - u0) - r)).clip(0, 1)
    return u


def balance(u, saturation=0.0):
    ordered, clipped = np.sort(u, axis=None), int(u.size * saturation / 2)
    low, high = float(ordered[clipped]), float(ordered[-1 - clipped])
    return ((u - low) / (high - low)).clip(0, 1)


def ace(u, slope, sigma=None, function=lambda t: t.clip(-1, 1)):
    """The exact sum, by one convolution for each value in the image."""
    y, x = (np.minimum(np.arange(2 * side), np.arange(2 * side, 0, -1)) for side in u.shape)
    distances = np.hypot.outer(y, x)
    spectrum = fft.rfft2(np.divide(1, distances, out=np.zeros_like(distances), where=distances > 0))
    out = np.empty_like(u)
    for value in np.unique(u):
        answers = function(slope * (value - u))
        if sigma is None:
            doubled = np.pad(answers, [(0, side) for side in u.shape], "symmetric")
            sums = fft.irfft2(fft.rfft2(doubled) * spectrum, doubled.shape)[: u.shape[0], : u.shape[1]]
        else:
            sums = blur(answers, sigma)
        out[u == value] = sums[u == value]
    return balance(out)


def retinex(u, sigma, saturation):
    return balance(np.log(u + 1 / 255) - np.log(blur(u, sigma) + 1 / 255), saturation)


def inverse_distance_weights(shape):
    """Of each pair of pixels, over the four mirror images of the second; each row sums to 1."""

    def gaps(side):
        places = np.arange(side)
        both = abs(places[:, None] - places), places[:, None] + places + 1
        return [np.minimum(gap, 2 * side - gap) for gap in both]

    distances = [np.hypot(y[:, None, :, None], x[None, :, None, :]) for y in gaps(shape[0]) for x in gaps(shape[1])]
    weights = sum(np.divide(1, own, out=np.zeros_like(own), where=own > 0) for own in distances).reshape(
        np.prod(shape), -1
    )
    return weights / weights.sum(axis=1, keepdims=True)


def weber(image, weights, term="ratio", alpha=255 / 253, beta=1, step=0.2, tol=1e-3):
    """The image and the history, by the sum over all pairs."""
    u, history = (start := (1 + 254 * image.ravel()) / 255), []
    while not history or history[-1] > tol:
        p, q = u[:, None], u[None, :]
        r = np.arctan(20 * (p - q)) / np.arctan(20)
        r *= (
            np.minimum(p, q) / np.maximum(p, q) if term == "ratio" else 1 if term == "log" else 2 * p * q / (p + q) ** 2
        )
        new = (u + step * (alpha / 2 + beta * start + (weights * r).sum(axis=1) / 2)) / (1 + step * (alpha + beta))
        history.append(np.sqrt(np.mean((new.clip(1 / 255, 1) - u) ** 2)))
        u = new.clip(1 / 255, 1)
    return (255 * u.reshape(image.shape) - 1) / 254, history
