"""Make the manual's pictures, from scikit-image's free photographs: python docs/scripts/pictures.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from skimage import data

import fastenh

IMAGES = Path(__file__).parent.parent / "images"
PANEL_WIDTH = 360
GAP = 6


def as_bytes(values):
    return np.rint(values).clip(0, 255).astype(np.uint8)


def noisy(values, sigma):
    return as_bytes(values + np.random.default_rng(0).normal(0, sigma, values.shape))


def in_shade(photo):
    """As a window behind it and a small sensor would spoil it."""
    light = 0.16 + 0.84 / (1 + np.exp((400 - np.arange(photo.shape[1])) / 24))
    return noisy(photo * light[:, None], 1.5)


def lit_from_one_side(gray):
    return as_bytes(gray * np.linspace(0.25, 1, gray.shape[1]))


def cases():
    """Each method's picture, and the parameters that its caption names."""
    tinted = as_bytes(data.astronaut()[:340] * [0.4, 0.55, 0.6] + [25, 65, 75])
    flat = as_bytes(data.chelsea() * 0.6 + 50)
    detail = np.s_[50:290, 60 : 60 + PANEL_WIDTH]
    fur = data.chelsea()[detail]
    dusk = data.rocket()
    gravel = lit_from_one_side(data.gravel()[:340])
    return {
        "ace": (tinted, {}),
        "alpha-rooting": (fur, {"alpha": 0.8}),
        "auto": (data.cell()[220:590] // 4 + 30, {}),
        "clahe": (data.retina()[350:1050, 150:1200], {"clip": 3}),
        "color-balance": (tinted, {}),
        "equalize": (data.text(), {}),
        "equalize-2d": (data.text(), {}),
        "exact-histogram": (dusk, {"target": fastenh.targets.gaussian(0.8, 0.2)}),
        "gradient-fidelity": (fur, {}),
        "joint-color": (noisy(flat[detail], 10), {"contrast": 3}),
        "l1-poisson": (gravel, {"fidelity": 0.5}),
        "local-contrast": (flat, {"contrast": 3}),
        "low-light": (dusk, {"gain": "edge-aware", "color": "multiplicative"}),
        "mlhe": (data.camera()[40:380], {"depth": 3}),
        "multi-contrast": (fur, {}),
        "perceptual": (tinted, {"gray_world": 1.5, "fidelity": 0.3}),
        "relight": (in_shade(data.astronaut()[:340]), {}),
        "retinex": (lit_from_one_side(data.text()), {}),
        "screened-poisson": (gravel, {}),
        "weber-contrast": (dusk, {}),
        "wls-detail": (fur, {}),
    }


def save_side_by_side(name, panels):
    height, width = panels[0].shape[:2]
    size = PANEL_WIDTH, round(height * PANEL_WIDTH / width)
    sheet = Image.new("RGB", (len(panels) * (PANEL_WIDTH + GAP) - GAP, size[1]), "white")
    for index, panel in enumerate(panels):
        sheet.paste(Image.fromarray(panel).resize(size, Image.Resampling.LANCZOS), (index * (PANEL_WIDTH + GAP), 0))
    sheet.save(IMAGES / f"{name}.jpg", quality=80, optimize=True)


def save_gallery(photo):
    results = {"original": photo} | {method: fastenh.enhance(photo, method) for method in fastenh.METHODS}
    figure = Figure((11, 12.5), dpi=80, layout="constrained")
    for index, (name, result) in enumerate(results.items(), 1):
        axes = figure.add_subplot(-(-len(results) // 4), 4, index)
        axes.imshow(result)
        axes.set_title(name)
        axes.set_axis_off()
    figure.savefig(IMAGES / "gallery.jpg", pil_kwargs={"quality": 80})


if __name__ == "__main__":
    dark = in_shade(data.astronaut()[:400])
    fastenh.io.write(IMAGES / "dark.jpg", dark, quality=95)
    save_side_by_side("before-after", [dark, fastenh.enhance(dark, "clahe"), fastenh.enhance(dark, "relight")])
    for method, (picture, parameters) in cases().items():
        save_side_by_side(method, [picture, fastenh.enhance(picture, method, **parameters)])
    save_gallery(data.rocket())
