import numpy as np

from .differences import divergence, gradient


def fast_ordering(f, alpha=0.05, beta=0.1, iterations=6):
    u = f = f.astype(float)
    for _ in range(iterations):
        t = gradient(u)
        y = -beta * divergence(t / (alpha + abs(t)))
        u = f - alpha * y / (1 - abs(y))
    return u


def specify(keys, counts):
    """The levels of pixels ordered by each of `keys` in turn."""
    out = np.empty(keys[0].size, int)
    out[np.lexsort([key.ravel() for key in keys[::-1]])] = np.repeat(np.arange(len(counts)), counts)
    return out.reshape(keys[0].shape)


def counts(shape, total):
    return np.diff(np.rint(np.cumsum(shape) / np.sum(shape) * total), prepend=0).astype(int)


def concave(left, right, top=255):
    b = -2 * (left - 1) / top * (1 + np.sqrt((right - 1) / (left - 1)))
    return np.polyval([b**2 / (4 * (left - 1)), b, left], np.arange(top + 1))


def gaussian(left, right, top=255):
    ln_l, ln_r = np.log(left), np.log(right)
    c = top / 2 if left == right else ln_l * top / (ln_l - ln_r) * (1 - np.sqrt(ln_r / ln_l))
    return np.exp(-((np.arange(top + 1) - c) ** 2) / (-(c**2) / ln_l))
