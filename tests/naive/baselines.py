import numpy as np
from scipy import fft, ndimage, optimize

from .differences import divergence, gradient


def variational_ordering(u):
    def energy(d):
        d = d.reshape(u.shape)
        steps = gradient(u + d)
        own, edges = np.sqrt(d**2 + 0.01), np.sqrt(steps**2 + 0.01)
        return own.sum() + 0.2 * edges.sum(), (d / own - 0.2 * divergence(steps / edges)).ravel()

    best = optimize.minimize(energy, np.zeros(u.size), jac=True, method="L-BFGS-B", options={"ftol": 0, "gtol": 1e-9})
    return u + best.x.reshape(u.shape)


def local_mean_keys(u):
    distances = np.add.outer(*[np.arange(-2, 3) ** 2] * 2)
    return [ndimage.correlate(u.astype(int), distances <= limit, mode="reflect") for limit in (0, 1, 2, 4, 5, 8)]


def wavelet_keys(u):
    keys = np.zeros((7, *u.shape))
    for y, x in np.ndindex(u.shape):
        key = [u[y, x]]
        for side in 2, 4:
            block = u[y - y % side :, x - x % side :][:side, :side].astype(int)
            down, across = (np.where(np.arange(side) * 2 // side == i % side * 2 // side, -1, 1) for i in (y, x))
            signs = across[None, :], down[:, None], -np.outer(down, across)
            key += sorted(((block * sign).sum() for sign in signs), key=lambda value: -abs(value))
        keys[:, y, x] = key
    return list(keys)


def clahe(u, clip, columns, rows):
    extra = int(u.shape[0] % rows > 0 or u.shape[1] % columns > 0)
    height, width = u.shape[0] // rows + extra, u.shape[1] // columns + extra
    padded = np.pad(u, [(0, rows * height - u.shape[0]), (0, columns * width - u.shape[1])], "reflect")
    maps, out = np.empty((rows, columns, 256)), np.empty(u.shape)
    for i, j in np.ndindex(rows, columns):
        tile = padded[i * height :, j * width :][:height, :width]
        counts = np.bincount(tile.ravel(), minlength=256).clip(max=max(int(clip * tile.size / 256), 1))
        each, rest = divmod(tile.size - counts.sum(), 256)
        counts[:: 256 // max(rest, 1)][:rest] += 1
        maps[i, j] = np.rint((counts + each).cumsum() * 255 / tile.size)
    for y, x in np.ndindex(u.shape):
        place = [[y / height - 0.5], [x / width - 0.5]]
        out[y, x] = ndimage.map_coordinates(maps[..., u[y, x]], place, order=1, mode="nearest")[0]
    return out


def equalize_2d(u, window):
    padded, pairs = np.pad(u.astype(int), window // 2, "symmetric"), np.zeros((256, 256))
    for y, x in np.ndindex(window, window):
        other = padded[y : y + u.shape[0], x : x + u.shape[1]]
        np.add.at(pairs, (u, other), abs(other - u) + 1)
    shares = pairs.sum(axis=1).cumsum() / pairs.sum()
    return abs(shares[:, None] - np.arange(1, 257) / 256).argmin(axis=1)[u]


def mlhe(u, depth, min_area, min_gain, max_gain):
    u = u.astype(int)

    def recurse(piece, low, span, level):
        values = u[piece]
        if (level and len(values) < min_area) or level > depth:
            return
        ranks = np.sort(values).searchsorted(values, "right")
        ranks -= ranks.min() if level else 0
        new = low + np.floor((span - 1) * ranks / max(ranks.max(), 1) + 0.5)
        if np.ptp(values) and (level == 0 or min_gain <= np.ptp(new) / np.ptp(values) <= max_gain):
            u[piece] = new
        for start in low, low + span // 2:
            labels, count = ndimage.label(piece & (u >= start) & (u < start + span // 2))
            for label in range(1, count + 1):
                recurse(labels == label, start, span // 2, level + 1)

    recurse(np.ones(u.shape, bool), 0, 256, 0)
    return u


def in_blocks(u, change):
    out = np.pad(u, [(0, -side % 8) for side in u.shape], "symmetric")
    for y, x in np.ndindex(len(out) // 8, out.shape[1] // 8):
        block = out[8 * y : 8 * y + 8, 8 * x : 8 * x + 8]
        block[...] = fft.idctn(change(fft.dctn(block, norm="ortho")), norm="ortho")
    return out[: u.shape[0], : u.shape[1]].clip(0, 1)


def alpha_rooting(d, alpha):
    return np.sign(d) * d[0, 0] * abs(d / d[0, 0]) ** alpha


def multi_contrast(d, contrast):
    bands, new = np.add.outer(np.arange(8), np.arange(8)), d.copy()
    for n in range(1, 15):
        before, after = (sum(abs(x[bands == t]).mean() for t in range(n)) for x in (d, new))
        new[bands == n] *= contrast * after / before
    return new


def edge_contrast(u):
    u = u.astype(float)
    edges = np.hypot(ndimage.sobel(u, 0), ndimage.sobel(u, 1))
    e = ndimage.uniform_filter(edges * u, 3) / ndimage.uniform_filter(edges, 3)
    return np.mean(abs(u - e) / (u + e))
