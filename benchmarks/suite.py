"""The asv suite: every method at its defaults on an RGB photograph, and the hot loops by themselves."""

import importlib
import os

import numpy as np

import fastenh

from .images import photograph, resized, yardstick
from .layouts import LAYOUTS, call_in, nv12

MEGAPIXELS = [1, 12, 48]
SHAPES = {"224x224": (224, 224), "640x480": (480, 640), "1080p": (1080, 1920)}
THREADS = {"one": 1, "all": os.cpu_count()}
PAPERS = {
    "ProjectedGradient": lambda papers: papers.ProjectedGradient(max_iter=10),
    "PrimalDual": lambda papers: papers.PrimalDual(max_iter=10),
    "ClosedForm": lambda papers: papers.ClosedForm(),
    "AugmentedLagrangian": lambda papers: papers.AugmentedLagrangian(tol=0, max_iter=10),
    "SplitBregman": lambda papers: papers.SplitBregman(tol=0, max_iter=10),
    "CumulativeEqualize": lambda papers: papers.CumulativeEqualize(),
    "InColorSpace": lambda papers: papers.InColorSpace(fastenh.Equalize(), "lab"),
    "restore": lambda papers: lambda image: papers.restore(image[..., 1]),
}


class _Enhancing:
    timeout = 900

    def prepare(self, method, image, threads):
        self.image, self.solver, self.threads = image, fastenh.METHODS[method](), THREADS[threads]
        self.solver(image[:: len(image) // 128 + 1, :: len(image) // 128 + 1])

    def time_enhance(self, *_):
        with fastenh.threads(self.threads):
            self.solver(self.image)


class Methods(_Enhancing):
    params = (list(fastenh.METHODS), MEGAPIXELS, list(THREADS))
    param_names = ("method", "megapixels", "threads")

    def setup(self, method, megapixels, threads):
        self.prepare(method, photograph(megapixels), threads)

    def peakmem_enhance(self, *parameters):
        self.time_enhance(*parameters)


class SmallImages(_Enhancing):
    params = (list(fastenh.METHODS), list(SHAPES), list(THREADS))
    param_names = ("method", "size", "threads")

    def setup(self, method, size, threads):
        self.prepare(method, resized(SHAPES[size]), threads)


class DeepTypes(_Enhancing):
    params = (list(fastenh.METHODS), ["uint16", "float32"])
    param_names = ("method", "dtype")

    def setup(self, method, dtype):
        self.prepare(method, photograph(12, dtype), "all")


class Layouts:
    params = (["auto", "clahe", "local-contrast", "ace"], [*LAYOUTS, "NV12"])
    param_names = ("method", "layout")

    def setup(self, method, layout):
        if not hasattr(fastenh, "YUV") and layout == "NV12":
            raise NotImplementedError
        self.call = call_in(LAYOUTS.get(layout, nv12), fastenh.METHODS[method](), photograph())
        self.call()

    def time_enhance(self, *_):
        self.call()

    def peakmem_enhance(self, *_):
        self.call()


class Papers:
    """The printed algorithms at one megapixel. Those that iterate take ten steps."""

    timeout = 900
    params = (list(PAPERS),)
    param_names = ("algorithm",)

    def setup(self, algorithm):
        if not hasattr(fastenh, "papers"):
            raise NotImplementedError
        self.call, self.image = PAPERS[algorithm](fastenh.papers), photograph(1)
        self.call(self.image[::8, ::8])

    def time_enhance(self, _):
        self.call(self.image)


def _kernels(name):
    try:
        return importlib.import_module(f"fastenh._kernels.{name}")
    except ImportError:
        raise NotImplementedError from None  # asv then skips a commit that has another layout


class HotLoops:
    """Each on one thread, at 4 megapixels."""

    params = (["bernstein", "assignment", "ordering", "shrinkage"],)
    param_names = ("loop",)

    def setup(self, loop):
        self.image = photograph(4)
        self.plane = self.image.mean(axis=2, dtype=np.float32) / 255
        self.frame = importlib.import_module("fastenh._image.contract").InputImage(self.image).whole_frame()
        self.run = getattr(self, f"_{loop}")()
        self.run()

    def _bernstein(self):
        """The blurred powers, and the gradient's coefficients from them."""
        contrast = _kernels("contrast.measure")
        contrast_weights = contrast.ContrastWeights(self.plane.shape, 0.05, 9)
        return lambda: contrast.SmoothedContrast(contrast_weights, self.plane).gradient()

    def _assignment(self):
        assign, brighter = _kernels("pixels.assign"), np.sqrt(self.plane)
        out = assign.Output.of(np.empty_like(self.image))
        return lambda: assign.write_intensity(self.frame, brighter, assign.Assignment(), out)

    def _ordering(self):
        fixed_point, levels = _kernels("order.fixed_point"), self.image[..., 1].copy()
        return lambda: fixed_point.fixed_point_keys(levels, 1.0)

    def _shrinkage(self):
        """One trip: shrinkage and a red-black Gauss-Seidel sweep, twice, and their coarse correction."""
        problem = _kernels("gradient.tv_problem").unbounded_problem(self.plane.shape)
        for plane in problem.target, problem.solution, problem.carry_across, problem.carry_down:
            plane[...] = 0
        problem.target[:, : problem.width] = problem.solution[:, : problem.width] = self.plane
        return _kernels("gradient.bregman").Bregman(problem, fidelity=0.02, penalty=5.0).trip

    def time_loop(self, _):
        with fastenh.threads(1):
            self.run()


class Yardstick:
    params = ([*MEGAPIXELS, *SHAPES],)
    param_names = ("size",)

    def setup(self, size):
        self.image = resized(SHAPES[size]) if size in SHAPES else photograph(size)

    def time_clahe(self, _):
        yardstick(self.image)
