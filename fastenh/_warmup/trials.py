"""Calls that between them take every way through a method. Running them is how we learn which kernels it needs."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import color, cv, exposure, metrics, ordering
from .._image.contract import InputImage
from .._image.stack import Stack
from .._image.yuv import YUV
from .._kernels.order.orderings import ORDERINGS
from .._methods import make_solver
from .._runtime.buffers import Array
from .._runtime.threads.limit import threads
from ..solvers._core.solver import Solver
from ..solvers._tone_curve import ToneCurve
from ..targets import mixed

MEASURES = "measures"  # in place of a method: the functions of `metrics`, `color` and `ordering`
EXPOSURE = "exposure"  # likewise, those of `exposure` and `cv`

# Parameters that lead to kernels which the defaults do not.
_OTHER_PARAMETERS: dict[str, list[dict[str, Any]]] = {
    "exact-histogram": [
        {"ordering": "variational"},
        {"ordering": "local-mean"},
        {"ordering": "wavelet"},
        {"weights": "luma"},
        {"target": mixed(1)},
    ],
    "local-contrast": [{"weight": 1}],
    "perceptual": [{"polynomial": "chebyshev"}],
    "screened-poisson": [{"scale": 10}, {"scale": 0.01}],
    "gradient-fidelity": [{"eta": 1000}],
    "ace": [{"function": "sigmoid"}],
    "color-balance": [{"saturation": 0.5}],
}
_SMALL = 48, 48
_SHAPES = (1, 1), (1, 37), (37, 1), (3, 5), (2, 1009), (1009, 2), (160, 170)  # lines, long primes, wide cells
_SHARED = 400, 500  # large enough for two threads, and for cells that are counted before they are shared out
_LARGE = 1024, 2048  # from two million samples, tables take bytes in pairs
_METHODS_WITH_TABLES = "equalize", "color-balance"
_TWELVE_BITS = 0, 4095

Sample = tuple[Array, dict[str, Any]]  # an image and its keywords


def _as_type(picture: Array, dtype: np.dtype[Any]) -> Array:
    """A picture from 0 to 1 in the range of a type."""
    return picture.astype(dtype) if dtype.kind == "f" else np.rint(picture * np.iinfo(dtype.name).max).astype(dtype)


def _noise(shape: tuple[int, int]) -> Array:
    return np.random.default_rng(0).random((*shape, 3))


def _small_pictures() -> Iterator[Array]:
    noise = _noise(_SMALL)
    for brightness in 0.9, 0.03, 0.003:
        yield noise * brightness
    far_off = 0.4 + 0.2 * noise  # with a clock and with padding
    far_off[20:23, 20:23] = 1
    far_off[:3, :3] = 0
    yield far_off
    for levels in 250, 40:  # 8-bit data, which is treated alike in every type
        yield np.rint(noise * levels) / 255


def _pictures_of_other_shapes() -> Iterator[Array]:
    for shape in _SHAPES:
        yield _noise(shape) * 0.5
    # Beside a hot pixel the other values crowd together, and levels are warped to follow them.
    for spread in 0.01, 0.0001:
        faint = 0.1 + spread * _noise((160, 170))
        faint[80, 80] = 1
        yield faint
    # Noise is measured only in a picture of some size, and with some flat parts.
    yield 0.05 + 0.03 * _noise((64, 64)) + np.linspace(0, 0.1, 64)[:, None]


def _pictures_with_ties() -> Iterator[Array]:
    """Large groups of one value are cut in other ways than small ones."""
    yield np.kron(_noise((2, 2)), np.ones((100, 100, 1)))
    yield np.rint(_noise((200, 200)))


def _samples(pictures: Iterator[Array], dtype: np.dtype[Any]) -> Iterator[Sample]:
    for picture in pictures:
        image = _as_type(picture, dtype)
        for planes in image, image[..., 0]:
            yield planes, {}
            if dtype == np.uint16 and image.max() <= _TWELVE_BITS[1]:
                yield planes, {"value_range": _TWELVE_BITS}
    mask = np.ones(image.shape[:2], bool)
    mask[:3, :5] = False  # `eme` needs some whole blocks
    yield image, {"mask": mask}
    yield image[..., 0], {"mask": mask}


def _run_on_layouts(solver: Solver, dtype: np.dtype[Any]) -> None:
    """The door has kernels for types, masks and YUV. A method has others only for packed integers."""
    image = _as_type(np.dstack([_noise(_SMALL), _noise(_SMALL)[..., 0].round()]), dtype)
    for channels in 1, 4:
        solver(image[..., :channels], value_range="image")
        solver(image[..., :channels], dtype=np.float32 if dtype.kind == "u" else np.uint8)
    solver(image, out=image)
    if dtype == np.float32:
        solver(image.astype(np.float16))
        solver(np.where(image > 0.1, image, np.nan))
    if dtype.kind == "u":
        solver(image.astype(np.int16))
        solver(YUV(image[..., 0], image[::2, ::2, 1], image[::2, ::2, 2]), mask=image[..., 3] > 0)


def _run_stream(solver: Solver, dtype: np.dtype[Any]) -> None:
    """A stream tries its mappings on thumbnails, which are float32 whatever the frames are."""
    for picture in _noise(_SMALL), _noise(_SMALL)[..., 0], _noise(_SHARED):
        stream = solver.stream()
        for brightness in 0.5, 0.45, 0.4, 0.1, 0.09:
            stream(_as_type(picture * brightness, dtype))


def _run_measures(image: Array, options: dict[str, Any]) -> None:
    for name in metrics.__all__:
        images = [image] if name in ("eme", "local_contrast") else [image, image[::-1]]
        getattr(metrics, name)(*images, **options)
    metrics.local_contrast(image[:8, :8], degree=None)
    intensity = np.nan_to_num(color.intensity(image, **options))
    color.blend(image, intensity, 0.5, **options)
    for model in "multiplicative", "variational":
        color.assign(image, intensity, model, **options)


def _run_orderings(image: Array, options: dict[str, Any]) -> None:
    for name in ORDERINGS:
        ordering.ties(image, name, **options)
        ordering.ranks(image, name, **options)


def _run_exposure(dtype: np.dtype[Any]) -> None:
    colors = _as_type(_noise(_SHARED), dtype)
    for image in colors[..., 0], colors[:16, :16, 0], colors.reshape(25, 100, -1):
        exposure.equalize_adapthist(image)
        exposure.equalize_hist(image)
        exposure.match_histograms(image, image)
    exposure.equalize_adapthist(colors)
    for image in colors, colors[..., :2], np.resize(colors, (*_LARGE, 3)) if dtype.itemsize == 1 else colors:
        exposure.match_histograms(image, colors[..., : image.shape[2]], channel_axis=-1)


def _run_cv(dtype: np.dtype[Any]) -> None:
    for shape in _SMALL, _SHARED, _LARGE:
        image = np.resize(_as_type(_noise(_SMALL), dtype), shape)
        cv.createCLAHE().apply(image)
        if dtype.itemsize == 1:
            cv.equalizeHist(image)


def _run_on_volumes(solver: Solver, dtype: np.dtype[Any]) -> None:
    for side in 8, 64:  # cells of one voxel, and of many
        volume = _as_type(np.random.default_rng(0).random((side, side, 4 * side)) * 0.5, dtype)
        solver.volume(volume)


def _run_on_tiles(solver: Solver, dtype: np.dtype[Any]) -> None:
    """What `tiled` does to each tile, without Dask, which a build lacks."""
    for image, options in _samples(_small_pictures(), dtype):
        tile = InputImage(image, **options)
        writer, _ = solver._for_tiles(Stack([tile.whole_frame()] * 2))  # whose counts are merged, as those of tiles are
        tile.transform([writer])


class Trial(NamedTuple):
    """The calls of one method on one type."""

    method: str
    dtype: str
    has_other_parameters: bool  # beside the defaults; and volumes and tiles

    def run(self) -> None:
        dtype = np.dtype(self.dtype)
        if self.method == EXPOSURE:
            with threads(2):
                _run_exposure(dtype)
                if dtype.kind == "u":
                    _run_cv(dtype)
        elif self.method == MEASURES:
            for image, options in _samples(_small_pictures(), dtype):
                _run_measures(image, options)
            for image, options in _samples(itertools.chain(_small_pictures(), _pictures_with_ties()), dtype):
                _run_orderings(image, options)
        else:
            self._run_method(dtype)

    def _run_method(self, dtype: np.dtype[Any]) -> None:
        default = make_solver(self.method, {})
        others = _OTHER_PARAMETERS.get(self.method, []) if self.has_other_parameters else []
        solvers = [default, *(make_solver(self.method, parameters) for parameters in others)]
        for image, options in _samples(_small_pictures(), dtype):
            for solver in solvers:
                solver(image, **options)
        for image, options in _samples(_pictures_of_other_shapes(), dtype):
            default(image, **options)
        _run_on_layouts(default, dtype)
        if self.method == "auto":  # a lift so slight that it leaves no gaps to spread over
            ToneCurve(gamma=0.99)(_as_type(_noise(_SMALL), dtype))
        if default._can_fit:
            default.fit(image)(image)
            _run_stream(default, dtype)
        with threads(2):  # threads have kernels of their own, and the counts of a stack have another type
            default(np.resize(image, _SHARED))
            default(np.resize(_as_type(_noise(_SMALL), dtype), (*_SHARED, 3)))
        if default._can_share(image.shape):
            default.batch([image, image], shared=True)
        if self.has_other_parameters and default._can_fit:
            _run_on_tiles(default, dtype)
        if self.has_other_parameters and default._takes_volumes:
            weighted = [solver for solver in solvers if getattr(solver, "weight", None)]
            for solver in [default, *weighted]:
                _run_on_volumes(solver, dtype)
        if self.method in _METHODS_WITH_TABLES and dtype.itemsize == 1:
            default(np.resize(image, _LARGE))
