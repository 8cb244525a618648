"""Layouts against packed pixels of the same type, both with `out=`: python -m benchmarks.layouts [METHOD ...]"""

import argparse
from functools import partial

import cv2
import numpy as np

import fastenh

from .images import photograph, resized
from .timing import in_turn


def _block_mask(shape):
    mask = np.ones(shape, bool)
    height, width = shape
    mask[height // 4 : height * 3 // 4, width * 2 // 5 : width * 3 // 5] = False
    return mask


# From an RGB image to the same in a layout, with the keywords for that.
LAYOUTS = {
    "RGBA": lambda image: (cv2.cvtColor(image, cv2.COLOR_RGB2RGBA), {}),
    "planes": lambda image: (image.transpose(2, 0, 1).copy(), {"channel_axis": 0}),
    "crop": lambda image: (np.pad(image, [(8, 8), (16, 48), (0, 0)])[8:-8, 16:-48], {}),
    "masked block": lambda image: (image.copy(), {"mask": _block_mask(image.shape[:2])}),
    "masked pixels": lambda image: (image.copy(), {"mask": np.random.default_rng(0).random(image.shape[:2]) > 0.1}),
}


def nv12(image):
    planar = cv2.cvtColor(image, cv2.COLOR_RGB2YUV_I420)
    height, width, _ = image.shape
    uv = np.dstack(planar[height:].reshape(2, height // 2, width // 2))
    return fastenh.YUV(planar[:height], uv[..., 0], uv[..., 1], "bt601"), {}


def call_in(lay_out, solver, image):
    (source, keywords), (out, _) = lay_out(image), lay_out(image)
    return partial(solver, source, out=out, **keywords)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["auto", "clahe", "local-contrast", "ace"])
    large = photograph()
    cases = {name: (lay_out, large) for name, lay_out in LAYOUTS.items()}
    cases["float32 planes"] = LAYOUTS["planes"], photograph(dtype="float32")
    cases["NV12 at 1080p"] = nv12, resized((1080, 1920))
    print("| Method |", " | ".join(cases), "|\n|---|" + "---|" * len(cases))
    for method in parser.parse_args().methods:
        solver = fastenh.METHODS[method]()
        ratios = [
            in_turn(call_in(lay_out, solver, image), partial(solver, image, out=image.copy()), budget=1)[2]
            for lay_out, image in cases.values()
        ]
        print(f"| `{method}` |", " | ".join(f"{ratio:.2f}" for ratio in ratios), "|", flush=True)


if __name__ == "__main__":
    main()
