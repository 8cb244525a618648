"""Small images on one thread, and 1080p on two: python -m benchmarks.sizes [METHOD ...]"""

import argparse
from functools import partial

import cv2

import fastenh

from .images import resized, yardstick
from .timing import in_turn, on_threads

SMALL = [(224, 224), (480, 640)]
METHODS = ["auto", "clahe", "local-contrast", "ace", "retinex", "perceptual", "screened-poisson", "exact-histogram"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=METHODS)
    parser.add_argument("--image", help="a photograph of your own")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    print("| Method | 224×224 | 640×480 | Speed-up at 1080p |\n|---|---|---|---|")
    for method in arguments.methods:
        solver, cells = fastenh.METHODS[method](), []
        for image in (resized(shape, arguments.image) for shape in SMALL):
            cells.append(in_turn(on_threads(1, partial(solver, image)), partial(yardstick, image), budget=1)[2])
        call = partial(solver, resized((1080, 1920), arguments.image))
        cells.append(in_turn(on_threads(1, call), on_threads(2, call), budget=2)[2])
        print(f"| `{method}` |", " | ".join(f"{cell:.2f}" for cell in cells), "|", flush=True)


if __name__ == "__main__":
    main()
