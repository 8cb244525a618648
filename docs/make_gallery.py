"""Make the manual's pictures: python docs/make_gallery.py"""

from pathlib import Path

import numpy as np
import skimage.data
from matplotlib.figure import Figure

import fastenh

IMAGES = Path(__file__).parent / "images"

# A good photograph as a window behind it and a small sensor would spoil it.
portrait, rng = skimage.data.astronaut()[:400], np.random.default_rng(0)
light = 0.16 + 0.84 / (1 + np.exp((400 - np.arange(512)) / 24))
spoiled = np.rint(portrait * light[:, None] + rng.normal(0, 1.5, portrait.shape)).clip(0, 255).astype(np.uint8)
panels = [spoiled, fastenh.enhance(spoiled), fastenh.enhance(spoiled, "relight")]
fastenh.io.write(IMAGES / "before-after.jpg", np.hstack(panels), quality=90)
fastenh.io.write(IMAGES / "dark.jpg", spoiled, quality=95)

photo, names = skimage.data.rocket(), ["original", *fastenh.METHODS]
figure = Figure((14, 15.4), dpi=90, layout="constrained")
for index, name in enumerate(names, 1):
    axes = figure.add_subplot(-(-len(names) // 4), 4, index)
    axes.imshow(photo if name == "original" else fastenh.enhance(photo, name))
    axes.set_title(name)
    axes.set_axis_off()
figure.savefig(IMAGES / "gallery.jpg", pil_kwargs={"quality": 85})
