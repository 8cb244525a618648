"""Compiling ahead of the first call."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from ._methods import make_solver
from ._runtime.jit import Array
from .solvers import METHODS
from .targets import mixed

# Parameters that lead to kernels which the defaults do not, on a small image.
_VARIANTS: dict[str, list[dict[str, Any]]] = {
    "exact-histogram": [
        {"ordering": "variational"},
        {"ordering": "local-mean"},
        {"weights": "luma"},
        {"target": mixed(1)},
    ],
    "local-contrast": [{"weight": 1}],
    "perceptual": [{"polynomial": "chebyshev"}],
    "screened-poisson": [{"scale": 10}, {"scale": 0.01}],
    "gradient-fidelity": [{"beta": 1000}],
    "ace": [{"function": "sigmoid"}],
    "color-balance": [{"saturation": 0.5}],
}
_LARGE = ("equalize", "color-balance")  # these take another way from two million samples
_WIDE = ("gradient-fidelity", "screened-poisson")  # and these for long rows


def _samples(dtype: np.dtype[Any], side: int) -> Iterator[tuple[Array, dict[str, Any]]]:
    """Images and keywords that between them take every way through a method."""
    noise, white = (
        np.random.default_rng(0).random((side, side, 3)),
        1 if dtype.kind == "f" else np.iinfo(dtype.name).max,
    )
    eight_bit = np.rint(noise * 250) / 255
    for picture in noise * 0.9, noise * 0.03, noise * 0.003, eight_bit, np.rint(noise * 40) / 255:
        image = (picture * white if dtype.kind == "f" else np.rint(picture * white)).astype(dtype)
        yield image, {}
        yield image[..., 0], {}
        if picture is eight_bit:
            yield image, {"mask": noise[..., 0] > 0.1}
        if dtype == np.uint16 and image.max() < 4096:
            yield image, {"value_range": (0, 4095)}
            yield image[..., 0], {"value_range": (0, 4095)}


def warmup(
    methods: Iterable[str] | None = None, dtypes: Iterable[Any] = ("uint8", "uint16", "float32", "float64")
) -> None:
    """Compile now what `methods` (all by default) need for images of `dtypes`, and store it for later processes."""
    names = list(METHODS if methods is None else [methods] if isinstance(methods, str) else methods)
    solvers = [make_solver(name, variant) for name in names for variant in [{}, *_VARIANTS.get(name, [])]]
    for dtype in map(np.dtype, [dtypes] if isinstance(dtypes, str | type | np.dtype) else dtypes):
        for image, layout in _samples(dtype, 48):
            for solver in solvers:
                solver(image, **layout)
        for image, layout in islice(_samples(dtype, 160), 2):  # cells larger than a pixel
            for name in names:
                make_solver(name, {})(image, **layout)
        if "relight" in names:  # it measures noise only in a picture of some size, and with some flat parts
            grain = image.max() * (
                0.05 + 0.03 * np.random.default_rng(0).random((64, 64, 1)) + np.linspace(0, 0.1, 64)[:, None]
            )
            make_solver("relight", {})(grain.astype(dtype))
        for name in set(names) & set(_WIDE):
            make_solver(name, {})(np.resize(image, (2, 1009)))
        if dtype.itemsize == 1:
            for name in set(names) & set(_LARGE):
                make_solver(name, {})(np.resize(np.arange(99, dtype=dtype), (1024, 2048)))
