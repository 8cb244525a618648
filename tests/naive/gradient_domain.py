import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import spsolve

from .contrast import blur
from .differences import divergence, gradient


def screened(rhs, a, b):
    """The u with (a - bΔ) u = rhs, by the 2-D DCT."""
    eigenvalues = np.add.outer(*(2 - 2 * np.cos(np.pi * np.arange(side) / side) for side in rhs.shape))
    return fft.idctn(fft.dctn(rhs) / (a + b * eigenvalues))


def screened_poisson(f, scale):
    weight = 1 / (scale * min(f.shape)) ** 2
    return screened(weight * f.mean() - divergence(gradient(f)), weight, 1)


def low_light_terms(image, channel, brightness=1, contrast=3, width=0.01):
    """g and h, from 0 to 255."""
    f, peak = image[..., channel].astype(float), image.max(-1)
    dim = peak <= peak.mean()
    return np.where(dim, brightness * f.mean(), f), blur(np.where(dim, float(contrast), 1), width * min(f.shape)) * f


def energy(u, g, h, weight):
    return np.hypot(*gradient(u - h)).sum() + weight / 2 * np.sum((u - g) ** 2)


def split_bregman(g, h, weight, bounds=(0, 255), iterations=400, gamma=0.3, delta=0.01):
    """The lecture's iteration, with exact u-solves."""
    v, c, d, b = h, 0, 0, 0
    for _ in range(iterations):
        u = screened(weight * g - gamma * divergence(d + gradient(h) - b) + delta * (v - c), weight + delta, gamma)
        z = gradient(u - h) + b
        d = z * (1 - 1 / np.maximum(gamma * np.hypot(*z), 1))
        v = (u + c).clip(*bounds)
        b, c = z - d, c + u - v
    return v


def _differences(u, periodic):
    return np.stack([np.roll(u, -1, axis) - u for axis in (1, 0)]) if periodic else gradient(u)


def _follow(f, p, weight, periodic):
    """The u that minimises ‖u - f‖² + weight ‖Du - p‖²."""
    if not periodic:
        return screened(f - weight * divergence(p), 1, weight)
    rhs = f + weight * (np.roll(p[0], 1, 1) - p[0] + np.roll(p[1], 1, 0) - p[1])
    eigenvalues = np.add.outer(*(2 - 2 * np.cos(2 * np.pi * np.arange(side) / side) for side in f.shape))
    return fft.ifft2(fft.fft2(rhs) / (1 + weight * eigenvalues)).real


def fixed_point(f, eta, alpha, solves, epsilon=0.3, periodic=False):
    """The image after so many solves, with the weights kept and relaxed; and the history of objective (1)."""
    df = _differences(f, periodic)
    candidates = np.linspace(1, 1 / epsilon, 20000)[::-1]
    w = np.interp(
        abs(df), (1 / candidates - epsilon).clip(0) ** (1 / (1 - alpha)) / (candidates - 1 + 1e-12), candidates
    )
    history = []
    for count in range(solves):
        u = _follow(f, w * df, eta, periodic)
        du = _differences(u, periodic)
        wanted = 1 / (abs(df - du) ** (1 - alpha) + epsilon)
        history.append((np.sum((f - u) ** 2) + eta * np.sum((wanted * df - du) ** 2)) / f.size)
        w += (0.5 if count else 0.75) * (wanted - w)
    return u, history


def gradient_fidelity(f, eta=100, alpha=0, epsilon=0.3, periodic=False, beta=100, tol=1e-3, max_iter=50):
    """Algorithm 1: the image and the history of objective (1)."""

    def diff(u):
        return _differences(u, periodic)

    def weights(y):
        return 1 / (abs(diff(f) - y) ** (1 - alpha) + epsilon)

    x, w, multiplier, history = f, 1 / epsilon, 0, []
    for _ in range(max_iter):
        y = (eta * w * diff(f) + beta * diff(x) + multiplier) / (eta + beta)
        x, old = _follow(f, y - multiplier / beta, beta, periodic), x
        w, multiplier = weights(y), multiplier - beta * (y - diff(x))
        history.append((np.sum((f - x) ** 2) + eta * np.sum((weights(diff(x)) * diff(f) - diff(x)) ** 2)) / f.size)
        if np.linalg.norm(x - old) <= tol * np.linalg.norm(x):
            break
    return x, history


def wls_base(f, smoothing=1, alpha=1.2):
    down, across = (sparse.eye(side - 1, side, 1) - sparse.eye(side - 1, side) for side in f.shape)
    diff = sparse.vstack([sparse.kron(down, sparse.eye(f.shape[1])), sparse.kron(sparse.eye(f.shape[0]), across)])
    weights = smoothing / (abs(diff @ np.log(f.ravel() + np.finfo(float).eps)) ** alpha + 1e-4)
    return spsolve((sparse.eye(f.size) + diff.T @ sparse.diags(weights) @ diff).tocsc(), f.ravel()).reshape(f.shape)
