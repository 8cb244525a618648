"""Draw the figures of docs/reproduction.md: python docs/scripts/paper_figures.py"""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from scipy import ndimage
from skimage import data

import fastenh
from fastenh import metrics, papers

IMAGES = Path(__file__).parent.parent / "images"
PHOTO = data.chelsea() / np.float32(255) * 0.6 + 0.2
GRAY = PHOTO[..., 1].copy()
CONTRAST = 1.5


def differences(u):
    return np.stack([np.diff(u, axis=1, append=u[:, -1:]), np.diff(u, axis=0, append=u[-1:])]).astype(float)


def lacking_contrast(u, original):
    return (metrics.local_contrast(u) - CONTRAST * metrics.local_contrast(original)) * GRAY.size


def pierre_gray(u):
    return np.sum((u - GRAY) ** 2) + papers.ProjectedGradient().weight * lacking_contrast(u, GRAY) ** 2


def pierre_color(u):
    """The terms of (26) that the image alone determines: all but those of x and d."""
    variation = np.sqrt((differences(u) ** 2).sum(axis=(0, 3))).sum()
    return variation + 50 * lacking_contrast(u, PHOTO) ** 2 + 250 * np.sum((u - PHOTO).mean(axis=2) ** 2)


def liu(u):
    df, du = differences(GRAY), differences(u)
    return np.sum((u - GRAY) ** 2) + 100 * np.sum((df / (abs(df - du) + 0.3) - du) ** 2)


def lecture(u):
    f, side = 255 * GRAY, min(GRAY.shape)
    is_dim = f <= f.mean()
    g, h = np.where(is_dim, f.mean(), f), ndimage.gaussian_filter(np.where(is_dim, 3.0, 1.0), 0.01 * side) * f
    return np.hypot(*differences(255 * u - h)).sum() + 0.15 / side / 2 * np.sum((255 * u - g) ** 2)


# A title, an image, an energy, and the printed and the fast solver, each with the most iterations to try.
MODELS = [
    ("Pierre, (12)", GRAY, pierre_gray, (papers.ProjectedGradient(CONTRAST), 20), (fastenh.LocalContrast(CONTRAST), 4)),
    ("Pierre, (26)", PHOTO, pierre_color, (papers.PrimalDual(CONTRAST), 300), (fastenh.JointColor(CONTRAST), 100)),
    (
        "Liu, (1)",
        GRAY,
        liu,
        (papers.AugmentedLagrangian(boundary="mirror", tol=0), 20),
        (fastenh.GradientFidelity(tol=0), 8),
    ),
    (
        "The lecture",
        GRAY,
        lecture,
        (papers.SplitBregman(saturation=None), 1000),
        (fastenh.LowLight(saturation=None, tol=0), 100),
    ),
]


def timed(solver, image):
    start = time.perf_counter()
    result = solver(image)
    return 1000 * (time.perf_counter() - start), result


def draw_energies():
    figure = Figure((9, 6), 90, layout="constrained")
    for axes, (title, image, energy, *solvers) in zip(figure.subplots(2, 2).flat, MODELS, strict=True):
        for solver, most in solvers:
            replace(solver, max_iter=2)(image)
            runs = [
                timed(replace(solver, max_iter=count), image) for count in np.unique(np.geomspace(1, most, 8).round())
            ]
            times, results = zip(*runs, strict=True)
            axes.loglog(times, list(map(energy, results)), ".-", label=type(solver).__name__)
        axes.set(title=title, xlabel="ms", ylabel="energy")
        axes.xaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter=NullFormatter()
        )
        axes.legend()
    figure.savefig(IMAGES / "energies.png")


def draw_polynomials():
    figure = Figure((10, 2.7), 90, layout="constrained")
    cases = [(polynomial, steps) for polynomial in ("chebyshev", "bernstein") for steps in (15, 150)]
    for axes, (polynomial, steps) in zip(figure.subplots(1, 4), cases, strict=True):
        axes.imshow(
            fastenh.Perceptual(polynomial=polynomial, iterations=steps)(data.camera()), "gray", vmin=0, vmax=255
        )
        axes.set_title(f"{polynomial.title()}, {steps} steps")
        axes.set_axis_off()
    figure.savefig(IMAGES / "polynomials.jpg")


draw_energies()
draw_polynomials()
