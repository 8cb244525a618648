"""Pictures that `auto` and `relight` meet, each with what it should come out as."""

import functools

import numpy as np
import skimage.data
from scipy import ndimage

SHAPE = 200, 260


def as_bytes(values):
    return np.rint(values).clip(0, 255).astype(np.uint8)


def _noise(shape, deviation):
    return np.random.default_rng(0).normal(0, deviation, shape)


@functools.cache
def photograph(name):
    image = getattr(skimage.data, name)()
    return image[::2, ::2].astype(float)


def over_exposed(image, stops):
    light = (image / 255) ** 2.2
    return as_bytes(255 * (2**stops * light / (1 + (2**stops - 1) * light)) ** (1 / 2.2))


def _shaded(image, share, light):
    shaded = image.copy()
    shaded[int(len(image) * (1 - share)) :] *= light
    return shaded


def _spotted(image, values, rows=6):
    """A patch of 0.4 % of the pixels, in stripes of some values."""
    spotted = image.copy()
    width = round(0.004 * image[..., 0].size / rows) if image.ndim == 3 else round(0.004 * image.size / rows)
    spotted[20 : 20 + rows, 20 : 20 + width].T[...] = np.resize(values, width)[:, None]
    return spotted


# From a good photograph to a spoiled one.
FAULTS = {
    "as it is": lambda image: image,
    "soft": lambda image: image * 0.85 + 12,
    "hazy": lambda image: image * 0.4 + 90,
    "pale": lambda image: image * 0.3 + 130,
    "dark": lambda image: image * 0.25,
    "murky": lambda image: 70 * (image / 255) ** 2,
    "dark and noisy": lambda image: image * 0.15 + 4 + _noise(image.shape, 2),
    "dark and blotchy": lambda image: (
        image * 0.15 + 4 + ndimage.gaussian_filter(_noise(image.shape, 7), 0.8, axes=(0, 1))
    ),
    "bright": lambda image: over_exposed(image * 0.8 + 25, 1.5),
    "glaring": lambda image: over_exposed(image * 0.8 + 25, 2.8),
    "half in shade": lambda image: _shaded(image, 0.5, 0.3),
    "a little in shade": lambda image: _shaded(image, 0.2, 0.2),
    "dim and in shade": lambda image: _shaded(image * 0.3, 0.3, 0.15),
    "shade in video": lambda image: _shaded(image, 0.6, 0.15) * 0.86 + 16,
    "dark with a clock": lambda image: _spotted(image * 0.25, [255, 120, 90, 160]),
    "dark with a gray spot": lambda image: _spotted(image * 0.25, [180]),
    "hazy with an outlined clock": lambda image: _spotted(image * 0.4 + 60, [255, 0, 255, 10]),
    "hazy with a black corner": lambda image: np.triu(np.moveaxis(image * 0.4 + 90, 2, 0), -230).transpose(1, 2, 0),
}


def _page(light=225, shade=10, noise=2, ink=None, rows=2):
    page = light - shade * np.linspace(0, 1, SHAPE[1]) + _noise(SHAPE, noise)
    if ink is not None:
        page[100 : 100 + rows, 50:200] = ink + _noise((rows, 150), 3)
    return page


def _night(lift=0):
    night = abs(_noise(SHAPE, 1.5)) + 1
    night[140:] = photograph("camera")[100:160, :1] * 0.2 + photograph("grass")[:60, :130].repeat(2, axis=1) * 0.2
    night[170:180] = np.linspace(100, 255, SHAPE[1])
    return night + lift, night * 2


def _snow(shading):
    grain = ndimage.gaussian_filter(_noise(SHAPE, 1), 8)
    return np.dstack([220 + grain / grain.std() * shading + tint for tint in (-2, 0, 3)]) + _noise((*SHAPE, 3), 4)


def _clear_sky():
    landscape = photograph("astronaut") // 2
    landscape[:100] = 170, 210, 255
    return landscape


def _unchanged(image):
    return image, image


OTHERS = {
    "clear sky": lambda: _unchanged(_clear_sky()),
    "shaded page": lambda: _unchanged(_page(shade=40)),
    "gray sheet": lambda: _unchanged(_page(light=150, shade=14)),
    "ink": lambda: (_page(shade=70, ink=40, rows=4), _page(250, 80, ink=0, rows=4)),
    "hazy thumbnail": lambda: (photograph("coins")[::3, ::3] * 0.1 + 170, photograph("coins")[::3, ::3]),
    "wedge": lambda: tuple(np.linspace(*ends, 4).repeat(60) * np.ones((160, 1)) for ends in [(40, 190), (0, 255)]),
    "snow": lambda: _unchanged(_snow(14)),
    "flat snow": lambda: _unchanged(_snow(3) + np.array([8, 0, -14])),
}


def scene(name):
    """A name is one of `OTHERS`, or a photograph and a fault, such as "coffee, hazy"."""
    if name in OTHERS:
        image, goal = OTHERS[name]()
    else:
        subject, fault = name.split(", ")
        goal = photograph(subject)
        image = FAULTS[fault](goal)
    return as_bytes(image), as_bytes(goal)
