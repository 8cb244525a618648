"""Small images, and 1080p on two threads against one: python -m benchmarks.sizes [METHOD ...]"""

import argparse
from functools import partial

import cv2
import numpy as np

import fastenh

from .images import resized, yardstick
from .timing import in_turn, on_threads

SMALL = [(224, 224), (480, 640)]
METHODS = ["auto", "clahe", "local-contrast", "ace", "retinex", "perceptual", "screened-poisson", "exact-histogram"]
METHODS += ["auto:dark", "relight:dark", "equalize"]
GRAY = [("clahe", 512), ("clahe", 64), ("equalize", 512)]
OPENCV = {"clahe": cv2.createCLAHE(2.0, (8, 8)).apply, "equalize": cv2.equalizeHist}


def picture(shape, path, is_dark):
    image = resized(shape, path)
    return image // 4 if is_dark else image


def against_the_yardstick(methods, path):
    print("| Method | 224×224 | 640×480 | Speed-up at 1080p |\n|---|---|---|---|")
    for method in methods:
        name, _, is_dark = method.partition(":")
        solver = fastenh.METHODS[name]()
        cells = []
        for image in (picture(shape, path, is_dark) for shape in SMALL):
            with fastenh.threads(1):
                cells.append(in_turn(partial(solver, image), partial(yardstick, image), budget=1)[2])
        call = partial(solver, picture((1080, 1920), path, is_dark))
        cells.append(in_turn(on_threads(1, call), on_threads(2, call), budget=1)[2])
        label = f"`{name}`, on a dark picture" if is_dark else f"`{name}`"
        print(f"| {label} |", " | ".join(f"{cell:.2f}" for cell in cells), "|", flush=True)


def against_opencv(methods, path):
    print("| Method | Gray image | µs | OpenCV's µs | Ratio |\n|---|---|---|---|---|")
    for method, side in GRAY:
        if method in methods:
            gray = cv2.cvtColor(resized((side, side), path), cv2.COLOR_RGB2GRAY)
            ours, theirs, ratio = in_turn(partial(fastenh.METHODS[method](), gray), partial(OPENCV[method], gray), 1)
            print(f"| `{method}` | {side}×{side} | {ours * 1e6:.0f} | {theirs * 1e6:.0f} | {ratio:.2f} |", flush=True)


def drop_ins(path):
    print("| `fastenh.cv` | 12 MP | 512×512 | 12 MP, 12 bits in uint16 |\n|---|---|---|---|")
    large, small = (cv2.cvtColor(resized(shape, path), cv2.COLOR_RGB2GRAY) for shape in [(3000, 4000), (512, 512)])
    deep = large * np.uint16(16) + np.random.default_rng(0).integers(0, 16, large.shape, np.uint16)
    for name, ours, theirs, images in [
        ("createCLAHE", fastenh.cv.createCLAHE(2.0).apply, cv2.createCLAHE(2.0).apply, [large, small, deep]),
        ("equalizeHist", fastenh.cv.equalizeHist, cv2.equalizeHist, [large, small]),
    ]:
        ratios = [in_turn(partial(ours, image), partial(theirs, image), 1)[2] for image in images]
        print(f"| `{name}` |", " | ".join(f"{ratio:.2f}" for ratio in ratios), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=METHODS)
    parser.add_argument("--image", help="a photograph of your own")
    arguments = parser.parse_args()
    against_opencv(arguments.methods, arguments.image)
    drop_ins(arguments.image)
    cv2.setNumThreads(1)
    against_the_yardstick(arguments.methods, arguments.image)


if __name__ == "__main__":
    main()
